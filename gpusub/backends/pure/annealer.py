"""Simulated annealing on the marginals, in plain Python: the twin of kernels/cpu/local_search/annealer.hpp.

It maximises value - price · cost. The price rises while the solution is over the budget and falls while it is under,
so the walk keeps crossing the budget, and the best solution seen within it is kept. Each step visits the next
candidate and tries to flip it, or else to put it in place of the only coverer of one of its items. If the groups
shut it out, it can only take the place of a member that makes way for it. With a target, the budget is always just
below the best cost so far.
"""

from __future__ import annotations

from bisect import insort

import numpy as np

from gpusub.model.philox import REFINE_BLOCK, philox
from gpusub.model.set_system_problem import SetSystemProblem

NOISE_LEVELS = 4096
_STEER_EVERY, _MOST_RIVALS, _UNREACHABLE, _TOUCHES_IN_A_STEP = 16, 256, 2**62, 8


def _lists(starts: np.ndarray, entries: np.ndarray) -> list[list[int]]:
    flat, places = entries.tolist(), starts.tolist()
    return [flat[first:end] for first, end in zip(places, places[1:], strict=False)]


def dominated(problem: SetSystemProblem) -> np.ndarray:
    sets, groups = problem.sets, problem.groups.of.tolist() if problem.groups else [0] * problem.sets.n
    rows, columns = _lists(sets.row_start, sets.row_items), _lists(sets.column_start, sets.column_elements)
    members, prices = [set(row) for row in rows], problem.costs.tolist()

    def beats(u: int, v: int) -> bool:
        is_twin = prices[u] == prices[v] and len(rows[u]) == len(rows[v])
        return prices[u] <= prices[v] and (u < v or not is_twin) and groups[u] == groups[v] and members[v] <= members[u]

    rivals = (min((columns[item] for item in row), key=len)[:_MOST_RIVALS] if row else None for row in rows)
    return np.array([others is None or any(beats(u, v) for u in others) for v, others in enumerate(rivals)])


