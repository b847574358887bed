"""One GPU: its memory, the set systems that live on it, and scoring a bit matrix there."""

from __future__ import annotations

import functools
import weakref
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from fractions import Fraction
from typing import Any, TypeVar

import cupy

from gpusub._errors import GpuFull
from gpusub.backends.cuda.launch import Launcher
from gpusub.backends.cuda.scope import on_gpu
from gpusub.backends.cuda.workload import LAUNCH_TURNS
from gpusub.backends.layout import SET_ARRAYS, Struct, placed_set_struct
from gpusub.model.fixed_point import user_scale
from gpusub.model.set_system import SetSystem
from gpusub.model.tuning import Tuning

T = TypeVar("T")
_ALLOCATION_FAILED = 2  # cudaErrorMemoryAllocation
_PROCESSOR_COUNT = 16  # cudaDevAttrMultiProcessorCount
_THREADS_PER_PROCESSOR = 768  # what the kernels' launch bounds keep resident


def out_of_memory(error: Exception) -> bool:
    """CuPy's pool raises MemoryError. Other allocators, and pinned memory, pass on CUDA's own error."""
    return isinstance(error, MemoryError) or getattr(error, "status", None) == _ALLOCATION_FAILED


@functools.cache
def _uploads(device: int) -> weakref.WeakKeyDictionary[object, Any]:
    return weakref.WeakKeyDictionary()


class Device:
    def __init__(self, number: int, tuning: Tuning) -> None:
        self.number, self.tuning = number, tuning
        self._processors = cupy.cuda.runtime.deviceGetAttribute(_PROCESSOR_COUNT, number)

    def _full(self) -> GpuFull:
        return GpuFull(
            f"GPU {self.number} has too little free memory for this problem. "
            "Free some, pick another device, or use the backend 'numpy'."
        )

    @contextmanager
    def current(self) -> Iterator[None]:
        """Memory can run out anywhere: even to load a kernel takes some."""
        try:
            with on_gpu(self.number):
                yield
        except Exception as error:
            if out_of_memory(error) and type(error).__module__.startswith("cupy"):  # and not the host's memory
                raise self._full() from None
            raise

    def launcher(self, most_flips: int = 1) -> Launcher:
        return Launcher(self.number, self.tuning.block_size, most_flips)

    def usable_bytes(self) -> int:
        pool = cupy.get_default_memory_pool()
        free = cupy.cuda.runtime.memGetInfo()[0] + pool.free_bytes()
        return int(0.8 * (min(free, pool.get_limit() - pool.used_bytes()) if pool.get_limit() else free))

    @property
    def resident_blocks(self) -> int:
        return max(1, self._processors * _THREADS_PER_PROCESSOR // self.tuning.block_size)

    def patience(self, blocks: int) -> int:
        """The turns for each block of a launch, where those that are not resident wait for the others."""
        return max(1, (self.tuning.launch_turns or LAUNCH_TURNS) // -(-max(blocks, 1) // self.resident_blocks))

    def at_once(self, turns_each: float, threads_each: int = 1) -> int:
        """How many equal jobs one launch may hold."""
        threads = self.resident_blocks * self.tuning.block_size
        return max(1, int(self.patience(1) / max(turns_each, 1) * threads / threads_each))

    def pieces(self, count: int, turns_each: float, threads_each: int = 1) -> Iterator[slice]:
        """Of so many equal jobs, one for each launch. Ctrl-C waits for no more than one."""
        size = self.at_once(turns_each, threads_each)
        for first in range(0, count, size):
            yield slice(first, first + size)
            cupy.cuda.get_current_stream().synchronize()

    def scored_at_once(self, sets: SetSystem) -> int:
        """Individuals in a bit matrix. A thread takes 32 of them, and keeps about four loads under way."""
        return max(512, 32 * self.at_once((len(sets.row_items) + sets.item_count) / 4))

    def blocks_for_each(self, jobs: int, threads_wanted: int) -> int:
        """How many blocks each of several equal jobs gets, so that together they fill the device."""
        wanted = -(-threads_wanted // self.tuning.block_size)
        return self.tuning.grid_blocks or max(1, min(wanted, self.resident_blocks // jobs))

    def halving(self, size: int, attempt: Callable[[int], T]) -> T:
        """Tries half the size each time that memory runs out."""
        while True:
            try:
                return attempt(size)
            except Exception as error:
                if not out_of_memory(error):
                    raise
                if size <= 1:
                    raise self._full() from None
            cupy.get_default_memory_pool().free_all_blocks()  # out here, the failed attempt's arrays are gone
            size //= 2

    def kept_for(self, owner: object, upload: Callable[[], T]) -> T:
        """What `upload` puts on the GPU. It is called once, and its result stays for as long as the owner lives."""

        def attempt(_: int) -> T:
            placed = upload()
            cupy.cuda.get_current_stream().synchronize()  # another thread may use it at once, on its own stream
            return placed

        if owner not in (known := _uploads(self.number)):
            known[owner] = self.halving(1, attempt)
        return known[owner]

    def uploaded(self, sets: SetSystem) -> Struct:
        def upload() -> Struct:
            arrays = {name: getattr(sets, name) for name in SET_ARRAYS}
            distinct = {id(one): one for one in arrays.values() if one is not None}  # a graph's rows are its columns
            placed = {key: cupy.asarray(array) for key, array in distinct.items()}
            return placed_set_struct(sets, {name: placed.get(id(array)) for name, array in arrays.items()})

        return self.kept_for(sets, upload)

    def in_user_units(self, launch: Launcher, values: cupy.ndarray, unit: Fraction, largest: int) -> cupy.ndarray:
        """Converts integer values in their own memory."""
        whole, numerator, denominator = user_scale(unit, largest)
        if whole != 1:
            scale = {"whole_factor": whole, "numerator": numerator, "denominator": denominator}
            launch.threads("scale_values", values.size, values=values, count=values.size, **scale)
        return values if whole else values.view("float64")

    def score(self, launch: Launcher, sets: SetSystem, tiles: cupy.ndarray, values: cupy.ndarray) -> None:
        """Adds to `values` the value of each individual in uint32 tiles."""
        count, _, words = tiles.shape
        share = self.blocks_for_each(max(count, 1), max(sets.item_count, sets.n) * words // 16)
        given = {"sets": self.uploaded(sets), "tiles": tiles, "words": words, "share": share, "values": values}
        launch.blocks("score_tiles", count * share, individuals=len(values), **given)
