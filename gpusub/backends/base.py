"""What a backend does. This class does it all with the twins in pure/, as `numpy-pure`; the others speed some up."""

from __future__ import annotations

import math
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from types import ModuleType
from typing import NamedTuple, Protocol

import numpy as np

from gpusub._errors import InputError, warn
from gpusub._types import Array
from gpusub.backends.covers import CoverKernels
from gpusub.backends.pure.annealer import Annealer, dominated
from gpusub.backends.pure.cascade import samples_of
from gpusub.backends.pure.spins import SpinGlass, sweep_spins
from gpusub.backends.pure.trackers import CoverCounts, Facilities, FromScratch, Terms, Totals
from gpusub.backends.tracker import Additions, Core, Tracker
from gpusub.model.cascade import Pool, Samples
from gpusub.model.chance import Chance
from gpusub.model.control import Search
from gpusub.model.integer_problem import BuiltIn, Scorable, SearchSpec
from gpusub.model.level_table import LevelTable
from gpusub.model.levels import PairLevels
from gpusub.model.mutation import Mutation
from gpusub.model.philox import philox
from gpusub.model.ragged import padded_rows
from gpusub.model.set_function import SetFunction
from gpusub.model.set_system import SetSystem
from gpusub.model.set_system_problem import NOTHING, SetSystemProblem
from gpusub.model.sum import Sum
from gpusub.model.tiles import packed
from gpusub.model.trace import Trace
from gpusub.model.tuning import Tuning
from gpusub.model.user_function import UserFunction
from gpusub.model.user_run import Report, UserRun

_TRIAL_CALLS = 2  # the first is on the empty set, which may be a special case


class Greedy(Protocol):
    best_single: tuple[int, float, int] | None  # the element, its value and its cost

    def advance(self) -> bool:
        """Picks for a short while. Returns False when no element both fits and gains, or the target is reached."""

    def columns(self) -> list[np.ndarray]:
        """Of the picks: the elements, the values and costs with them, and the evaluations so far."""


def _weighted_counts(slices: np.ndarray, weights: np.ndarray | None) -> np.ndarray:
    """For each individual, the total weight of the rows of `slices` in which its bit is set."""
    totals = np.zeros(64 * slices.shape[1], np.int64)
    for first in range(0, len(slices), 4096):
        bits = np.unpackbits(slices[first : first + 4096].view(np.uint8), axis=1, bitorder="little")
        totals += bits.sum(axis=0, dtype=np.uint16) if weights is None else weights[first : first + 4096] @ bits
    return totals


def members_in(function: SetFunction, bits: np.ndarray) -> np.ndarray:
    """Of each subset, in rows that -1 fills up."""
    members = padded_rows(bits) if len(bits) else np.zeros((0, 0), np.int32)
    if members.shape[1] > function.most_members:
        raise InputError(
            f"A subset of {members.shape[1]:,} rows is too large for this objective, which scores at most "
            f"{function.most_members:,}. Choose fewer, and give a target as a number rather than as a share."
        )
    return members


class ParentStore(Protocol):
    """The parents of some runs, in a search's numbers. Flips are checked int32 rows, where -1 is no flip."""

    xp: ModuleType  # of the arrays that it takes and returns
    gpu_number: int | None  # where they lie

    def draw(self, mutations: list[Mutation], first_time: int, count: int) -> Array:
        """(runs, count, the most flips that there can be). There is one mutation for all runs, or one for each."""

    def score(self, flips: Array) -> tuple[Array, Array]:
        """The values and costs of the offspring (runs, count, k)."""

    def apply(self, flips: Array) -> None:
        """Flips (runs, k) in the parents."""

    def scores(self) -> tuple[Array, Array]: ...

    def bits(self) -> Array: ...


class Finished(NamedTuple):
    spec: SearchSpec
    traces: list[Trace]
    seconds: float  # its share of the time


