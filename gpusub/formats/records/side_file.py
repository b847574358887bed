"""Files that give a number or a group for each label: one on each line in the labels' order, or beside its label."""

from __future__ import annotations

import os
import re
from collections.abc import Callable, Collection
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from gpusub._errors import InputError, a_few
from gpusub.formats.labels import appearance
from gpusub.formats.options import Options
from gpusub.formats.records.side_text import side_table_in
from gpusub.formats.records.table_file import read_table
from gpusub.formats.source import File, read_source, source_name
from gpusub.formats.tables import xlsx
from gpusub.inputs import column_names
from gpusub.inputs.containers import in_label_order, left_out
from gpusub.inputs.table import Field, Table, field_of, listed

# The headings of each role's column, from the surest on.
_HEADINGS = {
    "costs": ("cost|price", "mean", "weight|value|profit"),
    "variances": (r"variance|\bvar\b",),
    "weights": ("weight|demand|population", "value|profit", "cost|price"),
    "groups": ("group", column_names.GROUPS),
}


@dataclass(frozen=True)
class Request:
    """What is wanted from a side file, and the columns that the user named for it."""

    role: str  # a key of _HEADINGS
    file: File
    label: str | None = None
    column: str | None = None

    @classmethod
    def of(cls, role: str, given: File) -> Request:
        """From FILE, FILE:COLUMN or FILE:LABEL:COLUMN."""
        if isinstance(given, str | os.PathLike) and not _exists(name := os.fspath(given)):
            for file, *columns in (name.rsplit(":", 1), name.rsplit(":", 2)):
                if columns and _exists(file):
                    return cls(role, file, columns[0] if columns[1:] else None, columns[-1])
        return cls(role, given)

    def hint(self, *columns: Field) -> str:
        return f"--{self.role} {':'.join([source_name(self.file), *(one.typed for one in columns)])}"


def _exists(name: str) -> bool:
    return name == "-" or os.path.exists(os.path.expanduser(name))


def names_a_file(given: str) -> bool:
    """With or without columns after it."""
    return _exists(str(Request.of("", given).file))


@dataclass
class Values:
    values: list[Any]  # in the order of the labels that were asked for
    others: dict[str, Any]  # those of further labels
    notes: list[str]
    roles: list[str]

    def all_notes(self, role: str) -> list[str]:
        return self.notes + [left_out(role, list(self.others))] * bool(self.others)


def _with_known_forms(given: list[str], names: Collection[str]) -> list[str]:
    """A label that only looks like one of the names stands for it."""
    if (known := set(names)).issuperset(given):
        return given
    by_appearance = {appearance(name): name for name in names}
    return [name if name in known else by_appearance.get(appearance(name), name) for name in given]


def _label_column(table: Table, request: Request, names: list[str], others: list[Field]) -> Field | None:
    """The one that holds most of the names."""
    if request.label is not None:
        return table.called(request.label)
    known, has_index = set(names), others and others[0].name == "" and table.sample(others[0]).counts_rows
    held = {one: known.intersection(_with_known_forms(table.texts(one), names)) for one in others}
    if has_index and (others[1:] or held[others[0]] != known):
        others = others[1:]  # pandas and R number the rows
        if not others:
            table.notes.append(f"Its rows' numbers are not the labels, so it was taken in their order, {a_few(names)}.")
    return max(others, key=lambda one: (len(held[one]), column_names.is_label(one.name or "?")), default=None)


def _headed(role: str, candidates: list[Field]) -> tuple[list[Field], bool]:
    """Those that are named for the role, and whether surely so."""
    for rank, words in enumerate(_HEADINGS[role]):
        found = [one for one in candidates if re.search(words, one.heading, re.I)]
        found = [one for one in found if role == "groups" or not column_names.is_label(one.heading)]
        exact = [one for one in found if re.fullmatch(f"({words})s?", column_names.plain(one.heading))]
        if found:
            return exact or found, rank == 0 or role == "groups"
    return [], False


def _may_label(filled: list[Field], headed: list[Field], role: str) -> list[Field]:
    if len(filled) == 1 or (len(filled) == 2 and filled[0].name == ""):  # as pandas writes a series
        return filled[:-1]
    if role == "groups" or headed or len(filled) == 2:
        return [one for one in filled if role == "groups" or [one] != headed]
    # Beside unnamed numbers, a later column of numbers is not taken for the labels.
    first = filled[filled[0].name == ""].place
    return [one for one in filled if one.place <= first or not one.is_numeric or column_names.is_label(one.name)]


