"""Submodular maximisation under a budget. Only the names listed here are public; the submodules are not."""

import importlib
from typing import TYPE_CHECKING

from gpusub import _released as _released
from gpusub._errors import InputError, Interrupted
from gpusub._version import __version__
from gpusub.algorithms.theory import Guarantee, submodularity_ratio
from gpusub.algorithms.user.algorithm import Algorithm
from gpusub.formats.beside import load_costs
from gpusub.formats.load import load
from gpusub.formats.options import Limits
from gpusub.objectives.base import Objective
from gpusub.objectives.costs import random_costs
from gpusub.objectives.coverage import Coverage
from gpusub.objectives.cut import MaxCut
from gpusub.objectives.facility import DenseFacilityLocation, FacilityLocation
from gpusub.objectives.feature_based import FeatureBased
from gpusub.objectives.function import ChanceConstraint, Function
from gpusub.objectives.generated import generated_graph
from gpusub.objectives.influence import Influence
from gpusub.objectives.linear import Linear
from gpusub.objectives.log_determinant import LogDeterminant
from gpusub.objectives.median import Median
from gpusub.objectives.parents import Parents
from gpusub.objectives.population import Population
from gpusub.solving.result import Result
from gpusub.solving.solve import solve
from gpusub.solving.upper_bound import upper_bound

if TYPE_CHECKING:
    from gpusub.experiments.paper.reproduce import reproduce
    from gpusub.experiments.report.ioh_export import export_ioh
    from gpusub.experiments.report.maps import plot_map
    from gpusub.experiments.report.plots import plot_sweep
    from gpusub.experiments.report.result_plots import plot_result
    from gpusub.experiments.report.statistics import summarise
    from gpusub.experiments.report.tables import comparison_table
    from gpusub.experiments.store.rows import read_sweep
    from gpusub.experiments.sweep.sweep import sweep

# These need pandas or Matplotlib, and are imported when first used.
_EXPERIMENTS = {
    "comparison_table": "report.tables",
    "export_ioh": "report.ioh_export",
    "plot_map": "report.maps",
    "plot_result": "report.result_plots",
    "plot_sweep": "report.plots",
    "read_sweep": "store.rows",
    "reproduce": "paper.reproduce",
    "summarise": "report.statistics",
    "sweep": "sweep.sweep",
}


def __getattr__(name: str) -> object:
    if name not in _EXPERIMENTS:
        raise AttributeError(f"module 'gpusub' has no attribute {name!r}")
    return getattr(importlib.import_module(f"gpusub.experiments.{_EXPERIMENTS[name]}"), name)


__all__ = [
    "Algorithm",
    "ChanceConstraint",
    "Coverage",
    "DenseFacilityLocation",
    "FacilityLocation",
    "FeatureBased",
    "Function",
    "Guarantee",
    "Influence",
    "InputError",
    "Interrupted",
    "Limits",
    "Linear",
    "LogDeterminant",
    "MaxCut",
    "Median",
    "Objective",
    "Parents",
    "Population",
    "Result",
    "__version__",
    "comparison_table",
    "export_ioh",
    "generated_graph",
    "load",
    "load_costs",
    "plot_map",
    "plot_result",
    "plot_sweep",
    "random_costs",
    "read_sweep",
    "reproduce",
    "solve",
    "submodularity_ratio",
    "summarise",
    "sweep",
    "upper_bound",
]
