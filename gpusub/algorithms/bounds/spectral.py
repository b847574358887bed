"""The eigenvalue bound on a cut (Delorme and Poljak, 1993).

With adjacency A and sides s, a cut weighs (Σ A − sᵀAs) / 4, and sᵀAs ≥ n · λ_min(A + diag y) − Σ y for any y.
The best y comes from the semidefinite relaxation, in which each side is a unit vector, here of a few dimensions.
"""

from __future__ import annotations

import math
import time
from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np

from gpusub.algorithms.bounds.knapsack import ROUNDING
from gpusub.model.cut_graph import CutGraph

if TYPE_CHECKING:
    from scipy.sparse import csr_array

_DIMENSIONS, _MOST_ROUNDS, _MOST_LANCZOS_STEPS, _MOST_DENSE = 12, 150, 1000, 400
_DOUBT, _LEAST_LANCZOS_STEPS = 1e-12, 60


def _lowest_eigenvalue(matrix: csr_array, steps: int, stop: Callable[[], bool]) -> float:
    """From below. For a large matrix, that fails with a chance of 10⁻¹² (Kuczyński and Woźniakowski, 1992)."""
    from scipy.linalg import eigvalsh_tridiagonal

    n, radius = matrix.shape[0], float(abs(matrix).sum(axis=1).max())
    if n <= _MOST_DENSE:
        return float(np.linalg.eigvalsh(matrix.toarray())[0]) - ROUNDING * radius
    vector, before = np.random.default_rng(0).standard_normal(n), np.zeros(n)
    diagonal, lengths = list[float](), [math.sqrt(np.square(vector).sum())]
    while len(diagonal) < steps and not (diagonal and stop()) and lengths[-1] > ROUNDING * radius * bool(diagonal):
        vector /= lengths[-1]
        following = matrix @ vector - lengths[-1] * before
        diagonal.append((following * vector).sum())
        vector, before = following - diagonal[-1] * vector, vector
        lengths.append(math.sqrt(np.square(vector).sum()))
    lowest, highest = eigvalsh_tridiagonal(diagonal, lengths[1:-1])[[0, -1]]
    if lengths[-1] <= ROUNDING * radius:  # it has met every eigenvalue
        return lowest - math.sqrt(ROUNDING) * radius
    error = (math.log(2 * 1.648 * math.sqrt(n) / _DOUBT) / (2 * len(diagonal) - 1)) ** 2  # a share of the spectrum
    return lowest - (highest - lowest) * error / (1 - 2 * error) - ROUNDING * radius if error < 0.4 else -radius


def _corrections(adjacency: csr_array, rounds: int, stop: Callable[[], bool]) -> np.ndarray:
    """Turns each vector away from the weighted sum of its neighbours', with momentum. y is that sum's length."""
    adjacency = adjacency.astype(np.float32)
    vectors = before = np.random.default_rng(0).standard_normal((adjacency.shape[0], _DIMENSIONS), np.float32)
    # A shorter vector would overshoot on a dense graph, where the largest eigenvalue is far above y.
    y, least_length = np.zeros(len(vectors)), np.float32(0.75) * abs(adjacency).sum(axis=1) + np.float32(1e-12)
    for turn in range(rounds):
        if stop():
            break
        ahead = vectors + np.float32(turn / (turn + 4)) * (vectors - before)
        pull = adjacency @ ahead
        y = np.sqrt(np.einsum("ij,ij->i", pull, pull))
        ahead *= np.maximum(2 * y, least_length)[:, None]
        ahead -= pull
        ahead /= np.sqrt(np.einsum("ij,ij->i", ahead, ahead))[:, None] + np.float32(1e-30)
        vectors, before = ahead, vectors
    return y.astype(float)


def _size(n: int, entries: int) -> int:
    return entries + 10 * n


def is_worth_trying(n: int, entries: int, work: float) -> bool:
    """With fewer Lanczos steps, their margin of error outweighs the gain."""
    return n <= _MOST_DENSE or work / 2 / _size(n, entries) >= _LEAST_LANCZOS_STEPS


def cut_ceiling(graph: CutGraph, work: float, stop: Callable[[], bool] = bool, deadline: float = math.inf) -> int:
    """`work` counts the matrix entries that may be visited."""
    from scipy.sparse import csr_array, diags_array

    positive, (starts, neighbours, weights) = graph.positive_weight(), graph.adjacency
    if not positive or stop():
        return positive
    scale, size = float(np.abs(weights).max()), _size(graph.n, len(weights))
    adjacency = csr_array((weights / scale, neighbours, starts), shape=(graph.n, graph.n))
    half_time = (time.perf_counter() + deadline) / 2  # y is of no use without the eigenvalue
    y = _corrections(
        adjacency, min(_MOST_ROUNDS, int(work / 8 / size)), lambda: stop() or time.perf_counter() > half_time
    )
    lowest = _lowest_eigenvalue(adjacency + diags_array(y), min(_MOST_LANCZOS_STEPS, int(work / 2 / size) + 1), stop)
    terms = np.array([adjacency.sum(), y.sum(), -graph.n * lowest]) * scale / 4
    return min(positive, math.floor(terms.sum() + ROUNDING * (positive + np.abs(terms).sum())))
