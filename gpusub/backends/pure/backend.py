"""The `numpy-pure` backend, which needs no compiler. It defines every operation, and the others speed some up."""

from __future__ import annotations

from contextlib import AbstractContextManager, nullcontext
from types import ModuleType
from typing import Protocol

import numpy as np

from gpusub._types import Array
from gpusub.backends.pure import cascade
from gpusub.backends.pure.annealer import Annealer, dominated
from gpusub.model.control import Search
from gpusub.model.instance import Instance, Job, UserFunction
from gpusub.model.mutation import Mutation
from gpusub.model.philox import philox
from gpusub.model.set_system import SetSystem
from gpusub.model.tiles import packed
from gpusub.model.tuning import Tuning


class Picker(Protocol):
    def advance(self, count: int) -> bool:
        """Makes up to `count` more picks. Returns False when no element both fits and gains."""

    def picks(self) -> np.ndarray:
        """For each pick, end to end: the element, its gain, and the evaluations so far."""


def _weighted_counts(slices: np.ndarray, weights: np.ndarray | None) -> np.ndarray:
    """For each individual, the total weight of the rows of `slices` in which its bit is set."""
    totals = np.zeros(64 * slices.shape[1], np.int64)
    for first in range(0, len(slices), 4096):
        bits = np.unpackbits(slices[first : first + 4096].view(np.uint8), axis=1, bitorder="little")
        totals += bits.sum(axis=0, dtype=np.uint16) if weights is None else weights[first : first + 4096] @ bits
    return totals


class ParentStore(Protocol):
    """The parents of some runs, in a search's numbers. Flips are checked int32 rows, where -1 is no flip."""

    xp: ModuleType  # of the arrays that it takes and returns

    def draw(self, mutation: Mutation, first_time: int, count: int) -> Array:
        """(runs, count, the most flips that there can be)."""

    def score(self, flips: Array) -> tuple[Array, Array]:
        """The values and costs of the offspring (runs, count, k)."""

    def apply(self, flips: Array) -> None:
        """Flips (runs, k) in the parents."""

    def scores(self) -> tuple[Array, Array]: ...

    def bits(self) -> Array: ...


class Backend:
    name = "numpy-pure"
    threads = 1  # for work on the CPU
    reverse_reachable = staticmethod(cascade.reverse_reachable)

    def __init__(self, tuning: Tuning) -> None:
        self.tuning = tuning

    @property
    def host(self) -> Backend:
        """What does this backend's work on the CPU."""
        return self

    # Fused loops. Where a backend has no kernel for the job it returns None, and the plain form runs.

    def steps(self, job: Job, runs: range) -> Search | None:
        """One offspring at a time, by the rules of kernels/shared/archive.hpp."""
        return None

    def generations(self, job: Job, runs: range) -> Search | None:
        """All of an epoch's offspring from one parent, by the rules of kernels/shared/one_plus_lambda.hpp."""
        return None

    def front(self, job: Job, runs: range, sliding: bool) -> Search | None:
        """One offspring at a time from a Pareto front, as in kernels/cpu/pareto.hpp."""
        return None

    def picker(self, instance: Instance, costs: np.ndarray, room: int) -> Picker | None:
        """Adds the best gain for its cost again and again."""
        return None

    def parents(self, job: Job) -> ParentStore | None:
        """Parents at the empty set, for a loop of the user's own."""
        return None

    # Operations.

    def random_blocks(self, seed: int, run: int, first_time: int, count: int, block: int) -> np.ndarray:
        """The Philox blocks of `count` consecutive times, as (count, 4) uint32."""
        return np.stack(philox(seed, run, np.arange(first_time, first_time + count), block), axis=1).astype(np.uint32)

    def draw(self, mutation: Mutation, runs: np.ndarray, times: np.ndarray) -> np.ndarray:
        return mutation.draw(runs, times)

    def dominated(self, sets: SetSystem, costs: np.ndarray) -> np.ndarray:
        return dominated(sets, costs)

    def annealer(
        self, sets: SetSystem, costs: np.ndarray, room: int, start: np.ndarray, noise: np.ndarray, seed: int, run: int
    ) -> Annealer:
        return Annealer(sets, costs, room, start, noise, seed, run)

    def tiles_at_once(self, n: int) -> int:
        return max(1, 2**18 // n)

    def pack(self, bits: np.ndarray) -> np.ndarray:
        return packed(bits)

    def score(self, sets: SetSystem, tiles: np.ndarray) -> np.ndarray:
        """The values of all the individuals in the tiles, padding included."""
        coverable = np.flatnonzero(np.diff(sets.column_start))
        weights = None if sets.weights is None else sets.weights[coverable]
        values = np.full((len(tiles), 64 * tiles.shape[2]), sets.offset, np.int64)
        for tile, totals in zip(tiles, values, strict=True):
            covered = np.bitwise_or.reduceat(tile[sets.column_elements], sets.column_start[coverable], axis=0)
            totals += _weighted_counts(covered, weights)
            if sets.linear is not None:
                totals += _weighted_counts(tile, sets.linear)
        return values.ravel()

    @property
    def xp(self) -> ModuleType:
        return np

    def current(self) -> AbstractContextManager[object]:
        """Within this, new arrays of `xp` lie on this backend's device."""
        return nullcontext()

    def on_device(self, bits: np.ndarray) -> Array:
        """The array that a user's batched function gets."""
        with self.current():
            return self.xp.asarray(bits)

    def values(self, function: SetSystem | UserFunction, bits: np.ndarray) -> np.ndarray:
        """An objective or a cost, in the search's own numbers, for each row of a host matrix that may be spoilt."""
        if isinstance(function, SetSystem):
            return self.score(function, self.pack(bits))[: len(bits)]
        return function.call(self.on_device(bits) if function.on_device else bits)
