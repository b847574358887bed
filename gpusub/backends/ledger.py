"""A batch's bookkeeping, the same on every backend: progress, kept offspring, checkpoints, journal and rises."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from gpusub.backends.layout import fields
from gpusub.model.integer_problem import SearchSpec
from gpusub.model.ragged import odd_ones, pair_keys
from gpusub.model.trace import History, Trace
from gpusub.model.tuning import Tuning

LOWEST = np.iinfo(np.int64).min


def _record_type(struct: str, value_type: type) -> np.dtype:
    return np.dtype([(name, value_type if name == "value" else np.int64) for name in fields(struct)])


def rises_at_once(tuning: Tuning) -> int:
    """That a kernel may write between two looks at the room: see kMostPosted in kernels/cuda/block.cuh."""
    return tuning.block_size + 64


def _first_rise_limit(spec: SearchSpec, tuning: Tuning) -> int:
    return min(tuning.journal_limit // 16 + 8 * spec.schedule.epochs, tuning.journal_limit, spec.schedule.evaluations)


def record_bytes(spec: SearchSpec) -> int:
    """Roughly what one run's checkpoints and slots take."""
    return 72 * (spec.schedule.epochs + 1)


def ledger_bytes(spec: SearchSpec, tuning: Tuning) -> int:
    """Roughly what one run's ledger takes."""
    return record_bytes(spec) + 4 * (tuning.journal_limit + spec.instance.n) + 16 * _first_rise_limit(spec, tuning)


class Ledger:
    """The records are the structs of kernels/shared/batch.hpp."""

    def __init__(self, spec: SearchSpec, numbers: range, value: np.ndarray, spent: np.ndarray, tuning: Tuning) -> None:
        self.schedule, start = spec.schedule, spec.instance.start
        runs, bounds = len(numbers), spec.schedule.epochs + 1
        value_type, self.lowest = value.dtype.type, -np.inf if value.dtype.kind == "f" else LOWEST
        self.progress = np.zeros(runs, _record_type("Progress", value_type))
        self.progress["cost"] = spent
        self.bests = np.zeros(runs, _record_type("Best", value_type))
        self.stop_at = spec.stop_at if value.dtype.kind == "f" else spec.instance.key_to_reach(spec.stop_at)
        self.begin_at(value)
        sizes = np.count_nonzero(start.bits[start.rows(numbers)], axis=1) if start else np.zeros(1, np.int64)
        if start:  # the bound waits at the first level that admits the start
            self.progress["level"] = np.searchsorted(spec.schedule.bounds(), start.costs_of(numbers)) * (sizes > 0)
        self._first_levels = self.progress["level"].tolist()
        self.slots = np.zeros((runs, spec.schedule.slots), _record_type("Slot", value_type))
        self.slots["value"], self.slots["time"] = self.lowest, -1
        self.checkpoints = np.zeros((runs, bounds), _record_type("Checkpoint", value_type))
        self._headroom = spec.instance.n  # one change of parent flips at most every element
        self.journal_limit = min(
            tuning.journal_limit + 4 * bounds, spec.mutation.most_flips * spec.schedule.evaluations
        )
        self.journal_limit += int(sizes.max())
        self.journal = np.empty((runs, self.journal_limit + self._headroom), np.int32)
        self.rise_limit = _first_rise_limit(spec, tuning)
        self.rises = np.empty((runs, self.rise_limit + rises_at_once(tuning)), _record_type("Rise", value_type))

    def begin_at(self, values: np.ndarray) -> None:
        """Those of the first parents."""
        self.progress["value"] = self.bests["value"] = values
        self.progress["time"] = self.schedule.evaluations * (values >= self.stop_at)
        self._first_values = self.progress["value"].copy()

    def is_crowded(self) -> bool:
        journals, rises = self.progress["journal_length"], self.bests["rise_count"]
        return bool(journals.max() > self.journal_limit or rises.max() > self.rise_limit)

    def make_room_for_rises(self, count: int) -> None:
        if count > self.rise_limit:
            used, more = self.rises[:, : self.bests["rise_count"].max()], 4 * count - self.rise_limit
            self.rises = np.empty((len(used), self.rises.shape[1] + more), used.dtype)
            self.rises[:, : used.shape[1]], self.rise_limit = used, self.rise_limit + more

    def make_room(self) -> None:
        """Compacts full journals, so that a plateau cannot grow them, and enlarges what stays full."""
        self.make_room_for_rises(int(self.bests["rise_count"].max()))
        crowded = np.flatnonzero(self.progress["journal_length"] > self.journal_limit)
        for run in crowded.tolist():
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

    def _histories(self, values: Callable[[np.ndarray], np.ndarray]) -> list[History]:
        """A GPU lists rises in any order. Times and values rise together, so each is sorted alone."""
        counts = self.bests["rise_count"]
        rises, is_used = self.rises[:, : counts.max()], np.arange(counts.max()) < counts[:, None]
        times = np.where(is_used, rises["evaluations"], self.schedule.evaluations)
        times = np.sort(np.column_stack([np.zeros_like(counts), times]))
        keys = np.where(is_used, rises["value"], self.bests["value"][:, None])
        held = values(np.sort(np.column_stack([self._first_values, keys])))
        return [History(times[run, :end], held[run, :end]) for run, end in enumerate((counts + 1).tolist())]

    def traces(
        self, scored: np.ndarray | None = None, values: Callable[[np.ndarray], np.ndarray] = np.asarray
    ) -> list[Trace]:
        """`scored[run, epoch]` counts the offspring that thinned sampling drew. `values` reads its own."""
        bounds, histories, made = self.schedule.bounds(), self._histories(values), self.progress["time"].copy()
        for run in np.flatnonzero(self.bests["value"] >= self.stop_at):
            made[run] = histories[run].times[-1]
        times, held = np.minimum(self.schedule.epoch_ends(), made[:, None]), values(self.checkpoints["value"])
        costs, ends = self.checkpoints["cost"], self.checkpoints["journal_length"]
        lengths = self.progress["journal_length"].tolist()
        return [
            Trace(
                np.maximum(bounds, bounds[level]) if level else bounds,
                held[run],
                costs[run],
                times[run],
                ends[run],
                self.journal[run, : lengths[run]].copy(),
                None if scored is None else scored[run].cumsum(),
                history=histories[run],
            )
            for run, level in enumerate(self._first_levels)
        ]
