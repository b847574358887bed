"""What a column's total is worth, as an integer: the twin of kernels/shared/concave.hpp."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

SHAPES = ("sqrt", "log", "cap")
_BITS_OF_ROOT_HALF, LOG_OF_TWO = 0x3FE6A09E667F3BCD, 0.6931471805599453


def log_of_one_plus(x: np.ndarray) -> np.ndarray:
    """From the series of 2 atanh(z). The last bit of a library's logarithm differs between machines."""
    bits = (1 + x).view(np.int64)
    octaves = bits - _BITS_OF_ROOT_HALF >> 52
    rest = np.where(octaves == 0, x, (bits - (octaves << 52)).view(np.float64) - 1)
    z = rest / (2 + rest)
    square, series = z * z, np.full(z.shape, 2 / 21)
    for odd in range(19, 0, -2):
        series = series * square + 2 / odd
    return octaves * LOG_OF_TWO + series * z


@dataclass(frozen=True, eq=False)
class Concave:
    """The worth of a total t is outer · shape(inner · t), or for a cap the lesser of t and outer.

    Totals and worths stay below 2^52.
    """

    shape: str
    inner: np.ndarray
    outer: np.ndarray

    def tangents(self, totals: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """For each column the height at 0 and the slope of a line that touches at this total, which is above 0."""
        if self.shape == "cap":
            return np.where(totals < self.outer, 0, self.outer), (totals < self.outer) * 1.0
        x = totals * self.inner
        if self.shape == "sqrt":
            return self.outer * np.sqrt(x) / 2, self.outer * np.sqrt(x) / 2 / totals
        return self.outer * (log_of_one_plus(x) - x / (1 + x)), self.outer * self.inner / (1 + x)

    def worths(self, totals: np.ndarray, columns: np.ndarray | slice = slice(None)) -> np.ndarray:
        if self.shape == "cap":
            return np.minimum(totals, self.outer[columns]).astype(np.int64)
        x = totals * self.inner[columns]
        return np.rint(self.outer[columns] * (np.sqrt(x) if self.shape == "sqrt" else log_of_one_plus(x))).astype(
            np.int64
        )
