"""Finds the columns that hold an edge's ends and its weight, for files and data frames alike."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations
from typing import Literal

from gpusub._patterns import regex
from gpusub.inputs import column_names
from gpusub.inputs.cells import MISSING, UNCOMPUTED

Kind = Literal["whole", "decimal", "time", "text", "empty"]
_KINDS: dict[Kind, re.Pattern[str]] = {
    "whole": regex(r"[-+]?\d+(\.0*)?|[-+]?\d(\.\d*)?[eE]\+?\d\d?"),
    "decimal": regex(
        r"[-+−]?[$€£¥]? ?(\d+([.,]\d*)?|\d{1,3}([,' ]\d{3})+(\.\d+)?|\d{1,3}([. ]\d{3})+,\d+|[.,]\d+)"
        r"([eE][-+]?\d+)? ?[%$€£¥]?"
    ),
    "time": regex(
        r"(\d{4}([-/.])\d\d?\2\d\d?|\d\d?([-/.])\d\d?\3\d{4}|\d\d?/\d\d?/\d\d|\d\d?:\d\d)([T :][-+\d:. APMZUTC]*)?"
    ),
}
_ANSWERS = MISSING | {"yes", "no", "true", "false", "unknown", "other"}  # which unrelated columns share
_EARLIEST_TIMESTAMP = 10**8
_MOST_COMPARED = 12


@dataclass(frozen=True)
class Column:
    """Some or all of a column's cells, as text. `name` is None in a table without a header."""

    name: str | None
    cells: Sequence[str]

    @cached_property
    def labels(self) -> frozenset[str]:
        return frozenset(self.cells) - {""}

    @cached_property
    def kind(self) -> Kind:
        """Missing values, and a rare stray word, do not count."""
        if UNCOMPUTED in self.labels:
            return "decimal"
        given = [cell for cell in self.labels if cell.lower() not in MISSING]
        if not given:
            return "text" if self.labels else "empty"
        for kind, pattern in _KINDS.items():
            fitting = [cell for cell in given if pattern.fullmatch(cell)]
            if len(fitting) >= 0.95 * len(given) and (kind != "whole" or all(float(x).is_integer() for x in fitting)):
                has_fractions = kind == "whole" and any(map(_KINDS["decimal"].fullmatch, set(given) - set(fitting)))
                return "decimal" if has_fractions else kind
        return "text"

    @property
    def is_numeric(self) -> bool:
        return self.kind in ("whole", "decimal")

    @cached_property
    def wholes(self) -> list[float]:
        return [float(cell) for cell in self.cells if _KINDS["whole"].fullmatch(cell)]

    @property
    def repeats(self) -> bool:
        return len(self.labels) < sum(map(bool, self.cells))

    @property
    def counts_rows(self) -> bool:
        if len(self.wholes) < len(self.cells) or self.wholes[:1] not in ([0], [1]):
            return False
        return all(number == place for place, number in enumerate(self.wholes, int(self.wholes[0])))

    @property
    def is_measure(self) -> bool:
        return self.kind in ("decimal", "time") or (self.kind == "whole" and column_names.is_measure(self.name or ""))

    def shares(self, other: Column) -> float:
        """The share of the labels, in the column that has fewer, that the other has too."""
        by_value = self.kind == other.kind == "whole"
        ours, theirs = (set(column.wholes) if by_value else column.labels for column in (self, other))
        return len(ours & theirs) / max(min(len(ours), len(theirs)), 1)

    def resembles(self, other: Column) -> float:
        """The share of both columns' labels that they have in common."""
        return len(self.labels & other.labels) / max(len(self.labels | other.labels), 1)


@dataclass(frozen=True)
class EdgeColumns:
    source: int
    target: int
    weight: int | None
    named: bool = False  # the header says that these are the ends


