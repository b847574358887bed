"""Doubles the pools until the answer is certified, or the effort, the time or the memory is spent."""

from __future__ import annotations

import math
import time
from contextlib import suppress
from typing import NamedTuple

from gpusub.algorithms.certified.pools import OutOfTime
from gpusub.algorithms.certified.rounds import MOST_ROUNDS, Round, Rounds
from gpusub.model.control import Control
from gpusub.model.memory import bytes_at_hand
from gpusub.objectives.spread import WHOLE

_FIRST_SIZE, _FIRST_VISITS = 2**12, 2**20
_USUAL_VISITS, _USUAL_ENTRIES = 2**27, 2**25  # the default effort, in the selecting pool
_BYTES_FOR_AN_ENTRY = 80
_MOST_GROWTH = 32
# A pool that certifies an answer may still be too small to find the best.
_GOOD_SIZE, _GOOD_SIZE_FOR_A_NODE, _LARGEST_GOOD_SIZE = 5000, 4, 2**21


class Outcome(NamedTuple):
    last: Round
    lack: str | None  # what kept it from being certified: "effort", "time", "memory" or "bound"


def _power_of_two(most: float) -> int:
    return 2 ** math.floor(math.log2(min(max(most, 1), WHOLE)))


def _room(rounds: Rounds, control: Control, seconds: float) -> dict[str, float]:
    """The largest pool that each leaves, where a round on the present one takes so many seconds."""
    pools, plan = rounds.pools, rounds.plan
    entries_each = max(pools.entries_each, 1e-9)
    usual = min(_USUAL_VISITS / pools.visits_each, _USUAL_ENTRIES / entries_each)
    effort = plan.schedule.evaluations if plan.effort_is_given else usual if math.isinf(control.deadline) else WHOLE
    return {
        "effort": effort,
        "time": 0 if control.interrupted else pools.size * (control.deadline - time.perf_counter()) / seconds,
        "memory": bytes_at_hand() / _BYTES_FOR_AN_ENTRY / entries_each,
    }


def _has_enough(rounds: Rounds, last: Round) -> bool:
    return (last.trace.least_value or 0) >= rounds.plan.stop_at


def _size_wanted(rounds: Rounds, last: Round) -> float:
    """The present one where no other round is of use. Errors shrink with the root of the size."""
    epsilon, size = rounds.spread.epsilon, rounds.pools.size
    if _has_enough(rounds, last) or math.isinf(last.gap_on_samples):
        return size
    good = min(min(_GOOD_SIZE, _GOOD_SIZE_FOR_A_NODE * rounds.spread.cascade.n) / epsilon**2, _LARGEST_GOOD_SIZE)
    noise, allowed = last.gap - last.gap_on_samples, max(epsilon - last.gap_on_samples, epsilon / 3)
    growth = 1 if noise <= allowed else 2 if math.isinf(noise) else min((noise / allowed) ** 2, _MOST_GROWTH)
    return max(good, size) if size < good else size * growth


def certify(rounds: Rounds, control: Control) -> Outcome:
    """A first round is small and always ends, so that there is an answer."""
    pools, has_target, inner = rounds.pools, rounds.plan.instance.target is not None, control.for_optional_work()
    size = _power_of_two(min(_FIRST_SIZE, _FIRST_VISITS / pools.visits_each, _room(rounds, Control(), 1)["effort"]))
    done, flattery, lack = list[Round](), 0.0, "time"
    with suppress(OutOfTime):
        while len(done) < MOST_ROUNDS - 1:  # one is left for choosing every node
            began, before = time.perf_counter(), pools.size
            pools.grow_to(max(size, before))
            flattery /= math.sqrt(pools.size / before)
            last = rounds.towards_the_target(inner, flattery) if has_target else rounds.within_the_budget(inner)
            done.append(last)
            pools.should_stop = inner.should_stop
            room, wanted = _room(rounds, control, time.perf_counter() - began), _size_wanted(rounds, last)
            lack = min(room, key=room.__getitem__) if wanted > pools.size else "bound"
            size = min(2 * _power_of_two(wanted - 1), _power_of_two(min(room.values())))
            control.report(pools.size / max(size, pools.size))
            flattery = max(last.flattery, 1.5 * flattery if last.can_aim_higher else 0, 0)
            if size <= pools.size and not (last.can_aim_higher and room["time"] >= pools.size):
                break
            lack = "time"
    pools.should_stop = bool
    # A round that the clock cut short may have a looser bound than the one before.
    last = min(reversed(done), key=lambda one: max(one.gap, rounds.spread.epsilon))
    is_done = last.gap <= rounds.spread.epsilon or _has_enough(rounds, last)
    return Outcome(last, None if is_done else lack)
