"""The flags that several commands share. Numbers arrive as text, so that 1e6 works and the library checks them."""

from __future__ import annotations

import csv
import functools
from collections.abc import Callable
from dataclasses import dataclass, fields, is_dataclass, make_dataclass
from inspect import Parameter, Signature, signature
from pathlib import Path
from typing import Annotated, Any, TypeVar, get_type_hints

import numpy as np
import typer

from gpusub import ChanceConstraint, InputError, Limits, Objective, load
from gpusub._errors import real_number
from gpusub._types import Number
from gpusub.formats.beside import read_costs, read_groups_of, read_variances
from gpusub.formats.load_features import reading_on
from gpusub.formats.options import Options
from gpusub.formats.registry import FORMATS
from gpusub.inputs.cells import is_number
from gpusub.objectives import costs as cost_kinds
from gpusub.objectives.registry import OBJECTIVES
from gpusub.solving.problem import needs_a_budget
from gpusub.solving.settings import SETTINGS

T = TypeVar("T")


def option(help: str, metavar: str, *names: str) -> object:
    return typer.Option(*names, help=help, metavar=metavar)


def flag(help: str, *names: str) -> object:
    return typer.Option(*names, help=help, show_default=False)


def setting(name: str, metavar: str | None = None) -> object:
    return option(SETTINGS[name].help, metavar or SETTINGS[name].metavar, "--" + name.rstrip("_").replace("_", "-"))


def with_settings(group: type[T], are_lists: bool = False) -> type[T]:
    """A group of flags, and after them one for each setting. The commands have flags of their own for `refine`."""
    kinds = {
        name: setting(name, "LIST" if are_lists and one.changes_answer else None) for name, one in SETTINGS.items()
    }
    flags = [(name, Annotated[Text, kind], None) for name, kind in kinds.items() if name != "refine"]
    return make_dataclass(group.__name__, flags, bases=(group,), frozen=True)


Text = str | None
File = Annotated[
    str, typer.Argument(help="A graph, sets, features, sites or distances, or - for standard input.", metavar="FILE")
]
Budget = Annotated[Text, option("The most that the chosen elements may cost.", "B")]
Costs = Annotated[
    Text, option("unit, random, file (the input's own), a column of the input, or FILE[:COLUMN].", "KIND")
]
Evaluations = Annotated[Text, setting("evaluations")]
Runs = Annotated[str, option("Independent runs.", "N")]
Seed = Annotated[Text, setting("seed")]
Backend = Annotated[str, setting("backend")]
Threads = Annotated[Text, setting("threads")]
Device = Annotated[Text, setting("device")]
Json = Annotated[bool, flag("Print one JSON object.", "--json")]
Mutation = Annotated[Text, setting("mutation")]
Sampling = Annotated[Text, setting("sampling")]
Rate = Annotated[Text, setting("rate")]
Start = Annotated[list[str] | None, option("Labels of the first parent, which is free to change.", "A,B")]
Refine = Annotated[bool, flag("Improve the answer with a local search.", "--refine")]
Scheduler = Annotated[Text, option("The address of a Dask scheduler whose workers do the runs.", "ADDRESS")]
Gpus = Annotated[Text, option("Start a local worker for each of these GPUs: all, or 0,1.", "LIST")]
Plot = Annotated[Path | None, option("Draw a figure into this .png, .svg or .pdf file.", "FILE")]


