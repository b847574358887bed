"""One run's problem on a set system, and the smaller ones that are left once some elements are decided."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from gpusub.model.groups import Groups
from gpusub.model.set_system import SetSystem

NOTHING = np.zeros(0, np.int64)


@dataclass(frozen=True, eq=False)
class SetSystemProblem:
    """It asks for the highest *merit*: that is the value, or with a target, minus the cost."""

    sets: SetSystem
    costs: np.ndarray
    budget: int
    spent: int = 0
    groups: Groups | None = None
    target: int | None = None

    @property
    def room(self) -> int:
        return self.budget - self.spent

    @cached_property
    def choosable(self) -> np.ndarray:
        fits = self.costs <= self.room
        return fits & self.groups.with_a_place(self.groups.counts(NOTHING))[self.groups.of] if self.groups else fits

    @cached_property
    def cost_unit(self) -> int:
        return int(np.gcd.reduce(self.costs[self.choosable], initial=0)) or 1

    @cached_property
    def is_cover(self) -> bool:
        """Whether the target takes every item that is worth something and has a coverer, and nothing else."""
        sets = self.sets
        if self.target is None or not sets.is_plain_coverage:
            return False
        weights = sets.item_weights[(np.diff(sets.column_start) > 0) & (sets.item_weights > 0)]
        return 0 <= sets.most_value - self.target < weights.min(initial=2**62)

    @property
    def merit_unit(self) -> int:
        """Merits differ by multiples of this."""
        return 1 if self.target is None else self.cost_unit

    def cost_of(self, elements: np.ndarray) -> int:
        costs = self.costs[elements]  # in two halves, whose sums cannot overflow
        return self.spent + (int((costs >> 32).sum()) << 32) + int((costs & 0xFFFFFFFF).sum())

    def allows(self, elements: np.ndarray) -> bool:
        return self.cost_of(elements) <= self.budget and (not self.groups or self.groups.allow(elements))

    def merit(self, elements: np.ndarray) -> float:
        """An integer, or minus infinity for a subset that breaks a limit or misses the target."""
        if not self.allows(elements):
            return -math.inf
        value = self.sets.value_of(elements)
        return value if self.target is None else -self.cost_of(elements) if value >= self.target else -math.inf

    def narrowed(self, free: np.ndarray, chosen: np.ndarray = NOTHING) -> SetSystemProblem:
        """About the `free` elements, given that those `chosen` are in and all others out."""
        return self.about(self.sets.condensed(free, chosen), free, chosen)

    def about(self, sets: SetSystem, free: np.ndarray, chosen: np.ndarray) -> SetSystemProblem:
        """The same, where the free elements have these sets."""
        groups = self.groups and self.groups.restricted(free, chosen)
        return replace(self, sets=sets, costs=self.costs[free], spent=self.cost_of(chosen), groups=groups)
