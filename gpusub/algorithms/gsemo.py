"""GSEMO, and its sliding-window variant after Neumann and Witt (ECAI 2023).

The population holds the solutions within the budget that none beats in both cost and value, starting from the empty
set or the start. An offspring that is not strictly dominated joins it, and evicts the members that it weakly dominates.
GSEMO draws the parent uniformly. SW-GSEMO, at evaluation t of t_max, draws it from the members whose cost lies between
B · t / t_max rounded down and rounded up to whole steps, or from all if there are none.
"""

from __future__ import annotations

from bisect import bisect_left, bisect_right
from functools import partial
from operator import attrgetter

from gpusub.algorithms.plan import Plan
from gpusub.algorithms.population import Member, evolve
from gpusub.algorithms.spec import AlgorithmSpec
from gpusub.model.control import Control
from gpusub.model.schedule import Schedule
from gpusub.model.trace import Trace

_COST, _VALUE = attrgetter("cost"), attrgetter("value")


class Front:
    """Along the members, cost and value both rise strictly. kernels/cpu/loops/pareto.hpp has the same rules."""

    keeps_the_empty_set = False

    def __init__(self, schedule: Schedule, sliding: bool) -> None:
        self._schedule, self._sliding = schedule, sliding

    def pick(self, members: list[Member], word: int, time: int) -> int:
        first, end, schedule = 0, len(members), self._schedule
        if self._sliding:
            steps, rest = divmod(schedule.budget * time, schedule.evaluations * schedule.step)
            low, high = steps * schedule.step, (steps + (rest > 0)) * schedule.step
            window = bisect_left(members, low, key=_COST), bisect_right(members, high, key=_COST)
            first, end = window if window[0] < window[1] else (first, end)
        return first + (word * (end - first) >> 32)

    def place_for(self, members: list[Member], cost: int, value: float, size: int) -> slice | None:
        first = bisect_left(members, cost, key=_COST)
        if first > 0 and members[first - 1].value >= value:
            return None
        if first < len(members) and members[first].cost == cost and members[first].value > value:
            return None
        return slice(first, bisect_right(members, value, key=_VALUE))


def run(plan: Plan, control: Control, sliding: bool = False) -> list[Trace]:
    return evolve(plan, control, Front(plan.schedule, sliding))


GSEMO = AlgorithmSpec("gsemo", "GSEMO", run, rules="gsemo")
SW_GSEMO = AlgorithmSpec(
    "sw-gsemo", "sliding-window GSEMO", partial(run, sliding=True), rules="sw-gsemo", uses_step=True
)
