"""A batch's bookkeeping, the same on every backend: progress, kept offspring, checkpoints and the journal."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from gpusub.backends.layout import fields
from gpusub.model.integer_problem import SearchSpec
from gpusub.model.ragged import odd_ones, pair_keys
from gpusub.model.trace import History, Trace, only
from gpusub.model.tuning import Tuning

LOWEST = np.iinfo(np.int64).min


def _records(struct: str, shape: tuple[int, ...], value_type: type) -> np.ndarray:
    return np.zeros(shape, [(name, value_type if name == "value" else np.int64) for name in fields(struct)])


def record_bytes(spec: SearchSpec) -> int:
    """Roughly what one run's checkpoints and slots take."""
    return 72 * (spec.schedule.epochs + 1)


def ledger_bytes(spec: SearchSpec, tuning: Tuning) -> int:
    """Roughly what one run's ledger takes."""
    return record_bytes(spec) + 4 * (tuning.journal_limit + spec.instance.n)


def _with_milestones_as_history(trace: Trace) -> Trace:
    return replace(only(trace, slice(-1, None)), history=History(trace.times, trace.values))


class Ledger:
    """The records are the structs of kernels/shared/batch.hpp."""

    def __init__(self, spec: SearchSpec, numbers: range, value: np.ndarray, spent: np.ndarray, tuning: Tuning) -> None:
        self.schedule, start = spec.schedule, spec.instance.start
        runs, bounds = len(numbers), spec.schedule.epochs + 1
        value_type, self.lowest = value.dtype.type, -np.inf if value.dtype.kind == "f" else LOWEST
        self.progress = _records("Progress", (runs,), value_type)
        self.progress["value"], self.progress["cost"] = value, spent
        sizes = np.count_nonzero(start.bits[start.rows(numbers)], axis=1) if start else np.zeros(1, np.int64)
        if start:  # the bound waits at the first level that admits the start
            self.progress["level"] = np.searchsorted(spec.schedule.bounds(), start.costs_of(numbers)) * (sizes > 0)
        if spec.schedule.is_flat:
            self.progress["level"] = spec.schedule.epochs
        self._first_levels = self.progress["level"].tolist()
        self.slots = _records("Slot", (runs, spec.schedule.slots), value_type)
        self.slots["value"], self.slots["time"] = self.lowest, -1
        self.checkpoints = _records("Checkpoint", (runs, bounds), value_type)
        self._headroom = spec.instance.n  # one change of parent flips at most every element
        self.journal_limit = min(
            tuning.journal_limit + 4 * bounds, spec.mutation.most_flips * spec.schedule.evaluations
        )
        self.journal_limit += int(sizes.max())
        self.journal = np.empty((runs, self.journal_limit + self._headroom), np.int32)

    def crowded(self) -> np.ndarray:
        return np.flatnonzero(self.progress["journal_length"] > self.journal_limit)

    def make_room(self) -> None:
        """Compacts full journals, so that a plateau cannot grow them, and enlarges those that stay full."""
        crowded = self.crowded()
        for run in crowded:
            self._compact(run)
        needed = 2 * int(self.progress["journal_length"][crowded].max(initial=0))
        if needed > self.journal_limit:
            self.journal_limit = max(needed, self.journal_limit * 3 // 2)
            used = self.journal[:, : self.progress["journal_length"].max()]
            self.journal = np.empty((len(used), self.journal_limit + self._headroom), np.int32)
            self.journal[:, : used.shape[1]] = used

    def _compact(self, run: int) -> None:
        """Between two places that something points to, only the elements flipped an odd number of times matter."""
        epoch, length = self.progress["epoch"][run], self.progress["journal_length"][run]
        ends = self.checkpoints["journal_length"][run, :epoch]
        anchors = self.slots["anchor"][run]
        marks = np.unique(np.r_[0, ends, anchors, length])
        segments = np.arange(len(marks) - 1).repeat(np.diff(marks))
        kept = odd_ones(pair_keys(segments, self.journal[run, :length]))
        moved = np.searchsorted(kept >> 32, np.arange(len(marks)))
        for pointers in (ends, anchors):
            pointers[:] = moved[np.searchsorted(marks, pointers)]
        self.journal[run, : len(kept)] = kept & 0xFFFFFFFF
        self.progress["journal_length"][run] = len(kept)

    def traces(
        self, scored: np.ndarray | None = None, values: Callable[[np.ndarray], np.ndarray] = np.asarray
    ) -> list[Trace]:
        """`scored[run, epoch]` counts the offspring that thinned sampling drew. `values` reads its own."""
        bounds, epoch_ends = self.schedule.bounds(), self.schedule.epoch_ends()
        traces = [
            Trace(
                np.maximum(bounds, bounds[level]) if level else bounds,
                values(checkpoints["value"]),
                checkpoints["cost"],
                np.minimum(epoch_ends, progress["time"]),
                checkpoints["journal_length"],
                journal[: progress["journal_length"]].copy(),
                None if scored is None else scored[run].cumsum(),
            )
            for run, (checkpoints, progress, journal, level) in enumerate(
                zip(self.checkpoints, self.progress, self.journal, self._first_levels, strict=True)
            )
        ]
        return list(map(_with_milestones_as_history, traces)) if self.schedule.is_flat else traces
