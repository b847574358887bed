"""A table from any file or data frame. A column is parsed only when it gets a role."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from gpusub._errors import InputError, a_few, one_of
from gpusub.inputs import column_names
from gpusub.inputs.cells import are_numbers, doubts_about_dots, is_gap, numbers
from gpusub.inputs.columns import Column
from gpusub.inputs.labels import Labels, as_labels, is_missing, labels_at

if TYPE_CHECKING:
    from scipy.sparse import sparray

_SAMPLE, _MOST_LISTED = 20_000, 12


@dataclass(frozen=True, eq=False)
class Field:
    """A whole column. `read` gives an array of numbers, or else a list of texts or of a user's objects."""

    name: str | None  # None in a table without a header
    place: int
    is_numeric: bool  # by its type, or in a text by most of its first cells
    read: Callable[[], np.ndarray | list[Any]]
    is_empty: bool = False
    key: Hashable = None  # its name in a data frame, which need not be text
    crs: object = None  # the coordinate system of a column of shapes

    def __str__(self) -> str:
        return repr(self.name) if self.name else str(self.place + 1)

    @property
    def heading(self) -> str:
        return self.name or ""

    @property
    def typed(self) -> str:
        """As a flag takes it, in a shell."""
        return self.heading if re.fullmatch(r"[^\W\d][\w.-]*", self.heading) else str(self.place + 1)


def field_of(name: str | None, place: int, cells: np.ndarray | list[Any]) -> Field:
    is_numeric = isinstance(cells, np.ndarray) and cells.dtype.kind in "biuf"
    kept = cells.tolist() if isinstance(cells, np.ndarray) and not is_numeric else cells
    return Field(name, place, is_numeric, lambda: kept)


def listed(fields: Iterable[Field]) -> str:
    return a_few([one.name or one.place + 1 for one in fields])


def _text(cell: object) -> str:
    if isinstance(cell, float) and cell.is_integer() and abs(cell) < 1e18:
        return f"{cell:.0f}"
    return cell if isinstance(cell, str) else "" if is_missing(cell) else str(cell)


