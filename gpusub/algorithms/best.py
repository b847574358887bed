"""`best`: greedy, the bound, local searches and HiGHS together, for whoever wants the answer and not the algorithm."""

from __future__ import annotations

import math
import time
from dataclasses import replace
from functools import partial

import numpy as np

from gpusub.algorithms.greedy import greedy_trace, picks_of, share_of, without_needless
from gpusub.algorithms.plan import Plan
from gpusub.algorithms.searches.draws import Draws
from gpusub.algorithms.searches.functions import search_function
from gpusub.algorithms.searches.incumbent import Incumbent
from gpusub.algorithms.searches.search_limit import SearchLimit
from gpusub.algorithms.searches.set_systems import BoundEffort, search_sets, usual_steps
from gpusub.algorithms.searches.swaps import can_swap, swap_steps
from gpusub.algorithms.spec import AlgorithmSpec
from gpusub.algorithms.theory import greedy_guarantee
from gpusub.model.control import Control, seconds_for
from gpusub.model.trace import Trace, final_elements

_GREEDY_SHARE = 0.3  # of the progress bar


def _default_steps(plan: Plan) -> int:
    if can_swap(plan.instance):
        return swap_steps(plan.instance)
    return usual_steps(plan.sets) if plan.instance.is_linear_coverage else max(100 * plan.instance.n, 2**14)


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
        search_sets(most, picks, draws.branch(2), limit, bound)
        if most.merit < most.enough:
            return most.as_answer_of(trace)
        best.offer(picks := without_needless(plan.tracker(), problem.costs, most.elements, most.enough))
    search_sets(best, picks, draws, limit, bound)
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
