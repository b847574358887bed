"""When a search raises its bound on the cost."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np


class Effort(NamedTuple):
    step: int
    epochs: int
    evaluations: int


@dataclass(frozen=True)
class Schedule:
    """Epoch e, from 0 to `epochs`, runs at bound e · step, and the last one at the budget."""

    budget: int
    step: int
    epochs: int
    opening: int  # the evaluations of epoch 0
    epoch_length: int
    evaluations: int  # the last epoch takes all that are left
    slots: int  # how many offspring a run can keep for later

    def bound(self, epoch: int) -> int:
        return epoch * self.step if epoch < self.epochs else self.budget

    def epoch_end(self, epoch: int) -> int:
        return self.opening + epoch * self.epoch_length if epoch < self.epochs else self.evaluations

    def bounds(self) -> np.ndarray:
        return np.append(np.arange(self.epochs) * self.step, self.budget)

    def epoch_ends(self) -> np.ndarray:
        return np.append(self.opening + np.arange(self.epochs) * self.epoch_length, self.evaluations)
