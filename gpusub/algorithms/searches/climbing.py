"""Local search with a function or a chance constraint: the best of a batch of flips and swaps is taken unless worse."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from gpusub.algorithms.plan import Plan
from gpusub.algorithms.searches.draws import Draws
from gpusub.algorithms.searches.search_limit import SearchLimit
from gpusub.backends.arrays.scorers import MatrixScorer
from gpusub.backends.arrays.tracked_scorer import scorer_for
from gpusub.model.philox import REFINE_BLOCK, below

_BATCH, _BATCH_OF_DELTAS = 32, 128


class Scored(NamedTuple):
    bits: np.ndarray
    value: float
    cost: int

    def rank(self, target: float | None) -> tuple[bool, float]:
        return rank(target, self.value, self.cost)


def rank(target: float | None, value: float, cost: float) -> tuple[bool, float]:
    """Reaching the target comes first. Then less cost is better, and until then more value."""
    return (True, -cost) if target is not None and value >= target else (False, value)


def best_of(plan: Plan, costs: np.ndarray, spent: int, bits: np.ndarray) -> Scored | None:
    """The first of the best rows that keep to the limits."""
    instance = plan.instance
    if instance.groups:
        bits = bits[[instance.groups.allow(row) for row in bits]]
    if instance.cost_function:
        totals = plan.function_costs(bits.copy())
    else:  # doubles show where the integers would overflow
        totals = np.where(bits @ costs.astype(float) < 2.0**62, spent + bits @ costs, instance.budget + 1)
    if not len(fitting := np.flatnonzero(totals <= instance.budget)):
        return None
    rows = map(Scored, bits[fitting], plan.values(bits[fitting]), totals[fitting].tolist())
    return max(rows, key=lambda one: one.rank(instance.target))


def _flips(best: Scored, words: np.ndarray, target: float | None) -> np.ndarray:
    """A column for each step: a member to drop, an element to flip, or both. n is no flip, and comes last."""
    n, members = len(best.bits), np.flatnonzero(best.bits)
    dropped = np.where(words[0] % 4, members[below(words[1], len(members))], n) if len(members) else n
    flipped = np.where((words[3] % 4 > 0) | (target is None or best.value < target), below(words[2], n), n)
    return np.where(dropped == flipped, n, [np.minimum(dropped, flipped), np.maximum(dropped, flipped)])


def _best_offspring(plan: Plan, scorer: MatrixScorer, best: Scored, flips: np.ndarray) -> Scored | None:
    """As `best_of`, for the scorer's one parent."""
    runs = np.zeros(flips.shape[1], np.int64)
    totals = scorer.costs(runs, flips, runs + best.cost)
    if not len(fitting := np.flatnonzero(totals <= plan.instance.budget)):
        return None
    values = scorer.values(runs[fitting], flips.take(fitting, 1), runs[fitting] + best.value).tolist()
    totals = totals[fitting].tolist()
    place = max(range(len(values)), key=lambda j: rank(plan.instance.target, values[j], totals[j]))
    bits, own = best.bits.copy(), flips[:, fitting[place]]
    bits[own[own < len(bits)]] ^= True
    return Scored(bits, values[place], totals[place])


def climb(plan: Plan, costs: np.ndarray, spent: int, best: Scored, draws: Draws, limit: SearchLimit) -> Scored:
    instance, target = plan.instance, plan.instance.target
    scorer = scorer_for(instance, plan.backend, costs[None], 1, instance.has_deltas)
    for steps in limit.pieces(1.0, _BATCH_OF_DELTAS if instance.has_deltas else _BATCH):
        words = draws.backend.random_blocks(draws.seed, draws.run, limit.done - steps, steps, REFINE_BLOCK).T
        flips = _flips(best, words, target)
        if len(changed := np.flatnonzero(scorer.parents[0] != best.bits)):
            scorer.commit(np.zeros(len(changed), np.int64), changed)
        found = _best_offspring(plan, scorer, best, flips)
        if found and found.rank(target) >= best.rank(target):
            best = found
        if best.value >= plan.stop_at:
            break
    return best
