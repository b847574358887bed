"""A packed bit matrix of individuals."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from gpusub._errors import InputError
from gpusub._types import Matrix
from gpusub.backends.choice import choose_backend
from gpusub.model.tiles import unpacked

if TYPE_CHECKING:
    from numpy.typing import DTypeLike


def checked_bits(bits: Matrix, n: int | None = None) -> np.ndarray:
    """A C-ordered bool array with one or two dimensions, from anything that holds only 0 and 1."""
    try:
        array = np.asarray(bits.toarray() if hasattr(bits, "toarray") else bits)
    except ValueError:
        raise InputError("The subsets differ in length. Give a bool for every element in each.") from None
    check_bit_shape(array.shape, n)
    if array.dtype != bool and (array.dtype.kind not in "iuf" or ((array != 0) & (array != 1)).any()):
        raise InputError("Subsets are given as bits (True and False, or 1 and 0), not as labels or indices.")
    return np.ascontiguousarray(array, dtype=bool)


def check_bit_shape(shape: tuple[int, ...], n: int | None) -> None:
    if len(shape) not in (1, 2) or (n is not None and shape[-1] != n):
        raise InputError(f"The bits have shape {shape}. Give a bool matrix of shape (individuals, {n or 'n'}).")


class Population:
    """Subsets packed one bit to an element, in the layout that `evaluate` reads fastest.

    >>> population = Population([[1, 0, 1], [0, 0, 1]])
    >>> len(population), population.n
    (2, 3)
    """

    def __init__(self, bits: Matrix) -> None:
        array = np.atleast_2d(checked_bits(bits))
        self._individuals = len(array)
        self._tiles = choose_backend("numpy").pack(array)

    @property
    def n(self) -> int:
        return self._tiles.shape[1]

    @property
    def shape(self) -> tuple[int, int]:
        return self._individuals, self.n

    @property
    def nbytes(self) -> int:
        return self._tiles.nbytes

    def __len__(self) -> int:
        return self._individuals

    def unpack(self) -> np.ndarray:
        """The bool matrix (individuals, n)."""
        return unpacked(self._tiles)[: len(self)]

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> np.ndarray:
        return np.asarray(self.unpack(), dtype)

    def __repr__(self) -> str:
        return f"Population({len(self)} individuals, {self.n} elements)"


def tiles_of(population: Population) -> np.ndarray:
    return population._tiles  # noqa: SLF001
