"""Reverse-reachable sets in NumPy: the twin of kernels/cpu/cascade.hpp."""

from __future__ import annotations

import numpy as np

from gpusub.model.philox import below, philox
from gpusub.model.ragged import distinct, pair_keys, spans

_ROOT_BLOCK = 0xFFFFFFFF


def reverse_reachable(
    starts: np.ndarray, sources: np.ndarray, chances: np.ndarray, seed: int, stream: int, first: int, count: int
) -> np.ndarray:
    """The keys of (node, sample - first) for every node of each sample's set."""
    samples = np.arange(count)
    roots = below(philox(seed, stream, first + samples, _ROOT_BLOCK)[0], len(starts) - 1)
    frontier = found = distinct(pair_keys(roots, samples))
    while len(frontier):
        nodes = frontier >> 32
        edges, owner = spans(starts[nodes], starts[nodes + 1] - starts[nodes])
        samples = frontier[owner] & 0xFFFFFFFF
        live = np.choose(edges & 3, philox(seed, stream, first + samples, edges >> 2)) >> np.uint64(1) < chances[edges]
        reached = distinct(pair_keys(sources[edges[live]], samples[live]))
        frontier = reached[found[np.minimum(np.searchsorted(found, reached), len(found) - 1)] != reached]
        found = np.sort(np.append(found, frontier))
    return found
