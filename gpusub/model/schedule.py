"""When a search raises its bound on the cost."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

_MILESTONES_IN_AN_OCTAVE = 8


def milestone(number: int) -> int:
    """0, 1, 2, ..., 16, 18, 20, ...: each is at most an eighth above the one before. The twin is in batch.hpp."""
    octave, place = divmod(number, _MILESTONES_IN_AN_OCTAVE)
    return (_MILESTONES_IN_AN_OCTAVE + place) << octave - 1 if octave else place


class Effort(NamedTuple):
    step: int
    epochs: int
    evaluations: int


@dataclass(frozen=True)
class Schedule:
    """Epoch e, from 0 to `epochs`, runs at bound e · step, and the last one at the budget.

    In a flat schedule every epoch runs at the budget and ends at a milestone. Its epochs only record the progress.
    """

    budget: int
    step: int
    epochs: int
    opening: int  # the evaluations of epoch 0
    epoch_length: int
    evaluations: int  # the last epoch takes all that are left
    slots: int  # how many offspring a run can keep for later
    is_flat: bool = False

    def bound(self, epoch: int) -> int:
        return epoch * self.step if epoch < self.epochs and not self.is_flat else self.budget

    def epoch_end(self, epoch: int) -> int:
        if epoch >= self.epochs:
            return self.evaluations
        return milestone(epoch) if self.is_flat else self.opening + epoch * self.epoch_length

    def bounds(self) -> np.ndarray:
        if self.is_flat:
            return np.full(self.epochs + 1, self.budget)
        return np.append(np.arange(self.epochs) * self.step, self.budget)

    def epoch_ends(self) -> np.ndarray:
        if self.is_flat:
            return np.array([self.epoch_end(epoch) for epoch in range(self.epochs + 1)])
        return np.append(self.opening + np.arange(self.epochs) * self.epoch_length, self.evaluations)
