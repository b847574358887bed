"""Limits on how many elements each group may give, and on how many it must."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from gpusub.model.ragged import pair_keys, places_in_groups


@dataclass(frozen=True, eq=False)
class Groups:
    """A least number is a veto too: it reserves picks, and only the `spare` ones may go beyond a group's least."""

    of: np.ndarray  # each element's group, as int32
    limits: np.ndarray  # for each group, as int64
    least: np.ndarray | None = None  # likewise
    spare: int = 0

    @property
    def has_least(self) -> bool:
        return self.least is not None

    def counts(self, elements: np.ndarray) -> np.ndarray:
        return np.bincount(self.of[elements], minlength=len(self.limits))

    def _spare_after(self, counts: np.ndarray) -> np.ndarray:
        assert self.least is not None
        return self.spare - np.maximum(counts - self.least, 0).sum(axis=-1)

    def surplus(self, counts: np.ndarray) -> np.ndarray:
        """The elements beyond their groups' limits, plus those beyond the spare picks. For each row of counts."""
        beyond = np.maximum(counts - self.limits, 0).sum(axis=-1)
        return beyond if self.least is None else beyond - np.minimum(self._spare_after(counts), 0)

    def allow(self, elements: np.ndarray) -> bool:
        return not self.surplus(self.counts(elements))

    def with_a_place(self, counts: np.ndarray) -> np.ndarray:
        """Marks the groups that may give one more."""
        return counts < (self.limits if self.least is None or self._spare_after(counts) > 0 else self.least)

    def with_too_many(self, counts: np.ndarray) -> np.ndarray:
        """Where there is a surplus: marks the groups that lower it by giving one less."""
        return counts > (self.limits if self.least is None or (counts > self.limits).any() else self.least)

    def allow_swaps(self, candidates: np.ndarray, members: np.ndarray) -> np.ndarray:
        """For each candidate: whether it may take the place of each member, and last whether it may be added."""
        counts, own, theirs = self.counts(members), self.of[candidates, None], self.of[members]
        allowed = self.with_a_place(counts)[own] | (own == np.append(theirs, -1))
        if self.least is not None:
            allowed[:, :-1] |= (counts < self.limits)[own] & (counts > self.least)[theirs]
        return allowed

    def growth_of_surplus(
        self, parents: np.ndarray, counts: np.ndarray, runs: np.ndarray, offspring: np.ndarray, elements: np.ndarray
    ) -> np.ndarray:
        """For each offspring, over that of its parent.

        `runs` says whose each is, and its flips are distinct pairs in `offspring` and `elements`. `counts` has a row
        for each parent.
        """
        keys, which = np.unique(pair_keys(offspring, self.of[elements]), return_inverse=True)
        owners, groups = keys >> 32, keys & 0xFFFFFFFF
        before = counts[runs[owners], groups]
        after = before + np.bincount(which, 1 - 2 * parents[runs[offspring], elements], len(keys))

        def growth_beyond(most: np.ndarray) -> np.ndarray:
            return np.bincount(owners, np.maximum(after, most[groups]) - np.maximum(before, most[groups]), len(runs))

        if self.least is None:
            return growth_beyond(self.limits)
        spare = self._spare_after(counts)[runs]
        return growth_beyond(self.limits) + np.minimum(spare, 0) - np.minimum(spare - growth_beyond(self.least), 0)

    def restricted(self, free: np.ndarray, included: np.ndarray) -> Groups:
        counts = self.counts(included)
        if self.least is None:
            return Groups(self.of[free], self.limits - counts)
        least = np.maximum(self.least - counts, 0)
        return Groups(self.of[free], self.limits - counts, least, int(self._spare_after(counts)))

    def least_among(self, elements: np.ndarray) -> np.ndarray:
        """What each group gives at least, once a subset of these has been filled up with more of them."""
        return np.minimum(0 if self.least is None else self.least, self.counts(elements))

    def first_allowed(self, elements: np.ndarray) -> np.ndarray:
        """Those that come while there is a place for them, in the same order."""
        groups, ranks = self.of[elements], np.empty(len(elements), np.int64)
        order = np.argsort(groups, kind="stable")
        ranks[order] = places_in_groups(groups[order])
        allowed = ranks < self.limits[groups]
        if self.least is not None:
            is_extra = allowed & (ranks >= self.least[groups])
            allowed &= ~is_extra | (is_extra.cumsum() <= self.spare)
        return elements[allowed]
