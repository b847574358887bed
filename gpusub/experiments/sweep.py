"""`sweep`: runs what a grid lacks, batch by batch, and returns its rows."""

from __future__ import annotations

import itertools
import math
import os
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, closing
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from gpusub._errors import InputError, one_of
from gpusub._types import Axis, Number, Progress
from gpusub.backends.choice import BACKENDS, thread_count
from gpusub.experiments.grid import Cell, Grid
from gpusub.experiments.inputs import CostAxis, Graphs, Inputs
from gpusub.experiments.rows import COLUMNS, extra_columns, extra_values, table_of
from gpusub.experiments.selections import Selections
from gpusub.experiments.statistics import summarise
from gpusub.experiments.store import FILE_NAME, Outcome, Store, opened
from gpusub.experiments.tables import comparison_table, write_table
from gpusub.experiments.worker import Worker
from gpusub.formats.writing import write_atomically
from gpusub.model.philox import run_numbers
from gpusub.solving.request import Machine

if TYPE_CHECKING:
    from distributed import Client

_CPU_BATCH_EVALUATIONS = 2 * 10**8  # a few seconds: the most that a crash should cost
_GPU_BATCH_RUNS = 4096


def _batches(missing: list[int], size: int) -> Iterator[range]:
    for _, group in itertools.groupby(enumerate(missing), lambda pair: pair[1] - pair[0]):
        runs = [run for _, run in group]
        yield from (range(first, min(first + size, runs[-1] + 1)) for first in runs[::size])


class _Work:
    """The grid, checked, and what is left of it."""

    def __init__(self, worker: Worker, cells: list[Cell], remote: bool) -> None:
        self.runs, self.threads = worker.runs, 1 if remote else thread_count(worker.machine.threads)
        self.evaluations: dict[Cell, int] = {}
        self.on_gpu = worker.machine.backend == "cuda"
        checking = worker.machine._replace(backend="numpy-pure", device=None) if remote else worker.machine
        for cell in cells:
            task = worker.prepared(cell, checking)[1]
            self.evaluations[cell] = task.schedule.evaluations
            self.on_gpu |= task.backend.name == "cuda"

    def missing(self, store: Store, cell: Cell) -> list[int]:
        return sorted(set(self.runs) - store.finished_runs(cell))

    def batches(self, store: Store) -> Iterator[tuple[Cell, range]]:
        for cell, evaluations in self.evaluations.items():
            rounds = math.ceil(_CPU_BATCH_EVALUATIONS / evaluations / self.threads)
            size = _GPU_BATCH_RUNS if self.on_gpu else min(rounds * self.threads, _GPU_BATCH_RUNS)
            size = 1 if cell.time_limit else size  # each run has the whole time
            yield from ((cell, runs) for runs in _batches(self.missing(store, cell), size))

    def plan(self, store: Store) -> pd.DataFrame:
        rows, extras = [], extra_columns(self.evaluations)
        for cell, count in self.evaluations.items():
            work = count, len(self.runs), len(self.missing(store, cell))
            rows.append((*cell[:8], *work, cell.seed, cell.refine, *extra_values(cell, extras)))
        return pd.DataFrame(
            rows, columns=[*COLUMNS[:8], "evaluations_each", "runs", "missing", "seed", "refined", *extras]
        )


def _run(work: _Work, worker: Worker, store: Store, client: Client | None, progress: Progress | None) -> None:
    done, total = 0, 1
    if progress:
        total = sum(count * len(work.missing(store, cell)) for cell, count in work.evaluations.items())

    def compute(cell: Cell, runs: range) -> Outcome:
        size = work.evaluations[cell] * len(runs)
        return worker.compute(cell, runs, progress and (lambda share: progress((done + share * size) / total)))

    outcomes: Any = (compute(*batch) for batch in work.batches(store))
    if client is not None:
        from gpusub.experiments import cluster

        outcomes = cluster.outcomes(client, worker, work.batches(store))
    with closing(outcomes):
        for outcome in outcomes:
            store.add(outcome)
            done += work.evaluations[outcome.cell] * len(outcome.runs)
            if progress:
                progress(done / total)


