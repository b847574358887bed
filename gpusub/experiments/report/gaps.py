"""How far runs fall short of the best that is known, and an axis that can show that."""

from __future__ import annotations

import math

import numpy as np
from matplotlib.axes import Axes
from pandas import DataFrame, Series

from gpusub._errors import InputError
from gpusub.experiments.report.statistics import OF_THE_PROBLEM, figures_of_merit
from gpusub.experiments.store.curves import histories_in

REFERENCES = ("best", "bound")
_ROUNDING = 1e-12  # between two ways to add the same floats


def _problems(runs: DataFrame) -> list[Series]:
    """Keys that are equal where runs surely had the same problem. Costs that may differ by run show in greedy's."""
    keys = [runs[name] for name in OF_THE_PROBLEM if name in runs]
    has_shared_costs = runs["costs"].isin(["unit", "file"])
    if "greedy" in runs:
        has_shared_costs |= (runs["costs"] != "random") & (runs["greedy"].groupby(keys).transform("nunique") == 1)
    return [
        *keys,
        runs["run"].where(~has_shared_costs, -1),
        runs["seed"].astype(str).where(runs["costs"] == "random", ""),
    ]


def _gap(reference: np.ndarray, merit: np.ndarray) -> np.ndarray:
    return np.where(reference - merit <= _ROUNDING * np.abs(reference), 0, reference - merit)


def with_gaps(runs: DataFrame, to: str) -> DataFrame:
    """The same table with gaps in the place of values, or of the costs of targets. `gap_to` says to what."""
    is_cost = runs["target"] != "none" if "target" in runs else Series(False, runs.index)
    signs = np.where(is_cost, -1, 1)
    merits = signs * runs["value"].astype(float).where(~is_cost, figures_of_merit(runs))
    greedy, bound = (signs * runs.get(name, np.nan) for name in ("greedy", "bound"))
    reference = np.fmax(merits, greedy).groupby(_problems(runs)).transform("max")
    names = np.where(_gap(bound, reference) == 0, "the optimum", "the best known")
    if to == "bound":
        if np.isnan(bound[merits.notna()]).any():
            raise InputError(
                "Not all of these runs have a bound. Pass curves=True to sweep; a function of your own gets none even "
                "so. Or use gap_to='best'."
            )
        reference, names = bound, np.where(names == "the optimum", names, "the bound")
    gaps = {"value": _gap(reference, merits), "greedy": _gap(reference, greedy), "bound": np.nan, "gap_to": names}
    if "curve" in runs:
        pairs = zip(histories_in(runs), reference, strict=True)
        gaps["history"] = [np.column_stack([own[:, 0], _gap(top, own[:, 1]), own[:, 2]]) for own, top in pairs]
    return runs.drop(columns="reached", errors="ignore").assign(**gaps)


def label_for(panel: DataFrame) -> str:
    """Each run's name is true, and the weaker of two holds for all."""
    return f"gap to {min(panel['gap_to'])}"


def make_logarithmic(axes: Axes) -> bool:
    """Returns whether it has a 0, which then lies a step below the least power of ten."""
    if not axes.dataLim.y0 <= 0:
        axes.set_yscale("log" if axes.lines else "linear")
        return False
    least = 10.0 ** math.floor(math.log10(axes.dataLim.minposy)) if axes.dataLim.y1 > 0 else 1
    axes.set_yscale("symlog", linthresh=least, linscale=0.7, subs=range(2, 10))
    axes.set_ylim(-0.15 * least, 1.5 * max(axes.dataLim.y1, least))
    return True