@dataclass(eq=False)
class Table:
    fields: list[Field]
    height: int
    format: str = ""  # empty for an object in memory
    matrix: np.ndarray | sparray | None = None  # in place of fields, where it is a bare array
    index: Labels | None = None  # the rows' labels, where they stand in no column
    lines: np.ndarray | None = None  # where each row stands in a text
    decimal: str | None = None
    has_semicolons: bool = False
    skips_incomplete: bool | None = False  # None where no row can be spared
    layout: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    roles: list[str] = field(default_factory=list)  # which columns were used, and for what
    used: dict[Field, str] = field(default_factory=dict)
    kept: np.ndarray | None = None  # the rows that count, once some were skipped

    @classmethod
    def of_headings(cls, names: Iterable[str | None]) -> Table:
        """Without rows, to look a column up."""
        return cls([Field(name, place, False, list) for place, name in enumerate(names)], 0)

    def cure(self, flag: str, in_memory: str) -> str:
        return flag if self.format else in_memory

    def use(self, role: str, *fields: Field | None) -> None:
        self.used |= {one: role for one in fields if one}
        if shown := [str(one) for one in fields if one]:
            names = ", ".join(shown) if len(shown) <= _MOST_LISTED else f"{shown[0]} to {shown[-1]} ({len(shown):,})"
            self.roles.append(f"{role} {names}")

    @cached_property
    def _by_name(self) -> dict[tuple[int, str], list[Field]]:
        found = defaultdict(list)
        for one in self.fields:
            for key in enumerate(_spellings(one.name) if one.name else ()):
                found[key].append(one)
        return dict(found)

    def all_called(self, name: str) -> list[Field]:
        """By name in any case, or by number from 1. The name of a column of lists stands for all its places."""
        if found := next(filter(None, map(self._by_name.get, enumerate(_spellings(name, True)))), None):
            return found
        return [one for one in self.fields if name.isdecimal() and one.place + 1 == int(name)]

    def has_names(self, *names: str) -> bool:
        return bool(names) and all(self.all_called(name) and not name.isdecimal() for name in names)

    def called(self, name: str) -> Field:
        if len(found := self.all_called(name)) > 1:
            numbered = " or ".join(str(one.place + 1) for one in found[:5])
            raise InputError(f"Several columns are named {name!r}. Give the number of one: {numbered}.")
        if not found and (name.isdecimal() or not any(one.name for one in self.fields)):
            raise InputError(f"It has {len(self.fields)} columns, and no column {name}. Give a number from 1.")
        if not found:
            one_of(name, [one.name for one in self.fields if one.name], "column")
        return found[0]

    def named(self, test: Callable[[str], object]) -> list[Field]:
        return [one for one in self.fields if one.name and not one.is_empty and test(one.name)]

    def cells(self, column: Field) -> np.ndarray | list[Any]:
        cells = column.read()
        if self.kept is None:
            return cells
        return cells[self.kept] if isinstance(cells, np.ndarray) else labels_at(cells, self.kept)

    def texts(self, column: Field, most: int | None = None) -> list[str]:
        cells = self.cells(column)[:most]
        if isinstance(cells, list) and self.lines is not None:
            return cells
        return list(map(_text, cells.tolist() if isinstance(cells, np.ndarray) else cells))

    def sample(self, column: Field) -> Column:
        return Column(column.name, self.texts(column, _SAMPLE))

    def holds_numbers(self, column: Field) -> bool:
        """Also where they are stored as text."""
        return column.is_numeric or are_numbers(self.texts(column, 100))

    def numbers(self, column: Field) -> np.ndarray:
        """Doubles, which are not finite where a cell is missing."""
        if isinstance(cells := self.cells(column), np.ndarray):
            return cells.astype(np.float64, copy=False)
        texts = self.texts(column)
        try:
            return self._parsed(texts, column)
        except InputError as error:
            raise InputError(re.sub(r"^Line (\d+)", lambda found: self.where(int(found[1])), str(error))) from None

    def _parsed(self, texts: list[str], column: Field) -> np.ndarray:
        if self.decimal is None:
            self.notes += [
                f"In the column {column}, {doubt}" for doubt in doubts_about_dots(texts, self.has_semicolons)
            ]
        if self.decimal != "," and "_" not in "".join(texts):
            with suppress(ValueError):
                return np.array(texts, np.float64)
        present, values = (
            [(row, cell) for row, cell in enumerate(texts) if not is_gap(cell)],
            np.full(len(texts), np.nan),
        )
        values[[row for row, _ in present]] = numbers(present, self.decimal, self.has_semicolons)
        return values

    def labels(self, column: Field) -> Labels:
        """In a file, whole numbers where they all are, and text otherwise."""
        if isinstance(cells := self.cells(column), np.ndarray) and cells.dtype.kind in "iu":
            return cells
        if not self.format:
            return cells
        texts = self.texts(column)
        if column.is_numeric and "." in texts[0] and all(re.fullmatch(r"-?\d+\.0*", text) for text in texts):
            texts = [text.partition(".")[0] for text in texts]
        return as_labels(texts)

    def row_labels(self) -> Labels:
        """For rows that no column names. Skipped rows keep their numbers."""
        if self.kept is None:
            return range(self.height) if self.index is None else self.index
        return self.kept if self.index is None else labels_at(self.index, self.kept)

    def where(self, row: int) -> str:
        row = row if self.kept is None else self.kept[row]
        return f"Row {row}, counting from 0" if self.lines is None else f"Line {self.lines[row]}"

    def gaps(self, column: Field, values: np.ndarray | None = None) -> tuple[str, np.ndarray]:
        """For `complete_rows`: those without a finite one among its `values`, or else without a label."""
        if values is not None:
            return f"the column {column} has no finite number", ~np.isfinite(values)
        if isinstance(cells := self.cells(column), np.ndarray):
            return f"the column {column} is empty", np.isnan(cells)
        return f"the column {column} is empty", np.array(self.texts(column), object) == ""

    def complete_rows(self, faults: Sequence[tuple[str, np.ndarray]]) -> np.ndarray | slice:
        """The rows without a fault. It refuses the others all at once, or else leaves them out from now on."""
        faults = [(fault, rows) for fault, rows in faults if rows.any()]
        if not faults:
            return slice(None)
        faulty = np.flatnonzero(is_faulty := np.logical_or.reduce([rows for _, rows in faults]))
        first = f"{self.where(faulty[0])}: {next(fault for fault, rows in faults if rows[faulty[0]])}."
        count = f"{len(faulty):,} of the {len(is_faulty):,} rows {'is' if len(faulty) == 1 else 'are'} incomplete"
        if is_faulty.all() or self.skips_incomplete is None:
            raise InputError(f"{first} In all, {count}. Fill in what is missing.")
        if not self.skips_incomplete:
            cure = self.cure("pass --skip-incomplete to leave such rows out", "drop such rows")
            raise InputError(f"{first} In all, {count}. Fill in what is missing, or {cure}.")
        self.notes.append(f"{count}, and left out. {first}")
        self.kept = np.flatnonzero(~is_faulty) if self.kept is None else self.kept[~is_faulty]
        return ~is_faulty


def _spellings(name: str, is_wanted: bool = False) -> list[str]:
    """From the strictest to the loosest."""
    bare = name if is_wanted else re.sub(r"\[\d+\]$", "", name)
    return [name, name.casefold(), bare.casefold(), column_names.plain(name) if re.search(r"[^\W\d_]", name) else name]