class Annealer:
    """With `counts_work`, the table entries that it touches count as steps too, so that all take about as long."""

    piece = 2**13  # steps between two looks at the clock

    def __init__(
        self, problem: SetSystemProblem, start: np.ndarray, noise: np.ndarray, seed: int, run: int, counts_work: bool
    ) -> None:
        self._problem, self._counts_work = problem, counts_work
        sets, costs, room, groups = problem.sets, problem.costs, problem.room, problem.groups
        self._group_of: list[int] = groups.of.tolist() if groups else []
        self._limits: list[int] = groups.limits.tolist() if groups else []
        self._least: list[int] = groups.least.tolist() if groups and groups.least is not None else []
        self._spare = groups.spare if groups else 0
        self._members: list[list[int]] = [[] for _ in self._limits]
        self._rows, self._columns = (
            _lists(sets.row_start, sets.row_items),
            _lists(sets.column_start, sets.column_elements),
        )
        self._weights, self._costs, self._marginal = sets.item_weights.tolist(), costs.tolist(), sets.alone.tolist()
        self._room, self._noise, self._seed, self._run = room, noise.tolist(), seed, run
        self._count, self._coverer_sum, self._chosen = [0] * sets.item_count, [0] * sets.item_count, [False] * sets.n
        self._value = self._cost = self._time = self._next = self._touched = self._goal = 0
        self._candidates: list[int] = []
        self._since_best: set[int] = set()
        for v in start.tolist():
            self._flip(v)
        self._keep_as_best()
        self._touched = 0

    def _keep_as_best(self) -> None:
        self._needed, self._since_best = self._value + 1, set()
        if (target := self._problem.target) is not None:
            self._needed, self._room = target - self._problem.sets.offset, self._cost - self._problem.cost_unit

    def marginals(self) -> np.ndarray:
        return np.array(self._marginal)

    def best(self) -> np.ndarray:
        bits = np.array(self._chosen)
        bits[list(self._since_best)] ^= True
        return bits

    def restart(self, candidates: np.ndarray) -> None:
        for v in list(self._since_best):
            self._flip(v)
        self._candidates, self._next = candidates.tolist(), 0

    def _flip(self, v: int) -> None:
        sign, self._chosen[v] = (-1, False) if self._chosen[v] else (1, True)
        self._value += sign * self._marginal[v]
        self._cost += sign * self._costs[v]
        self._since_best ^= {v}
        self._touched += len(self._rows[v])
        if self._limits:
            self._spare += sign < 0 and self._is_above_its_least(self._group_of[v])
            (insort if sign > 0 else list.remove)(self._members[self._group_of[v]], v)
            self._spare -= sign > 0 and self._is_above_its_least(self._group_of[v])
        for item in self._rows[v]:
            others, their_sum = self._count[item] - (sign < 0), self._coverer_sum[item] - v * (sign < 0)
            for u in () if others > 1 else [their_sum] if others else self._columns[item]:
                self._marginal[u] -= sign * self._weights[item] * (u != v)
                self._touched += u != v
            self._count[item] += sign
            self._coverer_sum[item] += sign * v

    def _accepts(self, gain: int, extra: int, slack: float, price: float, stiffness: float) -> bool:
        over = max(self._cost + extra - self._room, 0) - max(self._cost - self._room, 0)
        return gain + slack >= price * (extra + stiffness * over) and self._cost + extra < _UNREACHABLE

    def _is_full(self, group: int) -> bool:
        return len(self._members[group]) >= self._limits[group]

    def _is_above_its_least(self, group: int) -> bool:
        return bool(self._least) and len(self._members[group]) > self._least[group]

    def _is_shut_out(self, v: int) -> bool:
        if not self._limits:
            return False
        group = self._group_of[v]
        return self._is_full(group) or (
            bool(self._least) and not self._spare and len(self._members[group]) >= self._least[group]
        )

    def _makes_way(self, group: int, own: int) -> bool:
        return group == own or (self._is_above_its_least(group) and not self._is_full(own))

    def _rival_of(self, v: int, word: int) -> int | None:
        row = self._rows[v]
        u = self._coverer_sum[item] if row and self._count[item := row[word * len(row) >> 32]] == 1 else None
        if not self._is_shut_out(v) or (u is not None and self._makes_way(self._group_of[u], self._group_of[v])):
            return u
        own, other = self._group_of[v], word % len(self._limits)
        members = self._members[other if self._makes_way(other, own) else own]
        return members[word // NOISE_LEVELS % len(members)] if members else None

    def _move(self, v: int, word: int, *terms: float) -> None:
        sign, row, sets = -1 if self._chosen[v] else 1, self._rows[v], self._problem.sets
        if self._accepts(sign * self._marginal[v], sign * self._costs[v], *terms) and (
            sign < 0 or not self._is_shut_out(v)
        ):
            self._flip(v)
        elif sign > 0 and (u := self._rival_of(v, word)) is not None:
            extra = self._costs[v] - self._costs[u]
            if sets.submodular and not self._accepts(int(sets.alone[v]) - self._marginal[u], extra, *terms):
                return
            self._touched += len(row)
            shared = sum(self._weights[item] for item in row if self._count[item] == 1 and self._coverer_sum[item] == u)
            if self._accepts(self._marginal[v] - self._marginal[u] + shared, extra, *terms):
                self._flip(v)
                self._flip(u)
                # Swaps keep moving chosen elements to just behind the cursor, where no step would try to drop them.
                if self._cost > self._room and self._accepts(-self._marginal[v], -self._costs[v], *terms):
                    self._flip(v)

    def anneal(
        self, steps: int, temperature: float, price: float, usual_cost: float, stiffness: float, steering: float
    ) -> float:
        times = self._time // 4 + np.arange(steps // 4 + 2)
        words = np.stack(philox(self._seed, self._run, times, REFINE_BLOCK), axis=1).ravel()
        self._goal += steps
        for word in words[self._time % 4 :][:steps].tolist():
            if self._time + self._counts_work * (self._touched // _TOUCHES_IN_A_STEP) >= self._goal:
                break
            if self._time % _STEER_EVERY == 0:
                excess = min(max((self._cost - self._room) / usual_cost, -1.0), 1.0)
                price = max(price + steering * (price + temperature / usual_cost) * excess, 0.0)
            self._move(
                self._candidates[self._next], word, temperature * self._noise[word % NOISE_LEVELS], price, stiffness
            )
            self._time, self._next = self._time + 1, (self._next + 1) % len(self._candidates)
            if self._cost <= self._room and self._value >= self._needed:
                self._keep_as_best()
        return price
