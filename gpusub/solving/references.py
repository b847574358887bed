"""What plots compare a search with: greedy's answer, and the bound on the optimum."""

from __future__ import annotations

import math
from collections.abc import Iterable

import numpy as np

from gpusub.algorithms.bounds.ceiling import has_ceiling, merit_ceiling
from gpusub.algorithms.greedy import greedy_trace, picks_of
from gpusub.algorithms.plan import Plan
from gpusub.model.control import Control
from gpusub.solving.planning import Machine, Method, make_plan
from gpusub.solving.problem import Problem
from gpusub.solving.result import References
from gpusub.solving.upper_bound import BOUND_WORK

_WORK_FOR_ONE_OF_MANY = 1e8
_MOST_RUNS = 300


def has_references(problem: Problem) -> bool:
    """A user's function is not called for the sake of a plot."""
    return problem.instance.n > 0 and problem.instance.has_deltas


def references_in(problem: Problem, runs: Iterable[int]) -> list[References]:
    """For each of these runs of a problem that `has_references`."""
    plan = make_plan(problem, Method("best"), Machine())
    return [_references(problem, plan, run) for run in runs]


def _references(problem: Problem, plan: Plan, run: int) -> References:
    instance = plan.instance
    trace, ceiling = greedy_trace(plan, Control(), *instance.costs_in(run)), math.nan
    is_short = instance.target is not None and trace.values[-1] < instance.target
    if has_ceiling(instance) and not is_short:
        work = _WORK_FOR_ONE_OF_MANY if instance.costs_differ_by_run else BOUND_WORK
        ceiling = merit_ceiling(plan, Control(), run, work, None if instance.cost_function else picks_of(trace)).merit

    def value(units: float) -> float:
        return float(problem.whole.user_values(np.array([units])).item()) if math.isfinite(units) else math.nan

    def cost(units: float) -> float:
        return problem.user_costs(max(int(units), 0)).item() if math.isfinite(units) else math.nan

    if instance.target is None:
        return References(value(trace.values[-1]), value(ceiling))
    return References(math.nan if is_short else cost(trace.costs[-1]), cost(-ceiling))


def mean_references(problem: Problem, runs: int) -> References | None:
    """Over the first runs. Where many have costs of their own, that would take too long."""
    own = problem.runs[: runs if problem.instance.costs_differ_by_run else 1]
    if not has_references(problem) or len(own) > _MOST_RUNS:
        return None
    return References(*np.mean(references_in(problem, own), axis=0).tolist())
