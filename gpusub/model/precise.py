"""Arrays of numbers with about 32 digits, each the sum of two doubles: the twin of kernels/cpu/simd/precise.hpp."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

_Index: TypeAlias = "int | slice | tuple[int | slice | None, ...]"


def _halves(x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Two parts of 26 bits, whose products are exact."""
    high = (lifted := 134217729.0 * x) - (lifted - x)
    return high, x - high


@dataclass(frozen=True)
class Precise:
    high: np.ndarray
    low: np.ndarray

    @classmethod
    def of(cls, numbers: np.ndarray | float) -> Precise:
        return cls(np.asarray(numbers, np.float64), np.zeros(np.shape(numbers)))

    @classmethod
    def _tidied(cls, larger: np.ndarray, smaller: np.ndarray) -> Precise:
        return cls(high := larger + smaller, smaller - (high - larger))

    def __getitem__(self, index: _Index) -> Precise:
        return Precise(self.high[index], self.low[index])

    def __add__(self, other: Precise) -> Precise:
        from_other = (total := self.high + other.high) - self.high
        lost = (self.high - (total - from_other)) + (other.high - from_other)
        return self._tidied(total, lost + (self.low + other.low))

    def __sub__(self, other: Precise) -> Precise:
        return self + Precise(-other.high, -other.low)

    def __mul__(self, other: Precise) -> Precise:
        (a, b), (c, d), product = _halves(self.high), _halves(other.high), self.high * other.high
        lost = (((a * c - product) + a * d) + b * c) + b * d
        return self._tidied(product, lost + (self.high * other.low + self.low * other.high))

    def __truediv__(self, other: Precise) -> Precise:
        first = self.high / other.high
        return self._tidied(first, (self - other * Precise.of(first)).high / other.high)