class Fleet(Protocol):
    """Jobs with delta scoring that run side by side, and come and go one by one."""

    @property
    def wants_more(self) -> bool: ...

    def admit(self, spec: SearchSpec) -> bool:
        """Returns False if there is no room for all the job's runs."""

    def advance(self) -> list[Finished]:
        """Works for a short while."""

    def evaluations_made(self) -> int:
        """By the jobs that are under way."""


class OffspringMaker(Protocol):
    """A copy of some parents, as bool (runs, n), that makes their offspring where it lies."""

    def offspring(self, runs: np.ndarray, flips: np.ndarray) -> Array:
        """A row for each column of flips, which holds n where there is none."""

    def flip(self, places: np.ndarray) -> None:
        """In the flattened parents."""


class DeviceRows(Protocol):
    """Rows of features on a GPU. It does to them what objectives/points.py and neighbours.py do, to the last bit."""

    shape: tuple[int, int]
    gpu_number: int

    def prepare(self, centres: bool, normalises: bool) -> np.ndarray:
        """Returns the lengths that it divided by, and -1 for a row with a number that is not finite."""

    def row(self, index: int) -> np.ndarray: ...

    def mean(self) -> np.ndarray: ...

    def on_host(self) -> np.ndarray: ...

    def pairs(self, metric: str, queries: int) -> PairLevels: ...

    def nearest(self, k: int, queries: int, mean: np.ndarray) -> tuple[np.ndarray, np.ndarray]: ...


