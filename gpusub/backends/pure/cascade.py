"""Samples of influence in NumPy: the twin of kernels/shared/cascade.hpp."""

from __future__ import annotations

import itertools

import numpy as np

from gpusub.model.cascade import BLOCK_STRIDE, ROOT_BLOCK, Pool, Samples, exponential
from gpusub.model.philox import below, philox
from gpusub.model.ragged import distinct, pair_keys, spans


def _edge_taken(starts: np.ndarray, chances: np.ndarray, nodes: np.ndarray, levels: np.ndarray) -> np.ndarray:
    """By bisection, each node's first edge whose chance is above its level, or else the end of its edges."""
    low, high = starts[nodes], starts[nodes + 1]
    while len(left := np.flatnonzero(low < high)):
        is_above = chances[middle := (low[left] + high[left]) // 2] > levels[left]
        low[left], high[left] = np.where(is_above, low[left], middle + 1), np.where(is_above, middle, high[left])
    return low


def _roots(pool: Pool, samples: np.ndarray) -> np.ndarray:
    words, sums = philox(pool.seed, pool.stream, samples, ROOT_BLOCK), pool.cascade.root_sums
    if sums is None:
        return below(words[0], pool.cascade.n)
    return sums.searchsorted((words[0] << np.uint64(30) | words[1] >> np.uint64(2)).view(np.int64), "right")


def _skipping(pool: Pool, nodes: np.ndarray, samples: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    hazards, ends = pool.cascade.hazards, pool.cascade.starts[nodes + 1]
    found, left, edges = [], np.arange(len(nodes)), pool.cascade.starts[nodes]
    for draw in itertools.count():
        words = philox(pool.seed, pool.stream, samples[left] + draw // 4 * BLOCK_STRIDE, nodes[left])[draw % 4]
        is_live = (levels := hazards[edges] + exponential(words)) < hazards[ends[left]]
        left, edges = left[is_live], hazards.searchsorted(levels[is_live], "right")
        found.append((edges - 1, left))
        if not len(left):
            break
    live, owners = map(np.concatenate, zip(*found, strict=True))
    return live, owners


def _live_edges(pool: Pool, nodes: np.ndarray, samples: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Into each of these nodes in its sample, and for each edge the place of its node."""
    starts, chances = pool.cascade.starts, pool.cascade.chances
    if pool.cascade.takes_one_edge:
        edges = _edge_taken(starts, chances, nodes, philox(pool.seed, pool.stream, samples, nodes)[0] >> np.uint64(1))
        return edges[is_live := edges < starts[nodes + 1]], np.flatnonzero(is_live)
    if pool.skips:
        return _skipping(pool, nodes, samples)
    edges, owners = spans(starts[nodes], starts[nodes + 1] - starts[nodes])
    words = np.choose(edges & 3, philox(pool.seed, pool.stream, samples[owners], edges >> 2))
    return edges[is_live := words >> np.uint64(1) < chances[edges]], owners[is_live]


def samples_of(pool: Pool, numbers: range | np.ndarray) -> Samples:
    samples = np.arange(numbers.start, numbers.stop) if isinstance(numbers, range) else numbers
    frontier = found = pair_keys(np.arange(len(samples)), _roots(pool, samples))
    while len(frontier):
        edges, owners = _live_edges(pool, frontier & 0xFFFFFFFF, samples[frontier >> 32])
        reached = distinct(pair_keys(frontier[owners] >> 32, pool.cascade.sources[edges]))
        frontier = reached[found[np.minimum(np.searchsorted(found, reached), len(found) - 1)] != reached]
        found = np.sort(np.append(found, frontier), kind="stable")
    kept = found if pool.shown is None else found[pool.shown[found & 0xFFFFFFFF]]
    sizes, members = np.bincount(kept >> 32).astype(np.int32), kept.astype(np.int32)
    is_listed = sizes > (pool.shown is not None)
    lone = np.bincount(members[~is_listed[kept >> 32]], minlength=pool.cascade.n)
    return Samples(sizes[is_listed], members[is_listed[kept >> 32]], lone, len(found))
