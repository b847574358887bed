"""`gpusub solve`."""

from __future__ import annotations

import math
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

import typer

import gpusub
from gpusub.algorithms.registry import ALGORITHMS
from gpusub.cli import options
from gpusub.cli.options import Text, option
from gpusub.cli.output import note, number, print_json, print_pairs, progress_bar, summary
from gpusub.formats.writing import check_figure_path, check_writable, write_csv
from gpusub.solving.upper_bound import gap


@dataclass(frozen=True)
class SearchFlags:
    """Those that `gpusub.solve` takes as they are."""

    algorithm: Annotated[str, option(", ".join(ALGORITHMS) + ".", "NAME")] = "archive"
    evaluations: options.Evaluations = None
    lambda_: Annotated[Text, option("Evaluations in each epoch, in place of --evaluations.", "N", "--lambda")] = None
    runs: options.Runs = "1"
    seed: options.Seed = None
    step: Annotated[Text, option("How far the bound rises in each epoch.", "S")] = None
    mutation: options.Mutation = "plus"
    rate: options.Rate = None
    sampling: options.Sampling = None
    time_limit: Annotated[Text, option("Stop after this many seconds; --refine then uses them all.", "SECONDS")] = None
    backend: options.Backend = "auto"
    scoring: options.Scoring = "auto"
    threads: options.Threads = None
    device: options.Device = None


def solve_showing_progress(objective: gpusub.Objective, arguments: dict[str, Any]) -> tuple[gpusub.Result, bool]:
    """The result, and whether Ctrl-C cut it short."""
    try:
        with progress_bar("Solving") as progress:
            return gpusub.solve(objective, progress=progress, **arguments), False
    except gpusub.Interrupted as stop:
        note("Interrupted. This is the best so far.")
        return stop.result, True


def _add_bound(fields: dict[str, Any], lines: list[tuple[str, str]], ceiling: float) -> None:
    share = gap(fields["value"], ceiling)
    fields |= {"upper_bound": ceiling, "gap": share}
    verdict = f"within {math.ceil(1e4 * share) / 100:g}% of optimal" if share > 0 else "proven optimal"
    lines.insert(1, ("bound", f"{number(ceiling)}: {verdict}"))


def solve(
    file: options.File,
    budget: options.Budget = None,
    costs: options.Costs = None,
    *,
    search: SearchFlags,
    include: Annotated[list[str] | None, option("Labels that must be chosen.", "A,B")] = None,
    exclude: Annotated[list[str] | None, option("Labels that must not be chosen.", "A,B")] = None,
    start: options.Start = None,
    refine: options.Refine = False,
    refine_steps: Annotated[Text, option("Refine with this many steps.", "N")] = None,
    bound: Annotated[bool, options.flag("Show how far from optimal the answer can be.", "--bound")] = False,
    out: Annotated[Path | None, option("Write the selection to this CSV file.", "FILE")] = None,
    plot: options.Plot = None,
    json: options.Json = False,
    reading: options.InputFlags,
) -> None:
    """Find a good subset of a file's elements within a budget."""
    if out:
        check_writable(out)
    if plot:
        check_figure_path(plot)
    problem = options.load_input(file, reading)
    given = options.costs_and_budget(costs, budget, problem, reading)
    given |= {"include": options.labels(include), "exclude": options.labels(exclude)}
    method = vars(search) | {"start": options.labels(start) or None, "refine": refine_steps or refine}
    result, interrupted = solve_showing_progress(problem, given | method)
    fields, lines = result.to_dict(), [*summary(result), ("input", options.reading_line(problem))]
    if result.stopped_early and not interrupted:
        note("The time ran out. This is the best so far.")
    try:
        if bound and not interrupted:
            _add_bound(fields, lines, gpusub.upper_bound(problem, **given, seed=result.seed, run=result.best_run))
        if isinstance(problem, gpusub.Influence) and not interrupted:
            estimate, error = fields["estimate"], fields["standard_error"] = problem.estimate(result.selected)
            lines.insert(1, ("fresh samples", f"{number(round(estimate, 2))} ± {error:.2g} nodes"))
    except KeyboardInterrupt:  # the answer stands without these
        interrupted = True
    if json:
        print_json(fields)
    else:
        print_pairs(lines)
    if out:
        write_csv(out, ["label"], ([label] for label in result.selected))
    if plot:
        gpusub.plot_result(result, plot)
    if interrupted:
        raise typer.Exit(130)
