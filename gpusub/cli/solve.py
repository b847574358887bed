"""`gpusub solve`."""

from __future__ import annotations

import math
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

import numpy as np
import typer

import gpusub
from gpusub._wording import percentage, with_scope
from gpusub.cli import options
from gpusub.cli.options import Text, option
from gpusub.cli.output import note, number, print_json, print_pairs, progress_bar, summary, without_stray_output
from gpusub.formats.writing import check_figure_path, check_writable, write_csv
from gpusub.inputs.units import with_unit
from gpusub.objectives.base import assignment_of, space_of
from gpusub.objectives.influence import spread_of, standard_error
from gpusub.objectives.space import Map, Space, as_map
from gpusub.solving.result import best_elements, gap


@options.with_settings
@dataclass(frozen=True)
class SearchFlags:
    """Those that `gpusub.solve` takes as they are."""

    runs: options.Runs = "1"


def solve_showing_progress(objective: gpusub.Objective, arguments: dict[str, Any]) -> tuple[gpusub.Result, bool]:
    """The result, and whether Ctrl-C cut it short."""
    try:
        with progress_bar("Solving") as progress, without_stray_output():
            return gpusub.solve(objective, progress=progress, **arguments), False
    except gpusub.Interrupted as stop:
        note("Interrupted. This is the best so far.")
        return stop.result, True


def _add_upper_bound(fields: dict[str, Any], problem: gpusub.Objective, given: dict[str, Any]) -> None:
    fields["upper_bound"] = gpusub.upper_bound(problem, **given, seed=fields["seed"], run=fields["best_run"])
    fields["gap"] = gap(fields["value"], fields["upper_bound"])


def _with_bound(lines: list[tuple[str, str]], fields: dict[str, Any]) -> list[tuple[str, str]]:
    if "gap" not in fields:
        return lines
    within = f"within {percentage(fields['gap'], 2, math.ceil):g}% of optimal"
    verdict = with_scope(fields.get("scope"), within if fields["gap"] > 0 else "proven optimal")
    if "upper_bound" in fields:
        return [lines[0], ("bound", f"{number(fields['upper_bound'])}: {verdict}"), *lines[1:]]
    after, least = [name for name, _ in lines].index("cost") + 1, number(fields["lower_bound"])
    return [*lines[:after], ("bound", f"the target costs at least {least}: {verdict}"), *lines[after:]]


def _about_the_stop(result: gpusub.Result, value: str, fields: dict[str, Any]) -> tuple[str, str]:
    times = result.hitting_times([float(value)])[:, 0]
    fields["hitting_times"] = [int(time) if math.isfinite(time) else None for time in times]
    if not (hits := [time for time in fields["hitting_times"] if time is not None]):
        return "stop", f"{value} was not reached"
    runs = f" on average, in {len(hits):,} of {result.runs:,} runs" * (result.runs > 1)
    return "stop", f"{value} was reached after {sum(hits) / len(hits):,.0f} evaluations{runs}"


def _on_fresh_samples(influence: gpusub.Influence, result: gpusub.Result) -> tuple[float, float]:
    if not result.samples or not (spread := spread_of(influence)):
        return influence.estimate(result.selected)
    return result.value, standard_error(total := float(spread.total), min(result.value / total, 1), result.samples)


def _write_selection(path: Path, result: gpusub.Result) -> None:
    steps = {
        label: (place, gain) for place, (label, gain) in enumerate(zip(result.order, result.gains, strict=True), 1)
    }
    write_csv(path, ["label", "order", "gain"], ([label, *steps[label]] for label in result.selected))


def _about_sites(
    problem: gpusub.Objective, space: Space, result: gpusub.Result, fields: dict[str, Any]
) -> list[tuple[str, str]]:
    fields["unit"] = space.unit
    if isinstance(problem, gpusub.Coverage):
        total, lost = fields["demand"], fields["unreachable"] = problem.weights.sum().item(), problem.unreachable
        fields["radius"] = space.radius
        radius = space.reach + ", in the input's own unit" * (space.unit is None)
        return [("demand", f"{number(total)} in all, of which no site reaches {number(lost)}"), ("radius", radius)]
    assigned = assignment_of(problem, best_elements(result))
    weights, distances = (one[assigned.owners >= 0] for one in (assigned.weights, assigned.measures["distance"]))
    fields["demand"], fields["unserved"] = (
        assigned.weights.sum().item(),
        assigned.weights[assigned.owners < 0].sum().item(),
    )
    if not weights.sum():
        fields["total_distance"] = fields["mean_distance"] = None
        return []
    total = fields["total_distance"] = float(weights @ distances) if fields["unserved"] else abs(result.value)
    mean = fields["mean_distance"] = total / weights.sum().item()
    unserved = f", without a demand of {number(fields['unserved'])} that no pick reaches" * bool(fields["unserved"])
    average = with_unit(float(f"{mean:.6g}"), space.unit)
    return [("distance", f"{average} on average, {with_unit(total, space.unit)} in all{unserved}")]


