"""What `solve` does around an algorithm when there is a target."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from gpusub.algorithms.algorithm import Algorithm
from gpusub.algorithms.bounds.ceiling import has_ceiling, merit_ceiling
from gpusub.algorithms.greedy import greedy_trace
from gpusub.algorithms.searches.climbing import rank
from gpusub.algorithms.task import Task
from gpusub.model.control import Control
from gpusub.model.trace import History, Trace, only
from gpusub.solving.problem import Problem
from gpusub.solving.request import Machine, Method, prepare

_HEADROOM, _BOUND_WORK = 2, 3e8


def budget_for_an_ea(problem: Problem, control: Control) -> float | None:
    """An EA spreads its effort up to a budget, and greedy shows roughly where the target lies."""
    instance = problem.instance
    if instance.n == 0:
        return None
    task = prepare(problem, Method("greedy"), Machine())
    trace = greedy_trace(task, control.for_optional_work(), *instance.costs_in(problem.runs[0]))
    known = max([trace.costs[-1], *(instance.start.costs if instance.start else ())])
    if trace.values[-1] < instance.target or _HEADROOM * (known + problem.base) >= problem.budget + problem.base:
        return None
    return _HEADROOM * problem.user_costs(known).item()


def ending_at_the_target(trace: Trace, target: float) -> Trace:
    """At its cheapest checkpoint that reaches it, if there is one."""
    reaching = np.flatnonzero((trace.values >= target) & (trace.costs <= trace.bounds))
    if not len(reaching):
        return trace
    trace = only(trace, slice(reaching[trace.costs[reaching].argmin()] + 1))
    if trace.history:  # dearer subsets of more value are no answer
        times, values = (one[: np.searchsorted(trace.history.values, target) + 1] for one in trace.history)
        trace = replace(trace, history=History(times, np.minimum(values, trace.values[-1])))
    return trace


def _best_run(traces: list[Trace], target: float) -> int:
    return max(range(len(traces)), key=lambda run: rank(target, traces[run].values[-1], traces[run].costs[-1]))


def with_least_cost(task: Task, control: Control, traces: list[Trace]) -> list[Trace]:
    """Gives the best run a lower bound on its cost, unless it has one."""
    if (target := task.instance.target) is None or not has_ceiling(task.instance):
        return traces
    best = traces[run := _best_run(traces, target)]
    if best.least_cost is not None or best.values[-1] < target:
        return traces
    least = min(max(-merit_ceiling(task, control, task.runs[run], _BOUND_WORK), 0), best.costs[-1])
    holds_for = [run] if task.instance.costs_differ_by_run else range(len(traces))
    return [replace(trace, least_cost=least) if index in holds_for else trace for index, trace in enumerate(traces)]


def check_reached(problem: Problem, method: Algorithm, traces: list[Trace], was_cut_short: bool) -> None:
    if not (target := problem.target) or (best := traces[_best_run(traces, target.value)]).values[-1] >= target.value:
        return
    limits = ["raise the budget"] * (not problem.everything_fits) + ["raise per_group"] * bool(problem.instance.groups)
    if best.most_value is None or best.most_value >= target.value:
        limits += ["allow more time"] * was_cut_short + ["use the algorithm 'best'"] * (not method.bounds_its_answer)
    raise target.missed(best.values[-1].item(), best.most_value, ", or ".join(["Lower the target", *limits]) + ".")
