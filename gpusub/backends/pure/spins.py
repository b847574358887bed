"""Sweeps of simulated annealing on 16 cuts of one graph at once: the twin of kernels/cpu/simd/spins.hpp."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

REPLICAS, SPIN_NOISES = 16, 2**13


class SpinGlass(NamedTuple):
    """See kernels/cpu/simd/spin_glass.hpp."""

    start: np.ndarray
    neighbours: np.ndarray
    weights: np.ndarray
    noise: np.ndarray
    spins: np.ndarray


def _independent_stretches(glass: SpinGlass) -> list[tuple[int, int]]:
    """Consecutive nodes with no edge among them can take their turns at once."""
    n = len(glass.spins)
    nodes, last_earlier = np.arange(n).repeat(np.diff(glass.start)), np.full(n, -1)
    np.maximum.at(last_earlier, nodes, np.where(glass.neighbours < nodes, glass.neighbours, -1))
    firsts = [0]
    for v, neighbour in enumerate(last_earlier.tolist()):
        if neighbour >= firsts[-1]:
            firsts.append(v)
    return list(zip(firsts, [*firsts[1:], n], strict=True))


def sweep_spins(glass: SpinGlass, words: np.ndarray) -> None:
    from scipy.sparse import csr_array

    spins, n = glass.spins, len(glass.spins)
    graph = csr_array((glass.weights, glass.neighbours, glass.start), shape=(n, n))
    stretches = [(slice(first, end), graph[first:end]) for first, end in _independent_stretches(glass)]
    windows = np.lib.stride_tricks.sliding_window_view(glass.noise, REPLICAS)
    for word in words.tolist():
        noise = windows[(word + np.arange(n) * (word >> 16 | 1)) % SPIN_NOISES]
        for nodes, rows in stretches:
            own = spins[nodes]
            np.negative(own, out=own, where=(rows @ spins) * own >= -noise[nodes])
