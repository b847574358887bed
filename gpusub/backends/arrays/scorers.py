"""Scores offspring, given as flips, against a batch of parents in NumPy arrays.

`flips` has a row for each flip and holds n where there is none. `runs` says whose offspring each column is, in
rising order.
"""

from __future__ import annotations

import numpy as np

from gpusub.backends.base import Backend, OffspringMaker
from gpusub.model.integer_problem import IntegerProblem, Scorable
from gpusub.model.ragged import distinct, is_first_of_group, stretches

_UNREACHABLE = 2**62


class MatrixScorer:
    """Builds the offspring as a bit matrix and scores it from scratch. This also serves users' functions."""

    has_loose_ceilings = False

    def __init__(self, instance: IntegerProblem, backend: Backend, costs: np.ndarray, runs: int) -> None:
        self.instance, self.backend, self.n = instance, backend, instance.n
        self.parents = np.zeros((runs, self.n), bool)
        # What a flip does to the cost. The spare column stands for no flip.
        self._cost_change = np.zeros((runs, self.n + 1), np.int64)
        self._cost_change[:, :-1] = costs
        self._maker: OffspringMaker | None = None
        self._in_groups = np.zeros((runs, len(instance.groups.limits) if instance.groups else 0), np.int64)

    def _scores(self, function: Scorable, runs: np.ndarray, flips: np.ndarray) -> np.ndarray:
        if len(runs) and self.backend.scores_on_gpu(function):
            self._maker = self._maker or self.backend.offspring_maker(self.parents)
            return self.backend.values(function, self._maker.offspring(runs, flips))
        bits, real = self.parents.take(runs, 0), np.flatnonzero(flips < self.n)
        bits.reshape(-1)[real % len(runs) * self.n + flips.take(real)] ^= True
        return self.backend.values(function, bits)

    def costs(self, runs: np.ndarray, flips: np.ndarray, parent_costs: np.ndarray) -> np.ndarray:
        """An offspring that overfills a group costs more than any budget."""
        if chance := self.instance.chance:
            costs = np.empty(len(runs), np.int64 if chance.scale else np.float64)
            for run, own in stretches(runs):
                costs[own] = self.backend.host.costs_after(chance, self.parents[run], flips.T[own])
        elif self.instance.cost_function:
            costs = self._scores(self.instance.cost_function, runs, flips)
        else:
            changes, costs = self._cost_change.take(flips + runs * (self.n + 1)), parent_costs
            for first in range(0, len(flips), 32):  # so many costs cannot overflow
                costs = np.minimum(costs + changes[first : first + 32].sum(axis=0), _UNREACHABLE)
        if groups := self.instance.groups:
            rows, offspring = np.nonzero(flips < self.n)
            growth = groups.growth_of_surplus(self.parents, self._in_groups, runs, offspring, flips[rows, offspring])
            costs[growth > 0] = _UNREACHABLE
        return costs

    def ceilings(self, runs: np.ndarray, flips: np.ndarray) -> np.ndarray | None:
        """Upper bounds on the change of value, exact for a single flip unless they are loose; or None."""
        return None

    def refresh(self, runs: np.ndarray, flips: np.ndarray) -> None:
        """Tightens loose ceilings for these offspring."""

    def values(self, runs: np.ndarray, flips: np.ndarray, parent_values: np.ndarray) -> np.ndarray:
        return self._scores(self.instance.objective, runs, flips)

    def commit(self, runs: np.ndarray, elements: np.ndarray) -> None:
        """Flips these elements, none twice, in the parents."""
        self.parents.reshape(-1)[runs * self.n + elements] ^= True
        self._cost_change.reshape(-1)[runs * (self.n + 1) + elements] *= -1
        if groups := self.instance.groups:
            np.add.at(self._in_groups, (runs, groups.of[elements]), 2 * self.parents[runs, elements] - 1)
        if self._maker:
            self._maker.flip(runs * self.n + elements)