def _are_timestamps(first: Column, second: Column, third: Column) -> bool:
    """Seconds since 1970, or numbers that only rise and are not among the ids that the next two columns share."""
    times, ids = first.wholes, second.wholes + third.wholes
    if min(times) >= _EARLIEST_TIMESTAMP > 100 * max(ids):
        return second.shares(third) > 0
    are_apart = first.resembles(second) < 0.05 and second.resembles(third) >= 0.5 and len(third.labels) > 5
    return are_apart and len(times) >= 20 and times == sorted(times) and not third.is_measure


def _is_row_id(first: Column, second: Column, third: Column) -> bool:
    if first.name == "" or (first.name and column_names.is_row_number(first.name) and first.kind == "whole"):
        return bool(second.name) and not first.repeats
    if not first.counts_rows or third.is_measure:
        return False
    if second.kind == third.kind == "text":
        return second.shares(third) > 0
    return column_names.plain(first.name) == "id" and column_names.are_of_one_kind(second.name or "", third.name or "")


def _stands_before_the_ends(first: Column, second: Column, third: Column) -> bool:
    if _is_row_id(first, second, third):
        return True
    if first.is_measure:
        has_ends_after = not second.is_measure and not third.is_measure
        return has_ends_after or (first.kind == "time" and second.is_measure)  # a date and a time of day
    return first.kind == second.kind == third.kind == "whole" and _are_timestamps(first, second, third)


def _share_names(one: Column, other: Column) -> bool:
    common = {label for label in one.labels & other.labels if label.lower() not in _ANSWERS}
    return one.kind == other.kind == "text" and len(common) > 1 and one.shares(other) >= 0.3


def _likeliest_ends(columns: Sequence[Column]) -> tuple[int, int]:
    places = [j for j, column in enumerate(columns[:_MOST_COMPARED]) if column.kind != "empty"]
    while len(places) > 2 and _stands_before_the_ends(*(columns[j] for j in places[:3])):
        places = places[1:]
    if len(places) < 2:
        return 0, 1
    first_two = places[0], places[1]
    if columns[places[0]].shares(columns[places[1]]) > 0:
        return first_two
    return next(((i, j) for i, j in combinations(places, 2) if _share_names(columns[i], columns[j])), first_two)


def _weight_beside(columns: Sequence[Column], source: int, target: int) -> int | None:
    """The column named like a weight, or else the numbers that follow the ends."""
    others = {j: column for j, column in enumerate(columns) if j not in (source, target) and column.kind != "empty"}
    if named := [j for j, column in others.items() if column_names.is_weight(column.name or "")]:
        return named[0]
    after = max(source, target) + 1
    if after in others and others[after].is_numeric:
        name = others[after].name or ""
        if not (column_names.is_time(name) or re.search("(id|type|key)$", column_names.plain(name))):
            return after
    return next((j for j, one in others.items() if one.is_numeric and column_names.is_strength(one.name or "")), None)


def guessed_weight(columns: Sequence[Column], chosen: EdgeColumns) -> str | None:
    """The heading of the weights' column, where only its place gave it that role."""
    name = None if chosen.weight is None else columns[chosen.weight].name
    return None if not name or column_names.is_strength(name) else name


def _is_period_of(start: Column, first: Column, second: Column) -> bool:
    """Whether columns named `start` and `end`, or `from` and `to`, say when an edge between two others held."""
    if column_names.plain(start.name) not in ("start", "from") or start.kind == "text":
        return False
    are_nodes = first.kind == "text" or column_names.are_of_one_kind(first.name or "", second.name or "")
    return start.is_measure or (are_nodes and first.shares(second) > 0)


def edge_columns(columns: Sequence[Column]) -> EdgeColumns:
    """The likeliest choice. Whether the table holds edges at all is another question."""
    likeliest, named = _likeliest_ends(columns), column_names.named_ends([column.name or "" for column in columns])
    if named and max(likeliest) < min(named) and _is_period_of(columns[named[0]], *(columns[j] for j in likeliest)):
        named = None
    source, target = named or likeliest
    return EdgeColumns(source, target, _weight_beside(columns, source, target), named is not None)
