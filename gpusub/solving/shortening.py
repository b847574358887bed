"""An EA with a time limit and no evaluations: if its default effort would not finish, it gets shorter epochs.

It starts as it would without the limit, and gives up once its pace shows that it will be late. A short trial then shows
what the epochs themselves cost, and the last attempt is sized to fill the time. So the answer is always that of some
fixed number of evaluations.
"""

from __future__ import annotations

import math
import time
from collections.abc import Callable
from dataclasses import replace

from gpusub.algorithms.plan import Plan
from gpusub.algorithms.spec import AlgorithmSpec
from gpusub.model.control import Control
from gpusub.model.schedule import Effort
from gpusub.model.trace import Trace

Attempt = tuple[Plan, list[Trace]]
_FIRST_LOOK, _TRIAL, _FILL, _LEAST_GROWTH = 0.06, 0.04, 0.85, 1.5


class _Watch:
    """Measures an attempt's pace, from its first report on, which leaves out the set-up."""

    def __init__(self, deadline: float) -> None:
        self._began, self._deadline = time.perf_counter(), deadline
        self._first: tuple[float, float] | None = None
        self.seconds_for_all = math.inf

    def is_late(self, done: float) -> bool:
        now = time.perf_counter()
        self._first = since, done_then = self._first or (now, done)
        if done <= done_then:
            return False
        self.seconds_for_all, length = (now - since) / (done - done_then), self._deadline - self._began
        doubt = 0.3 * max(self._deadline - now - length / 2, 0)  # an early pace proves little
        return now - since > _FIRST_LOOK * length and now + (1 - done) * self.seconds_for_all > self._deadline + doubt


def _worth(attempt: Attempt) -> tuple[int, float]:
    return len(attempt[1]), sum(trace.values[-1].item() for trace in attempt[1])


def within_the_limit(
    plan: Plan, algorithm: AlgorithmSpec, control: Control, search: Callable[[Plan], Attempt]
) -> Attempt:
    watch, full = _Watch(control.deadline), plan.schedule
    with control.attempt(watch.is_late):
        best = search(plan)
    if not control.cut_short or control.interrupted:
        return best
    plan, each = best[0], watch.seconds_for_all / full.evaluations
    epochs, made = max(1, -(-full.budget // full.step)), 0
    evaluations = max(epochs, int(_TRIAL * (control.deadline - time.perf_counter()) / each))
    while _LEAST_GROWTH * made <= evaluations < full.evaluations and not control.should_stop():
        began, schedule = time.perf_counter(), algorithm.schedule(full.budget, Effort(full.step, epochs, evaluations))
        with control.attempt(lambda done: False):
            best = max(search(replace(plan, schedule=schedule)), best, key=_worth)
        made, took, left = evaluations, time.perf_counter() - began, _FILL * (control.deadline - time.perf_counter())
        # More evaluations cost at least the first attempt's pace, and at most this one's.
        dearest = took / made
        evaluations = made + int((left - took) / (min(each, dearest) ** 2 * dearest) ** (1 / 3))
        evaluations = min(evaluations, full.evaluations - 1)
    return best
