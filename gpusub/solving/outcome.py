"""What `solve` does to an algorithm's traces before they become a result."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from gpusub.algorithms.plan import Plan
from gpusub.algorithms.searches.climbing import rank
from gpusub.algorithms.theory import Guarantee
from gpusub.model.trace import History, Trace, answering_with, ending_in, only, trace_of
from gpusub.solving.problem import Problem
from gpusub.solving.result import Ordering


class Answers(NamedTuple):
    plan: Plan  # with the backend and the loop that did the work
    traces: list[Trace]
    guarantee: Guarantee
    ordering: Ordering
    copies: int = 1  # how many runs each trace stands for


def only_the_included(problem: Problem, plan: Plan) -> list[Trace]:
    """Where no element is free, there is nothing to search."""
    value = plan.values(problem.included_bits())[0]
    costs = plan.instance.cost_rows(plan.runs)[1].tolist()
    by_cost = {cost: trace_of([(cost, value, cost, 0, np.zeros(0))]) for cost in set(costs)}
    return [by_cost[cost] for cost in costs]


def as_proven(trace: Trace, target: float | None) -> Trace:
    is_reached = target is not None and trace.values[-1] >= target
    return replace(trace, least_cost=trace.costs[-1]) if is_reached else replace(trace, most_value=trace.values[-1])


def _beside_the_start(plan: Plan, trace: Trace, value: float, cost: int, elements: np.ndarray) -> Trace:
    if value >= plan.stop_at and trace.times[-1]:
        return trace_of([(cost, value, cost, 0, elements)])
    if trace.history and trace.history.values[0] < value:
        trace = replace(trace, history=trace.history.at_least(value))
    if rank(target := plan.instance.target, trace.values[-1], trace.costs[-1]) >= rank(target, value, cost):
        return trace
    return (ending_in if target is None else answering_with)(trace, cost, value, cost, elements)


def no_worse_than_the_start(plan: Plan, traces: list[Trace]) -> list[Trace]:
    """For the methods that have no parent, and so build their own answer beside it."""
    if not (start := plan.instance.start):
        return traces
    known = traces, plan.first_values(plan.runs), start.costs_of(plan.runs), map(start.elements_of, plan.runs)
    return list(map(partial(_beside_the_start, plan), *known))


def meets_its_bound(trace: Trace, target: float | None) -> bool:
    if target is None:
        return trace.most_value == trace.values[-1]
    return trace.values[-1] >= target and trace.least_cost == trace.costs[-1]


def with_everything_chosen(plan: Plan, traces: list[Trace]) -> list[Trace]:
    """Where the budget is above the total cost, all the elements together maximise a monotone objective."""
    instance, everything = plan.instance, np.arange(plan.instance.n)
    value = instance.sets.value_of(everything) if instance.sets else plan.values(np.ones((1, instance.n), bool))[0]
    for index, trace in enumerate(traces):
        if trace.values[-1] < min(value, plan.stop_at):
            costs, spent = instance.cost_rows(plan.runs[index : index + 1])
            traces[index] = ending_in(trace, instance.budget, value, int(costs.sum() + spent[0]), everything)
    return traces


def in_user_numbers(problem: Problem, trace: Trace) -> Trace:
    assert problem.instance.numbers is not None
    top = problem.user_costs(problem.budget) if problem.everything_fits else problem.user_budget
    if not (valid := trace.costs <= trace.bounds).all():  # included elements can cost a run more than its first bounds
        trace = only(trace, valid)
    bounds, values = (
        np.where(trace.bounds == problem.budget, top, problem.user_costs(trace.bounds)),
        problem.instance.numbers.values,
    )
    return Trace(
        np.minimum(bounds, top),
        values(trace.values),
        problem.user_costs(trace.costs),
        trace.times,
        trace.ends + len(problem.included),
        np.concatenate([problem.included, problem.free[trace.journal]], dtype=np.int32),
        trace.scored,
        None if trace.most_value is None else values(np.array([trace.most_value])).item(),
        None if trace.least_cost is None else problem.user_costs(np.array([trace.least_cost])).item(),
        trace.history and History(trace.history.times, values(trace.history.values)),
        trace.refine_steps,
        trace.findings,
        None if trace.least_value is None else values(np.array([trace.least_value])).item(),
        trace.samples,
    )
