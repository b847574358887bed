"""ln det(I + K[S, S] / ridge) as an integer: the twin of kernels/cpu/objectives/determinant.hpp.

It is defined by Gaussian elimination in `Precise` numbers, with the rows in rising order. Any other order gives the
same integer unless the determinant lies within `doubt` of where that changes, and then the definition is followed.
"""

# mypy: disable-error-code="override"
from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gpusub.model.concave import LOG_OF_TWO, log_of_one_plus
from gpusub.model.levels import PairLevels
from gpusub.model.precise import Precise
from gpusub.model.set_function import SetFunction
from gpusub.model.similarity import closeness

_MOST_DECIMALS, _PAIRS_AT_ONCE = 12, 2**15


@dataclass(frozen=True, eq=False)
class Determinant(SetFunction):
    pairs: PairLevels  # for its features and its metric
    ridge: float

    slack, may_be_rough, most_members = 3, True, 10_000

    @cached_property
    def size(self) -> int:
        return self.pairs.shape[0]

    @cached_property
    def decimals(self) -> int:
        return min(_MOST_DECIMALS, int(math.log10(2**59 / (self.size * self._most_gain))))

    @property
    def scale(self) -> float:
        """What a logarithm of 1 is worth."""
        return 10.0**self.decimals

    @cached_property
    def _most_gain(self) -> float:
        return log_of_one_plus(np.array([1 / self.ridge])).item()

    @cached_property
    def largest_value(self) -> int:
        return self.size * (int(self.scale * self._most_gain) + self.slack)

    @property
    def doubt(self) -> float:
        """Times the cube of the number of rows, it is over the relative error of a determinant in any order."""
        return 2.0**-98 * (1 + 1 / self.ridge)

    def swap_work(self, members: int) -> int:
        return (members + 1) * (800 + 3 * members + self.pairs.dimensions[1])

    def _entries(self, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
        features, parts = self.pairs.features, np.array_split(rows, 1 + len(rows) * len(columns) // _PAIRS_AT_ONCE)
        found = [closeness(self.pairs.metric, features[part], features[columns]) for part in parts]
        return np.concatenate(found) / self.ridge

    def _determinants(self, members: np.ndarray, others: np.ndarray) -> tuple[Precise, int]:
        """With each of the others added, and last with none; and a power of 2 that is left out of them all."""
        columns, corner = np.r_[members, others], Precise.of(1) + Precise.of(1 / self.ridge)
        matrix, pivots = Precise.of(self._entries(members, columns)), corner + Precise.of(np.zeros(len(columns)))
        product, octaves = Precise.of(1), 0
        for _ in members:
            product, leading = product * pivots[0], matrix[0, 1:]
            high, more = np.frexp(product.high)
            product, octaves, factors = Precise(high, np.ldexp(product.low, -more)), octaves + more, leading / pivots[0]
            matrix, pivots = (
                matrix[1:, 1:] - factors[: len(matrix.high) - 1, None] * leading,
                pivots[1:] - factors * leading,
            )
        return product * Precise(np.append(pivots.high, 1), np.append(pivots.low, 0)), int(octaves)

    def _logarithms(self, mantissas: np.ndarray, octaves: int) -> np.ndarray:
        (rest, more), scale = np.frexp(mantissas), self.scale
        whole, counts = int(octave := scale * LOG_OF_TWO), octaves + more.astype(np.int64) - 1
        return counts * whole + np.rint(counts * (octave - whole) + scale * log_of_one_plus(2 * rest - 1)).astype(int)

    def _value_of(self, rising: np.ndarray) -> int:
        product, octaves = self._determinants(rising, rising[:0])
        return self._logarithms(product.high, octaves).item()

    def values(self, bits: np.ndarray) -> np.ndarray:
        return np.array([self._value_of(np.flatnonzero(row)) for row in bits], np.int64)

    def values_with_each(self, chosen: np.ndarray, rows: np.ndarray) -> np.ndarray:
        members = np.flatnonzero(chosen)
        products, octaves = self._determinants(members, rows)
        doubts = products.high * self.doubt * (len(members) + 2) ** 3
        least, most = (
            self._logarithms(products.high + (products.low + one), octaves)[:-1] for one in (-doubts, doubts)
        )
        for place in np.flatnonzero(least != most):
            most[place] = self._value_of(np.sort(np.append(members, rows[place])))
        return most
