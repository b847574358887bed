"""`best`: greedy, the bound, local searches and HiGHS together, for whoever wants the answer and not the algorithm."""

from __future__ import annotations

import math
import time
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from gpusub.algorithms.bounds.ceiling import spectral_ceiling
from gpusub.algorithms.bounds.relaxation import plain_relaxation, relax
from gpusub.algorithms.greedy import greedy_trace, picks_of, share_of, without_needless
from gpusub.algorithms.plan import Plan
from gpusub.algorithms.searches.cores import CoreSearch
from gpusub.algorithms.searches.cuts import is_free_cut, search_cuts
from gpusub.algorithms.searches.draws import Draws
from gpusub.algorithms.searches.functions import search_function
from gpusub.algorithms.searches.incumbent import Incumbent
from gpusub.algorithms.searches.search_limit import SearchLimit
from gpusub.algorithms.searches.swaps import can_swap, swap_steps
from gpusub.algorithms.spec import AlgorithmSpec
from gpusub.algorithms.theory import greedy_guarantee
from gpusub.model.control import Control, has_time_for, seconds_for
from gpusub.model.set_system_problem import SetSystemProblem
from gpusub.model.trace import Trace, final_elements

_STEPS, _STEPS_FOR_AN_ENTRY = 6 * 10**7, 10**4
_LARGE, _STEPS_IF_LARGE = 2 * 10**6, 4 * 10**7  # beyond so many entries, each step waits for memory
_GREEDY_SHARE = 0.3  # of the progress bar
_SMALL_CUT = 300  # entries, for which HiGHS can finish the proof
_BOUND_SHARE, _BOUND_ENTRIES_A_SECOND = 0.45, 3e8  # the most of a time limit that it takes, and its pace


class BoundEffort(NamedTuple):
    """As `relax` takes them."""

    work: float | None = None  # None is in proportion to the search
    slack: float = 0


def _default_steps(plan: Plan) -> int:
    if can_swap(plan.instance):
        return swap_steps(plan.instance)
    if not plan.instance.is_linear_coverage:
        return max(100 * plan.instance.n, 2**14)
    entries = len(plan.sets.row_items) + plan.sets.n
    return min(_STEPS_FOR_AN_ENTRY * entries, _STEPS) if entries < _LARGE else max(_STEPS_IF_LARGE, entries)


def _work_for_the_bound(problem: SetSystemProblem, limit: SearchLimit) -> float:
    """The matrix entries that it may visit, which takes about a third as long as the search."""
    entries_in_a_step = 5 if len(problem.sets.row_items) < _LARGE else 15
    by_clock = _BOUND_ENTRIES_A_SECOND * limit.seconds_left if limit.by_clock else 0
    return max(entries_in_a_step * limit.steps, by_clock, 1e7)


def _search(best: Incumbent, picks: np.ndarray, draws: Draws, limit: SearchLimit, bound: BoundEffort) -> None:
    problem, left, work = best.problem, limit.seconds_left, bound.work or _work_for_the_bound(best.problem, limit)
    deadline = time.perf_counter() + _BOUND_SHARE * left if limit.by_clock else None
    bounding = limit.control.for_optional_work(deadline)
    best.lower_ceiling(spectral_ceiling(problem, work, bounding.should_stop, bounding.deadline))
    if is_free_cut(problem):
        share = 0.1 if len(problem.sets.row_items) < _SMALL_CUT else 1
        best.lower_ceiling(plain_relaxation(problem).ceiling)
        cutting = best.limit = limit.part(share * limit.steps, share * left)
        saw_everything = search_cuts(best, draws.branch(0), cutting)
        limit.done += cutting.done
        if saw_everything and share == 1:
            return
    if not best.is_settled:
        relaxation = relax(problem, picks, draws.backend, work, bounding.should_stop, bounding.deadline, bound.slack)
        best.lower_ceiling(relaxation.ceiling)
    if not best.is_settled and has_time_for(problem.sets.n, limit.deadline):
        rest = best.limit = limit.part(max(limit.steps - limit.done, limit.steps // 4), left)
        CoreSearch(best, relaxation, draws.branch(1), rest).run()
        limit.done += rest.done


def _for_sets(plan: Plan, run: int, trace: Trace, draws: Draws, limit: SearchLimit, bound: BoundEffort) -> Trace:
    instance, picks = plan.instance, picks_of(trace)
    problem = instance.with_costs(*instance.costs_in(run))
    best = Incumbent(problem, final_elements(trace), instance.whole_values)
    best.enough = plan.stop_at
    if start := instance.start:
        best.offer(start.elements_of(run))
    if best.merit == -math.inf:  # greedy misses the target, so first get as much value as it takes
        most = Incumbent(replace(problem, target=None), best.elements, instance.whole_values)
        most.enough = problem.target or 0
        _search(most, picks, draws.branch(2), limit, bound)
        if most.merit < most.enough:
            return most.as_answer_of(trace)
        best.offer(picks := without_needless(plan.tracker(), problem.costs, most.elements, most.enough))
    _search(best, picks, draws, limit, bound)
    return best.as_answer_of(trace)


def _timed(trace: Trace, greedy: Trace, limit: SearchLimit, has_target: bool) -> Trace:
    """The search's steps count on from greedy's evaluations. Towards a target, its rises are not of value."""
    history = greedy.history
    assert history is not None
    for steps, value in () if has_target else limit.rises:
        history = history.then(greedy.times[-1] + steps, value)
    return replace(trace, times=np.append(trace.times[:-1], greedy.times[-1] + limit.done), history=history)


def improved(plan: Plan, run: int, greedy: Trace, limit: SearchLimit, bound: BoundEffort) -> Trace:
    draws = Draws(plan.backend.host, plan.mutation.seed, run)
    search = partial(_for_sets, bound=bound) if plan.instance.is_linear_coverage else search_function
    return _timed(search(plan, run, greedy, draws, limit), greedy, limit, plan.instance.target is not None)


def run(plan: Plan, control: Control) -> list[Trace]:
    instance, traces = plan.instance, list[Trace]()
    is_quick = plan.loop == "compiled" or instance.is_linear_coverage or can_swap(instance)
    steps = plan.schedule.evaluations if plan.effort_is_given else _default_steps(plan)
    for index, number in enumerate(plan.runs):
        if traces and control.should_stop():
            break
        now, deadline = time.perf_counter(), math.inf
        if math.isfinite(control.deadline) and not plan.effort_is_given:
            seconds = (control.deadline - now) / (len(plan.runs) - index)
            wrapping_up = min(seconds_for(instance.n), seconds / 20)
            deadline = now + seconds - wrapping_up
        limit = SearchLimit(control, steps, deadline, (index / len(plan.runs), 1 / len(plan.runs)))
        if index == 0 or instance.costs_differ_by_run:  # in a kernel greedy always ends, as it is the least to beat
            own_control = control.for_optional_work(math.inf) if is_quick else control
            report = share_of(control, index / len(plan.runs), _GREEDY_SHARE / len(plan.runs))
            greedy = greedy_trace(plan, own_control, *instance.costs_in(number), report)
        if greedy.values[-1] >= plan.stop_at:
            traces.append(greedy)
            continue
        traces.append(improved(plan, number, greedy, limit, BoundEffort()))
    return traces


BEST = AlgorithmSpec(
    "best",
    "best",
    run,
    guarantee=greedy_guarantee,
    rules="local search",
    aims_at_targets=True,
    improves_on_greedy=True,
    bounds_its_answer=True,
)
