"""Parents in the compiled kernels."""

from __future__ import annotations

from types import ModuleType

import numpy as np

from gpusub.backends.cpu.extension import kernels
from gpusub.backends.layout import MutationTable, set_struct
from gpusub.backends.state import BatchState
from gpusub.model.integer_problem import SearchSpec
from gpusub.model.mutation import Mutation
from gpusub.model.tuning import Tuning


class CompiledParents:
    xp: ModuleType = np
    gpu_number: int | None = None

    def __init__(self, spec: SearchSpec, tuning: Tuning, threads: int, level: str) -> None:
        self._runs, self._n, self._threads, self._level = spec.runs, spec.sets.n, threads, level
        self._state = BatchState(spec, spec.runs, tuning, set_struct(spec.sets), np)
        self._state.fields["marginal"][:] = spec.sets.alone
        self._signatures, self._table = kernels.signatures(set_struct(spec.sets).bytes), MutationTable([spec.mutation])

    def draw(self, mutations: list[Mutation], first_time: int, count: int) -> np.ndarray:
        table = self._table = self._table if mutations == self._table.mutations else MutationTable(mutations)
        rows = np.empty((len(self._runs), count, table.width), np.int32)
        kernels.draw_rows(table.words, self._level, self._runs.start, first_time, rows, self._threads)
        return rows

    def score(self, flips: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        values, costs = (np.empty(flips.shape[:2], np.int64) for _ in range(2))
        kernels.score_rows(self._state.struct.bytes, self._signatures, flips, values, costs, self._threads)
        return values, costs

    def apply(self, flips: np.ndarray) -> None:
        kernels.apply_rows(self._state.struct.bytes, flips)

    def scores(self) -> tuple[np.ndarray, np.ndarray]:
        return self._state.ledger.progress["value"].copy(), self._state.ledger.progress["cost"].copy()

    def bits(self) -> np.ndarray:
        words = self._state.fields["parents"].view(np.uint8)
        return np.unpackbits(words, axis=1, count=self._n, bitorder="little").view(bool)