def _write_assignments(path: Path, result: gpusub.Result) -> None:
    table = result.assignment.astype(object)
    write_csv(path, table.columns, table.where(table.notna(), None).itertuples(index=False))


def solve(
    file: options.File,
    budget: options.Budget = None,
    costs: options.Costs = None,
    *,
    groups: Annotated[Text, option("Each element's group: a column of the input, or FILE[:COLUMN].", "FILE")] = None,
    per_group: Annotated[
        list[str] | None, option("The most from each group: N, or such as north=2,south=3.", "N")
    ] = None,
    at_least: Annotated[list[str] | None, option("The least from each group, given like --per-group.", "N")] = None,
    chance: options.ChanceFlags,
    search: SearchFlags,
    include: Annotated[list[str] | None, option("Labels that must be chosen.", "A,B")] = None,
    exclude: Annotated[list[str] | None, option("Labels that must not be chosen.", "A,B")] = None,
    start: options.Start = None,
    refine: options.Refine = False,
    refine_steps: Annotated[Text, option("Refine with this many steps.", "N")] = None,
    bound: Annotated[bool, options.flag("Show how far from optimal the answer can be.", "--bound")] = False,
    out: Annotated[Path | None, option("Write the selection to this CSV file.", "FILE")] = None,
    assignments: Annotated[Path | None, option("Write which pick serves each point to this CSV file.", "FILE")] = None,
    plot: options.Plot = None,
    map_: Annotated[
        Path | None, option("Draw the chosen sites into this .png, .svg or .pdf file.", "FILE", "--map")
    ] = None,
    json: options.Json = False,
    reading: options.InputFlags,
) -> None:
    """Find a good subset of a file's elements within a budget, or a cheap one that reaches a target."""
    for path in filter(None, (out, assignments)):
        check_writable(path)
    for figure in filter(None, (plot, map_)):
        check_figure_path(figure)
    method: dict[str, Any] = options.given(search) | {
        "start": options.labels(start) or None,
        "refine": refine_steps or refine,
    }
    problem = options.load_input(file, reading, method.get("backend"), method.get("device"))
    space = space_of(problem)
    if map_:  # these are refused before the search, not after it
        as_map(space)
    if assignments:
        assignment_of(problem, np.zeros(0, np.int64))
    given = options.costs_and_budget(
        costs, budget, problem, reading, "target" in method, bool(per_group or (groups and not at_least))
    )
    given["costs"] = options.uncertain(given["costs"], problem, chance, reading)
    given |= options.groups_and_limits(groups, {"per_group": per_group, "at_least": at_least}, problem, reading)
    given |= {"include": options.labels(include), "exclude": options.labels(exclude)}
    result, interrupted = solve_showing_progress(problem, given | method)
    fields, lines = result.to_dict(), [*summary(result), ("input", options.reading_line(problem))]
    lines[1:1] = _about_sites(problem, space, result, fields) if space else []
    if "stop_at" in method:
        lines.insert(1, _about_the_stop(result, str(method["stop_at"]), fields))
    if result.stopped_early and not interrupted:
        note("The time ran out. This is the best so far.")
    try:
        if bound and "gap" not in fields and "target" not in method and not interrupted:
            _add_upper_bound(fields, problem, given)
        if isinstance(problem, gpusub.Influence) and not interrupted:
            estimate, error = fields["estimate"], fields["standard_error"] = _on_fresh_samples(problem, result)
            source = f", from {result.samples:,} samples that the search never saw" if result.samples else ""
            lines.insert(1, ("fresh samples", f"{number(round(estimate, 2))} ± {error:.2g}{source}"))
    except KeyboardInterrupt:  # the answer stands without these
        interrupted = True
    if json:
        print_json(fields)
    else:
        print_pairs(_with_bound(lines, fields))
    if out:
        _write_selection(out, result)
    if assignments:
        _write_assignments(assignments, result)
    if plot:
        gpusub.plot_result(result, plot)
    if map_:
        gpusub.plot_map(problem, result, map_)
    elif isinstance(space, Map) and not interrupted:
        note("For a map of the answer, add --map map.png.")
    if interrupted:
        raise typer.Exit(130)
    if "algorithm" not in method:
        note("This was the paper's archive algorithm. For the best subset that gpusub can find, add --algorithm best.")