@dataclass(frozen=True)
class InputFlags:
    """How to read the file. Every command that takes one has them."""

    objective: Annotated[Text, option(", ".join(OBJECTIVES) + ". The first is the default.", "NAME")] = None
    directed: Annotated[bool, flag("Follow the edges' direction.", "--directed")] = False
    weights: Annotated[
        Text, option("The items' weights: file (the input's own), a column of the demand, or FILE[:COLUMN].", "FILE")
    ] = None
    hops: Annotated[Text, option("A node covers the nodes within this many edges.", "R")] = None
    probability: Annotated[
        Text, option("For influence: a number, weighted-cascade, weights, or a file with one for each edge.", "P")
    ] = None
    samples: Annotated[Text, option("For influence: a fixed number of samples, for best too.", "N")] = None
    epsilon: Annotated[Text, option("For influence: the gap that best is to certify; 0.05 by default.", "E")] = None
    confidence: Annotated[Text, option("For influence: how sure that certificate is; 0.99 by default.", "C")] = None
    model: Annotated[Text, option("For influence: cascade, or threshold for linear thresholds.", "NAME")] = None
    neighbours: Annotated[Text, option("For facility on features: all, or how many may serve a row.", "K")] = None
    approximate: Annotated[bool, flag("Find those neighbours with an approximate index.", "--approximate")] = False
    queries: Annotated[Text, option("For facility on features: the rows to be served, if not FILE's own.", "FILE")] = (
        None
    )
    metric: Annotated[
        Text,
        option(
            "For features: euclidean, cosine, correlation, manhattan or hamming. For sites: euclidean or haversine.",
            "NAME",
        ),
    ] = None
    ridge: Annotated[Text, option("For log-determinant: the less, the more unlike picks pay; 1 by default.", "R")] = (
        None
    )
    concave: Annotated[Text, option("For the objective features: sqrt, log, or a cap.", "NAME")] = None
    demand: Annotated[Text, option("The points to reach. FILE then holds the possible sites.", "FILE")] = None
    radius: Annotated[
        Text, option("How far a site reaches, such as 500m or 15min; for degrees, km by default.", "R")
    ] = None
    unit: Annotated[Text, option("The unit of the input's distances or coordinates, such as m or min.", "NAME")] = None
    transpose: Annotated[bool, flag("Swap the sites and the points of a table of distances.", "--transpose")] = False
    format: Annotated[Text, option("Overrule what the content suggests: " + ", ".join(FORMATS) + ".", "NAME")] = None
    header: Annotated[bool | None, flag("Whether a table's first row names its columns.", "--header/--no-header")] = (
        None
    )
    columns: Annotated[
        Text,
        option(
            "Source, target and weight; site, point and distance; or features. Names, or numbers from 1.", "A,B[,W]"
        ),
    ] = None
    label: Annotated[Text, option("The column that names the sites, or the rows of a table.", "COLUMN")] = None
    coordinates: Annotated[Text, option("The sites' x,y or latitude,longitude, or one column of shapes.", "A[,B]")] = (
        None
    )
    demand_label: Annotated[Text, option("As --label, for the demand.", "COLUMN")] = None
    demand_coordinates: Annotated[Text, option("As --coordinates, for the demand.", "A[,B]")] = None
    demand_sheet: Annotated[Text, option("As --sheet, for the demand.", "NAME")] = None
    skip_incomplete: Annotated[
        bool, flag("Leave out the rows that lack a cell which is needed.", "--skip-incomplete")
    ] = False
    sheet: Annotated[
        Text, option("The sheet of a workbook, the layer of a map, or the variable of a .mat or .npz file.", "NAME")
    ] = None
    encoding: Annotated[Text, option("The text's encoding, if it is not found by itself.", "NAME")] = None
    decimal: Annotated[Text, option("The decimal mark: . or ,", "MARK")] = None
    max_nodes: Annotated[Text, option("Raise the limit on a file's nodes.", "N")] = None
    max_entries: Annotated[Text, option("Raise the limit on a file's entries.", "N")] = None
    max_bytes: Annotated[Text, option("Raise the limit on a file's unpacked size.", "N")] = None


@dataclass(frozen=True)
class ChanceFlags:
    """They make the costs uncertain. --costs then gives the means."""

    variances: Annotated[Text, option("The costs' variances: one number for all, a column, or FILE[:COLUMN].", "V")] = (
        None
    )
    risk: Annotated[
        Text, option("The chance that normal costs may overrun the budget, such as 0.05; in a sweep, a list.", "P")
    ] = None
    deviations: Annotated[Text, option("In place of --risk: the standard deviations to keep spare.", "A")] = None


READING = [field.name for field in fields(InputFlags)]


def labels(flags: list[str] | None) -> list[str]:
    return [label.strip() for row in csv.reader(flags or [], skipinitialspace=True) for label in row]


def given(flags: object) -> dict[str, Any]:
    """Those of a group's flags that were passed."""
    return {name: value for name, value in vars(flags).items() if value not in (getattr(type(flags), name), [])}


@functools.cache
def _flags_of(group: type) -> list[Parameter]:
    hints = get_type_hints(group, include_extras=True)
    return [one.replace(annotation=hints[one.name]) for one in signature(group).parameters.values()]


def with_flag_groups(command: Callable[..., None]) -> Callable[..., None]:
    """Lets a command take a dataclass of flags as one parameter, which Typer sees field by field."""
    own = signature(command, eval_str=True).parameters
    groups: dict[str, Any] = {name: one.annotation for name, one in own.items() if is_dataclass(one.annotation)}
    flat = [
        parameter.replace(kind=parameter.KEYWORD_ONLY)
        for name, one in own.items()
        for parameter in (_flags_of(groups[name]) if name in groups else [one])
    ]

    def call(**flags: object) -> None:
        grouped = {
            name: kind(**{one.name: flags.pop(one.name) for one in fields(kind)}) for name, kind in groups.items()
        }
        command(**flags, **grouped)

    call.__name__, call.__doc__, vars(call)["__signature__"] = command.__name__, command.__doc__, Signature(flat)
    call.__annotations__ = {parameter.name: parameter.annotation for parameter in flat}
    return call


