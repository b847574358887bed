"""Builds and extends traces, the record of a run's solution for every bound."""

from __future__ import annotations

from typing import Any

import numpy as np

from gpusub.backends.task import Task, Trace
from gpusub.model.ragged import odd_ones
from gpusub.solving.problem import Problem


def final_elements(trace: Trace) -> np.ndarray:
    return odd_ones(trace.journal[: trace.ends[-1]])


def trace_of(points: list[tuple[int, Any, int, int, np.ndarray]]) -> Trace:
    """From (bound, value, cost, time, flips since the point before), in order of bound."""
    bounds, values, costs, times, flips = zip(*points, strict=True)
    ends = np.cumsum([len(one) for one in flips])
    journal = np.concatenate(flips).astype(np.int32)
    return Trace(np.array(bounds), np.array(values), np.array(costs), np.array(times), ends, journal)


def ending_in(trace: Trace, bound: int, value: Any, cost: int, elements: np.ndarray) -> Trace:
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
    )


def only_the_included(problem: Problem) -> list[Trace]:
    """Where no element is free, there is nothing to search."""
    value = problem.sets.value_of(problem.included) if problem.sets else problem.whole.evaluate(problem.start_bits())[0]
    return [trace_of([(cost, value, cost, 0, np.zeros(0))]) for cost in problem.cost_rows(problem.runs)[1].tolist()]


def with_everything_chosen(task: Task, traces: list[Trace]) -> list[Trace]:
    """Where the budget is above the total cost, all the elements together maximise a monotone objective."""
    problem = task.problem
    if problem.n == 0:
        return traces
    everything = np.arange(problem.n)
    value = problem.sets.value_of(everything) if problem.sets else task.values(np.ones((1, problem.n), bool))[0]
    for index, trace in enumerate(traces):
        if trace.values[-1] < value:
            costs, spent = problem.cost_rows(problem.runs[index : index + 1])
            traces[index] = ending_in(trace, problem.budget, value, int(costs.sum() + spent[0]), everything)
    return traces


def in_user_numbers(problem: Problem, traces: list[Trace]) -> list[Trace]:
    converted = []
    top = problem.user_costs(problem.budget) if problem.everything_fits else problem.user_budget
    for trace in traces:
        valid = trace.costs <= trace.bounds  # included elements can cost a run more than its first bounds
        bounds = np.where(trace.bounds == problem.budget, np.inf, problem.user_costs(trace.bounds))
        converted.append(
            Trace(
                np.minimum(bounds, top)[valid],
                problem.user_values(trace.values[valid]),
                problem.user_costs(trace.costs[valid]),
                trace.times[valid],
                trace.ends[valid] + len(problem.included),
                np.append(problem.included, problem.free[trace.journal]).astype(np.int32),
            )
        )
    return converted
