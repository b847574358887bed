"""Draws many samples of influence in pieces, on the GPU where that should pay."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial

from gpusub.backends.base import Backend
from gpusub.backends.choice import with_cpu_in_reserve
from gpusub.model.cascade import Pool, Samples

SAMPLES_FOR_A_GPU = 2**22  # an estimate: fewer take the CPU less time than CUDA needs to start
_LARGEST_FOR_A_GPU = 32  # nodes in the average sample; beyond that most of the work is in those that it leaves


def _piece(pool: Pool, numbers: range, backend: Backend) -> Samples:
    return backend.samples(pool, numbers)


def pieces_of(pool: Pool, numbers: range, backend: Backend) -> Iterator[tuple[int, Samples]]:
    """Each with its count, which adapts to the samples' sizes. They are the same whichever backend draws them."""
    count, drawer, done, visits = 64, backend, 0, 0
    while done < len(numbers):
        own = numbers[done:][:count]
        samples = with_cpu_in_reserve(drawer, partial(_piece, pool, own))
        yield len(own), samples
        done, visits = done + len(own), visits + samples.visits
        suits_a_gpu = len(numbers) >= SAMPLES_FOR_A_GPU and visits <= _LARGEST_FOR_A_GPU * done
        drawer = (backend.gpu() if suits_a_gpu else None) or backend
        count = min(32 * done, drawer.samples_at_once(visits / done))
