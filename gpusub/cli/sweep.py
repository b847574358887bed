"""`gpusub sweep`."""

from __future__ import annotations

import tomllib
from dataclasses import dataclass, fields, replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import gpusub
from gpusub._errors import InputError, one_of
from gpusub.cli import options
from gpusub.cli.options import Text, flag, option
from gpusub.cli.output import note, printable, progress_bar, resumable
from gpusub.formats.datasets import PAPER_GRAPHS
from gpusub.formats.decoding import decode
from gpusub.formats.records.side_file import names_a_file
from gpusub.formats.writing import FIGURE_KINDS
from gpusub.inputs.cells import is_number
from gpusub.objectives.costs import Costs
from gpusub.objectives.influence import PROBABILITY_RULES
from gpusub.solving.settings import SETTINGS

if TYPE_CHECKING:
    from pandas import DataFrame

_ROWS_SHOWN = 40


@partial(options.with_settings, are_lists=True)
@dataclass(frozen=True)
class SweepFlags:
    budget: Annotated[Text, option("Numbers, or the rules log2, sqrt and n/20.", "LIST")] = None
    costs: Annotated[Text, option("unit, random, file, or cost files.", "LIST")] = None
    start: Annotated[list[str] | None, option("Labels of a first parent. Repeat it for others.", "A,B")] = None
    include: Annotated[list[str] | None, option("Labels that must be chosen. Repeat it for others.", "A,B")] = None
    exclude: Annotated[list[str] | None, option("Labels that must not be. Repeat it for others.", "A,B")] = None
    groups: Annotated[Text, option("A file with each element's group.", "FILE")] = None
    per_group: Annotated[Text, option("Numbers: the most from each group.", "LIST")] = None
    at_least: Annotated[Text, option("Numbers: the least from each group.", "LIST")] = None
    runs: Annotated[Text, option("Runs in each cell; 30 by default.", "N")] = None
    first_run: Annotated[Text, option("The number of each cell's first run; 0 by default.", "N")] = None
    refine: options.Refine = False
    refine_steps: Annotated[Text, option(SETTINGS["refine"].help, "LIST")] = None
    out: Annotated[Path | None, option("The folder for the store and the tables.", "DIR")] = None
    holm: Annotated[bool, flag("Correct the p-values by Holm's method.", "--holm")] = False
    test: Annotated[Text, option("mann-whitney, or wilcoxon for runs that are paired.", "NAME")] = None
    plot: Annotated[bool, flag("Draw figures into the folder.", "--plot")] = False
    plot_format: Annotated[Text, option("Draw them as png, pdf or svg, or several of these.", "LIST")] = None
    ioh: Annotated[bool, flag("Export for IOHanalyzer into the folder.", "--ioh")] = False
    scheduler: options.Scheduler = None
    gpus: options.Gpus = None


_SETTINGS = [field.name for field in fields(SweepFlags)]
_CHANCE = [field.name for field in fields(options.ChanceFlags)]


def _from_toml(path: Path) -> dict[str, Any]:
    """Its keys are the flags' names, and its paths start from its own folder."""
    try:
        given = tomllib.loads(decode(path.read_bytes(), None)[0])
    except (OSError, InputError, tomllib.TOMLDecodeError) as error:
        raise InputError(f"{path} cannot be read as TOML ({error}). Correct it.") from None
    known = ["graphs", *(name.rstrip("_") for name in _SETTINGS), *_CHANCE, *options.READING]
    plurals = {f"{name}s": name for name in known if f"{name}s" not in known} | {"graph": "graphs"}
    spelt = {key.lower().replace("-", "_"): value for key, value in given.items()}
    settings = {one_of(plurals.get(key, key), known, f"key in {path}:"): value for key, value in spelt.items()}

    def located(name: object) -> object:
        is_keyword = name in ("unit", "random", "file", *PROBABILITY_RULES, *PAPER_GRAPHS)
        return str(path.parent / name) if isinstance(name, str) and not is_keyword else name

    def located_unless_a_column(name: object) -> object:
        is_file = names_a_file(str(name)) or names_a_file(str(located(name)))
        return located(name) if is_file else name

    for key in settings.keys() & {"graphs", "costs", "out", "weights", "probability", "groups", "demand", "queries"}:
        value = settings[key].split(",") if key == "costs" and isinstance(settings[key], str) else settings[key]
        locate = located_unless_a_column if key in ("costs", "weights", "groups") else located
        settings[key] = list(map(locate, value)) if isinstance(value, list) else locate(value)
    if not is_number(str(settings.get("variances", 0))):
        settings["variances"] = located_unless_a_column(settings["variances"])
    return {"lambda_" if key == "lambda" else key: value for key, value in settings.items()}


