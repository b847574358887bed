"""What a sweep keeps of a run's course: its value by bound, and its best value so far."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from pandas import DataFrame

from gpusub.model.trace import Trace, history_of

_CURVE_POINTS, _HISTORY_POINTS = 64, 128


def curve_of(trace: Trace) -> np.ndarray:
    """Rows of (bound, evaluations, value). The first few are all kept, since there the curve bends most."""
    points = np.empty((len(trace.bounds), 3), "<f8")
    points[:, 0], points[:, 1], points[:, 2] = trace.bounds, trace.times, trace.values
    if len(points) > _CURVE_POINTS:
        points = points[np.unique(np.rint(np.linspace(0, 1, _CURVE_POINTS) ** 2 * (len(points) - 1)).astype(int))]
    return points


def history_rows(trace: Trace) -> np.ndarray:
    """Rows of (evaluations, value, refined). A last row with refined = 1 lies `refine`'s steps beyond the others."""
    is_refined = trace.refine_steps is not None
    times, values = trace.history if trace.history and is_refined else history_of(trace)
    rows = np.column_stack([times, values, np.zeros(len(times))]).astype("<f8")
    if trace.refine_steps is None:
        return rows
    return np.vstack([rows, [times[-1] + max(trace.refine_steps, 1), trace.values[-1], 1]], dtype="<f8")


def _thinned(history: np.ndarray) -> np.ndarray:
    """Half of the kept rows are spread for a linear axis, and half for a logarithmic one."""
    if len(history) <= _HISTORY_POINTS:
        return history
    times, count = history[history[:, 2] == 0, 0], _HISTORY_POINTS // 2 - 2
    places = np.r_[np.linspace(times[0], times[-1], count), np.geomspace(max(times[0], 1), max(times[-1], 1), count)]
    reached_the_end = np.argmax(history[:, 1] == history[len(times) - 1, 1])
    kept = np.searchsorted(times, np.rint(places), "right") - 1
    return history[np.unique(np.r_[0, kept, reached_the_end, len(times) - 1, len(history) - 1])]


def history_in(curve: np.ndarray) -> np.ndarray:
    """Of a run whose bounds rose with its evaluations, or that was stored before there were histories."""
    bound, _, value = curve[0]
    return _opening_at(value if bound == 0 else min(value, 0), np.column_stack([curve[:, 1:], np.zeros(len(curve))]))


def histories_in(runs: DataFrame) -> list[np.ndarray]:
    """A table that an earlier release made has curves alone."""
    return list(runs["history"] if "history" in runs else map(history_in, runs["curve"]))


def _opening_at(value: float, history: np.ndarray) -> np.ndarray:
    return np.vstack([[0, value, 0], history], dtype="<f8") if history[0, 0] > 0 else history


def own_history(trace: Trace, curve: np.ndarray, first_value: Callable[[], float]) -> np.ndarray | None:
    """From evaluation 0 on. None where the curve tells the same."""
    rows = history_rows(trace)
    rows = _opening_at(first_value(), rows) if rows[0, 0] > 0 else rows
    is_told = trace.history is None and np.array_equal(rows[0], history_in(curve)[0])
    return None if is_told else _thinned(rows)
