"""The record of a run's solution for every bound."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from gpusub.model.ragged import odd_ones


@dataclass(frozen=True, eq=False)
class Trace:
    """Checkpoint i serves budgets from bounds[i] up."""

    bounds: np.ndarray
    values: np.ndarray
    costs: np.ndarray
    times: np.ndarray
    ends: np.ndarray  # its solution is the elements that occur an odd number of times in journal[:ends[i]]
    journal: np.ndarray
    scored: np.ndarray | None = None  # how many of `times` were really scored; None where all were


def final_elements(trace: Trace) -> np.ndarray:
    return odd_ones(trace.journal[: trace.ends[-1]])


def trace_of(points: list[tuple[int, float, int, int, np.ndarray]]) -> Trace:
    """From (bound, value, cost, time, flips since the point before), in order of bound."""
    bounds, values, costs, times, flips = zip(*points, strict=True)
    ends = np.cumsum([len(one) for one in flips])
    journal = np.concatenate(flips).astype(np.int32)
    return Trace(np.array(bounds), np.array(values), np.array(costs), np.array(times), ends, journal)


def ending_in(trace: Trace, bound: int, value: float, cost: int, elements: np.ndarray) -> Trace:
    """The same trace, with these elements as its solution from `bound` up."""
    flips = odd_ones(np.append(final_elements(trace), elements))
    journal = np.append(trace.journal[: trace.ends[-1]], flips).astype(np.int32)
    return Trace(
        np.append(trace.bounds, max(bound, trace.bounds[-1])),
        np.append(trace.values, value),
        np.append(trace.costs, cost),
        np.append(trace.times, trace.times[-1]),
        np.append(trace.ends, len(journal)),
        journal,
        None if trace.scored is None else np.append(trace.scored, trace.scored[-1]),
    )
