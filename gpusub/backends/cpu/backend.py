"""The `numpy` backend: NumPy arrays, worked on by the compiled kernels."""

from __future__ import annotations

import os

import numpy as np

from gpusub._errors import one_of
from gpusub.algorithms.batch import start_array_search
from gpusub.backends.cpu import extension
from gpusub.backends.layout import BatchArrays, address, record, run_bytes, set_words
from gpusub.backends.ledger import ledger_bytes
from gpusub.backends.task import Search, Task, Trace
from gpusub.model.set_system import SetSystem
from gpusub.model.tuning import TUNING
from gpusub.objectives.population import tile_shape

_LONGEST_CALL = 0.1  # seconds; the runs that have had no turn by then wait for the next call


def vector_level() -> str:
    levels = extension.kernels.vector_levels()
    wanted = TUNING.vector_level or os.environ.get("GPUSUB_VECTOR") or levels[0]
    return one_of(wanted, levels, "vector level for this processor, in GPUSUB_VECTOR:")


class CompiledBackend:
    name = "numpy"

    def __init__(self, threads: int) -> None:
        self.threads, self.level = threads, vector_level()

    def search(self, task: Task, runs: range) -> Search:
        if task.scoring != "delta":
            return start_array_search(task, runs)
        fitting = TUNING.batch_bytes // (run_bytes(task) + ledger_bytes(task) + 4 * task.problem.n)
        rounds = min(16, max(1, fitting // self.threads))
        return CompiledSearch(task, runs[: TUNING.batch_runs or min(rounds * self.threads, 4 * fitting + 1)], self)

    def pack(self, bits: np.ndarray) -> np.ndarray:
        shape = tile_shape(*bits.shape)
        spare = np.empty(int(np.prod(shape)) + 8, np.uint64)
        tiles = spare[-spare.ctypes.data % 64 // 8 :][: len(spare) - 8].reshape(shape)  # on cache lines
        extension.kernels.pack(bits.view(np.uint8), tiles, self.level, self.threads)
        return tiles

    def score(self, sets: SetSystem, tiles: np.ndarray) -> np.ndarray:
        values = np.empty(len(tiles) * 64 * tiles.shape[2], np.int64)
        extension.kernels.score(record(set_words(sets)), sets.scoring_order, tiles, values, self.level, self.threads)
        return values

    def on_device(self, bits: np.ndarray) -> np.ndarray:
        return bits


def _hint_scale(task: Task, sets: SetSystem, costs: np.ndarray) -> list[int]:
    """Shifts that fit nearly all values and every affordable cost into a hint (see kernels/cpu/window.hpp)."""
    usual_value = int(np.quantile(np.abs(sets.alone[:: 1 + sets.n // 2048]), 0.97, method="lower"))
    dearest = int(costs.max())
    if dearest > task.schedule.budget:
        dearest = int(costs.max(where=costs <= task.schedule.budget, initial=0))
    cost_shift = max(0, dearest.bit_length() - 7)
    steps_per_unit = (1 << cost_shift + 16) // task.schedule.step
    return [max(0, usual_value.bit_length() - 8), cost_shift, min(max(steps_per_unit, 1), 2**20)]


class CompiledSearch:
    def __init__(self, task: Task, runs: range, backend: CompiledBackend) -> None:
        sets = task.problem.sets
        assert sets is not None
        self.runs, self._level, self._turns = runs, backend.level, -(-len(runs) // backend.threads)
        self.first_slice = max(1, 2**25 // max(task.mutation.most_flips, 8) ** 2 // len(runs))
        self._arrays = BatchArrays(task, runs, np)
        self._sets = set_words(sets)
        self._hints = np.zeros((len(runs), sets.n + 1), np.uint32)
        scale = _hint_scale(task, sets, self._arrays.host_costs)
        self._settings = record([*scale, address(self._hints, np.uint32), backend.threads, TUNING.chunk or 2**15])
        self._batch = self._arrays.struct(self._sets)
        extension.kernels.start(self._batch, self._settings)

    def _call(self, until: int, stopping: bool) -> None:
        extension.kernels.advance(self._batch, self._settings, self._level, until, stopping, _LONGEST_CALL)
        if len(self._arrays.ledger.crowded()):
            self._arrays.ledger.make_room()
            self._arrays.place_ledger()
            self._batch = self._arrays.struct(self._sets)

    def advance(self, until: int) -> int:
        """Gives a few runs a long turn rather than all a short one, since each turn must refill the cache."""
        times, end = self._arrays.ledger.progress["time"], self._arrays.task.schedule.evaluations
        if times.min() > 0 and until < end and not TUNING.slice_length:
            until = min(end, int(times.min()) + (until - self._mean_time()) * self._turns)
        self._call(until, False)
        return self._mean_time()

    def _mean_time(self) -> int:
        return sum(self._arrays.ledger.progress["time"].tolist()) // len(self.runs)

    def finish(self) -> list[Trace]:
        ledger = self._arrays.ledger
        while ledger.progress["epoch"].min() <= ledger.schedule.epochs:
            self._call(0, True)
        return ledger.traces()
