"""The `numpy` backend: NumPy arrays, worked on by the compiled kernels."""

from __future__ import annotations

import math
import os
from collections.abc import Callable
from functools import partial

import numpy as np

from gpusub._errors import one_of
from gpusub._types import Array
from gpusub.backends.base import Backend, Greedy, ParentStore, members_in
from gpusub.backends.cpu.covers import CompiledCovers
from gpusub.backends.cpu.extension import WHY_MISSING, kernels
from gpusub.backends.cpu.parents import CompiledParents
from gpusub.backends.cpu.search import CompiledGreedy, CompiledPopulation, CompiledSearch
from gpusub.backends.cpu.states import States, function_state, table_state, term_of
from gpusub.backends.cpu.user_search import CompiledUserRun
from gpusub.backends.layout import levels_struct, mutation_struct, pool_struct, problem_records, set_struct
from gpusub.backends.pure.annealer import Annealer
from gpusub.backends.pure.spins import SpinGlass
from gpusub.backends.tracker import Core
from gpusub.model.cascade import Pool, Samples
from gpusub.model.chance import Chance
from gpusub.model.control import Search, in_threads
from gpusub.model.determinant import Determinant
from gpusub.model.integer_problem import BuiltIn, SearchSpec
from gpusub.model.level_table import LevelTable
from gpusub.model.mutation import Mutation
from gpusub.model.set_function import SetFunction
from gpusub.model.set_system import SetSystem
from gpusub.model.set_system_problem import SetSystemProblem
from gpusub.model.sum import Sum
from gpusub.model.tiles import tile_shape
from gpusub.model.tuning import Tuning
from gpusub.model.user_function import PlainFunction
from gpusub.model.user_run import Report, UserRun

CANNOT_RUN = WHY_MISSING and f"the compiled kernels are missing ({WHY_MISSING})"  # empty where it can
CURE = "Install a C++17 compiler and the Python headers, then reinstall gpusub with pip's --no-cache-dir."
_WORTH_THREADS = 2**21  # levels to look at


def compile_ahead(function: Callable[..., object], args: tuple[object, ...]) -> None:
    """A user's algorithm for Numba."""
    if not CANNOT_RUN:
        from gpusub.backends.cpu.numba_search import compiled

        compiled(function, args)


class CompiledBackend(Backend):
    name = "numpy"

    def __init__(self, tuning: Tuning, threads: int) -> None:
        super().__init__(tuning)
        self.threads, levels = threads, kernels.vector_levels()
        wanted = tuning.vector_level or os.environ.get("GPUSUB_VECTOR") or levels[0]
        self.level = one_of(wanted, levels, "vector level for this processor, in GPUSUB_VECTOR:")

    def search(self, spec: SearchSpec, runs: range) -> Search:
        kind = CompiledSearch if spec.rules in ("archive", "lambda") else CompiledPopulation
        return kind(spec, runs, States(spec, self), self.tuning, self.threads, self.level)

    def greedy(self, spec: SearchSpec, costs: np.ndarray, spent: int, takes_losses: bool) -> Greedy:
        return CompiledGreedy(spec, States(spec, self), costs, spent, takes_losses)

    def user_run(self, spec: SearchSpec, run: int, report: Report) -> UserRun:
        return CompiledUserRun(spec, run, report, self, self.level)

    def parents(self, spec: SearchSpec) -> ParentStore | None:
        return (
            CompiledParents(spec, self.tuning, self.threads, self.level) if spec.instance.is_linear_coverage else None
        )

    def random_blocks(self, seed: int, run: int, first_time: int, count: int, block: int) -> np.ndarray:
        words = np.empty((count, 4), np.uint32)
        kernels.random_blocks(seed, run, first_time, block, words)
        return words

    def draw(self, mutation: Mutation, runs: np.ndarray, times: np.ndarray) -> np.ndarray:
        runs, times = np.broadcast_arrays(runs, times)
        flips = np.empty((mutation.most_flips + 1, runs.size), np.int64)
        flips[0] = mutation.n
        table = mutation_struct(mutation)
        rows = max(1, kernels.draw_offspring(table.bytes, runs.ravel(), times.ravel(), flips))
        return flips[:rows].reshape(rows, *runs.shape)

    def chance_costs(self, chance: Chance, members: np.ndarray, flips: np.ndarray) -> np.ndarray:
        kernels.chance_costs(chance.means, chance.variances, chance.a, members, flips, costs := np.empty(len(flips)))
        return costs

    def samples(self, pool: Pool, numbers: range | np.ndarray) -> Samples:
        first, listed = (numbers.start, None) if isinstance(numbers, range) else (0, numbers)
        return Samples(*kernels.samples(pool_struct(pool).bytes, first, len(numbers), listed, self.threads))

    def samples_at_once(self, visits_each: float) -> int:
        return self.threads * max(1, int(2**21 / visits_each))

    def covers(self) -> CompiledCovers:
        return CompiledCovers()

    def dominated(self, problem: SetSystemProblem) -> np.ndarray:
        return kernels.dominated(*problem_records(problem))

    def annealer(
        self, problem: SetSystemProblem, start: np.ndarray, noise: np.ndarray, seed: int, run: int, counts_work: bool
    ) -> Annealer:
        return kernels.Annealer(*problem_records(problem), start, noise, seed, run, counts_work)

    def sweep_spins(self, glass: SpinGlass, words: np.ndarray) -> None:
        kernels.sweep_spins(*glass, words, self.level)

    def core(self, objective: BuiltIn, rows_to_see: float = math.inf) -> Core:
        if isinstance(objective, SetSystem):
            return kernels.coverage(set_struct(objective).bytes)
        if isinstance(objective, Sum):
            return kernels.sum(
                [term_of(self.core(one.function, rows_to_see), one.rows, one.factor) for one in objective.terms]
            )
        if isinstance(objective, PlainFunction):
            return function_state(objective)
        if isinstance(objective, Determinant):
            terms = objective.ridge, objective.scale, objective.doubt
            return kernels.determinant(levels_struct(objective.pairs).bytes, *terms, self.level)
        if not isinstance(objective, LevelTable):
            name, arguments = objective.kernel()
            return getattr(kernels, name)(*arguments)
        return (
            table_state(objective, self.level, self.threads, rows_to_see)
            if objective.is_whole
            else super().core(objective)
        )

    def tracked_values(self, function: SetFunction, bits: Array) -> np.ndarray:
        if self.threads == 1 or len(bits) < 2 or np.count_nonzero(bits) * function.swap_work(0) < _WORTH_THREADS:
            return super().tracked_values(function, bits)
        parts = np.array_split(members := members_in(function, bits), min(self.threads, len(bits)))
        return np.concatenate(in_threads([partial(self.tracker(function, members.size).after, part) for part in parts]))

    def tiles_at_once(self, n: int) -> int:
        """Each thread scores a tile while it is still in the cache."""
        return self.threads

    def pack(self, bits: np.ndarray) -> np.ndarray:
        shape = tile_shape(*bits.shape)
        spare = np.empty(int(np.prod(shape)) + 8, np.uint64)
        tiles = spare[-spare.ctypes.data % 64 // 8 :][: len(spare) - 8].reshape(shape)  # on cache lines
        kernels.pack(bits.view(np.uint8), tiles, self.level, self.threads)
        return tiles

    def score(self, sets: SetSystem, tiles: np.ndarray) -> np.ndarray:
        values = np.empty(len(tiles) * 64 * tiles.shape[2], np.int64)
        kernels.score(set_struct(sets).bytes, sets.scoring_order, tiles, values, self.level, self.threads)
        return values