def _columns(table: Table, request: Request, names: list[str]) -> tuple[Field | None, Field]:
    """That of the labels, if there is one, and that of the values."""
    role = request.role
    named = _headed(role, table.fields)[0][:1]
    filled = [one for one in table.fields if not one.is_empty or one in named]
    if request.column is not None:
        column = table.called(request.column)
        return _label_column(table, request, names, [one for one in filled if one is not column]), column
    fitting = [one for one in filled if role == "groups" or one.is_empty or table.holds_numbers(one)]
    label = _label_column(table, request, names, _may_label(filled, _headed(role, fitting)[0], role))
    rest = [one for one in filled if one is not label and (one.name != "" or one.place or len(filled) == 1)]
    headed, is_sure = _headed(role, fitting := [one for one in rest if one in fitting])
    column, *rivals = headed or fitting or rest[:1]
    if rivals:
        hints = " or ".join(request.hint(one) for one in [column, *rivals[:4]])
        raise InputError(f"The {role} may be in any of its columns {listed([column, *rivals])}. Name one: {hints}.")
    if not is_sure and (len(rest) > 1 or (label and column.heading not in ("", "0"))):
        table.notes.append(f"The {role} were taken from the column {column}. To confirm that: {request.hint(column)}")
    return label, column


def _in_order(values: list[Any], count: int, spare: int, role: str) -> list[Any]:
    is_one_more = len(values) == count + spare + 1 > 2 and role != "groups"
    if is_one_more and np.isclose(sum(values[:-1]), values[-1], rtol=1e-9, atol=0):
        return values[:-1]  # a total
    if not count <= len(values) <= count + spare:
        what = "groups" if role == "groups" else "numbers"
        raise InputError(f"It holds {len(values):,} {what}, but {count:,} are needed. Give one on each line.")
    return values


def values_in(
    table: Table, label: Field | None, column: Field, role: str, names: list[str], spare: int = 0, repeats: bool = False
) -> Values:
    """Without labels there may be `spare` more. With `repeats`, a label may come again with the same value."""
    numbers = None if role == "groups" else table.numbers(column)
    given = [] if label is None else _with_known_forms(table.texts(label), names)
    (fault, gaps), known = table.gaps(column, numbers), set(names)
    is_wanted = np.array([name in known for name in given] if given else True)
    replace(table, skips_incomplete=None).complete_rows([(fault, gaps & is_wanted)])
    values = table.texts(column) if numbers is None else numbers.tolist()
    table.use(role, column)
    if label is None:
        return Values(_in_order(values, len(names), spare, role), {}, table.notes, table.roles)
    pairs = [pair for pair, is_gap in zip(zip(given, values, strict=True), gaps, strict=True) if not is_gap]
    pairs = list(dict.fromkeys(pairs)) if repeats else pairs
    others = [name for name in dict(pairs) if name not in known] if known.issubset(given) else []
    ordered = in_label_order(pairs, names + others, "The lines")
    return Values(
        ordered[: len(names)], dict(zip(others, ordered[len(names) :], strict=True)), table.notes, table.roles
    )


def _read(table: Table, request: Request, names: list[str], spare: int) -> Values:
    if isinstance(matrix := table.matrix, np.ndarray):
        table.fields = [field_of(None, j, one) for j, one in enumerate(matrix if len(matrix) == 1 else matrix.T)]
    if not any(not one.is_empty for one in table.fields):
        raise InputError(f"It holds no column of {request.role}. Save them as text, one on each line.")
    label, column = _columns(table, request, names)
    found = values_in(table, label, column, request.role, names, spare, repeats=request.column is not None)
    found.roles = [f"{found.roles[0]} by {label}" if label else found.roles[0]] * bool(column.name or table.fields[2:])
    return found


def read_values(request: Request, names: list[str], options: Options, spare: int = 0) -> Values:
    """In a workbook, the sheets that are named for the role are tried first."""
    source = read_source(request.file, options.limits)
    spelling = (None, None) if source.kind not in (None, "xlsx") else (options.encoding, options.decimal)
    options = Options(None, *spelling, options.limits)
    of_text: Callable[..., Table] = partial(side_table_in, names=set(names), has_numbers=request.role != "groups")
    if source.kind != "xlsx":
        return _read(read_table(source, options, of_text), request, names, spare)
    sheets, words = xlsx.read_sheets(source), _HEADINGS[request.role][-1 if request.role == "groups" else 0]
    titles = sorted(sheets, key=lambda title: (not re.search(words, title, re.I), -xlsx.size(sheets[title])))
    _, found = xlsx.first_readable(
        sheets, titles, lambda text: _read(of_text(text, options), request, names, spare), goes_on=True
    )
    return found
