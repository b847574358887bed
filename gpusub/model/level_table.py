"""An objective on a table of levels. Each column is worth its highest chosen level, or a function of their total."""

# mypy: disable-error-code="override"
from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gpusub.model.concave import Concave
from gpusub.model.levels import DenseLevels, Levels, PairLevels, SparseLevels
from gpusub.model.ragged import row_sums
from gpusub.model.set_function import SetFunction
from gpusub.model.similarity import FULL_SIMILARITY


@dataclass(frozen=True, eq=False)
class LevelTable(SetFunction):
    """It is monotone, submodular, and 0 for the empty set. Without `concave` it is facility location."""

    levels: Levels
    concave: Concave | None = None

    @cached_property
    def size(self) -> int:
        return self.levels.shape[0]

    @cached_property
    def is_whole(self) -> bool:
        return not isinstance(self.levels, DenseLevels) or self.levels.matrix.dtype == np.int64

    @cached_property
    def largest_value(self) -> int:
        """That of all the rows together; for floats, rounded up."""
        levels = self.levels
        if isinstance(levels, PairLevels):
            return FULL_SIMILARITY * levels.shape[1]
        if isinstance(levels, SparseLevels):
            highest = levels.column_levels[levels.column_start[:-1][np.diff(levels.column_start) > 0]]
            folded = row_sums(levels.column_start, levels.column_levels) if self.concave else highest
        else:
            folded = levels.matrix.sum(axis=0) if self.concave else levels.matrix.max(axis=0)
        return int(-(-(self.concave.worths(folded) if self.concave else folded).sum() // 1))

    @cached_property
    def slack(self) -> int:
        return 4 * self.levels.shape[1] if self.concave else 0

    @cached_property
    def may_be_rough(self) -> bool:
        return isinstance(self.levels, PairLevels)

    @property
    def pairs(self) -> PairLevels | None:
        return self.levels if isinstance(self.levels, PairLevels) else None

    @cached_property
    def reach_comes_first(self) -> bool:
        """Whether to reach a point is worth more than all the differences between levels, as in a median."""
        if self.concave or not isinstance(levels := self.levels, SparseLevels) or not levels.entries:
            return False
        lowest = levels.lowest_of_each_column()
        return bool(lowest[lowest > 0].min() > self.largest_value - lowest.sum() > 0)

    def swap_work(self, members: int) -> int:
        row = 1 + self.levels.entries // self.size
        if isinstance(self.levels, PairLevels):
            row = row // 4 + 2 * self.levels.shape[1] * self.levels.dimensions[1] // (members + 2)
        if self.concave:  # each member is a pass of its own, and a sparse row is not vectorised
            return (16 if isinstance(self.levels, SparseLevels) else 3) * row * (members + 1) + 32 * members
        return row + 32 * members
