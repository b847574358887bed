"""Limits on how many elements each group may give."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from gpusub.model.ragged import is_first_of_group


@dataclass(frozen=True, eq=False)
class Groups:
    of: np.ndarray  # each element's group, as int32
    limits: np.ndarray  # for each group, as int64

    def counts(self, elements: np.ndarray) -> np.ndarray:
        return np.bincount(self.of[elements], minlength=len(self.limits))

    def allow(self, elements: np.ndarray) -> bool:
        return bool((self.counts(elements) <= self.limits).all())

    def restricted(self, free: np.ndarray, included: np.ndarray) -> Groups:
        return Groups(self.of[free], self.limits - self.counts(included))

    def first_allowed(self, elements: np.ndarray) -> np.ndarray:
        """Those that come before their group is full, in the same order."""
        order = np.argsort(self.of[elements], kind="stable")
        groups, places = self.of[elements[order]], np.arange(len(order))
        ranks = places - np.maximum.accumulate(places * is_first_of_group(groups))
        return elements[np.sort(order[ranks < self.limits[groups]])]