def reading_arguments(flags: dict[str, Any]) -> dict[str, Any]:
    """The arguments of `load` among a command's flags."""
    arguments = {name: flags[name] for name in READING if flags.get(name) is not None}
    probability = str(arguments.get("probability", "a"))
    if probability[:1] in ".-0123456789" and not Path(probability).is_file():
        arguments["probability"] = real_number(arguments["probability"], "The probability")
    limits = {name: arguments.pop(name) for name in READING if name.startswith("max_") and name in arguments}
    return arguments | ({"limits": Limits(**limits)} if limits else {})


def reading_line(objective: Objective) -> str:
    reading = objective.reading
    what = f"{'an' if reading.kind[0] == 'u' else 'a'} {reading.kind} with {reading.size}"
    return "; ".join([f"{reading.format}, read as {what}", *reading.columns])


def load_input(file: str, flags: InputFlags, backend: Text = None, device: Text = None) -> Objective:
    return load(file, **reading_on(reading_arguments(given(flags)), backend or "auto", device))


def costs_and_budget(
    costs: Text,
    budget: Number | None,
    objective: Objective,
    flags: InputFlags,
    has_target: bool = False,
    has_groups: bool = False,
) -> dict[str, Any]:
    """With a target, a budget in a file is not used."""
    asked, budget, table = budget, objective.budget if budget is None else budget, None
    if costs is not None and costs not in ("unit", "random", "file"):
        table, budget_in_file = read_costs(costs, objective, Options(None, flags.encoding, flags.decimal))
        budget = budget_in_file if budget is None else budget
    if budget is None and needs_a_budget(objective) and not (has_target or has_groups):
        raise InputError("No budget is set. Pass --budget B, the most that the chosen elements may cost.")
    return {"budget": asked if has_target else budget, "costs": costs if table is None else table}


def _deviations(flags: ChanceFlags) -> float:
    from statistics import NormalDist

    if flags.deviations is not None:
        return real_number(flags.deviations, "--deviations")
    is_percentage = str(flags.risk).endswith("%")
    risk = real_number(str(flags.risk).removesuffix("%"), "--risk", positive=True) / (100 if is_percentage else 1)
    if risk > 0.5:
        raise InputError(f"--risk is the chance of going over the budget, at most 0.5, not {flags.risk}. Try 0.05.")
    return abs(NormalDist().inv_cdf(risk))


def uncertain(
    costs: cost_kinds.Costs, objective: Objective, flags: ChanceFlags, reading: InputFlags
) -> cost_kinds.Costs:
    """The costs as the means of a chance constraint, if the flags ask for one."""
    if not given(flags):
        return costs
    if flags.variances is None or (flags.risk is None) == (flags.deviations is None):
        raise InputError("A chance constraint needs --variances, and either --risk or --deviations. Pass those.")
    if not isinstance(means := cost_kinds.checked_costs(costs, objective, 1, 0), np.ndarray):
        raise InputError(
            "Random costs differ between runs, so they cannot be the means. Give unit, file or a cost file."
        )
    if is_number(flags.variances) and not Path(flags.variances).is_file():
        variances = np.full(objective.n, real_number(flags.variances, "--variances"))
    else:
        variances = read_variances(flags.variances, objective, Options(None, reading.encoding, reading.decimal))
    return ChanceConstraint(means[0], variances, _deviations(flags))


def _by_group(given: list[str], name: str, groups: list[str]) -> dict[str | None, str]:
    """Each is `GROUP=N`, or `N` for all the groups that are not named."""
    parts = (one.rpartition("=") for one in labels(given))
    pairs = [(group.strip() if sign else None, number) for group, sign, number in parts]
    if len(numbers := dict(pairs)) < len(pairs) or not pairs:
        flag = "--" + name.replace("_", "-")
        raise InputError(f"{flag} needs one limit for each group at most. Pass N, or GROUP=N,GROUP=N, or both.")
    for_the_rest = dict[str | None, str].fromkeys(groups, numbers.pop(None)) if None in numbers else {}
    return for_the_rest | numbers


def groups_and_limits(
    file: Text, limits: dict[str, list[str] | None], objective: Objective, flags: InputFlags
) -> dict[str, Any]:
    if (file is None) == any(limits.values()):
        raise InputError(
            "--groups FILE names each element's group, --per-group N the most from each, and --at-least N the least. "
            "Pass both the groups and a number."
        )
    if file is None:
        return {}
    groups = read_groups_of(file, objective, Options(None, flags.encoding, flags.decimal))
    return {"groups": groups} | {name: _by_group(given, name, groups) for name, given in limits.items() if given}
