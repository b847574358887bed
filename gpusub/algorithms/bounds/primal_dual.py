"""Solves a question's linear relaxation by the primal-dual hybrid gradient method (Chambolle and Pock, 2011).

The steps are scaled by row and column sums, and anchored to the last restart (Halpern's iteration). x holds the
elements' shares. The multipliers are u for covering an item, q for a place in a group, and s for the one sum: with a
budget s prices the cost, and with a target it prices the value. Any multipliers give a valid bound. Where groups have
a least, it is about the subsets that have been filled up, and q may be negative.

Sums are NumPy's own and the matrix holds only ones, so that BLAS and fused multiply-adds cannot change a bit.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from gpusub.algorithms.bounds.knapsack import ROUNDING, knapsack
from gpusub.model.set_system_problem import SetSystemProblem

_LEAST_PERIOD, _RESTART_SHARE, _CHECK_EVERY, _NEWTON_STEPS = 16, 0.36, 16, 4
_CONVERGED = 1e-6


class Prices(NamedTuple):
    """A subset's merit is at most `ceiling`, less the positive profits that it lacks, plus its negative ones."""

    ceiling: float
    profits: np.ndarray
    of_value: float  # what a unit of value and a unit of cost are worth in merit
    of_cost: float
    of_places: np.ndarray  # in each group


