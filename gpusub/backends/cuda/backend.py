"""The `cuda` backend."""

from __future__ import annotations

import functools
from fractions import Fraction
from typing import Any

import cupy
import numpy as np

from gpusub._errors import InputError
from gpusub.algorithms.batch import start_array_search
from gpusub.backends.cuda.device import Device
from gpusub.backends.cuda.launch import Launcher
from gpusub.backends.cuda.search import CudaSearch
from gpusub.backends.layout import run_bytes
from gpusub.backends.ledger import ledger_bytes
from gpusub.backends.task import Search, Task
from gpusub.model.fixed_point import user_scale
from gpusub.model.set_system import SetSystem
from gpusub.model.tuning import TUNING
from gpusub.objectives.population import tile_shape

_device = functools.cache(Device)  # so that a set system is uploaded once


class CudaBackend:
    name = "cuda"

    def __init__(self, number: int, threads: int) -> None:
        self.device, self.threads = _device(number), threads

    def search(self, task: Task, runs: range) -> Search:
        if task.problem.sets is None or task.problem.cost_function:
            return start_array_search(task, runs)
        with self.device.current():
            self.device.set_words(task.problem.sets)
            on_device = self.device.usable_bytes() // (run_bytes(task) + ledger_bytes(task) + task.problem.n // 8)
            on_host = (
                2 * TUNING.batch_bytes // (ledger_bytes(task) + 16 * task.problem.n * task.problem.costs_differ_by_run)
            )
            count = min(len(runs), TUNING.batch_runs or max(1, min(on_device, on_host)))
            return self.device.halving(count, lambda size: CudaSearch(task, runs[:size], self.device))

    def pack(self, bits: np.ndarray) -> np.ndarray:
        """On the host, so that an eighth of the bytes cross the bus."""
        from gpusub.backends.choice import cpu_backend

        return cpu_backend(self.threads, quiet=True).pack(bits)

    def on_device(self, bits: np.ndarray) -> Any:
        with self.device.current():
            return cupy.asarray(bits)

    def score(self, sets: SetSystem, tiles: np.ndarray) -> np.ndarray:
        width = 64 * tiles.shape[2]

        def in_chunks(count: int) -> np.ndarray:
            totals = np.empty(len(tiles) * width, np.int64)
            for first in range(0, len(tiles), count):
                part = cupy.asarray(tiles[first : first + count].view(np.uint32))
                values = cupy.zeros(len(part) * width, np.int64)
                self.device.score(Launcher(self.device.number), sets, part, values)
                totals[first * width : (first + count) * width] = values.get()
                del part, values
            return totals

        with self.device.current():
            self.device.set_words(sets)
            return self.device.halving(max(1, len(tiles)), in_chunks)

    def evaluate_on_device(self, sets: SetSystem, unit: Fraction, bits: Any) -> Any:
        """From a CuPy array to a CuPy array. Any entry that is not 0 counts as chosen."""
        if bits.device.id != self.device.number:
            raise InputError(f"The bits are on GPU {bits.device.id}, not {self.device.number}. Leave out the device.")
        launcher = Launcher(self.device.number)

        def in_chunks(chunk: int) -> Any:
            rows = (bits if bits.ndim == 2 else bits[None]).astype(bool, copy=False)
            values = cupy.zeros(len(rows), np.int64)
            for first in range(0, len(rows), chunk):
                part = rows[first : first + chunk]
                count, n, words = tile_shape(*part.shape)
                tiles = cupy.empty((count, n, 2 * words), np.uint32)
                launcher.threads(
                    "pack_bits", tiles.size, part, *part.strides, len(part), n, 2 * words, tiles, tiles.size
                )
                self.device.score(launcher, sets, tiles, values[first : first + chunk])
                del tiles
            return values

        with self.device.current():
            self.device.set_words(sets)
            values = self.device.halving(max(1, bits.size // sets.n), in_chunks)
            whole_factor, numerator, denominator = user_scale(unit, sets.largest_value)
            if whole_factor != 1:
                launcher.threads("scale_values", len(values), values, len(values), whole_factor, numerator, denominator)
        return (values if whole_factor else values.view(np.float64)).reshape(bits.shape[:-1])
