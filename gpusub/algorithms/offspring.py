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

    def up_to_first(self, among: np.ndarray) -> Offspring:
        """In each run, the first `among` them and those before it. In a run that has none, all."""
        before = among.cumsum() - among
        return self[before == before[self.run.searchsorted(self.run)]]

    def last_of_each_run(self) -> Offspring:
        return self[is_first_of_group(self.run[::-1])[::-1]]

    def best_before(self, values: np.ndarray, at_first: np.ndarray) -> np.ndarray:
        """For each, the highest of the values of those before it in its run, and of what the run had at first."""
        starts = self.run.searchsorted(np.arange(len(at_first) + 1))
        table = at_first[:, None].repeat(np.diff(starts).max() + 1, axis=1)
        places = np.arange(len(self)) + (np.arange(len(table)) * table.shape[1] - starts[:-1])[self.run]
        table.reshape(-1)[places + 1] = values
        return np.maximum.accumulate(table, axis=1).take(places)

    def best_of_each(self, group: np.ndarray) -> Offspring:
        """For each run and group, the earliest of those with the highest value."""
        keys = pair_keys(self.run, group)
        order = np.lexsort((-self.f, keys))
        return self[order[is_first_of_group(keys[order])]]
