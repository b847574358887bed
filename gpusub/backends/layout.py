"""The kernels' structs, as 64-bit words. Every array is checked here before its address is taken."""

from __future__ import annotations

from dataclasses import astuple
from typing import Any

import numpy as np

from gpusub.backends.ledger import Ledger
from gpusub.backends.task import Task
from gpusub.model.mutation import Mutation
from gpusub.model.set_system import SetSystem

SET_ARRAYS = {
    "row_start": np.int64,
    "row_items": np.int32,
    "column_start": np.int64,
    "column_elements": np.int32,
    "weights": np.int64,
    "linear": np.int64,
    "alone": np.int64,
}
LEDGER_ARRAYS = ("progress", "slots", "checkpoints", "journal")


def address(array: Any, dtype: Any, shape: tuple[int, ...] | None = None) -> int:
    """Of a NumPy or CuPy array; 0 for None. The caller keeps the array alive."""
    if array is None:
        return 0
    if array.dtype != dtype or not array.flags.c_contiguous or shape not in (None, array.shape):
        raise TypeError(f"a kernel needs a C-ordered {np.dtype(dtype)} array of shape {shape}, not {array!r:.200}")
    return array.ctypes.data if isinstance(array, np.ndarray) else array.data.ptr


def record(words: list[int]) -> np.ndarray:
    return np.array([word % 2**64 for word in words], np.uint64).view(np.uint8)


def set_words(sets: SetSystem, arrays: Any = None) -> list[int]:
    """`arrays` has the set system's arrays as attributes, where they live on a device."""
    pointers = [address(getattr(arrays or sets, name), dtype) for name, dtype in SET_ARRAYS.items()]
    return [sets.n, sets.item_count, *pointers, sets.offset, int(sets.submodular)]


def mutation_words(mutation: Mutation, thresholds: Any) -> list[int]:
    return [mutation.seed, mutation.n, mutation.most_flips, address(thresholds, np.int32, (mutation.most_flips + 5,))]


def run_bytes(task: Task) -> int:
    """What one run's costs, parent and tables take."""
    sets = task.problem.sets
    assert sets is not None
    tables = 8 * (sets.n + sets.item_count) if task.scoring == "delta" else 0
    return tables + sets.n // 4 + 8 * sets.n * task.problem.costs_differ_by_run


class BatchArrays:
    """The arrays that a Batch struct points to, on the host or on a device."""

    def __init__(self, task: Task, runs: range, xp: Any) -> None:
        sets = task.problem.sets
        assert sets is not None
        self.task, self.runs, self._xp = task, runs, xp
        costs, spent = task.problem.cost_rows(runs)
        self.host_costs, self.ledger = costs, Ledger(task, spent)
        self.costs, self.thresholds = xp.asarray(costs), xp.asarray(task.mutation.thresholds)
        self.parents, self.parity = (xp.zeros((len(runs), -(-sets.n // 32)), np.uint32) for _ in range(2))
        self.cover = xp.zeros((len(runs), sets.item_count + 1), np.uint64) if task.scoring == "delta" else None
        self.marginal = xp.empty((len(runs), sets.n), np.int64) if task.scoring == "delta" else None
        self.place_ledger()

    def place_ledger(self) -> None:
        """On the host the kernels write into the ledger itself."""
        arrays = {name: getattr(self.ledger, name).view(np.int32) for name in LEDGER_ARRAYS}
        if self._xp is not np and not self.ledger.progress["journal_length"].any():
            arrays["journal"] = self._xp.empty(arrays["journal"].shape, np.int32)
        self.books = {name: self._xp.asarray(array) for name, array in arrays.items()}

    def struct(self, set_struct: list[int]) -> np.ndarray:
        runs, n, ledger = len(self.runs), self.task.problem.n, self.ledger
        cost_rows = len(self.costs)
        return record(
            [
                *set_struct,
                *mutation_words(self.task.mutation, self.thresholds),
                *map(int, astuple(self.task.schedule)),
                runs,
                self.runs.start,
                address(self.costs, np.int64, (runs if cost_rows > 1 else 1, n)),
                n if cost_rows > 1 else 0,
                address(self.parents, np.uint32),
                address(self.parity, np.uint32),
                self.parents.shape[1],
                address(self.cover, np.uint64),
                address(self.marginal, np.int64, (runs, n)),
                *(address(self.books[name], np.int32) for name in LEDGER_ARRAYS),
                ledger.journal.shape[1],
                ledger.journal_limit,
            ]
        )
