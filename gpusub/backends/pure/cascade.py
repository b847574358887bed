"""Reverse-reachable sets in NumPy: the twin of kernels/cpu/objectives/cascade.hpp."""

from __future__ import annotations

import numpy as np

from gpusub.model.philox import below, philox
from gpusub.model.ragged import distinct, pair_keys, spans

_ROOT_BLOCK = 0xFFFFFFFF


def _edge_taken(starts: np.ndarray, chances: np.ndarray, nodes: np.ndarray, levels: np.ndarray) -> np.ndarray:
    """By bisection, each node's first edge whose chance is above its level, or else the end of its edges."""
    low, high = starts[nodes], starts[nodes + 1]
    while len(left := np.flatnonzero(low < high)):
        is_above = chances[middle := (low[left] + high[left]) // 2] > levels[left]
        low[left], high[left] = np.where(is_above, low[left], middle + 1), np.where(is_above, middle, high[left])
    return low


def reverse_reachable(
    starts: np.ndarray,
    sources: np.ndarray,
    chances: np.ndarray,
    takes_one_edge: bool,
    seed: int,
    stream: int,
    first: int,
    count: int,
) -> np.ndarray:
    """The keys of (node, sample - first) for every node of each sample's set."""
    samples = np.arange(count)
    roots = below(philox(seed, stream, first + samples, _ROOT_BLOCK)[0], len(starts) - 1)
    frontier = found = distinct(pair_keys(roots, samples))
    while len(frontier):
        nodes, samples = frontier >> 32, frontier & 0xFFFFFFFF
        if takes_one_edge:
            edges = _edge_taken(starts, chances, nodes, philox(seed, stream, first + samples, nodes)[0] >> np.uint64(1))
            live = edges < starts[nodes + 1]
        else:
            edges, owner = spans(starts[nodes], starts[nodes + 1] - starts[nodes])
            words = np.choose(edges & 3, philox(seed, stream, first + (samples := samples[owner]), edges >> 2))
            live = words >> np.uint64(1) < chances[edges]
        reached = distinct(pair_keys(sources[edges[live]], samples[live]))
        frontier = reached[found[np.minimum(np.searchsorted(found, reached), len(found) - 1)] != reached]
        found = np.sort(np.append(found, frontier))
    return found
