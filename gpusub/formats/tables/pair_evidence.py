"""The evidence that a table holds pairs, and not measurements or records of another kind."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from itertools import takewhile

from gpusub._errors import InputError
from gpusub._patterns import regex
from gpusub.formats import lookalikes
from gpusub.formats.evidence import Evidence, HeaderDoubt, Proposal
from gpusub.formats.labels import forms, look_like_code
from gpusub.formats.options import Options
from gpusub.formats.tables.header import names_the_ends
from gpusub.formats.tables.looks import are_coordinates, looks_of_columns
from gpusub.formats.tables.pairs import PairTable, read_edges
from gpusub.formats.tables.shape import Shape, shape_of
from gpusub.formats.tables.table import TextTable
from gpusub.formats.text import Text
from gpusub.inputs import column_names
from gpusub.inputs.cells import are_whole
from gpusub.inputs.columns import Column

_ATTRIBUTE = regex(r"(edge|link)?[ _]?(type|kind|label|relation(ship)?|sign|rating|distance|length|cost|capacity)")
_FEW = 8  # rows: in fewer, the lack of a pattern says nothing


def _others(pairs: PairTable) -> list[Column]:
    """The columns beside the pair, without the row numbers."""
    taken = (pairs.source, pairs.target)
    others = [one for one in pairs.columns if one.kind != "empty" and not any(one is end for end in taken)]
    return [one for one in others if one is not pairs.columns[0] or one.is_measure]


def _of_decimals(pairs: PairTable) -> Evidence:
    """Labels such as 1.1 and 1.10, or arXiv's 0704.0001, are no measurements."""
    labels = pairs.source.labels | pairs.target.labels
    if pairs.table.header or not all(re.fullmatch(r"\d{1,9}(\.\d{1,9})?", label) for label in labels):
        return Evidence.NONE
    are_spellings = len({label.rstrip("0") for label in labels if "." in label}) < sum("." in label for label in labels)
    if pairs.source.shares(pairs.target) and (are_spellings or all(re.fullmatch(r"\d{4}\.\d{4,5}", x) for x in labels)):
        return Evidence.PLAIN
    return Evidence.POSSIBLE if pairs.source.shares(pairs.target) >= 0.5 and len(_others(pairs)) < 2 else Evidence.NONE


def _are_answers(pairs: PairTable) -> bool:
    """Ratings on a scale share their few values, but unlike edges they often are equal, and repeat."""
    rows = list(zip(pairs.source.cells, pairs.target.cells, strict=True))
    return len(rows) >= _FEW and sum(a == b for a, b in rows) >= 0.08 * len(rows) and len(set(rows)) <= 0.75 * len(rows)


def _of_names(pairs: PairTable) -> Evidence:
    source, target, others = pairs.source, pairs.target, _others(pairs)
    rows, labels = len(source.cells), source.labels | target.labels
    if source.resembles(target) < 0.2 and (look_like_code(labels) or len(pairs.table.widths) > 2):
        return Evidence.NONE
    if source.shares(target):
        return Evidence.PLAIN
    if source.repeats or target.repeats:
        return Evidence.PLAIN if len(others) < 3 or rows < _FEW else Evidence.POSSIBLE
    is_dictionary = rows >= _FEW and (len(forms(labels)) > 2 or others)  # no label comes twice
    return Evidence.POSSIBLE if is_dictionary or any(one.kind == "text" for one in others) else Evidence.PLAIN


def _of_ids(pairs: PairTable) -> Evidence:
    """For whole numbers beside further columns, which a table of counts has too."""
    source, target, others = pairs.source, pairs.target, _others(pairs)
    are_numbered_points = (
        source.counts_rows and source.shares(target) < 0.5 and 2 * len(target.labels) > len(source.cells)
    )
    if are_numbered_points or source.cells == target.cells or (len(others) > 1 and _are_answers(pairs)):
        return Evidence.POSSIBLE
    if len(others) > 2:
        return Evidence.PLAIN if source.resembles(target) >= 0.2 else Evidence.POSSIBLE
    ids, is_star = source.wholes + target.wholes, 1 in (len(source.labels), len(target.labels))
    span_like_ids = min(ids, default=0) <= 1 or max(ids) >= 10**4
    return Evidence.PLAIN if source.resembles(target) >= 0.05 or is_star or span_like_ids else Evidence.POSSIBLE


