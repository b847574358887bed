"""A bit matrix as tiles, in which a 64-bit word holds one element across 64 individuals."""

from __future__ import annotations

import numpy as np


def tile_shape(individuals: int, n: int) -> tuple[int, int, int]:
    """Tiles of 512 individuals fill a cache line for each element. Few individuals get one narrow tile."""
    words = 1 if individuals <= 64 else 8
    return -(-individuals // (64 * words)), n, words


def packed(bits: np.ndarray) -> np.ndarray:
    count, n, words = shape = tile_shape(*bits.shape)
    tiles = np.zeros(shape, np.uint64)
    for index in range(count):
        part = np.packbits(bits[64 * words * index : 64 * words * (index + 1)], axis=0, bitorder="little")
        tiles[index].view(np.uint8)[:, : len(part)] = part.T
    return tiles


def unpacked(tiles: np.ndarray) -> np.ndarray:
    """A row for each individual, padding included."""
    bits = np.unpackbits(tiles.view(np.uint8), axis=2, bitorder="little").view(bool)
    return bits.transpose(0, 2, 1).reshape(bits.shape[0] * bits.shape[2], tiles.shape[1])
