"""The arrays of a batch of runs in a fused kernel, on the host or on a device."""

from __future__ import annotations

from types import ModuleType
from typing import Any

import numpy as np

from gpusub.backends.layout import Struct, mutation_struct
from gpusub.backends.ledger import Ledger
from gpusub.model.integer_problem import SearchSpec
from gpusub.model.tuning import Tuning

LEDGER_ARRAYS = ("progress", "slots", "checkpoints", "journal", "bests", "rises")


def run_bytes(spec: SearchSpec) -> int:
    """What one run's costs, parent and tables take."""
    tables = 8 * (spec.sets.n + spec.sets.item_count) if spec.scoring == "delta" else 0
    return tables + spec.instance.n // 4 + 8 * spec.instance.n * spec.instance.costs_differ_by_run


class BatchState:
    def __init__(
        self, spec: SearchSpec, runs: range, tuning: Tuning, sets: Struct, xp: ModuleType, scratch: Struct | None = None
    ) -> None:
        self.costs, spent = spec.instance.cost_rows(runs)
        n, words, has_tables = spec.instance.n, -(-spec.instance.n // 32), spec.scoring == "delta"
        value = np.array([spec.sets.offset if spec.instance.sets else 0])
        if (start := spec.instance.start) and spec.instance.sets and not has_tables:  # or else a kernel finds its value
            value = np.array([spec.sets.value_of(np.flatnonzero(start.bits[row])) for row in start.rows(runs)])
        self.ledger, self._xp = Ledger(spec, runs, value, spent, tuning), xp
        self.fields: dict[str, Any] = {
            "sets": sets,
            "mutation": mutation_struct(spec.mutation, xp.asarray(spec.mutation.thresholds)),
            "schedule": Struct("Schedule", **vars(spec.schedule)),
            "scratch": scratch or Struct("Scratch", longest=0, flips=None, keys=None, cover_changes=None, parity=None),
            "stop_at": self.ledger.stop_at,
            "runs": len(runs),
            "first_run": runs.start,
            "costs": xp.asarray(self.costs),
            "cost_stride": n if len(self.costs) > 1 else 0,
            "parents": xp.zeros((len(runs), words), np.uint32),
            "parity": xp.zeros((len(runs), words), np.uint32),
            "parent_words": words,
            "cover": xp.zeros((len(runs), spec.sets.item_count + 1), np.uint64) if has_tables else None,
            "marginal": xp.empty((len(runs), n), np.int64) if has_tables else None,
        }
        self.place_ledger()

    def on_host(self, name: str) -> np.ndarray:
        return getattr(self.ledger, name).view(np.int32 if name == "journal" else np.int64)

    def place_ledger(self) -> None:
        """On the host the kernels write into the ledger itself."""
        ledger, arrays = self.ledger, {name: self.on_host(name) for name in LEDGER_ARRAYS}
        for name, used in (("journal", ledger.progress["journal_length"]), ("rises", ledger.bests["rise_count"])):
            if self._xp is not np and not used.any():
                arrays[name] = self._xp.empty(arrays[name].shape, arrays[name].dtype)
        self.books = {name: self._xp.asarray(array) for name, array in arrays.items()}
        journal = {"journal_stride": ledger.journal.shape[1], "journal_limit": ledger.journal_limit}
        rises = {"rise_stride": ledger.rises.shape[1], "rise_limit": ledger.rise_limit}
        self.struct = Struct("Batch", **self.fields, **self.books, **journal, **rises)
