"""One GPU: its memory, the set systems that live on it, and scoring a bit matrix there."""

from __future__ import annotations

import weakref
from collections.abc import Callable
from types import SimpleNamespace
from typing import Any, TypeVar

import cupy

from gpusub._errors import InputError
from gpusub.backends.cuda.launch import Launcher
from gpusub.backends.layout import SET_ARRAYS, record, set_words
from gpusub.model.set_system import SetSystem
from gpusub.model.tuning import TUNING

T = TypeVar("T")
_ALLOCATION_FAILED = 2  # cudaErrorMemoryAllocation
_PROCESSOR_COUNT = 16  # cudaDevAttrMultiProcessorCount
_THREADS_PER_PROCESSOR = 768  # what the kernels' launch bounds keep resident


def out_of_memory(error: Exception) -> bool:
    """CuPy's pool raises MemoryError. Other allocators, and pinned memory, pass on CUDA's own error."""
    return isinstance(error, MemoryError) or getattr(error, "status", None) == _ALLOCATION_FAILED


class Device:
    def __init__(self, number: int) -> None:
        self.number = number
        self._processors = cupy.cuda.runtime.deviceGetAttribute(_PROCESSOR_COUNT, number)
        self._sets: weakref.WeakKeyDictionary[SetSystem, SimpleNamespace] = weakref.WeakKeyDictionary()

    def current(self) -> Any:
        return cupy.cuda.Device(self.number)

    def usable_bytes(self) -> int:
        pool = cupy.get_default_memory_pool()
        free = cupy.cuda.runtime.memGetInfo()[0] + pool.free_bytes()
        return int(0.8 * (min(free, pool.get_limit() - pool.used_bytes()) if pool.get_limit() else free))

    def blocks_for_each(self, jobs: int, threads_wanted: int) -> int:
        """How many blocks each of several equal jobs gets, so that together they fill the device."""
        resident = max(1, self._processors * _THREADS_PER_PROCESSOR // TUNING.block_size)
        return TUNING.grid_blocks or max(1, min(-(-threads_wanted // TUNING.block_size), resident // jobs))

    def halving(self, size: int, attempt: Callable[[int], T]) -> T:
        """Tries half the size each time that memory runs out."""
        while True:
            try:
                return attempt(size)
            except Exception as error:
                if not out_of_memory(error):
                    raise
                if size <= 1:
                    raise InputError(
                        f"GPU {self.number} has too little free memory for even one run of this problem. "
                        "Free some, pick another device, or use the backend 'numpy'."
                    ) from None
            cupy.get_default_memory_pool().free_all_blocks()  # out here, the failed attempt's arrays are gone
            size //= 2

    def set_words(self, sets: SetSystem) -> list[int]:
        """Uploads a set system once, for as long as it lives."""

        def upload(_: int) -> SimpleNamespace:
            arrays = {name: getattr(sets, name) for name in SET_ARRAYS}
            shared = {
                id(array): array for array in arrays.values() if array is not None
            }  # a graph's rows are its columns
            placed = {key: cupy.asarray(array) for key, array in shared.items()}
            return SimpleNamespace(**{name: placed.get(id(array)) for name, array in arrays.items()})

        if sets not in self._sets:
            self._sets[sets] = self.halving(1, upload)
        return set_words(sets, self._sets[sets])

    def score(self, launcher: Launcher, sets: SetSystem, tiles: Any, values: Any) -> None:
        """Adds to `values` the value of each individual in uint32 tiles."""
        count, _, words = tiles.shape
        share = self.blocks_for_each(max(count, 1), max(sets.item_count, sets.n) * words // 16)
        launcher.blocks(
            "score_tiles", count * share, record(self.set_words(sets)), tiles, words, share, len(values), values
        )
