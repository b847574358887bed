"""Limits on how many elements each group may give."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from gpusub.model.ragged import is_first_of_group, pair_keys


@dataclass(frozen=True, eq=False)
class Groups:
    of: np.ndarray  # each element's group, as int32
    limits: np.ndarray  # for each group, as int64

    def counts(self, elements: np.ndarray) -> np.ndarray:
        return np.bincount(self.of[elements], minlength=len(self.limits))

    def allow(self, elements: np.ndarray) -> bool:
        return bool((self.counts(elements) <= self.limits).all())

    def with_a_place(self, counts: np.ndarray) -> np.ndarray:
        """Marks the groups that may give one more."""
        return counts < self.limits

    def growth_of_surplus(
        self, parents: np.ndarray, places: np.ndarray, runs: np.ndarray, offspring: np.ndarray, elements: np.ndarray
    ) -> np.ndarray:
        """For each offspring, how many more elements than its parent it has beyond their groups' limits.

        `runs` says whose each is, and its flips are distinct pairs in `offspring` and `elements`. `places` holds what
        each parent's groups have left, which may be negative.
        """
        keys, which = np.unique(pair_keys(offspring, self.of[elements]), return_inverse=True)
        growth = np.bincount(which, 1 - 2 * parents[runs[offspring], elements], len(keys))
        left = places[runs[keys >> 32], keys & 0xFFFFFFFF]
        return np.bincount(keys >> 32, np.minimum(left, 0) - np.minimum(left - growth, 0), len(runs))

    def restricted(self, free: np.ndarray, included: np.ndarray) -> Groups:
        return Groups(self.of[free], self.limits - self.counts(included))

    def first_allowed(self, elements: np.ndarray) -> np.ndarray:
        """Those that come before their group is full, in the same order."""
        order = np.argsort(self.of[elements], kind="stable")
        groups, places = self.of[elements[order]], np.arange(len(order))
        ranks = places - np.maximum.accumulate(places * is_first_of_group(groups))
        return elements[np.sort(order[ranks < self.limits[groups]])]
