"""The `cuda` backend."""

from __future__ import annotations

from contextlib import AbstractContextManager
from fractions import Fraction
from types import ModuleType

import cupy
import numpy as np

from gpusub._errors import InputError
from gpusub._types import Array
from gpusub.backends.base import Backend, DeviceRows, Fleet, OffspringMaker, ParentStore
from gpusub.backends.cuda.arrays import beside, on_host, placed
from gpusub.backends.cuda.cascade import drawn_on
from gpusub.backends.cuda.device import Device
from gpusub.backends.cuda.fleet import CudaFleet
from gpusub.backends.cuda.offspring_maker import CudaOffspringMaker
from gpusub.backends.cuda.pairs import GpuAdditions
from gpusub.backends.cuda.parents import CudaParents
from gpusub.backends.cuda.rows import GpuRows
from gpusub.backends.cuda.search import CudaLambda, CudaSearch, device_bytes
from gpusub.backends.cuda.tables import table_values
from gpusub.backends.cuda.workload import most_runs
from gpusub.backends.ledger import ledger_bytes
from gpusub.backends.tracker import Additions
from gpusub.model.cascade import Pool, Samples
from gpusub.model.control import Search
from gpusub.model.integer_problem import Scorable, SearchSpec
from gpusub.model.level_table import LevelTable
from gpusub.model.set_function import SetFunction
from gpusub.model.set_system import SetSystem
from gpusub.model.tiles import tile_shape
from gpusub.model.user_function import UserFunction

_UPLOADED_BYTES = 2**26