class Backend:
    name = "numpy-pure"
    threads = 1  # for work on the CPU
    is_optional = False  # whether `auto` chose this GPU, so that the CPU may take over

    def __init__(self, tuning: Tuning) -> None:
        self.tuning = tuning
        self.find_gpu: Callable[[], Backend | None] | None = None  # None where there is none, or the user wants none

    @property
    def host(self) -> Backend:
        """What does this backend's work on the CPU."""
        return self

    # Fused loops, which run only where the plan has found that they support the job.

    def search(self, spec: SearchSpec, runs: range) -> Search:
        """As many of the first runs as suit its memory."""
        raise NotImplementedError

    def fleet(self) -> Fleet | None:
        """For many jobs at once."""
        return None

    def greedy(self, spec: SearchSpec, costs: np.ndarray, spent: int, takes_losses: bool) -> Greedy:
        raise NotImplementedError

    def additions(self, function: SetFunction) -> Additions:
        """On a GPU, for greedy."""
        raise NotImplementedError

    def rows(self, parts: list[Array]) -> DeviceRows:
        """On a GPU."""
        raise NotImplementedError

    def user_run(self, spec: SearchSpec, run: int, report: Report) -> UserRun:
        raise NotImplementedError

    def parents(self, spec: SearchSpec) -> ParentStore | None:
        """Parents at the empty set, for a loop of the user's own."""
        return None

    # Operations.

    def random_blocks(self, seed: int, run: int, first_time: int, count: int, block: int) -> np.ndarray:
        """The Philox blocks of `count` consecutive times, as (count, 4) uint32."""
        return np.stack(philox(seed, run, np.arange(first_time, first_time + count), block), axis=1).astype(np.uint32)

    def draw(self, mutation: Mutation, runs: np.ndarray, times: np.ndarray) -> np.ndarray:
        return mutation.draw(runs, times)

    def chance_costs(self, chance: Chance, members: np.ndarray, flips: np.ndarray) -> np.ndarray:
        return chance.after(members, flips)

    def costs_after(self, chance: Chance, parent: np.ndarray, flips: np.ndarray) -> np.ndarray:
        """In the search's own elements and numbers, for a mask and rows of flips, where n or -1 is no flip."""
        return chance.for_search(self.chance_costs(chance, chance.members(parent), chance.rows.take(flips)))

    def covers(self) -> CoverKernels | None:
        """They have no twins, so ask only where they would be used."""
        warn(
            "On the backend 'numpy-pure', 'best' does without its reductions and searches for covers, so its answer "
            "can differ and be worse. The backend 'numpy' has them, if gpusub was installed with a C++17 compiler."
        )
        return None

    def dominated(self, problem: SetSystemProblem) -> np.ndarray:
        return dominated(problem)

    def annealer(
        self, problem: SetSystemProblem, start: np.ndarray, noise: np.ndarray, seed: int, run: int, counts_work: bool
    ) -> Annealer:
        return Annealer(problem, start, noise, seed, run, counts_work)

    def sweep_spins(self, glass: SpinGlass, words: np.ndarray) -> None:
        sweep_spins(glass, words)

    def core(self, objective: BuiltIn, rows_to_see: float = math.inf) -> Core:
        """Not even the included rows are chosen in it. For few rows, less preparation pays."""
        if isinstance(objective, LevelTable):
            return Totals(objective.levels, objective.concave) if objective.concave else Facilities(objective.levels)
        if isinstance(objective, Sum):
            return Terms([(term, self.core(term.function, rows_to_see)) for term in objective.terms])
        return CoverCounts(objective) if isinstance(objective, SetSystem) else FromScratch(objective)

    def tracker(self, objective: BuiltIn, rows_to_see: float = math.inf) -> Tracker:
        """At the empty set."""
        included = objective.included if isinstance(objective, SetFunction) else NOTHING
        (core := self.core(objective, rows_to_see + len(included))).flip(included.astype(np.int32))
        return Tracker(objective, core)

    def tracked_values(self, function: SetFunction, bits: Array) -> np.ndarray:
        members = members_in(function, bits)
        return self.tracker(function, members.size).after(members)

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

    # Users' functions.

    @property
    def may_use_gpu(self) -> bool:
        return self.find_gpu is not None

    def samples(self, pool: Pool, numbers: range | np.ndarray) -> Samples:
        return samples_of(pool, numbers)

    def samples_at_once(self, visits_each: float) -> int:
        """That take a moment, and little memory."""
        return max(1, int(2**18 / visits_each))

    def gpu(self) -> Backend | None:
        """For a function that needs one, or for many samples."""
        return self.find_gpu() if self.find_gpu else None

    def scores_on_gpu(self, function: Scorable) -> bool:
        return isinstance(function, UserFunction) and bool(function.on_device) and self.gpu() is not None

    def offspring_maker(self, parents: np.ndarray) -> OffspringMaker:
        """On the GPU, for what `scores_on_gpu`."""
        gpu = self.gpu()
        assert gpu is not None
        return gpu.offspring_maker(parents)

    def call(self, function: UserFunction, bits: Array, on_gpu: bool) -> np.ndarray:
        return gpu.call(function, bits, on_gpu) if on_gpu and (gpu := self.gpu()) else function.call(bits)

    def values(self, function: Scorable, bits: Array) -> np.ndarray:
        """An objective or a cost, in the search's own numbers, for each row of a matrix that may be spoilt."""
        if isinstance(function, SetSystem):
            return self.score(function, self.pack(bits))[: len(bits)]
        if isinstance(function, SetFunction):
            return self.tracked_values(function, bits)
        on_gpu = self.scores_on_gpu(function)
        function.calls += len(bits) > 0
        if function.on_device is not None or function.calls > _TRIAL_CALLS or not self.may_use_gpu:
            return self.call(function, bits, on_gpu)
        # A function that has not said which arrays it takes gets the other kind, if it fails on the first.
        with self.current():
            spare = bits.copy()
        try:
            return self.call(function, bits, on_gpu)
        except InputError:
            raise
        except Exception as error:
            try:
                if self.gpu():
                    values, function.on_device = self.call(function, spare, not on_gpu), not on_gpu
                    return values
            except Exception as other:  # this may be the one that the user must mend
                if repr(other) != repr(error):
                    error.add_note(f"With {'NumPy' if on_gpu else 'CuPy'} arrays it failed too: {other!r:.500}")
            raise