class PrimalDual:
    """For a question without negative weights. `price` is roughly what a unit of cost buys at the optimum."""

    def __init__(self, problem: SetSystemProblem, start: np.ndarray, price: float) -> None:
        from scipy.sparse import csr_array

        sets, groups = problem.sets, problem.groups
        n, m, ones = sets.n, sets.item_count, np.ones(len(sets.row_items))
        self._problem, self._price, self._balance, self.steps = problem, price, 1.0, 0
        self._rows = csr_array((ones, sets.row_items, sets.row_start), shape=(n, m))
        self._columns = csr_array((ones, sets.column_elements, sets.column_start), shape=(m, n))
        self._w, self._linear = sets.item_weights.astype(float), sets.linear_terms.astype(float)
        self._c, self._room = problem.costs * price, problem.room * price
        self._group_of = groups.of if groups else np.zeros(n, np.int32)
        self._places = np.minimum(groups.limits if groups else np.array([n]), n).astype(float)
        self._least = groups.least_among(np.arange(n)) if groups and groups.has_least else None
        self._spare = 0 if problem.target is None else sum(sets.item_weights.tolist()) + sets.offset - problem.target
        place_worth = (float(self._c[start].sum()) / max(len(start), 1) or 1.0) if groups else 0.0
        coverers = np.maximum(np.diff(sets.column_start), 1)
        self._x_pace = 1 / np.maximum(self._rows @ self._w + np.abs(self._linear) + self._c + place_worth, 1e-9)
        u_pace, q_pace = self._w / coverers, place_worth / np.maximum(self._in_groups(np.ones(n)), 1)
        if problem.target is None:
            s_pace = 1 / (self._c.sum() or 1)
        else:
            s_pace = 1 / ((self._w * coverers).sum() / math.sqrt(max(m, 1)) + np.abs(self._linear).sum() or 1)
        self._y_pace = np.r_[u_pace, q_pace, s_pace]
        self.x = np.zeros(n)
        self.x[start] = 1
        u = self._w / np.maximum(self._columns @ self.x, 1) * np.where(coverers == 1, 1, 0.7)
        self._y = np.r_[u, np.zeros(len(q_pace)), 1.0]
        self.best = self._prices(self._y)

    def _in_groups(self, x: np.ndarray) -> np.ndarray:
        return np.bincount(self._group_of, x, len(self._places))

    def _parts(self, y: np.ndarray) -> tuple[np.ndarray, np.ndarray, float]:
        return y[: len(self._w)], y[len(self._w) : -1], float(y[-1])

    def _worth(self, y: np.ndarray) -> np.ndarray:
        """What the multipliers pay each element, before its cost."""
        (u, q, s), problem = self._parts(y), self._problem
        worth = self._rows @ u
        if problem.sets.linear is not None:
            worth += self._linear * (1.0 if problem.target is None else s)
        return worth - q[self._group_of] if problem.groups else worth

    def _prices(self, y: np.ndarray) -> Prices:
        (u, q, s), problem, worth = self._parts(y), self._problem, self._worth(y)
        places = float((q * np.where(q < 0, 0 if self._least is None else self._least, self._places)).sum())
        if problem.target is None:
            packed, s = knapsack(worth, self._c, self._room)
            terms = [packed, places, float((self._w - u).sum()), problem.sets.offset]
            of_value, of_cost, scale = 1.0, s * self._price, 1.0
        else:
            packed = float(np.maximum(worth - self._c, 0).sum())
            terms = [packed, places, s * self._spare, -float(u.sum()), -problem.spent * self._price]
            of_value, of_cost, scale = s / self._price, 1.0, 1 / self._price
        gross = worth + np.abs(self._linear) * 2 * of_value / scale + np.maximum(q, 0)[self._group_of]
        margin = ROUNDING * (sum(map(abs, terms)) + 1e-2 * float(gross.sum()))
        profits = worth * scale - of_cost * problem.costs
        return Prices((sum(terms) + margin) * scale, profits, of_value, of_cost, q * scale)

    def _dual_step(self, y: np.ndarray, x: np.ndarray) -> np.ndarray:
        has_target = self._problem.target is not None
        excess = -self._spare - (self._linear * x).sum() if has_target else (self._c * x).sum() - self._room
        in_groups = self._in_groups(x) - self._places if self._problem.groups else [0.0]
        y = y + self._balance * self._y_pace * np.concatenate([1 - self._columns @ x, in_groups, [excess]])
        u, q, wanted = self._parts(y)
        if has_target:  # the nearest point with u ≤ s · w, by Newton's method
            pull = self._w / self._y_pace[: len(u)] * self._y_pace[-1]
            for _ in range(_NEWTON_STEPS):
                over = np.maximum(u - y[-1] * self._w, 0)
                y[-1] += (wanted - y[-1] + (pull * over).sum()) / (1 + (pull * self._w)[over > 0].sum())
        lowest = 0.0
        if self._least is not None:  # a place is priced below 0 in a group that falls short of its least
            pace = self._balance * self._parts(self._y_pace)[1]
            lowest = np.minimum(q + pace * (self._places - self._least), 0)
        np.maximum(y, 0, out=y)
        q += lowest
        np.minimum(u, self._w * y[-1] if has_target else self._w, out=u)
        return y

    def solve(self, steps: int, is_enough: Callable[[float], bool], stop: Callable[[], bool]) -> None:
        """Ends early once the best ceiling `is_enough`."""
        x, y, age = x_anchor, y_anchor, _ = self.x, self._y, 0
        for step in range(1, steps + 1):
            if stop() or is_enough(self.best.ceiling):
                break
            cost = self._c * (y[-1] if self._problem.target is None else 1.0)
            self.x = np.clip(x + self._x_pace / self._balance * (self._worth(y) - cost), 0, 1)
            x = 2 * self.x - x
            self._y, age, self.steps = self._dual_step(y, x), age + 1, self.steps + 1
            if step % _CHECK_EVERY == 0:
                self.best = min(self.best, self._prices(self._y), key=lambda prices: prices.ceiling)
            if age < max(_LEAST_PERIOD, _RESTART_SHARE * self.steps):
                x, y = (age * x + x_anchor) / (age + 1), (age * (2 * self._y - y) + y_anchor) / (age + 1)
                continue
            x_moved = (np.square(self.x - x_anchor) / self._x_pace).sum()
            y_moved = (np.square(self._y - y_anchor) / np.maximum(self._y_pace, 1e-300)).sum()
            if self._balance * x_moved + y_moved / self._balance < _CONVERGED * (self.x / self._x_pace).sum():
                break
            if x_moved > 1e-12 * y_moved > 1e-24 * x_moved:
                self._balance = math.sqrt(self._balance * math.sqrt(y_moved / x_moved))
            x, y, age = x_anchor, y_anchor, _ = self.x, self._y, 0
        self.best = min(self.best, self._prices(self._y), key=lambda prices: prices.ceiling)
