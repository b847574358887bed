"""What `solve` does around an algorithm when there is a target."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from gpusub.algorithms.bounds.ceiling import has_ceiling, merit_ceiling
from gpusub.algorithms.plan import Plan
from gpusub.algorithms.searches.climbing import rank
from gpusub.algorithms.spec import AlgorithmSpec
from gpusub.model.control import Control
from gpusub.model.trace import History, Trace, final_elements, history_of, only
from gpusub.objectives.costs import DEAREST_DRAW
from gpusub.solving.problem import Problem

_HEADROOM, _BOUND_WORK = 2, 3e8


def scouting_run(problem: Problem) -> int:
    """Random costs are those of run 0, so that a run's answer does not depend on how a job is split."""
    return 0 if problem.instance.drawn_costs else problem.runs[0]


def budget_for_an_ea(problem: Problem, greedy: Trace) -> float | None:
    """An EA spreads its effort up to a budget, and greedy shows roughly where the target lies.

    Greedy's subset and the starts fit it in every run.
    """
    instance, picks, start = problem.instance, final_elements(greedy), problem.instance.start
    if greedy.values[-1] < instance.target:
        return None
    known, dearest = max([greedy.costs[-1], *(start.costs if start else ())]), 0.0
    if instance.drawn_costs:
        costs, spent = instance.costs_in(scouting_run(problem))
        subsets = [picks, *map(np.flatnonzero, start.bits if start else ())]
        known = spent + max(int(costs[subset].sum()) for subset in subsets)
        dearest = DEAREST_DRAW * (len(problem.included) + max(map(len, subsets)))
    elif instance.costs_differ_by_run:
        costs, spent_in_each = instance.cost_rows(problem.runs)
        dearest = problem.user_costs((costs[:, picks].sum(axis=1) + spent_in_each).max()).item()
    if _HEADROOM * (known + problem.base) >= problem.budget + problem.base:
        return None
    return max(_HEADROOM * problem.user_costs(known).item(), dearest)


def ending_at_the_target(trace: Trace, target: float) -> Trace:
    """At its cheapest checkpoint that reaches it, if there is one."""
    reaching = np.flatnonzero((trace.values >= target) & (trace.costs <= trace.bounds))
    return only(trace, slice(reaching[trace.costs[reaching].argmin()] + 1)) if len(reaching) else trace


def with_history_up_to(trace: Trace, target: float) -> Trace:
    """Dearer subsets of more value are no answer."""
    times, values = history_of(trace)
    count = np.searchsorted(np.maximum.accumulate(values), target) + 1
    return replace(trace, history=History(times[:count], np.minimum(values[:count], trace.values[-1])))


def _best_run(traces: list[Trace], target: float) -> int:
    return max(range(len(traces)), key=lambda run: rank(target, traces[run].values[-1], traces[run].costs[-1]))


def with_least_cost(plan: Plan, control: Control, traces: list[Trace]) -> list[Trace]:
    """Gives the best run a lower bound on its cost, unless it has one."""
    if (target := plan.instance.target) is None or not has_ceiling(plan.instance):
        return traces
    best = traces[run := _best_run(traces, target)]
    if best.least_cost is not None or best.values[-1] < target:
        return traces
    least = min(max(-merit_ceiling(plan, control, plan.runs[run], _BOUND_WORK).merit, 0), best.costs[-1])
    holds_for = [run] if plan.instance.costs_differ_by_run else range(len(traces))
    return [replace(trace, least_cost=least) if index in holds_for else trace for index, trace in enumerate(traces)]


def check_reached(problem: Problem, method: AlgorithmSpec, traces: list[Trace], was_cut_short: bool) -> None:
    if not (target := problem.target) or (best := traces[_best_run(traces, target.value)]).values[-1] >= target.value:
        return
    limits = ["raise the budget"] * (not problem.everything_fits) + ["raise per_group"] * bool(problem.instance.groups)
    if best.most_value is None or best.most_value >= target.value:
        limits += ["allow more time"] if was_cut_short else ["raise the evaluations"] * (not method.aims_at_targets)
        limits += ["use the algorithm 'best'"] * (not method.bounds_its_answer)
    raise target.missed(best.values[-1].item(), best.most_value, ", or ".join(["Lower the target", *limits]) + ".")
