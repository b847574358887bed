"""`refine`: a local search from each run's answer, which never makes it worse or infeasible."""

from __future__ import annotations

import math
import time
from dataclasses import replace
from functools import partial

import numpy as np

from gpusub._errors import whole_number
from gpusub._types import Number
from gpusub.algorithms.plan import Plan
from gpusub.algorithms.searches.annealing import Annealing, grain_of, worth_choosing
from gpusub.algorithms.searches.climbing import Scored, climb
from gpusub.algorithms.searches.draws import Draws
from gpusub.algorithms.searches.search_limit import SearchLimit
from gpusub.algorithms.searches.swaps import can_swap, swap, swap_steps
from gpusub.model.control import Control, in_threads
from gpusub.model.integer_problem import IntegerProblem
from gpusub.model.set_system_problem import SetSystemProblem
from gpusub.model.trace import Trace, answering_with, final_elements, history_of

_COLD = 0.1
_STEPS_FOR_A_CYCLE = 40_000  # for each chosen element
_SWEEPS_FOR_A_CYCLE = 200  # over the candidates


def refine_steps(refine: bool | Number, instance: IntegerProblem) -> int:
    if not isinstance(refine, bool | np.bool_):
        return whole_number(refine, "refine (True, or a number of steps)", 0)
    if refine and can_swap(instance):
        return swap_steps(instance)
    if not refine or not instance.is_linear_coverage:
        return 100 * instance.n * bool(refine)
    chosen = instance.budget // (instance.median_cost or 1) + 1
    return min(4000 * instance.n + 10**5, max(min(3 * 10**7, 400_000 * (chosen + 4)), 100 * instance.n))


def _cycles(steps: int, chosen: int, candidates: int) -> list[tuple[float, float]]:
    """Each cools from the best solution so far: its share of the steps, and its heat.

    A large solution gains most from one slow cooling. A small one freezes early, and gains more from several tries.
    """
    tries = min(max(steps // max(_STEPS_FOR_A_CYCLE * (chosen + 1), _SWEEPS_FOR_A_CYCLE * candidates), 1), 8)
    return [(0.04, 4.0), (0.04, 8.0), (0.04, 2.0), *((0.88 / tries, 1.0 + 0.4 * (j % 2)) for j in range(tries))]


def _anneal(problem: SetSystemProblem, start: np.ndarray, draws: Draws, limit: SearchLimit) -> np.ndarray:
    sets, useful = problem.sets, worth_choosing(problem, draws.backend)
    annealing, grain, spent = Annealing(problem, start, useful, draws), grain_of(sets), 0.0
    for share, heat in _cycles(limit.steps, len(start), int(useful.sum()) + 1):
        usual, spent = annealing.usual_temperature(grain), spent + share
        promising = sets.alone + 4 * heat * usual >= 0.6 * annealing.price * problem.costs
        candidates = useful & promising if sets.submodular and not problem.groups else useful
        annealing.cool(candidates, heat * usual, _COLD * usual, limit, spent)
    return annealing.best()


def _refined(plan: Plan, run: int, trace: Trace, limit: SearchLimit) -> Trace:
    instance, draws, start = plan.instance, Draws(plan.backend.host, plan.mutation.seed, run), final_elements(trace)
    if trace.values[-1] >= plan.stop_at:
        return trace
    costs, spent = instance.costs_in(run)
    known = Scored(np.isin(np.arange(instance.n), start), trace.values[-1], int(trace.costs[-1]))
    if instance.is_linear_coverage:
        problem = instance.with_costs(costs, spent)
        is_short = problem.target is not None and known.value < problem.target
        bits = _anneal(replace(problem, target=None) if is_short else problem, start, draws, limit)
        found = Scored(bits, problem.sets.value_of(np.flatnonzero(bits)), problem.cost_of(np.flatnonzero(bits)))
    else:
        found = (swap if can_swap(instance) else climb)(plan, costs, spent, known, draws, limit)
    trace = replace(trace, history=history_of(trace), refine_steps=limit.done)
    if found.rank(instance.target) <= known.rank(instance.target):
        return trace
    bound = instance.budget if instance.target is None else found.cost
    return answering_with(trace, bound, found.value, found.cost, np.flatnonzero(found.bits))


def refine_all(plan: Plan, control: Control, traces: list[Trace], refine: bool | Number) -> list[Trace]:
    threads = plan.backend.host.threads if plan.instance.is_linear_coverage else 1
    steps, by_clock = refine_steps(refine, plan.instance), refine is True and math.isfinite(control.deadline)
    refined: list[Trace] = []
    for first in range(0, len(traces), threads):
        if refined and (control.interrupted or (not by_clock and control.should_stop())):
            break
        now, rounds_left = time.perf_counter(), math.ceil((len(traces) - first) / threads)
        deadline = now + (control.deadline - now) / rounds_left if by_clock else math.inf
        group = range(first, min(first + threads, len(traces)))
        share = first / len(traces), len(group) / len(traces)
        limits = {i: SearchLimit(control, steps, deadline, share if i == first else None) for i in group}
        refined += in_threads([partial(_refined, plan, plan.runs[i], traces[i], limits[i]) for i in group])
    return refined + traces[len(refined) :]