def _starts_with_keywords(pairs: PairTable) -> bool:
    """As lines such as `E 4 7` do."""
    first, *rest = pairs.columns
    is_keyword = first.kind == "text" and 2 * max(Counter(first.cells).values()) > len(first.cells) > 2
    return is_keyword and len(rest) > 1 and rest[0].kind == rest[1].kind == "whole" and rest[0].shares(rest[1]) > 0


def _check_is_one_table(pairs: PairTable) -> None:
    """A list of the nodes may stand above the edges, with or without headers."""
    source, target = pairs.source, pairs.target
    rows = zip(source.cells, target.cells, strict=False)
    has_second_header = any(row[0].lower() in ("source", "src", "from") and names_the_ends(list(row)) for row in rows)
    named = len(list(takewhile(lambda cell: not cell.isdecimal(), target.cells)))
    below = [*source.cells[named:], *target.cells[named:]]
    has_nodes_above = named > 1 and len(below) > 1 and set(below) <= set(source.cells[:named]) and are_whole(below)
    if has_nodes_above or (has_second_header and pairs.table.header):
        raise InputError(
            "It holds two tables, such as the nodes and then the edges. Save the edges in a file of their own."
        )


def _without_header(pairs: PairTable) -> Evidence:
    source, target, others = pairs.source, pairs.target, _others(pairs)
    if _starts_with_keywords(pairs):
        return Evidence.POSSIBLE
    if source.kind != target.kind and not source.shares(target):
        has_links = source.repeats or (source.kind == "whole" and target.repeats) or len(source.cells) < 3
        is_fit = has_links and len(others) < 3 and len(pairs.table.widths) < 3 and not look_like_code(source.labels)
        return Evidence.PLAIN if is_fit else Evidence.POSSIBLE
    if source.kind == "text":
        return _of_names(pairs)
    return _of_ids(pairs) if others and len(source.cells) >= _FEW else Evidence.PLAIN


def _is_attribute(column: Column) -> bool:
    name = column.name or ""
    return column_names.is_strength(name) or column_names.is_time(name) or bool(_ATTRIBUTE.fullmatch(name.lower()))


def _with_shared_labels(pairs: PairTable) -> Evidence:
    """Names that are shared tell a graph. Numbers are shared by any two columns on one scale, so they need more."""
    source, target, others = pairs.source, pairs.target, _others(pairs)
    if source.kind == "text":
        return Evidence.PLAIN
    names = source.name or "", target.name or ""
    are_ids = all(column_names.is_usual(name) or column_names.plain(name).endswith("id") for name in names)
    if are_ids or (column_names.are_of_one_kind(*names) and len(others) < 3):
        return Evidence.PLAIN
    if all(map(_is_attribute, others)):
        is_graph = source.resembles(target) >= 0.2 or len(source.cells) < _FEW or _has_strength(others)
    else:
        is_graph = len(others) == 1 and source.resembles(target) >= 0.4
    return Evidence.PLAIN if is_graph else Evidence.POSSIBLE


def _has_strength(columns: list[Column]) -> bool:
    return any(column_names.is_strength(column.name or "") for column in columns)


def _with_two_sides(pairs: PairTable) -> tuple[str, Evidence]:
    """No label stands in both columns. If none repeats either, each row is a record rather than a link."""
    source, target, others = pairs.source, pairs.target, _others(pairs)
    names, rows = (source.name or "", target.name or ""), len(source.cells)
    if source.kind == target.kind and column_names.are_of_one_kind(*names) and len(others) < 3:
        return "edges", Evidence.PLAIN
    has_links = (
        source.repeats
        or (target.repeats and target.kind == "text" and not others)
        or (rows < 3 and source.kind == target.kind)
    )
    if source.kind == target.kind == "whole":
        has_links &= _has_strength(others) or all(
            column_names.is_usual(name) or name.lower().endswith("id") for name in names
        )
    format = "membership" if not others and rows > 2 else "edges"
    return format, Evidence.PLAIN if has_links and all(map(_is_attribute, others)) else Evidence.POSSIBLE


def _under_header(pairs: PairTable) -> tuple[str, Evidence]:
    source, target, others = pairs.source, pairs.target, _others(pairs)
    names = source.name or "", target.name or ""
    if not all(names) and others:
        return "edges", Evidence.POSSIBLE
    if column_names.name_memberships(*names):
        are_records = len(source.cells) > 2 and not source.repeats and not _has_strength(others) and bool(others)
        return "membership", Evidence.POSSIBLE if are_records else Evidence.PLAIN
    are_lettered = any(len(column.name or "") == 1 for column in others[1:])  # a, b, c and d name no nodes
    if column_names.name_nodes(*names) and source.kind == target.kind and not are_lettered:
        return "edges", Evidence.PLAIN
    if source.kind == target.kind == "whole" and _are_answers(pairs):
        return "edges", Evidence.POSSIBLE
    return ("edges", _with_shared_labels(pairs)) if source.shares(target) else _with_two_sides(pairs)


