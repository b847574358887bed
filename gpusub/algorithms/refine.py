"""`refine`: a local search from each run's answer, which never makes it worse or infeasible."""

from __future__ import annotations

import math
import time
from collections.abc import Iterator
from functools import partial

import numpy as np

from gpusub._errors import whole_number
from gpusub._types import Number
from gpusub.algorithms.task import Task
from gpusub.backends.pure.annealer import NOISE_LEVELS
from gpusub.model.control import Control, in_threads
from gpusub.model.instance import Instance
from gpusub.model.philox import REFINE_BLOCK, below
from gpusub.model.trace import Trace, ending_in, final_elements

# Exponential noise at its quantiles, rounded so that no logarithm's last bit matters.
_NOISE = np.rint(-np.log((np.arange(NOISE_LEVELS) + 0.5) / NOISE_LEVELS) * 1024) / 1024
_STIFFNESS = 0.1  # a surcharge on the price of what is over the budget, which keeps the walk near it
_STEERING, _COLD = 0.03, 0.1
_STEPS_FOR_A_CYCLE = 40_000  # for each chosen element
_SWEEPS_FOR_A_CYCLE = 200  # over the candidates
_STAGES, _FUNCTION_BATCH = 64, 32


def refine_steps(refine: bool | Number, instance: Instance) -> int:
    if not isinstance(refine, bool | np.bool_):
        return whole_number(refine, "refine (True, or a number of steps)", 0)
    if not refine or not instance.has_kernels:
        return 100 * instance.n * bool(refine)
    chosen = instance.budget // (instance.median_cost or 1) + 1
    return min(4000 * instance.n + 10**5, max(min(3 * 10**7, 400_000 * (chosen + 4)), 100 * instance.n))


