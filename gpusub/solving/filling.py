"""Fills each answer up, so that every group has the least that was asked for."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

import numpy as np

from gpusub.algorithms.plan import Plan
from gpusub.model.groups import Groups
from gpusub.model.trace import Trace, each_once, ending_in, final_elements, history_of, only
from gpusub.solving.order import greedy_order
from gpusub.solving.problem import Problem


def _filled(problem: Problem, plan: Plan, trace: Trace) -> Trace:
    instance, elements = plan.instance, final_elements(trace)
    assert instance.groups and instance.groups.least is not None and problem.cost_of_a_pick
    groups, value, cost = instance.groups, trace.values[-1], int(trace.costs[-1])
    if (lacking := np.maximum(groups.least - groups.counts(elements), 0)).any():
        others = np.setdiff1d(np.flatnonzero(lacking[groups.of]), elements)
        before, wanted = np.r_[problem.included, problem.free[elements]], Groups(groups.of[others], lacking)
        added = greedy_order(problem.whole, plan.backend, before, problem.free[others], wanted)[0]
        elements = np.r_[elements, problem.free.searchsorted(added)]
        value = plan.values(np.isin(np.arange(instance.n), elements)[None])[0]
        cost += len(added) * problem.cost_of_a_pick
    answer = only(
        ending_in(replace(trace, history=trace.history or history_of(trace)), 0, value, cost, elements), slice(-1, None)
    )
    return replace(answer, bounds=answer.costs)


def filled_up(problem: Problem, plan: Plan, traces: list[Trace]) -> list[Trace]:
    """With what adds the most. The solutions for smaller budgets go, since they do not keep to the groups."""
    if not (groups := plan.instance.groups) or not groups.has_least:
        return traces
    return each_once(partial(_filled, problem, plan), traces)