class CudaBackend(Backend):
    name = "cuda"
    may_use_gpu = True

    def __init__(self, number: int, host: Backend, required: bool) -> None:
        super().__init__(host.tuning)
        self.device, self._host = Device(number, host.tuning), host
        self.is_optional = not required

    @property
    def host(self) -> Backend:
        return self._host

    def fleet(self) -> Fleet:
        return CudaFleet(self.device)

    def search(self, spec: SearchSpec, runs: range) -> Search:
        loop = CudaSearch if spec.rules == "archive" else CudaLambda.shared
        books, n = ledger_bytes(spec, self.tuning), spec.instance.n
        with self.device.current():
            self.device.uploaded(spec.sets)
            on_device = self.device.usable_bytes() // device_bytes(spec, self.tuning)
            on_host = 2 * self.tuning.batch_bytes // (books + 16 * n * spec.instance.costs_differ_by_run)
            in_a_launch = most_runs(spec.sets) if spec.scoring == "delta" else self.device.scored_at_once(spec.sets)
            count = min(len(runs), self.tuning.batch_runs or max(1, min(on_device, on_host, in_a_launch)))
            return self.device.halving(count, lambda size: loop(spec, runs[:size], self.device))

    def parents(self, spec: SearchSpec) -> ParentStore | None:
        with self.device.current():
            return (
                self.device.halving(1, lambda _: CudaParents(spec, self.device))
                if spec.instance.is_linear_coverage
                else None
            )

    def rows(self, parts: list[Array]) -> DeviceRows:
        return GpuRows(self.device, parts)

    def additions(self, function: SetFunction) -> Additions:
        assert isinstance(function, LevelTable)
        return GpuAdditions(self.device, function)

    def samples(self, pool: Pool, numbers: range | np.ndarray) -> Samples:
        assert isinstance(numbers, range)

        def in_pieces(size: int) -> Samples:
            return Samples.joined(
                [drawn_on(self.device, self.host, pool, numbers[j:][:size]) for j in range(0, len(numbers), size)]
            )

        with self.device.current():
            return self.device.halving(len(numbers), in_pieces)

    def samples_at_once(self, visits_each: float) -> int:
        """A thread looks for each node among those that it has, and the CPU may have to draw them all."""
        return min(self.device.at_once(16 * visits_each**2), max(1, int(2**24 / visits_each)))

    def tiles_at_once(self, n: int) -> int:
        """At least one for each thread that packs them."""
        return max(super().tiles_at_once(n), self.host.tiles_at_once(n))

    def pack(self, bits: np.ndarray) -> np.ndarray:
        """On the host, so that an eighth of the bytes cross the bus."""
        return self.host.pack(bits)

    @property
    def xp(self) -> ModuleType:
        return cupy

    def current(self) -> AbstractContextManager[object]:
        return self.device.current()

    def gpu(self) -> Backend:
        return self

    def scores_on_gpu(self, function: Scorable) -> bool:
        if isinstance(function, SetFunction):
            return isinstance(function, LevelTable) and function.is_whole  # floats would be added in another order
        return isinstance(function, SetSystem) or function.on_device is not False

    def offspring_maker(self, parents: np.ndarray) -> OffspringMaker:
        return CudaOffspringMaker(parents, self.device)

    def call(self, function: UserFunction, bits: Array, on_gpu: bool) -> np.ndarray:
        with self.device.current():
            bits = placed(bits, self.device.number if on_gpu else None)
        with beside(bits):  # the function's own errors come through unchanged
            return function.call(bits)

    def values(self, function: Scorable, bits: Array) -> np.ndarray:
        if isinstance(function, SetSystem) and isinstance(bits, cupy.ndarray):
            return on_host(self.evaluate_on_device(function, Fraction(1), bits))
        return super().values(function, bits)

    def tracked_values(self, table: SetFunction, bits: Array) -> np.ndarray:
        if not (isinstance(table, LevelTable) and table.is_whole and len(bits)):
            return self.host.tracked_values(table, on_host(bits))
        chunk = max(1, _UPLOADED_BYTES // table.n)
        parts = (bits[first : first + chunk] for first in range(0, len(bits), chunk))
        with self.device.current():
            return np.concatenate([on_host(self._table_values(table, cupy.asarray(part))) for part in parts])

    def _table_values(self, table: LevelTable, bits: cupy.ndarray) -> cupy.ndarray:
        return table_values(self.device, table, bits, int(bits.sum(axis=1).max()) if len(bits) else 0)

    def score(self, sets: SetSystem, tiles: np.ndarray) -> np.ndarray:
        width = 64 * tiles.shape[2]

        def in_chunks(count: int) -> np.ndarray:
            totals = np.empty(len(tiles) * width, np.int64)
            for first in range(0, len(tiles), count):
                part = cupy.asarray(tiles[first : first + count].view(np.uint32))
                values = cupy.zeros(len(part) * width, np.int64)
                self.device.score(self.device.launcher(), sets, part, values)
                totals[first * width : (first + count) * width] = values.get()
                del part, values
            return totals

        with self.device.current():
            self.device.uploaded(sets)
            return self.device.halving(max(1, min(len(tiles), self.device.scored_at_once(sets) // width)), in_chunks)

    def evaluate_on_device(
        self, model: SetSystem | LevelTable, unit: Fraction, bits: cupy.ndarray, offset: int = 0
    ) -> cupy.ndarray:
        """From a CuPy array to a CuPy array. Any entry that is not 0 counts as chosen."""
        if bits.device.id != self.device.number:
            raise InputError(f"The bits are on GPU {bits.device.id}, not {self.device.number}. Leave out the device.")
        with self.device.current():
            rows = self.device.halving(1, lambda _: (bits if bits.ndim == 2 else bits[None]).astype(bool, copy=False))
            values = self._table_values(model, rows) if isinstance(model, LevelTable) else self._set_values(model, rows)
            if offset:
                values += offset
            values = self.device.in_user_units(self.device.launcher(), values, unit, model.largest_value)
            return values.reshape(bits.shape[:-1])

    def _set_values(self, sets: SetSystem, rows: cupy.ndarray) -> cupy.ndarray:
        def in_chunks(chunk: int) -> cupy.ndarray:
            values = cupy.zeros(len(rows), np.int64)
            for first in range(0, len(rows), chunk):
                part = rows[first : first + chunk]
                count, n, words = tile_shape(*part.shape)
                tiles = cupy.empty((count, n, 2 * words), np.uint32)
                shape = {"rows": len(part), "n": n, "row_stride": part.strides[0], "element_stride": part.strides[1]}
                into = {"tiles": tiles, "words": 2 * words, "total_words": tiles.size}
                launcher.threads("pack_bits", tiles.size, bits=part, **shape, **into)
                self.device.score(launcher, sets, tiles, values[first : first + chunk])
                cupy.cuda.get_current_stream().synchronize()  # Ctrl-C waits for no more than a chunk
                del tiles
            return values

        self.device.uploaded(sets)
        launcher = self.device.launcher()
        return self.device.halving(max(1, min(len(rows), self.device.scored_at_once(sets))), in_chunks)
