"""A sweep's grid, checked, and what is left of it cut into batches."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator
from typing import NamedTuple

import pandas as pd

from gpusub.backends.base import Backend
from gpusub.backends.break_even import ESTIMATE, FLEET_RUNS, SHARED_SIBLINGS, Width
from gpusub.backends.choice import choose_backend, cpu_backend, repays_a_gpu, thread_count
from gpusub.backends.cuda.probe import may_have_gpu
from gpusub.experiments.store.cell import Cell
from gpusub.experiments.store.database import Store
from gpusub.experiments.store.rows import COLUMNS, extra_columns, extra_values
from gpusub.experiments.sweep.together import CellRuns
from gpusub.experiments.sweep.worker import Worker
from gpusub.model.tuning import Tuning
from gpusub.solving.loops import ON_A_GPU, shortfall
from gpusub.solving.notes import note_python_loop, seconds_in_python, seconds_to_save, suggest_thinning

_CPU_BATCH_EVALUATIONS = 2 * 10**8  # a few seconds: the most that a crash should cost
_GPU_BATCH_RUNS = 4096


class _Size(NamedTuple):
    evaluations: int
    siblings: int
    can_join: bool  # whether its runs can share launches with those of other cells
    thinning_saves: float  # seconds for each run, roughly
    in_python: float  # likewise
    why_in_python: str | None


class Tally(NamedTuple):
    runs: int
    runs_found: int  # in the store
    evaluations: int
    evaluations_found: int

    def news(self) -> str:
        if self.runs_found == self.runs:
            return f"All {self.runs:,} runs were found in the folder, so none is left to do."
        share = 1 - self.evaluations_found / self.evaluations
        return (
            f"Resuming: {self.runs_found:,} of {self.runs:,} runs were found in the folder. "
            f"{self.runs - self.runs_found:,} are left, which hold {min(100 * share, 99.9):.3g}% of the evaluations."
        )


def _ranges(missing: list[int], size: int) -> Iterator[range]:
    for _, group in itertools.groupby(enumerate(missing), lambda pair: pair[1] - pair[0]):
        runs = [run for _, run in group]
        yield from (range(first, min(first + size, runs[-1] + 1)) for first in runs[::size])


class SweepPlan:
    def __init__(self, worker: Worker, cells: list[Cell], remote: bool) -> None:
        machine, self._worker = worker.machine, worker
        self._threads = 1 if remote else thread_count(machine.threads)
        self._asks_for_gpu = machine.asks_for_gpu
        self._may_pick_gpu = machine.backend == "auto" and not remote and may_have_gpu()
        host = Backend(Tuning()) if machine.backend == "numpy-pure" else cpu_backend()
        checking = machine if self._asks_for_gpu and not remote else machine._replace(backend=host, device=None)
        likely_backend = "cuda" if self._asks_for_gpu or self._may_pick_gpu else host.name
        self.sizes: dict[Cell, _Size] = {}
        for cell in cells:
            plan, algorithm = worker.prepared(cell, checking)[1], worker.spec(cell)
            if self._asks_for_gpu and shortfall(ON_A_GPU, plan.traits) not in (None, "delta"):
                worker.prepared(cell, machine)  # refused here, before any worker gets it
            siblings = algorithm.siblings(plan.schedule)
            is_fused = plan.scoring == "delta" and not shortfall(ON_A_GPU[:1], plan.traits)
            fills_a_gpu = siblings >= ESTIMATE.offspring
            can_join = is_fused and plan.instance.n > 0 and not (fills_a_gpu or cell.time_limit)
            saves = min(seconds_to_save(algorithm, plan, likely_backend), (cell.time_limit or math.inf) * self._threads)
            in_python = seconds_in_python(algorithm, plan, len(worker.runs)) / len(worker.runs)
            self.sizes[cell] = _Size(
                plan.schedule.evaluations, siblings, can_join, saves, in_python, plan.why_in_python
            )

    def use_seed(self, seed: int) -> None:
        self.sizes = {cell._replace(seed=seed): size for cell, size in self.sizes.items()}

    def use_versions(self, versions: dict[str, int]) -> None:
        self.sizes = {
            cell._replace(version=cell.version and versions[cell.algorithm]): size for cell, size in self.sizes.items()
        }

    def missing(self, store: Store, cell: Cell) -> list[int]:
        return sorted(set(self._worker.runs) - store.finished_runs(cell))

    def tally(self, store: Store) -> Tally:
        stored, runs = set(store.cells()), len(self._worker.runs)
        found = [(runs - len(self.missing(store, cell)), self.sizes[cell]) for cell in stored & self.sizes.keys()]
        return Tally(
            runs=runs * len(self.sizes),
            runs_found=sum(count for count, _ in found),
            evaluations=runs * sum(size.evaluations for size in self.sizes.values()),
            evaluations_found=sum(count * size.evaluations for count, size in found),
        )

    def note_what_is_slow(self, store: Store, may_suggest_thinning: bool) -> None:
        slow = [
            (runs, size)
            for cell, size in self.sizes.items()
            if (size.thinning_saves or size.in_python) and (runs := len(self.missing(store, cell)))
        ]
        if may_suggest_thinning:
            suggest_thinning(sum(runs * size.thinning_saves for runs, size in slow) / self._threads)
        for why in dict.fromkeys(size.why_in_python for _, size in slow):
            note_python_loop(sum(runs * size.in_python for runs, size in slow if size.why_in_python == why), why)

    def joint_batches(self, store: Store) -> list[CellRuns]:
        """Those that a GPU is to compute together."""
        if not (self._asks_for_gpu or self._may_pick_gpu):
            return []
        cells = [cell for cell, size in self.sizes.items() if size.can_join]
        batches = [(cell, runs) for cell in cells for runs in _ranges(self.missing(store, cell), FLEET_RUNS)]
        if sum(len(runs) for _, runs in batches) < FLEET_RUNS:  # then several blocks for a run fill the GPU better
            batches = [(cell, runs) for cell, runs in batches if self.sizes[cell].siblings < SHARED_SIBLINGS]
        if self._asks_for_gpu:
            return batches
        width = Width(sum(len(runs) for _, runs in batches))
        return (
            batches if batches and choose_backend("auto", suits_gpu=lambda: repays_a_gpu(width)).name == "cuda" else []
        )

    def _batch_size(self, cell: Cell, missing: int) -> int:
        if cell.time_limit:  # each run has the whole time
            return 1
        machine = self._worker.machine._replace(runs_at_once=missing)
        if self._asks_for_gpu or (
            self._may_pick_gpu and self._worker.prepared(cell, machine)[1].backend.name == "cuda"
        ):
            return _GPU_BATCH_RUNS
        batch = _CPU_BATCH_EVALUATIONS / (10 if self._worker.spec(cell).users_code == "python" else 1)
        rounds = math.ceil(batch / self.sizes[cell].evaluations / self._threads)
        return min(rounds * self._threads, _GPU_BATCH_RUNS)

    def single_batches(self, store: Store, joint: list[CellRuns]) -> Iterator[CellRuns]:
        taken = {cell for cell, _ in joint}
        for cell in self.sizes:
            if cell not in taken and (missing := self.missing(store, cell)):
                yield from ((cell, runs) for runs in _ranges(missing, self._batch_size(cell, len(missing))))

    def plan(self, store: Store) -> pd.DataFrame:
        rows, extras = [], extra_columns(self.sizes)
        for cell, size in self.sizes.items():
            work = size.evaluations, len(self._worker.runs), len(self.missing(store, cell))
            rows.append(
                (cell.graph, cell.title, *cell[2:8], *work, cell.seed, cell.refine, *extra_values(cell, extras))
            )
        return pd.DataFrame(
            rows, columns=[*COLUMNS[:8], "evaluations_each", "runs", "missing", "seed", "refined", *extras]
        )
