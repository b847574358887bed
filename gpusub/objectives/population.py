"""A packed bit matrix of individuals."""

from __future__ import annotations

from typing import Any

import numpy as np

from gpusub._errors import InputError


def tile_shape(individuals: int, n: int) -> tuple[int, int, int]:
    """Tiles of 512 individuals fill a cache line for each element. Few individuals get one narrow tile."""
    words = 1 if individuals <= 64 else 8
    return -(-individuals // (64 * words)), n, words


def checked_bits(bits: Any, n: int | None = None) -> np.ndarray:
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


def pack_with_numpy(bits: np.ndarray) -> np.ndarray:
    count, n, words = shape = tile_shape(*bits.shape)
    tiles = np.zeros(shape, np.uint64)
    for index in range(count):
        packed = np.packbits(bits[64 * words * index : 64 * words * (index + 1)], axis=0, bitorder="little")
        tiles[index].view(np.uint8)[:, : len(packed)] = packed.T
    return tiles


class Population:
    """Subsets packed one bit to an element, in the layout that `evaluate` reads fastest.

    >>> population = Population([[1, 0, 1], [0, 0, 1]])
    >>> len(population), population.n
    (2, 3)
    """

    def __init__(self, bits: Any) -> None:
        from gpusub.backends.choice import cpu_backend

        array = np.atleast_2d(checked_bits(bits))
        self._individuals = len(array)
        self._tiles = cpu_backend().pack(array)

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
        bits = np.unpackbits(self._tiles.view(np.uint8), axis=2, bitorder="little").view(bool)
        return bits.transpose(0, 2, 1).reshape(bits.shape[0] * bits.shape[2], self.n)[: len(self)]

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> np.ndarray:
        return np.asarray(self.unpack(), dtype)

    def __repr__(self) -> str:
        return f"Population({len(self)} individuals, {self.n} elements)"
