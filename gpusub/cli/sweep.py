"""`gpusub sweep`."""

from __future__ import annotations

import tomllib
from pathlib import Path
from typing import Annotated, Any

import typer

import gpusub
from gpusub._errors import InputError, one_of
from gpusub.cli import options
from gpusub.cli.options import flag, option
from gpusub.cli.output import note, printable, progress_bar, resumable
from gpusub.formats.datasets import PAPER_GRAPHS
from gpusub.formats.decoding import decode
from gpusub.objectives.influence import PROBABILITY_RULES

_SETTINGS = "budget algorithm lambda_ evaluations costs step mutation runs seed refine out holm"
_SETTINGS += " backend scoring threads device scheduler gpus"
_ROWS_SHOWN = 40


def _from_toml(path: Path) -> dict[str, Any]:
    """Its keys are the flags' names, and its paths start from its own folder."""
    try:
        given = tomllib.loads(decode(path.read_bytes(), None)[0])
    except (OSError, InputError, tomllib.TOMLDecodeError) as error:
        raise InputError(f"{path} cannot be read as TOML ({error}). Correct it.") from None
    known = ["graphs", *(name.rstrip("_") for name in _SETTINGS.split()), *options.READING, "plot", "ioh"]
    plurals = {f"{name}s": name for name in ("budget", "algorithm", "lambda", "step", "mutation")} | {"graph": "graphs"}
    settings = {
        one_of(plurals.get(key.lower(), key.lower()), known, f"key in {path}:"): value for key, value in given.items()
    }

    def located(name: Any) -> Any:
        is_path = isinstance(name, str) and name not in ("unit", "random", "file", *PROBABILITY_RULES, *PAPER_GRAPHS)
        return str(path.parent / name) if is_path else name

    for key in settings.keys() & {"graphs", "costs", "out", "weights", "probability"}:
        value = settings[key].split(",") if key == "costs" and isinstance(settings[key], str) else settings[key]
        settings[key] = list(map(located, value)) if isinstance(value, list) else located(value)
    return {"lambda_" if key == "lambda" else key: value for key, value in settings.items()}


def _describe_plan(plan: Any) -> None:
    total, missing = ((plan[column] * plan["evaluations_each"].astype(float)).sum() for column in ("runs", "missing"))
    print(f"{len(plan):,} cells, {plan['runs'].sum():,} runs, {total:.3g} evaluations")
    print(f"still to do: {plan['missing'].sum():,} runs, {missing:.3g} evaluations")


def sweep(
    graphs: Annotated[list[str] | None, typer.Argument(help="Graphs, or one .toml file.", metavar="FILE...")] = None,
    budget: Annotated[str | None, option("Numbers, or the rules log2, sqrt and n/20.", "LIST")] = None,
    algorithm: Annotated[str | None, option("By default lambda with --lambda, else archive.", "LIST")] = None,
    lambda_: Annotated[str | None, option("Such as 1e3,1e5 or 1e2..1e8.", "LIST", "--lambda")] = None,
    evaluations: Annotated[str | None, option("In place of --lambda.", "LIST")] = None,
    costs: Annotated[str | None, option("unit, random, file, or cost files.", "LIST")] = None,
    step: Annotated[str | None, option("Numbers, or default.", "LIST")] = None,
    mutation: Annotated[str | None, option("plus, standard.", "LIST")] = None,
    runs: Annotated[str | None, option("Runs in each cell; 30 by default.", "N")] = None,
    seed: options.Seed = None,
    refine: options.Refine = False,
    out: Annotated[Path | None, option("The folder for the store and the tables.", "DIR")] = None,
    config: Annotated[Path | None, option("A TOML file of settings, which flags overrule.", "FILE")] = None,
    dry_run: Annotated[bool, flag("Check the grid and show its size.", "--dry-run")] = False,
    holm: Annotated[bool, flag("Correct the p-values by Holm's method.", "--holm")] = False,
    plot: Annotated[bool, flag("Draw figures into the folder.", "--plot")] = False,
    ioh: Annotated[bool, flag("Export for IOHanalyzer into the folder.", "--ioh")] = False,
    backend: Annotated[str | None, option("auto, cuda, numpy or numpy-pure.", "NAME")] = None,
    scoring: Annotated[str | None, option("auto, delta or matrix.", "NAME")] = None,
    threads: options.Threads = None,
    device: options.Device = None,
    scheduler: options.Scheduler = None,
    gpus: options.Gpus = None,
    objective: Annotated[str | None, option("coverage, cut, influence or facility.", "NAME")] = None,
    directed: options.Directed = False,
    format: options.Format = None,
    header: options.Header = None,
    columns: options.Columns = None,
    sheet: options.Sheet = None,
) -> None:
    """Run a grid of settings. The same command resumes it."""
    flags = {
        name: value for name, value in locals().items() if value is not None and value is not False and value != []
    }
    flags |= {} if header is None else {"header": header}
    if graphs and len(graphs) == 1 and graphs[0].lower().endswith(".toml"):
        config = Path(flags.pop("graphs")[0])
    flags = (_from_toml(config) if config else {}) | flags
    if "graphs" not in flags or not ("out" in flags or dry_run):
        raise InputError("A sweep needs graphs and a folder: gpusub sweep FILE --budget 10,20 --out DIR.")
    settings = {name: flags[name] for name in _SETTINGS.split() if name in flags}
    settings |= {"reading": options.reading_arguments(flags), "curves": "plot" in flags or "ioh" in flags}
    if dry_run:
        return _describe_plan(gpusub.sweep(flags["graphs"], dry_run=True, **settings))
    with resumable(), progress_bar("Sweeping") as progress:
        table = gpusub.sweep(flags["graphs"], progress=progress, **settings)
    folder = Path(flags["out"])
    if flags.get("plot"):
        for axis in ["evaluations", "bound"] + ["lambda"] * bool(table["lambda"].notna().any()):
            gpusub.plot_sweep(table, axis, folder / f"value-by-{axis}.png")
    if flags.get("ioh"):
        gpusub.export_ioh(table, folder / "ioh")
    lines = (folder / "table.md").read_text(encoding="utf-8").splitlines()
    print(printable("\n".join(lines[:_ROWS_SHOWN] + ["..."] * (len(lines) > _ROWS_SHOWN))))
    return note(f"{len(table):,} runs with seed {table['seed'].iloc[0]} are in {folder / 'runs.csv'}.")
