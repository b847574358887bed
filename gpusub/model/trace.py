"""The record of a run's solution for every bound, and of its best value over time."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, TypeAlias, TypeVar

import numpy as np

from gpusub.model.ragged import odd_ones

T = TypeVar("T")
Curve: TypeAlias = tuple[np.ndarray, np.ndarray]  # rising places, such as bounds, and the value from each on


class History(NamedTuple):
    """The value that a run would answer with if it were stopped after so many evaluations."""

    times: np.ndarray
    values: np.ndarray

    @classmethod
    def of(cls, rises: Sequence[tuple[int, float]]) -> History:
        return cls(*map(np.array, zip(*rises, strict=True)))

    def at_least(self, value: float) -> History:
        """Its strict rises, for a run that holds this value from the first."""
        held = np.maximum.accumulate(np.maximum(self.values, value))
        rises = np.append(True, held[1:] > held[:-1])
        return History(self.times[rises], held[rises])

    def then(self, time: int, value: float) -> History:
        if (time, value) == (self.times[-1], self.values[-1]):
            return self
        return History(np.append(self.times, time), np.append(self.values, value))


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
    most_value: float | None = None  # what no subset within the budget exceeds, where that was worked out
    least_cost: float | None = None  # what no subset that reaches the target undercuts
    history: History | None = None  # None where the checkpoints are all that is known
    refine_steps: int | None = None  # how many `refine` took; `history` then ends where it began
    findings: dict[str, float] | None = None  # what a user's algorithm returned
    least_value: float | None = None  # where the values are estimates: what the last one is at least
    samples: int | None = None  # and from how many samples


def history_of(trace: Trace) -> History:
    """It ends at the answer."""
    if trace.history is not None:
        return trace.history.then(trace.times[-1], trace.values[-1])
    valid = trace.costs <= trace.bounds
    return History(trace.times[valid], trace.values[valid])


def history_rows(trace: Trace) -> np.ndarray:
    """Rows of (evaluations, value, refined). A last row with refined = 1 lies `refine`'s steps beyond the others."""
    is_refined = trace.refine_steps is not None
    times, values = trace.history if trace.history and is_refined else history_of(trace)
    rows = np.array([times, values, np.zeros(len(times))], "<f8").T
    if trace.refine_steps is None:
        return rows
    return np.vstack([rows, [times[-1] + max(trace.refine_steps, 1), trace.values[-1], 1]], dtype="<f8")


def first_times(history: np.ndarray, goals: np.ndarray) -> np.ndarray:
    """From its rows: the evaluations after which each goal was first held, or inf."""
    return np.append(history[:, 0], np.inf)[np.maximum.accumulate(history[:, 1]).searchsorted(goals)]


def final_elements(trace: Trace) -> np.ndarray:
    return odd_ones(trace.journal[: trace.ends[-1]])


def trace_of(points: list[tuple[int, float, int, int, np.ndarray]], history: History | None = None) -> Trace:
    """From (bound, value, cost, time, flips since the point before), in order of bound."""
    bounds, values, costs, times, flips = zip(*points, strict=True)
    ends = np.cumsum([len(one) for one in flips])
    journal = np.concatenate(flips).astype(np.int32)
    return Trace(np.array(bounds), np.array(values), np.array(costs), np.array(times), ends, journal, history=history)


def ending_in(trace: Trace, bound: int, value: float, cost: int, elements: np.ndarray) -> Trace:
    """The same trace, with these elements as its solution from `bound` up."""
    flips = odd_ones(np.append(final_elements(trace), elements))
    journal = np.append(trace.journal[: trace.ends[-1]], flips).astype(np.int32)
    return replace(
        trace,
        bounds=np.append(trace.bounds, max(bound, trace.bounds[-1])),
        values=np.append(trace.values, value),
        costs=np.append(trace.costs, cost),
        times=np.append(trace.times, trace.times[-1]),
        ends=np.append(trace.ends, len(journal)),
        journal=journal,
        scored=None if trace.scored is None else np.append(trace.scored, trace.scored[-1]),
    )


def only(trace: Trace, places: np.ndarray | slice) -> Trace:
    """The same trace with some of its checkpoints."""
    names = ["bounds", "values", "costs", "times", "ends"] + ["scored"] * (trace.scored is not None)
    return replace(trace, **{name: getattr(trace, name)[places] for name in names})


def answering_with(trace: Trace, bound: int, value: float, cost: int, elements: np.ndarray) -> Trace:
    """As `ending_in`, but the checkpoints above the bound go."""
    longer = ending_in(trace, bound, value, cost, elements)
    longer.bounds[-1] = bound
    return only(longer, longer.bounds <= bound)


def each_once(convert: Callable[[Trace], T], traces: list[Trace]) -> list[T]:
    """The runs of a method without randomness share one trace."""
    converted = {trace: convert(trace) for trace in dict.fromkeys(traces)}
    return [converted[trace] for trace in traces]


def shared_bounds(curves: Sequence[Curve], most: int) -> np.ndarray:
    """At most so many of those at which every curve has a value, with the first and the last."""
    bounds = np.unique(np.concatenate([own for own, _ in curves]))
    bounds = bounds[bounds >= max(own[0] for own, _ in curves)]
    return bounds if len(bounds) <= most else bounds[np.linspace(0, len(bounds) - 1, most).round().astype(int)]


def values_at(places: np.ndarray, curves: Sequence[Curve]) -> np.ndarray:
    return np.array([values[own.searchsorted(places, "right") - 1] for own, values in curves])
