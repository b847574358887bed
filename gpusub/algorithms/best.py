"""`best`: greedy, the bound, local searches and HiGHS together, for whoever wants the answer and not the algorithm."""

from __future__ import annotations

import math
import time
from dataclasses import replace

import numpy as np

from gpusub.algorithms.algorithm import Algorithm
from gpusub.algorithms.bounds.ceiling import spectral_ceiling
from gpusub.algorithms.bounds.relaxation import plain_relaxation, relax
from gpusub.algorithms.greedy import greedy_trace, picks_of, share_of, without_needless
from gpusub.algorithms.searches.allowance import Allowance
from gpusub.algorithms.searches.cores import CoreSearch
from gpusub.algorithms.searches.cuts import is_free_cut, search_cuts
from gpusub.algorithms.searches.draws import Draws
from gpusub.algorithms.searches.functions import search_function
from gpusub.algorithms.searches.incumbent import Incumbent
from gpusub.algorithms.searches.swaps import can_swap, swap_steps
from gpusub.algorithms.task import Task
from gpusub.algorithms.theory import greedy_guarantee
from gpusub.model.control import Control, has_time_for, seconds_for
from gpusub.model.question import Question
from gpusub.model.trace import Trace, final_elements, history_of

_STEPS, _STEPS_FOR_AN_ENTRY = 6 * 10**7, 10**4
_LARGE, _STEPS_IF_LARGE = 2 * 10**6, 4 * 10**7  # beyond so many entries, each step waits for memory
_GREEDY_SHARE = 0.3  # of the progress bar
_SMALL_CUT = 300  # entries, for which HiGHS can finish the proof
_BOUND_SHARE, _BOUND_ENTRIES_A_SECOND = 0.45, 3e8  # the most of a time limit that it takes, and its pace


def _default_steps(task: Task) -> int:
    if can_swap(task.instance):
        return swap_steps(task.instance)
    if not task.instance.has_kernels:
        return max(100 * task.instance.n, 2**14)
    entries = len(task.sets.row_items) + task.sets.n
    return min(_STEPS_FOR_AN_ENTRY * entries, _STEPS) if entries < _LARGE else max(_STEPS_IF_LARGE, entries)


def _work_for_the_bound(question: Question, allowance: Allowance) -> float:
    """The matrix entries that it may visit, which takes about a third as long as the search."""
    entries_in_a_step = 5 if len(question.sets.row_items) < _LARGE else 15
    by_clock = _BOUND_ENTRIES_A_SECOND * allowance.seconds_left if allowance.by_clock else 0
    return max(entries_in_a_step * allowance.steps, by_clock, 1e7)


def _search(best: Incumbent, picks: np.ndarray, draws: Draws, allowance: Allowance) -> None:
    question, left, work = best.question, allowance.seconds_left, _work_for_the_bound(best.question, allowance)
    deadline = time.perf_counter() + _BOUND_SHARE * left if allowance.by_clock else None
    bounding = allowance.control.for_optional_work(deadline)
    best.lower_ceiling(spectral_ceiling(question, work, bounding.should_stop, bounding.deadline))
    if is_free_cut(question):
        share = 0.1 if len(question.sets.row_items) < _SMALL_CUT else 1
        best.lower_ceiling(plain_relaxation(question).ceiling)
        cutting = best.allowance = allowance.part(share * allowance.steps, share * left)
        saw_everything = search_cuts(best, draws.branch(0), cutting)
        allowance.done += cutting.done
        if saw_everything and share == 1:
            return
    if not best.is_settled:
        relaxation = relax(question, picks, draws.backend, work, bounding.should_stop, bounding.deadline)
        best.lower_ceiling(relaxation.ceiling)
    if not best.is_settled and has_time_for(question.sets.n, allowance.deadline):
        rest = best.allowance = allowance.part(max(allowance.steps - allowance.done, allowance.steps // 4), left)
        CoreSearch(best, relaxation, draws.branch(1), rest).run()
        allowance.done += rest.done


def _for_sets(task: Task, run: int, trace: Trace, draws: Draws, allowance: Allowance) -> Trace:
    instance, picks = task.instance, picks_of(trace)
    question = instance.question(*instance.costs_in(run))
    best = Incumbent(question, final_elements(trace), instance.whole_values)
    if start := instance.start:
        best.offer(np.flatnonzero(start.bits[start.rows(range(run, run + 1))[0]]))
    if best.merit == -math.inf:  # greedy misses the target, so first get as much value as it takes
        most = Incumbent(replace(question, target=None), best.elements, instance.whole_values)
        most.enough = question.target or 0
        _search(most, picks, draws.branch(2), allowance)
        if most.merit < most.enough:
            return most.as_answer_of(trace)
        best.offer(picks := without_needless(question, most.elements))
    _search(best, picks, draws, allowance)
    return best.as_answer_of(trace)


def _timed(trace: Trace, greedy: Trace, allowance: Allowance, has_target: bool) -> Trace:
    """The search's steps count on from greedy's evaluations. Towards a target, its rises are not of value."""
    history = history_of(greedy)
    for steps, value in () if has_target else allowance.rises:
        history = history.then(greedy.times[-1] + steps, value)
    return replace(trace, times=np.append(trace.times[:-1], greedy.times[-1] + allowance.done), history=history)


def run(task: Task, control: Control) -> list[Trace]:
    instance, traces = task.instance, list[Trace]()
    is_quick = task.loop == "compiled" or instance.has_kernels or can_swap(instance)
    steps = task.schedule.evaluations if task.effort_is_given else _default_steps(task)
    for index, number in enumerate(task.runs):
        if traces and control.should_stop():
            break
        now, deadline = time.perf_counter(), math.inf
        if math.isfinite(control.deadline) and not task.effort_is_given:
            seconds = (control.deadline - now) / (len(task.runs) - index)
            wrapping_up = min(seconds_for(instance.n), seconds / 20)
            deadline = now + seconds - wrapping_up
        allowance = Allowance(control, steps, deadline, (index / len(task.runs), 1 / len(task.runs)))
        if index == 0 or instance.costs_differ_by_run:  # in a kernel greedy always ends, as it is the least to beat
            own_control = control.for_optional_work(math.inf) if is_quick else control
            report = share_of(control, index / len(task.runs), _GREEDY_SHARE / len(task.runs))
            greedy = greedy_trace(task, own_control, *instance.costs_in(number), report)
        search = _for_sets if instance.has_kernels else search_function
        trace = search(task, number, greedy, Draws(task.backend.host, task.mutation.seed, number), allowance)
        traces.append(_timed(trace, greedy, allowance, instance.target is not None))
    return traces


BEST = Algorithm(
    "best",
    "best",
    run,
    guarantee=greedy_guarantee,
    rules="local search",
    aims_at_targets=True,
    improves_on_greedy=True,
    bounds_its_answer=True,
)