class DeltaScorer(MatrixScorer):
    """Keeps cover counts and marginals: the twin of kernels/shared/delta.hpp."""

    def __init__(self, instance: IntegerProblem, backend: Backend, costs: np.ndarray, runs: int) -> None:
        super().__init__(instance, backend, costs, runs)
        assert instance.sets is not None
        self.sets = instance.sets
        self._stride = max(self.sets.item_count, 1)
        self._cover = np.zeros(runs * self._stride, np.int32)
        self._marginal = np.tile(self.sets.alone, (runs, 1))
        self._gain = np.tile(np.append(self.sets.alone, 0), (runs, 1))
        self._reach = self._gain.copy()

    def ceilings(self, runs: np.ndarray, flips: np.ndarray) -> np.ndarray | None:
        if not self.sets.submodular:
            return None
        places = flips + runs * (self.n + 1)
        return np.minimum(self._gain.take(places).sum(axis=0), self._reach.take(places).sum(axis=0))

    def single_flips(self, run: int) -> np.ndarray:
        """A row for each element: whether it is chosen, the value that its flip gains, and the cost that it saves."""
        chosen, marginal = self.parents[run], self._marginal[run]
        return np.stack([chosen, np.where(chosen, -marginal, marginal), -self._cost_change[run, :-1]], axis=1)

    def cover_counts(self, run: int) -> np.ndarray:
        return self._cover[run * self._stride :][: self._stride]

    def _cover_changes(self, groups: np.ndarray, elements: np.ndarray, leaving: np.ndarray) -> tuple[np.ndarray, ...]:
        """Each (group, item) that the flips touch, and the change in its cover count."""
        items, flip = self.sets.items_of(elements)
        keys = np.sort((groups[flip] * self._stride + items) * 2 + leaving[flip])
        first = np.flatnonzero(is_first_of_group(keys >> 1))
        return *np.divmod(keys[first] >> 1, self._stride), np.add.reduceat(1 - 2 * (keys & 1), first)

    def values(self, runs: np.ndarray, flips: np.ndarray, parent_values: np.ndarray) -> np.ndarray:
        which, offspring = np.nonzero(flips < self.n)
        elements, owners = flips[which, offspring], runs[offspring]
        leaving = self.parents[owners, elements]
        signs, values = np.where(leaving, -1, 1), parent_values.copy()
        single = np.bincount(offspring)[offspring] == 1
        terms = np.where(single, self._marginal[owners, elements], self.sets.linear_terms[elements])
        np.add.at(values, offspring, signs * terms)
        if not single.all():
            offspring, items, change = self._cover_changes(offspring[~single], elements[~single], leaving[~single])
            before = self._cover[runs[offspring] * self._stride + items]
            np.add.at(values, offspring, self.sets.item_weights[items] * (np.sign(before + change) - np.sign(before)))
        return values

    def commit(self, runs: np.ndarray, elements: np.ndarray) -> None:
        owners, items, change = self._cover_changes(runs, elements, self.parents[runs, elements])
        before = self._cover[owners * self._stride + items]
        self._cover[owners * self._stride + items] = after = before + change
        # An item counts towards an element's marginal while no other element covers it.
        scarce = np.flatnonzero(np.minimum(before, after) <= 1)
        neighbours, entry = self.sets.elements_of(items[scarce])
        entry = scarce[entry]
        places = owners[entry] * self.n + neighbours
        counted = before[entry] == self.parents.take(places)
        super().commit(runs, elements)
        shift = (after[entry] == self.parents.take(places)).astype(np.int64) - counted
        np.add.at(self._marginal.reshape(-1), places, shift * self.sets.item_weights[items[entry]])
        self._refresh(*np.divmod(distinct(np.append(places[shift != 0], runs * self.n + elements)), self.n))

    def _refresh(self, runs: np.ndarray, elements: np.ndarray) -> None:
        chosen, marginal = self.parents[runs, elements], self._marginal[runs, elements]
        self._gain[runs, elements] = np.where(chosen, -self.sets.linear_terms[elements], marginal)
        self._reach[runs, elements] = np.where(chosen, -marginal, self.sets.alone[elements])
