"""Submodular maximisation under a budget. Only the names listed here are public; the submodules are not."""

from gpusub._errors import InputError, Interrupted
from gpusub._version import __version__
from gpusub.algorithms.result import Result
from gpusub.algorithms.solve import solve
from gpusub.algorithms.theory import Guarantee, submodularity_ratio
from gpusub.formats.load import load, load_costs
from gpusub.formats.options import Limits
from gpusub.objectives.base import Objective
from gpusub.objectives.costs import random_costs
from gpusub.objectives.coverage import Coverage
from gpusub.objectives.cut import MaxCut
from gpusub.objectives.facility import DenseFacilityLocation, FacilityLocation
from gpusub.objectives.function import ChanceConstraint, Function
from gpusub.objectives.generated import generated_graph
from gpusub.objectives.influence import Influence
from gpusub.objectives.linear import Linear
from gpusub.objectives.population import Population

__all__ = [
    "ChanceConstraint",
    "Coverage",
    "DenseFacilityLocation",
    "FacilityLocation",
    "Function",
    "Guarantee",
    "Influence",
    "InputError",
    "Interrupted",
    "Limits",
    "Linear",
    "MaxCut",
    "Objective",
    "Population",
    "Result",
    "__version__",
    "generated_graph",
    "load",
    "load_costs",
    "random_costs",
    "solve",
    "submodularity_ratio",
]
