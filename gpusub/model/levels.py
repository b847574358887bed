"""A table of numbers that are not negative, with a row for each element: stored whole, sparse, or as features."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gpusub.model.ragged import pair_keys, row_numbers, spans, starts_from
from gpusub.model.similarity import FULL_SIMILARITY, similarities

_PAIRS_AT_ONCE, _SAMPLE = 2**15, 96


@dataclass(frozen=True, eq=False)
class DenseLevels:
    matrix: np.ndarray  # int64, or float64 for an objective whose values are sums of floats

    @property
    def shape(self) -> tuple[int, int]:
        return self.matrix.shape[0], self.matrix.shape[1]

    @property
    def entries(self) -> int:
        return self.matrix.size

    def block(self, rows: np.ndarray, columns: np.ndarray | None = None) -> np.ndarray:
        """A new dense array."""
        return self.matrix[rows] if columns is None else self.matrix[np.ix_(rows, columns)]


@dataclass(frozen=True, eq=False)
class SparseLevels:
    """See kernels/shared/levels.hpp."""

    row_start: np.ndarray
    row_columns: np.ndarray
    row_levels: np.ndarray
    column_start: np.ndarray
    column_rows: np.ndarray
    column_levels: np.ndarray

    @classmethod
    def of(cls, rows: np.ndarray, columns: np.ndarray, levels: np.ndarray, shape: tuple[int, int]) -> SparseLevels:
        """Of the levels that one place is given, the highest counts."""
        order = np.flatnonzero(levels)
        order = order[np.lexsort((-levels[order], columns[order]))]
        by_row = np.unique(pair_keys(rows[order], columns[order]), return_index=True)[1]
        by_row, by_column = order[by_row], order[np.sort(by_row)]
        return cls(
            starts_from(np.bincount(rows[by_row], minlength=shape[0])),
            columns[by_row].astype(np.int32),
            levels[by_row],
            starts_from(np.bincount(columns[by_row], minlength=shape[1])),
            rows[by_column].astype(np.int32),
            levels[by_column],
        )

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.row_start) - 1, len(self.column_start) - 1

    @property
    def entries(self) -> int:
        return len(self.row_levels)

    def entries_of(self, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """For each entry of these rows: the place of its row among them, its column and its level."""
        places, owners = spans(self.row_start[rows], self.row_start[rows + 1] - self.row_start[rows])
        return owners, self.row_columns[places], self.row_levels[places]

    def block(self, rows: np.ndarray, columns: np.ndarray | None = None) -> np.ndarray:
        if columns is None:
            owners, own_columns, levels = self.entries_of(rows)
            block = np.zeros((len(rows), self.shape[1]), np.int64)
            block[owners, own_columns] = levels
            return block
        places, owners = spans(self.column_start[columns], self.column_start[columns + 1] - self.column_start[columns])
        row_of, block = np.full(self.shape[0], -1), np.zeros((len(rows) + 1, len(columns)), np.int64)
        row_of[rows] = np.arange(len(rows))
        block[row_of[self.column_rows[places]], owners] = self.column_levels[places]
        return block[:-1]

    def lowest_of_each_column(self) -> np.ndarray:
        ends = self.column_start[1:]
        return np.append(0, self.column_levels)[ends] * (ends > self.column_start[:-1])

    def columns_of_entries(self) -> np.ndarray:
        return row_numbers(self.column_start)


@dataclass(frozen=True, eq=False)
class PairLevels:
    """A level is the similarity of two rows of features. The columns are the queries, or else the rows again."""

    features: np.ndarray
    metric: str
    queries: int = 0  # so many of the last features are those
    gpu_number = None  # where the features lie

    @property
    def dimensions(self) -> tuple[int, ...]:
        """Of the features."""
        return self.features.shape

    @property
    def shape(self) -> tuple[int, int]:
        return self.dimensions[0] - self.queries, self.queries or self.dimensions[0]

    @property
    def entries(self) -> int:
        return self.shape[0] * self.shape[1]

    @property
    def first_column(self) -> int:
        """Its place among the features."""
        return self.dimensions[0] - self.shape[1]

    @cached_property
    def sketch_shift(self) -> int:
        """A sketch's scale fits the usual pairs, however small their similarity. The few above it are off the scale."""
        sample = self.block(*(np.unique(np.linspace(0, count - 1, _SAMPLE).astype(int)) for count in self.shape))
        usual = np.quantile(sample if self.queries else np.triu(sample, 1), 0.999)
        return max(8, (int(min(4 * usual, FULL_SIMILARITY)) // 65_000).bit_length())

    def block(self, rows: np.ndarray, columns: np.ndarray | None = None) -> np.ndarray:
        others = self.features[self.first_column :][slice(None) if columns is None else columns]
        parts = np.array_split(rows, 1 + min(len(rows) * len(others) // _PAIRS_AT_ONCE, len(rows)))
        return np.concatenate([similarities(self.metric, self.features[part], others) for part in parts])


Levels = DenseLevels | SparseLevels | PairLevels
