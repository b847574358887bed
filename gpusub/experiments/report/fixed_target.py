"""How soon runs reach given values: the distribution of their hitting times, and the expected running time."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike
from pandas import DataFrame

from gpusub._errors import InputError, finite_array
from gpusub.experiments.store.curves import histories_in
from gpusub.model.trace import Curve, first_times

_VALUES, _MOST_PLACES = 50, 2000


def values_for(panel: DataFrame, plot: str, given: ArrayLike | None) -> np.ndarray:
    """Those that the runs on one problem are to reach."""
    stop_at = panel["stop_at"].min() if "stop_at" in panel else np.nan
    if given is not None:
        if not len(values := np.unique(finite_array(given, "The values to reach", signed=True))):
            raise InputError("The list of values to reach is empty. Give at least one, or leave it out.")
        if values[-1] > stop_at:
            raise InputError(f"These runs ended at the value {stop_at:g}, so they say nothing of more. Give less.")
        return values
    if plot == "ecdf" and not np.isnan(stop_at):
        return np.array([stop_at])
    lowest = min(history[0, 1] for history in histories_in(panel))
    highest = np.fmin(panel["value"].max(), stop_at)
    return np.unique(np.linspace(min(lowest, highest), highest, _VALUES + 1)[1:])


def key_for(plot: str, given: ArrayLike | None, runs: DataFrame) -> str:
    if plot == "ert":
        return "ERT: all the runs' evaluations until a value or their end, over the number of runs that reached it."
    if given is not None:
        values = np.unique(np.asarray(given, float))
        span = f"{len(values)} values from {values[0]:g} to {values[-1]:g}"
        return f"Each run is to reach {span if len(values) > 1 else f'the value {values[0]:g}'}."
    spread = f"{_VALUES} values, evenly spread from the start to the best of its panel"
    stops = runs["stop_at"].notna() if "stop_at" in runs else np.zeros(1, bool)
    kinds = ["the value to stop at"] * int(stops.any()) + [spread] * int(not stops.all())
    return f"Each run is to reach {', or else '.join(kinds)}."


def _times(histories: Sequence[np.ndarray], values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The hitting times, and each run's evaluations. The start counts as the first, as it does for IOHanalyzer."""
    hits = np.array([first_times(history, values) for history in histories])
    return np.maximum(hits, 1), np.maximum([history[-1, 0] for history in histories], 1)


def ecdf(histories: Sequence[np.ndarray], values: np.ndarray) -> Curve:
    """Evaluations, and the share of the pairs of a run and a value that are reached from each on."""
    hits, ends = _times(histories, values)
    hits = np.sort(hits, axis=None)
    times = np.unique(np.r_[hits[np.isfinite(hits)], max(min(hits[0], ends.max()) // 2, 1), ends.max()])
    times = times[np.linspace(0, len(times) - 1, min(len(times), _MOST_PLACES)).round().astype(int)]
    return times, hits.searchsorted(times, "right") / len(hits)


def ert(histories: Sequence[np.ndarray], values: np.ndarray) -> Curve:
    """The values that some run reached, and the evaluations that restarts would be expected to need for each."""
    hits, ends = _times(histories, values)
    spent, successes = np.minimum(hits, ends[:, None]).sum(axis=0), np.isfinite(hits).sum(axis=0)
    return values[successes > 0], spent[successes > 0] / successes[successes > 0]


PLOTS = {"ecdf": ecdf, "ert": ert}
