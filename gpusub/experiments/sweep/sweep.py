"""`sweep`: runs what a grid lacks, batch by batch, and returns its rows."""

from __future__ import annotations

import os
from collections.abc import Generator
from contextlib import ExitStack, closing
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from gpusub._errors import InputError, one_of, tell
from gpusub._types import Axis, Number, Progress
from gpusub.backends.choice import BACKENDS
from gpusub.experiments.report.latex import ENGINE_NOTE
from gpusub.experiments.report.rank_tests import checked_test
from gpusub.experiments.report.statistics import summarise
from gpusub.experiments.report.tables import comparison_table, write_table
from gpusub.experiments.store.cell import EXTRAS, Cell
from gpusub.experiments.store.database import Outcome, Store
from gpusub.experiments.store.opening import FILE_NAME, opened
from gpusub.experiments.store.rows import FOR_PLOTS, table_of
from gpusub.experiments.sweep.axes import SweepAxes
from gpusub.experiments.sweep.contenders import AlgorithmAxis, versions_in
from gpusub.experiments.sweep.inputs import CostAxis, Graphs, Inputs
from gpusub.experiments.sweep.limits import Grouping, LimitAxis
from gpusub.experiments.sweep.plan import SweepPlan
from gpusub.experiments.sweep.resuming import Identities
from gpusub.experiments.sweep.selections import Selections
from gpusub.experiments.sweep.together import computed_together
from gpusub.experiments.sweep.worker import Worker
from gpusub.formats.load_features import reading_on
from gpusub.formats.writing import write_atomically
from gpusub.model.philox import run_numbers
from gpusub.objectives.base import form_of
from gpusub.objectives.forms import scope_of
from gpusub.solving.planning import Machine

if TYPE_CHECKING:
    from distributed import Client


def _run(work: SweepPlan, worker: Worker, store: Store, client: Client | None, progress: Progress | None) -> None:
    if (tally := work.tally(store)).runs_found:
        tell(tally.news())
    done, total, furthest = tally.evaluations_found, tally.evaluations, 0.0
    joint = work.joint_batches(store)
    single = work.single_batches(store, joint)

    def report(under_way: float) -> None:
        nonlocal furthest
        if progress:
            progress(furthest := max(furthest, (done + under_way) / total))

    def alone(cell: Cell, runs: range) -> Outcome:
        size = work.sizes[cell].evaluations * len(runs)
        return worker.compute(cell, runs, progress and (lambda share: report(share * size)))

    def here() -> Generator[Outcome, None, None]:
        if joint:  # the longest first, so that the GPU is not left with a few long runs at the end
            in_order = sorted(joint, key=lambda batch: -work.sizes[batch[0]].evaluations)
            yield from computed_together(worker, in_order, report)
        yield from (alone(*batch) for batch in single)

    if done:
        report(0)
    outcomes = here()
    if client is not None and tally.runs_found < tally.runs:
        from gpusub.experiments.sweep import cluster

        outcomes = cluster.outcomes(client, worker, joint, single)
    store.expect(work.sizes)
    with closing(outcomes), store.adding() as add:
        for outcome in outcomes:
            add(outcome)
            done += work.sizes[outcome.cell].evaluations * len(outcome.runs)
            report(0)


def _write_reports(table: pd.DataFrame, folder: Path, holm: bool, test: str | None) -> None:
    summary = summarise(table, holm=holm, test=test)
    write_table(folder / "runs.csv", table)
    write_table(folder / "summary.csv", summary)
    tables = {"table": (summary, "algorithm")}
    if table["effort"].str.startswith("lambda").all() and table["lambda"].nunique() > 1:
        name = "table-by-lambda" if summary["p_value"].notna().any() else "table"
        tables[name] = summarise(table, "lambda", holm, test=summary.attrs["test"]), "lambda"
    for name, (own, by) in tables.items():
        for suffix, style in (("md", "markdown"), ("tex", "latex")):
            write_atomically(path := folder / f"{name}.{suffix}", text := comparison_table(own, style, by))
            if ENGINE_NOTE in text:
                tell(f"{path}: {ENGINE_NOTE}")


def sweep(
    graphs: Graphs,
    budget: Axis = None,
    *,
    algorithm: AlgorithmAxis = None,
    lambda_: Axis = None,
    evaluations: Axis = None,
    costs: CostAxis = None,
    step: Axis = None,
    mutation: Axis = None,
    rate: Axis = None,
    sampling: Axis = None,
    margin: Axis = None,
    start: Selections = None,
    include: Selections = None,
    exclude: Selections = None,
    target: Axis = None,
    stop_at: Axis = None,
    groups: Grouping = None,
    per_group: LimitAxis = None,
    at_least: LimitAxis = None,
    runs: Number = 30,
    first_run: Number = 0,
    seed: Axis = None,
    refine: Axis = False,
    time_limit: Axis = None,
    out: str | os.PathLike[str] | None = None,
    holm: bool = False,
    test: str | None = None,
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
    axes = SweepAxes(given := dict(locals()))
    numbers, folder = run_numbers(first_run, runs), None if out is None else Path(out)
    checked_test(test)
    selections = {"include": include, "exclude": exclude, "start": start}
    remote = sum(place is not None for place in (client, scheduler, gpus))
    if remote > 1:
        raise InputError("A client, a scheduler and local GPU workers each say where to run. Give one of them.")
    reading = (reading or {}) if remote else reading_on(reading or {}, backend, device)
    inputs = Inputs(graphs, costs, selections, groups, {"per_group": per_group, "at_least": at_least}, reading, numbers)
    identities = Identities(inputs) if folder else None
    backend = "cuda" if gpus is not None and backend == "auto" else one_of(backend, BACKENDS, "backend")
    # Dask already gives a worker as many batches at once as it has threads.
    worker = Worker(
        inputs,
        Machine(backend, scoring, 1 if remote and threads is None else threads, device),
        numbers,
        axes.users_algorithms,
    )
    work = SweepPlan(worker, inputs.cells_of(axes), bool(remote))
    with ExitStack() as stack:
        if dry_run and folder and (folder / FILE_NAME).exists():
            store = stack.enter_context(opened(folder, writing=False))
        else:
            store = stack.enter_context(opened(None if dry_run else folder, writing=True))
        if folder and identities:
            stack.enter_context(identities.kept_in(store, folder))
        if folder and axes.users_algorithms:
            work.use_versions(stack.enter_context(versions_in(store, axes.users_algorithms)))
        store.set_facts("ioh", {name: inputs.ioh_fact(name) for name in inputs.objectives})
        store.set_facts("scope", {name: scope_of(form_of(one)) for name, one in inputs.objectives.items()})
        if seed is None:
            work.use_seed(store.default_seed())
        work.note_what_is_slow(store, may_suggest_thinning=sampling is None)
        if dry_run:
            return work.plan(store)
        if remote:
            from gpusub.experiments.sweep import cluster

            client = stack.enter_context(cluster.connected(client, scheduler, gpus))
        _run(work, worker, store, client, progress)
        for cell in dict.fromkeys(cell.plain_problem() for cell in work.sizes) if curves else ():
            store.add_references(cell, worker.references(cell, store.references(cell)))
        asked = [name for name in EXTRAS if given.get(name) is not None]
        table = table_of(store, work.sizes, numbers, curves, asked)
        if folder:
            _write_reports(table.drop(columns=[*FOR_PLOTS, "scope", "ioh_id"], errors="ignore"), folder, holm, test)
        return table
