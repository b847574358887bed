"""Limits on how many elements each group may give."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from gpusub.model.ragged import is_first_of_group, odd_ones, pair_keys


@dataclass(frozen=True, eq=False)
class Groups:
    of: np.ndarray  # each element's group, as int32
    limits: np.ndarray  # for each group, as int64

    def counts(self, elements: np.ndarray) -> np.ndarray:
        return np.bincount(self.of[elements], minlength=len(self.limits))

    def allow(self, elements: np.ndarray) -> bool:
        return bool((self.counts(elements) <= self.limits).all())

    def allow_offspring(self, parents: np.ndarray, flips: np.ndarray) -> np.ndarray:
        """For bool (runs, n), which may break the limits themselves, and rows of flips (runs, count, k) with -1."""
        places, (runs, count, _) = np.array([self.limits - self.counts(row) for row in parents]), flips.shape
        keys = odd_ones(pair_keys(np.flatnonzero(flips >= 0) // max(flips.shape[2], 1), flips[flips >= 0]))
        offspring, elements = keys >> 32, keys & 0xFFFFFFFF
        keys, which = np.unique(pair_keys(offspring, self.of[elements]), return_inverse=True)
        growth = np.bincount(which, 1 - 2 * parents[offspring // max(count, 1), elements], len(keys))
        left = places[(keys >> 32) // max(count, 1), keys & 0xFFFFFFFF]
        change = np.bincount(keys >> 32, np.minimum(left - growth, 0) - np.minimum(left, 0), runs * count)
        return np.minimum(places, 0).sum(axis=1)[:, None] + change.reshape(runs, count) == 0

    def restricted(self, free: np.ndarray, included: np.ndarray) -> Groups:
        return Groups(self.of[free], self.limits - self.counts(included))

    def first_allowed(self, elements: np.ndarray) -> np.ndarray:
        """Those that come before their group is full, in the same order."""
        order = np.argsort(self.of[elements], kind="stable")
        groups, places = self.of[elements[order]], np.arange(len(order))
        ranks = places - np.maximum.accumulate(places * is_first_of_group(groups))
        return elements[np.sort(order[ranks < self.limits[groups]])]