def _judged(pairs: PairTable) -> tuple[str, Evidence]:
    source, target, table = pairs.source, pairs.target, pairs.table
    if pairs.options.columns:
        is_membership = column_names.name_memberships(source.name or "", target.name or "")
        return "membership" if is_membership else "edges", Evidence.NAMED
    if pairs.chosen.named:
        return "edges", Evidence.NAMED if names_the_ends(table.header) or " " in (source.name or "") else Evidence.PLAIN
    is_index = source.name == "" and source.counts_rows
    if is_index or not target.labels or 2 * sum(map(bool, target.cells)) < len(target.cells):
        return "edges", Evidence.NONE
    if are_coordinates([source, target]) or (source.counts_rows and are_coordinates(pairs.columns[1:3])):
        return "edges", Evidence.POSSIBLE if len(pairs.columns) == 2 and source.shares(target) else Evidence.NONE
    if source.is_measure or target.is_measure:
        return "edges", _of_decimals(pairs)
    follows_a_measure = any(column.kind == "decimal" for column in pairs.columns[: pairs.chosen.source])
    follows_a_measure |= (
        pairs.columns[0].kind == "time" and source.kind == "text" and len(_others(pairs)) > 1 and not table.header
    )
    if follows_a_measure and not (source.shares(target) and (source.kind == "text" or source.resembles(target) > 0.25)):
        return "edges", Evidence.POSSIBLE if source.kind == target.kind and not table.header else Evidence.NONE
    shape = shape_of(table)
    if table.header and max(table.widths) <= len(table.header):
        format, evidence = _under_header(pairs)
        is_numbered = column_names.are_of_one_kind(*table.header[-2:]) and len(_others(pairs)) > 0
        return format, min(evidence, Evidence.POSSIBLE) if is_numbered and shape != Shape.PAIRS else evidence
    most = {Shape.PAIRS: Evidence.PLAIN, Shape.EITHER: Evidence.RIVAL, Shape.LISTS: Evidence.NONE}[shape]
    lacking = min((len(cells) for _, cells in table.sample[1:-1]), default=0) - len(table.sample[0][1])
    if lacking > (0 if len(table.sample) > 4 else 1):
        most = min(most, Evidence.POSSIBLE)  # the short first line is unexplained
    if pairs.chosen.source > 0 and len(table.widths) == 1:
        most = Evidence.PLAIN
    return "edges", min(_without_header(pairs), most)


def _may_start_with_times(pairs: PairTable) -> bool:
    """Whole numbers that are no labels of the next two columns, which do share theirs."""
    first, second, third = (*pairs.columns, pairs.columns[0])[:3]
    if pairs.chosen.source or pairs.chosen.named or third is first or not second.kind == third.kind == "whole":
        return False
    is_apart = first.kind == "whole" and first.resembles(second) < 0.3 * second.resembles(third)
    is_time_or_weight = first.wholes == sorted(first.wholes) or 2 * len(first.labels) < len(second.labels)
    return (
        is_apart
        and is_time_or_weight
        and len(first.cells) >= _FEW
        and second.resembles(third) >= 0.3
        and not third.is_measure
    )


def proposals(text: Text, options: Options) -> Iterator[Proposal]:
    table = TextTable(text)
    if table.has_attributes and max(table.widths) > 3:
        raise InputError(
            "It is an edge list whose labels hold spaces. Write it again with tabs or commas between them."
        )
    try:
        pairs = PairTable(text, options)
    except HeaderDoubt:
        if shape_of(table) == Shape.LISTS:
            return
        raise
    _check_is_one_table(pairs)
    format, evidence = _judged(pairs)
    if (
        evidence == Evidence.POSSIBLE
        and pairs.table.header
        and looks_of_columns(pairs).startswith((lookalikes.MEASUREMENTS, lookalikes.NUMBERS))
    ):
        return  # a hint would lead to a wrong number
    yield Proposal(format, evidence, pairs.as_edges if format == "edges" else pairs.as_memberships)
    if evidence and (_may_start_with_times(pairs) or (not pairs.table.header and _starts_with_keywords(pairs))):
        shifted = partial(read_edges, text, replace(options, columns=("2", "3")))
        yield Proposal("edges", Evidence.RIVAL, shifted, "--columns 2,3")
