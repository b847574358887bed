"""Offspring of several runs, side by side in arrays."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from gpusub.model.ragged import is_first_of_group, pair_keys


@dataclass(slots=True)
class Offspring:
    """In order of run, and within a run in order of time. `y[mask]` keeps some."""

    run: np.ndarray
    t: np.ndarray
    flips: np.ndarray  # a column for each offspring, which holds n where there is no flip
    c: np.ndarray
    f: np.ndarray  # the parent's, until `ParentArrays` has scored it

    def __len__(self) -> int:
        return len(self.run)

    def __getitem__(self, which: np.ndarray) -> Offspring:
        kept = which.nonzero()[0] if which.dtype == bool else which
        return Offspring(self.run[kept], self.t[kept], self.flips.take(kept, 1), self.c[kept], self.f[kept])

    def first_of_each_run(self, among: np.ndarray) -> Offspring:
        places = among.nonzero()[0]
        return self[places[is_first_of_group(self.run[places])]]

    def last_of_each_run(self) -> Offspring:
        return self[is_first_of_group(self.run[::-1])[::-1]]

    def precede(self, others: Offspring) -> np.ndarray:
        """Which come before the one of their own run among `others`. All do in a run that has none."""
        cut_off = np.full(self.run[-1] + 1, 2**62)
        cut_off[others.run] = others.t
        return self.t < cut_off[self.run]

    def best_of_each(self, group: np.ndarray) -> Offspring:
        """For each run and group, the earliest of those with the highest value."""
        keys = pair_keys(self.run, group)
        order = np.lexsort((-self.f, keys))
        return self[order[is_first_of_group(keys[order])]]
