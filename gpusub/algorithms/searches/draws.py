"""The random numbers of a local search."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from gpusub.backends.base import Backend
from gpusub.model.philox import SEARCH_BLOCK, one_block


def exponential_noise(levels: int) -> np.ndarray:
    """At its quantiles, rounded so that no logarithm's last bit matters."""
    return np.rint(-np.log((np.arange(levels) + 0.5) / levels) * 1024) / 1024


class Draws(NamedTuple):
    """A stream of its own for each part of a search, so that the parts can run in any order."""

    backend: Backend
    seed: int
    run: int

    def branch(self, number: int) -> Draws:
        low, high, *_ = one_block(self.seed, self.run, number, SEARCH_BLOCK - 1)
        return self._replace(seed=high << 32 | low)

    def words(self, count: int, first_block: int = 0) -> np.ndarray:
        blocks = self.backend.random_blocks(self.seed, self.run, first_block, -(-count // 4), SEARCH_BLOCK)
        return blocks.ravel()[:count]

    def shares(self, count: int) -> np.ndarray:
        """Uniform in [0, 1)."""
        return self.words(count) / 2**32
