"""Local search for a user's function: batches of random flips and swaps, of which the best is taken unless worse."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from gpusub.algorithms.searches.allowance import Allowance
from gpusub.algorithms.searches.draws import Draws
from gpusub.algorithms.task import Task
from gpusub.model.philox import REFINE_BLOCK, below

_BATCH = 32


class Scored(NamedTuple):
    bits: np.ndarray
    value: float
    cost: int

    def rank(self, target: float | None) -> tuple[bool, float]:
        return rank(target, self.value, self.cost)


def rank(target: float | None, value: float, cost: float) -> tuple[bool, float]:
    """Reaching the target comes first. Then less cost is better, and until then more value."""
    return (True, -cost) if target is not None and value >= target else (False, value)


def best_of(task: Task, costs: np.ndarray, spent: int, bits: np.ndarray) -> Scored | None:
    """The first of the best rows that keep to the limits."""
    instance = task.instance
    if instance.groups:
        bits = bits[[instance.groups.allow(row) for row in bits]]
    if instance.cost_function:
        totals = task.function_costs(bits.copy())
    else:  # doubles show where the integers would overflow
        totals = np.where(bits @ costs.astype(float) < 2.0**62, spent + bits @ costs, instance.budget + 1)
    if not len(fitting := np.flatnonzero(totals <= instance.budget)):
        return None
    rows = map(Scored, bits[fitting], task.values(bits[fitting]), totals[fitting].tolist())
    return max(rows, key=lambda one: one.rank(instance.target))


def climb(task: Task, costs: np.ndarray, spent: int, best: Scored, draws: Draws, allowance: Allowance) -> Scored:
    n, target = task.instance.n, task.instance.target
    for steps in allowance.pieces(1.0, _BATCH):
        words = draws.backend.random_blocks(draws.seed, draws.run, allowance.done - steps, steps, REFINE_BLOCK).T
        bits, members = np.tile(best.bits, (steps, 1)), np.flatnonzero(best.bits)
        if len(members):
            swaps = np.flatnonzero(words[0] % 4)
            bits[swaps, members[below(words[1][swaps], len(members))]] = False
        adding = np.flatnonzero(words[3] % 4) if target is not None and best.value >= target else np.arange(steps)
        bits[adding, below(words[2][adding], n)] ^= True
        if (found := best_of(task, costs, spent, bits)) and found.rank(target) >= best.rank(target):
            best = found
    return best