def _cycles(steps: int, chosen: int, candidates: int) -> list[tuple[float, float]]:
    """Each cools from the best solution so far: its share of the steps, and its heat.

    A large solution gains most from one slow cooling. A small one freezes early, and gains more from several tries.
    """
    tries = min(max(steps // max(_STEPS_FOR_A_CYCLE * (chosen + 1), _SWEEPS_FOR_A_CYCLE * candidates), 1), 8)
    return [(0.04, 4.0), (0.04, 8.0), (0.04, 2.0), *((0.88 / tries, 1.0 + 0.4 * (j % 2)) for j in range(tries))]


class _Effort:
    """A count of steps; or the seconds until a deadline, where the user gave a time limit and no count."""

    def __init__(self, control: Control, steps: int, deadline: float, share: tuple[float, float] | None) -> None:
        self.control, self.steps, self.deadline, self.share = control, steps, deadline, share
        self.began, self.done = time.perf_counter(), 0

    def pieces(self, until: float, most: int) -> Iterator[int]:
        """Numbers of steps to take, until that share of the effort is spent."""
        while True:
            if math.isfinite(self.deadline):
                spent, piece = (
                    (time.perf_counter() - self.began) / max(self.deadline - self.began, 1e-9),
                    min(most, 2**12),
                )
                if spent >= until or self.control.interrupted:
                    return
            else:
                spent, piece = self.done / self.steps, min(most, round(until * self.steps) - self.done)
                if piece <= 0 or self.control.should_stop():
                    return
            if self.share:
                self.control.report(self.share[0] + self.share[1] * spent)
            self.done += piece
            yield piece


def _middle(values: np.ndarray) -> float:
    positive = np.sort(values[values > 0])
    return float(positive[len(positive) // 2]) if len(positive) else 0.0


def worth_choosing(task: Task, costs: np.ndarray, room: int) -> np.ndarray:
    """Marks the elements that fit and are not dominated. Some optimum consists of these alone."""
    if not task.sets.submodular or task.sets.linear is not None:
        return costs <= room
    return (costs <= room) & (task.backend.host.dominated(task.sets, costs) == 0)


def _anneal(task: Task, run: int, costs: np.ndarray, room: int, start: np.ndarray, effort: _Effort) -> np.ndarray:
    sets, useful = task.sets, worth_choosing(task, costs, room)
    search = task.backend.host.annealer(sets, costs, room, start, _NOISE, task.mutation.seed, run)
    grain = _middle(np.abs(sets.item_weights[np.diff(sets.column_start) > 0]))
    if not sets.monotone:  # gains and losses cancel in a marginal, which so spreads like a random walk
        grain *= 0.6 * math.sqrt(max(len(sets.row_items) / sets.n, 1))
    usual_cost = _middle(costs[start]) or _middle(costs[useful]) or 1.0
    unchosen = np.setdiff1d(np.flatnonzero(useful & (costs > 0)), start)
    price = _middle(np.sort(search.marginals()[unchosen] / costs[unchosen])[-5:])
    spent = 0.0
    for share, heat in _cycles(effort.steps, len(start), int(useful.sum()) + 1):
        hottest = heat * (0.3 * grain + 0.035 * price * usual_cost)
        promising = sets.alone + 4 * hottest >= 0.6 * price * costs if sets.submodular else True
        candidates = np.flatnonzero(useful & promising | (search.best() != 0)).astype(np.int32)
        if len(candidates) == 0:
            break
        search.restart(candidates)
        steering = _STEERING * min(1.0, 16 / len(candidates))
        for stage in range(_STAGES):
            temperature = hottest * (1 - (1 - _COLD / heat) * stage / (_STAGES - 1))
            for steps in effort.pieces(spent + share * (stage + 1) / _STAGES, search.piece):
                price = search.anneal(steps, temperature, price, usual_cost, _STIFFNESS, steering)
        spent += share
    return np.flatnonzero(search.best())


def _climb(task: Task, run: int, costs: np.ndarray, spent: int, trace: Trace, effort: _Effort) -> Trace:
    """For a user's function: batches of random flips and swaps, of which the best is taken unless it is worse."""
    instance, value, cost = task.instance, trace.values[-1], trace.costs[-1]
    chosen = np.isin(np.arange(instance.n), final_elements(trace))
    for steps in effort.pieces(1.0, _FUNCTION_BATCH):
        words = task.backend.host.random_blocks(task.mutation.seed, run, effort.done - steps, steps, REFINE_BLOCK).T
        bits, members = np.tile(chosen, (steps, 1)), np.flatnonzero(chosen)
        if len(members):
            swaps = np.flatnonzero(words[0] % 4)
            bits[swaps, members[below(words[1][swaps], len(members))]] = False
        bits[np.arange(steps), below(words[2], instance.n)] ^= True
        totals = task.function_costs(bits.copy()) if instance.cost_function else spent + bits @ costs
        fitting = np.flatnonzero(totals <= instance.budget)
        if len(fitting) and (values := task.values(bits[fitting])).max() >= value:
            best = fitting[values.argmax()]
            chosen, value, cost = bits[best], values.max(), totals[best]
    return ending_in(trace, instance.budget, value, cost, np.flatnonzero(chosen)) if value > trace.values[-1] else trace


def _refined(task: Task, run: int, trace: Trace, effort: _Effort) -> Trace:
    instance = task.instance
    rows, starts = instance.cost_rows(range(run, run + 1))
    costs, spent = rows[0], int(starts[0])
    if instance.sets is None or instance.cost_function:
        return _climb(task, run, costs, spent, trace, effort)
    elements = _anneal(task, run, costs, instance.budget - spent, final_elements(trace), effort)
    if (value := instance.sets.value_of(elements)) <= trace.values[-1]:
        return trace
    return ending_in(trace, instance.budget, value, spent + int(costs[elements].sum()), elements)


def refine_all(task: Task, control: Control, traces: list[Trace], refine: bool | Number) -> list[Trace]:
    threads = task.backend.host.threads if task.instance.has_kernels else 1
    steps, by_clock = refine_steps(refine, task.instance), refine is True and math.isfinite(control.deadline)
    refined: list[Trace] = []
    for first in range(0, len(traces), threads):
        if refined and (control.interrupted or (not by_clock and control.should_stop())):
            break
        now, rounds_left = time.perf_counter(), math.ceil((len(traces) - first) / threads)
        deadline = now + (control.deadline - now) / rounds_left if by_clock else math.inf
        group = range(first, min(first + threads, len(traces)))
        share = first / len(traces), len(group) / len(traces)
        efforts = {i: _Effort(control, steps, deadline, share if i == first else None) for i in group}
        refined += in_threads([partial(_refined, task, task.runs[i], traces[i], efforts[i]) for i in group])
    return refined + traces[len(refined) :]
