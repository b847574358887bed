"""The flags that several commands share. Numbers arrive as text, so that 1e6 works and the library checks them."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated, Any

import typer

from gpusub import Coverage, InputError, Limits, load
from gpusub._errors import real_number
from gpusub.backends.choice import BACKENDS
from gpusub.cli.output import note
from gpusub.formats.load import read_costs
from gpusub.formats.options import Options
from gpusub.formats.registry import FORMATS
from gpusub.objectives.registry import OBJECTIVES


def option(help: str, metavar: str, *names: str) -> Any:
    return typer.Option(*names, help=help, metavar=metavar)


def flag(help: str, *names: str) -> Any:
    return typer.Option(*names, help=help, show_default=False)


File = Annotated[str, typer.Argument(help="A graph or a set system, or - for standard input.", metavar="FILE")]
Budget = Annotated[str | None, option("The most that the chosen elements may cost.", "B")]
Costs = Annotated[str | None, option("unit, random, file (those in the input itself), or a cost file.", "KIND")]
Evaluations = Annotated[str | None, option("For each run: a count such as 1e6, or theory.", "N")]
Runs = Annotated[str, option("Independent runs.", "N")]
Seed = Annotated[str | None, option("One seed gives one answer. Without it, one is drawn and reported.", "N")]
Backend = Annotated[str, option(", ".join(BACKENDS) + ".", "NAME")]
Scoring = Annotated[str, option("auto, delta or matrix.", "NAME")]
Threads = Annotated[str | None, option("CPU threads; all by default.", "N")]
Device = Annotated[str | None, option("The GPU's number.", "N")]
Json = Annotated[bool, flag("Print one JSON object.", "--json")]
Refine = Annotated[bool, flag("Improve the answer with a local search.", "--refine")]
Scheduler = Annotated[str | None, option("The address of a Dask scheduler whose workers do the runs.", "ADDRESS")]
Gpus = Annotated[str | None, option("Start a local worker for each of these GPUs: all, or 0,1.", "LIST")]
Plot = Annotated[Path | None, option("Draw a figure into this .png, .svg or .pdf file.", "FILE")]

ObjectiveName = Annotated[str, option(", ".join(OBJECTIVES) + ".", "NAME")]
Format = Annotated[str | None, option("Overrule what the content suggests: " + ", ".join(FORMATS) + ".", "NAME")]
Directed = Annotated[bool, flag("Follow the edges' direction.", "--directed")]
Weights = Annotated[str | None, option("A file of the items' weights, or file for those in the input.", "FILE")]
Hops = Annotated[str | None, option("A node covers the nodes within this many edges.", "R")]
Probability = Annotated[
    str | None, option("For influence: a number, weighted-cascade, weights, or a file with one for each edge.", "P")
]
Samples = Annotated[str | None, option("For influence: the number of samples.", "N")]
Header = Annotated[bool | None, flag("Whether a table's first row names its columns.", "--header/--no-header")]
Columns = Annotated[str | None, option("A table's source, target and weight, by name or by number from 1.", "A,B[,W]")]
Sheet = Annotated[str | None, option("The sheet of a workbook, or the variable of a .mat or .npz file.", "NAME")]
Encoding = Annotated[str | None, option("The text's encoding, if it is not found by itself.", "NAME")]
Decimal = Annotated[str | None, option("The decimal mark: . or ,", "MARK")]
MaxNodes = Annotated[str | None, option("Raise the limit on a file's nodes.", "N")]
MaxEntries = Annotated[str | None, option("Raise the limit on a file's entries.", "N")]
MaxBytes = Annotated[str | None, option("Raise the limit on a file's unpacked size.", "N")]

READING = (
    "objective",
    "format",
    "directed",
    "weights",
    "hops",
    "probability",
    "samples",
    "header",
    "columns",
    "sheet",
    "encoding",
    "decimal",
)


def reading_arguments(flags: dict[str, Any]) -> dict[str, Any]:
    """The arguments of `load` among a command's flags."""
    arguments = {name: flags[name] for name in READING if flags.get(name) is not None}
    probability = str(arguments.get("probability", "a"))
    if probability[:1] in ".-0123456789" and not Path(probability).is_file():
        arguments["probability"] = real_number(arguments["probability"], "The probability")
    limits = {name: flags[name] for name in ("max_nodes", "max_entries", "max_bytes") if flags.get(name)}
    return arguments | ({"limits": Limits(**limits)} if limits else {})


def reading_line(objective: Coverage) -> str:
    reading = objective.reading
    return f"{reading.format}, read as {'an' if reading.kind[0] == 'u' else 'a'} {reading.kind} with {reading.size}"


def load_input(flags: dict[str, Any]) -> Coverage:
    objective = load(flags["file"], **reading_arguments(flags))
    for message in objective.reading.notes:
        note(f"{flags['file']}: {message}")
    return objective


def costs_and_budget(flags: dict[str, Any], objective: Coverage) -> tuple[Any, Any]:
    costs, budget = flags["costs"], objective.budget if flags["budget"] is None else flags["budget"]
    if costs is None:
        costs = "unit" if objective.budget is None else "file"
        if costs == "unit" and objective.costs is not None:
            note("The input holds costs or node weights. Every element costs 1 here; pass --costs file to use them.")
    if costs not in ("unit", "random", "file"):
        if not Path(costs).expanduser().exists() and costs != "-":
            raise InputError(f"--costs {costs} names no file. Give unit, random, file, or the path of a cost file.")
        costs, budget_in_file = read_costs(costs, objective, Options(None, flags["encoding"], flags["decimal"]))
        budget = budget_in_file if budget is None else budget
    if budget is None:
        raise InputError("No budget is set. Pass --budget B, the most that the chosen elements may cost.")
    return costs, budget
