"""An objective on a table of levels. Each column is worth its highest chosen level, or a function of their total."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from gpusub.model.concave import Concave
from gpusub.model.levels import DenseLevels, Levels, PairLevels, SparseLevels
from gpusub.model.question import NOTHING
from gpusub.model.ragged import row_sums
from gpusub.model.similarity import FULL_SIMILARITY


@dataclass(frozen=True, eq=False)
class Table:
    """It is monotone, submodular, and 0 for the empty set. Without `concave` it is facility location."""

    levels: Levels
    concave: Concave | None = None
    free: np.ndarray | None = None  # the rows that are its elements, where those are not all
    included: np.ndarray = field(default_factory=lambda: NOTHING)  # the rows that count in every subset

    @property
    def n(self) -> int:
        return self.levels.shape[0] if self.free is None else len(self.free)

    @cached_property
    def rows(self) -> np.ndarray:
        """Of the elements, and then -1, so that both n and -1 stand for no element."""
        return np.append(np.arange(self.n) if self.free is None else self.free, -1).astype(np.int32)

    @property
    def is_whole(self) -> bool:
        """Whether its values are integers, as the kernels need them."""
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
    def wobble(self) -> float:
        """More than rounding can make a gain grow by, and more than doubles lose in comparing two values."""
        return 1e-13 * self.largest_value + (4 * self.levels.shape[1] if self.concave else 0)

    def restricted(self, free: np.ndarray, included: np.ndarray) -> Table:
        return replace(self, free=self.rows[free], included=np.append(self.included, self.rows[included]))