def _write_reports(table: pd.DataFrame, folder: Path, holm: bool) -> None:
    summary = summarise(table, holm=holm)
    write_table(folder / "runs.csv", table)
    write_table(folder / "summary.csv", summary)
    for name, style in (("table.md", "markdown"), ("table.tex", "latex")):
        write_atomically(folder / name, comparison_table(summary, style))


def sweep(
    graphs: Graphs,
    budget: Axis = None,
    *,
    algorithm: Axis = None,
    lambda_: Axis = None,
    evaluations: Axis = None,
    costs: CostAxis = "unit",
    step: Axis = None,
    mutation: Axis = "plus",
    rate: Axis = None,
    start: Selections = None,
    include: Selections = None,
    exclude: Selections = None,
    runs: Number = 30,
    first_run: Number = 0,
    seed: Axis = None,
    refine: Axis = False,
    time_limit: Axis = None,
    out: str | os.PathLike[str] | None = None,
    holm: bool = False,
    curves: bool = False,
    dry_run: bool = False,
    reading: dict[str, Any] | None = None,
    backend: str = "auto",
    scoring: str = "auto",
    threads: int | None = None,
    device: int | None = None,
    client: Client | None = None,
    scheduler: str | None = None,
    gpus: Axis = None,
    progress: Progress | None = None,
) -> pd.DataFrame:
    """Runs every combination of the settings, and returns a row for each run. See docs/sweeps.md.

    >>> import gpusub
    >>> table = gpusub.sweep({"g": gpusub.generated_graph(100)}, [5, "sqrt"], lambda_="1e1..1e3", runs=2, seed=1)
    >>> len(table), table["lambda"].unique().tolist()
    (12, [10, 100, 1000])
    """
    grid = Grid(
        budget=budget,
        algorithm=algorithm,
        lambda_=lambda_,
        evaluations=evaluations,
        step=step,
        mutation=mutation,
        rate=rate,
        seed=seed,
        refine=refine,
        time_limit=time_limit,
    )
    numbers, folder = run_numbers(first_run, runs), None if out is None else Path(out)
    selections = {"include": include, "exclude": exclude, "start": start}
    remote = sum(place is not None for place in (client, scheduler, gpus))
    if remote > 1:
        raise InputError("A client, a scheduler and local GPU workers each say where to run. Give one of them.")
    inputs = Inputs(graphs, costs, selections, reading or {}, numbers)
    for note in inputs.notes:
        warnings.warn(note, stacklevel=2)
    backend = "cuda" if gpus is not None and backend == "auto" else one_of(backend, BACKENDS, "backend")
    # Dask already gives a worker as many batches at once as it has threads.
    worker = Worker(inputs, Machine(backend, scoring, 1 if remote and threads is None else threads, device), numbers)
    sizes = {name: objective.n for name, objective in inputs.objectives.items()}
    work = _Work(worker, list(grid.cells(sizes, inputs.names)), bool(remote))
    with ExitStack() as stack:
        if dry_run and folder and (folder / FILE_NAME).exists():
            store = stack.enter_context(opened(folder, writing=False)).scratch_copy()
        else:
            store = stack.enter_context(opened(None if dry_run else folder, writing=True))
        store.register(inputs.checksums)
        if seed is None:
            kept = store.default_seed()
            work.evaluations = {cell._replace(seed=kept): count for cell, count in work.evaluations.items()}
        if dry_run:
            return work.plan(store)
        if remote:
            from gpusub.experiments import cluster

            client = stack.enter_context(cluster.connected(client, scheduler, gpus))
        _run(work, worker, store, client, progress)
        asked = [
            name for name, axis in (selections | {"rate": rate, "time_limit": time_limit}).items() if axis is not None
        ]
        table = table_of(store, work.evaluations, numbers, curves, asked)
        if folder:
            _write_reports(table.drop(columns="curve", errors="ignore"), folder, holm)
        return table
