"""Costs, weights, variances and groups: from a file beside the input, or from a column of the input itself."""

from __future__ import annotations

from dataclasses import replace
from weakref import WeakKeyDictionary

import numpy as np

from gpusub._errors import InputError, finite_array, warn
from gpusub.formats.labels import doubts_about
from gpusub.formats.options import Options
from gpusub.formats.records.side_file import Request, Values, names_a_file, read_values, values_in
from gpusub.formats.source import File, about, source_name
from gpusub.inputs.labels import as_texts
from gpusub.inputs.table import Field, Table, listed
from gpusub.objectives.base import Objective

_MOST_KEPT = 100  # columns: a wider table holds features, which would take their memory twice
_OWN_TABLES: WeakKeyDictionary[Objective, tuple[Table, Field | None]] = WeakKeyDictionary()


def keep_table(objective: Objective, table: Table, label: Field | None = None) -> None:
    """So that its columns can be named later. Without `label` it has a row for each element."""
    fields = table.fields
    if len(fields) > _MOST_KEPT:
        fields = [one for one in fields if one not in table.used]
    _OWN_TABLES[objective] = replace(table, fields=fields, matrix=None), label


def values_from(file: File, role: str, names: list[str], options: Options, spare: int = 0) -> Values:
    request = Request.of(role, file)
    with about(request.file):
        found = read_values(request, names, options, spare)
    found.notes = [f"{source_name(request.file)}: {note}" for note in found.notes]
    found.roles = [f"{role} in {source_name(request.file)}" for role in found.roles]
    return found


def weights_from(file: File, names: list[str], options: Options, table: Table) -> list[float]:
    """What there is to say goes into the input's own table."""
    found = values_from(file, "weights", names, options)
    table.notes += found.all_notes("weights")
    table.roles += found.roles
    return found.values


def _for_each_element(given: File, role: str, objective: Objective, options: Options, spare: int = 0) -> list[object]:
    names, (table, label) = as_texts(objective.labels), _OWN_TABLES.get(objective, (Table([], 0), None))
    if not isinstance(given, str) or names_a_file(given):
        found = values_from(given, role, names, options, spare)
    elif table.all_called(given):
        table = replace(table, notes=[], roles=[])
        found = values_in(table, label, column := table.called(given), role, names, repeats=True)
        if table.used.get(column) == "features":
            found.notes.append(f"The column {column} is also a feature. --columns picks the features.")
    else:
        columns = f", and none of the input's columns, {listed(table.fields)}" if table.fields else ""
        kinds = "unit, random, file, " * (role == "costs")
        raise InputError(f"--{role} {given} names no file{columns}. Give {kinds}a column, FILE or FILE:COLUMN.")
    for note in found.all_notes(role):
        warn(note)
    if objective.reading is not None:
        objective.reading = replace(
            objective.reading, columns=tuple(dict.fromkeys((*objective.reading.columns, *found.roles)))
        )
    return found.values


def read_costs(file: File, objective: Objective, options: Options) -> tuple[np.ndarray, float | None]:
    """The costs, and the budget with which the `ioh` package ends a cost file."""
    is_ioh = objective.reading is not None and objective.reading.format == "ioh"
    numbers = _for_each_element(file, "costs", objective, options, is_ioh)
    with about(file):
        values = finite_array(numbers, "The costs")
    return values[: objective.n], float(values[-1]) if len(values) > objective.n else None


def read_variances(file: File, objective: Objective, options: Options) -> np.ndarray:
    return finite_array(_for_each_element(file, "variances", objective, options), "The variances")


def read_groups_of(file: File, objective: Objective, options: Options) -> list[str]:
    groups = list(map(str, _for_each_element(file, "groups", objective, options)))
    for doubt in doubts_about(list(dict.fromkeys(groups))):
        warn(f"{file}: {doubt}")
    return groups


def load_costs(
    file: File, objective: Objective, *, encoding: str | None = None, decimal: str | None = None
) -> np.ndarray:
    """Reads a cost for each element from a file, from FILE:COLUMN, or from a column of the objective's own file."""
    return read_costs(file, objective, Options(None, encoding, decimal))[0]
