"""The eigenvalue bound on a cut (Delorme and Poljak, 1993).

With adjacency A and sides s, a cut weighs (Σ A − sᵀAs) / 4, and sᵀAs ≥ n · λ_min(A + diag y) − Σ y for any y.
The best y comes from the semidefinite relaxation, in which each side is a unit vector, here of a few dimensions.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np

from gpusub.algorithms.bounds.knapsack import ROUNDING
from gpusub.model.cut_graph import CutGraph

if TYPE_CHECKING:
    from scipy.sparse import csr_array

_DIMENSIONS, _MOST_ROUNDS, _MOST_LANCZOS_STEPS, _MOST_DENSE = 12, 150, 1000, 400
_DOUBT = 1e-12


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
    y = np.zeros(len(vectors))
    for turn in range(rounds):
        if stop():
            break
        ahead = vectors + np.float32(turn / (turn + 4)) * (vectors - before)
        pull = adjacency @ ahead
        y = np.sqrt(np.einsum("ij,ij->i", pull, pull))
        ahead *= 2 * y[:, None] + np.float32(1e-12)
        ahead -= pull
        ahead /= np.sqrt(np.einsum("ij,ij->i", ahead, ahead))[:, None] + np.float32(1e-30)
        vectors, before = ahead, vectors
    return y.astype(float)


def cut_ceiling(graph: CutGraph, work: float, stop: Callable[[], bool] = bool) -> int:
    """`work` counts the matrix entries that may be visited."""
    from scipy.sparse import csr_array, diags_array

    positive, (starts, neighbours, weights) = sum(np.maximum(graph.weights, 0).tolist()), graph.adjacency
    if not positive or stop():
        return positive
    scale, size = float(np.abs(weights).max()), len(weights) + 10 * graph.n
    adjacency = csr_array((weights / scale, neighbours, starts), shape=(graph.n, graph.n))
    y = _corrections(adjacency, min(_MOST_ROUNDS, int(work / 8 / size)), stop)
    lowest = _lowest_eigenvalue(adjacency + diags_array(y), min(_MOST_LANCZOS_STEPS, int(work / 2 / size) + 1), stop)
    terms = np.array([adjacency.sum(), y.sum(), -graph.n * lowest]) * scale / 4
    return min(positive, math.floor(terms.sum() + ROUNDING * (positive + np.abs(terms).sum())))