def _uncertain_costs(flags: dict[str, Any]) -> dict[str, object]:
    """Each kind of costs as the means of a chance constraint, for each risk or number of deviations."""
    from gpusub.experiments.sweep.axes import listed
    from gpusub.experiments.sweep.inputs import CostsByGraph

    chance = options.ChanceFlags(**{name: str(flags[name]) for name in _CHANCE if name in flags})
    reading = options.InputFlags(encoding=flags.get("encoding"), decimal=flags.get("decimal"))
    axis = "risk" if "risk" in flags else "deviations"
    levels = list(dict.fromkeys(map(str, listed(flags[axis], f"values of {axis}")))) if axis in flags else []
    constraints = {f", {axis} {level}" * (len(levels) > 1): replace(chance, **{axis: level}) for level in levels}

    def costs_of(means: str, constraint: options.ChanceFlags, objective: gpusub.Objective) -> Costs:
        costs = options.costs_and_budget(means, 0, objective, reading)["costs"]
        return options.uncertain(costs, objective, constraint, reading)

    kinds = listed(flags.get("costs", "unit"), "costs")
    if len({Path(one).name for one in kinds}) < len(set(kinds)):
        raise InputError("Two of the cost files have the same name. Rename one.")
    return {
        f"uncertain {Path(one).name}{suffix}": CostsByGraph(partial(costs_of, one, constraint))
        for one in kinds
        for suffix, constraint in (constraints or {"": chance}).items()
    }


def _figure_kinds(flags: dict[str, Any]) -> list[str]:
    from gpusub.experiments.sweep.axes import listed

    asked = listed(flags["plot_format"], "formats") if "plot_format" in flags else ["png"] * bool(flags.get("plot"))
    return [one_of(str(kind).lower().lstrip("."), FIGURE_KINDS, "format of figures") for kind in asked]


def _draw(table: DataFrame, folder: Path, kinds: list[str]) -> None:
    from gpusub.experiments.report.figures import saved

    by_lambda = table["effort"].str.startswith("lambda").all()
    axes = ["evaluations", "bound", *["lambda"] * bool(table["lambda"].notna().any())]
    axes += ["effort"] * (table["effort"].nunique() > 1 and not by_lambda)
    plots = {f"value-by-{axis}": (axis, "value") for axis in axes} | {name: (name, "value") for name in ("ecdf", "ert")}
    if table.groupby(["graph", "budget", "costs", "algorithm"])["lambda"].nunique().max() > 1:
        plots["gap-by-lambda"] = "lambda", "gap"
    for name, (against, y) in plots.items():
        figure = gpusub.plot_sweep(table, against, y=y)
        for kind in kinds:
            saved(figure, folder / f"{name}.{kind}")


def _describe_plan(plan: DataFrame) -> None:
    total, missing = ((plan[column] * plan["evaluations_each"].astype(float)).sum() for column in ("runs", "missing"))
    print(f"{len(plan):,} cells, {plan['runs'].sum():,} runs, {total:.3g} evaluations")
    print(f"still to do: {plan['missing'].sum():,} runs, {missing:.3g} evaluations")


def sweep(
    graphs: Annotated[list[str] | None, typer.Argument(help="Graphs, or one .toml file.", metavar="FILE...")] = None,
    *,
    grid: SweepFlags,
    config: Annotated[Path | None, option("A TOML file of settings, which flags overrule.", "FILE")] = None,
    chance: options.ChanceFlags,
    dry_run: Annotated[bool, flag("Check the grid and show its size.", "--dry-run")] = False,
    reading: options.InputFlags,
) -> None:
    """Run a grid of settings. The same command resumes it. A LIST is such as 1e3,1e5 or 1e2..1e8."""
    flags: dict[str, Any] = options.given(grid) | options.given(reading) | ({"graphs": graphs} if graphs else {})
    flags |= options.given(chance)
    if graphs and len(graphs) == 1 and graphs[0].lower().endswith(".toml"):
        config = Path(flags.pop("graphs")[0])
    for name in flags.keys() & {"start", "include", "exclude"}:
        flags[name] = [options.labels([one]) for one in flags[name]]
    layers = [_from_toml(config) if config else {}, flags]
    for layer in layers:
        layer |= {"refine": layer.pop("refine_steps")} if "refine_steps" in layer else {}
    flags = layers[0] | layers[1]
    if "graphs" not in flags or not ("out" in flags or dry_run):
        raise InputError("A sweep needs graphs and a folder: gpusub sweep FILE --budget 10,20 --out DIR.")
    settings = {name: flags[name] for name in _SETTINGS if name in flags and name not in ("plot", "plot_format", "ioh")}
    kinds = _figure_kinds(flags)
    settings |= {"reading": options.reading_arguments(flags), "curves": bool(kinds or flags.get("ioh"))}
    if flags.keys() & set(_CHANCE):
        settings["costs"] = _uncertain_costs(flags)
    if dry_run:
        return _describe_plan(gpusub.sweep(flags["graphs"], dry_run=True, **settings))
    with resumable(), progress_bar("Sweeping") as progress:
        table = gpusub.sweep(flags["graphs"], progress=progress, **settings)
    folder = Path(flags["out"])
    if kinds:
        _draw(table, folder, kinds)
    if flags.get("ioh"):
        gpusub.export_ioh(table, folder / "ioh")
    *lines, gap, caption = (folder / "table.md").read_text(encoding="utf-8").splitlines()
    print(printable("\n".join([*lines[:_ROWS_SHOWN], *["..."] * (len(lines) > _ROWS_SHOWN), gap, caption])))
    seeds = ", ".join(map(str, table["seed"].unique()))
    return note(f"{len(table):,} runs with seed {seeds} are in {folder / 'runs.csv'}.")
