"""Cytoscape's SIF: a node, a relation and its targets on each line, or a node alone. Tabs separate if there are any."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial

from gpusub.formats.document import Document
from gpusub.formats.evidence import Evidence, Proposal
from gpusub.formats.labels import forms
from gpusub.formats.options import Options
from gpusub.formats.sets.lists import Lists
from gpusub.formats.text import Row, Text
from gpusub.inputs import column_names
from gpusub.inputs.cells import MISSING, is_number
from gpusub.inputs.columns import Column
from gpusub.inputs.faults import fault_at

_RELATIONS = frozenset(
    "pp pd pr rc cr gl pm mp interacts interacts-with interacts_with activates inhibits -> --".split()
)


def _cells(text: Text, lines: Iterator[tuple[int, str]]) -> list[Row]:
    mark = "\t" if "\t" in text.text[: 2**20].replace("\t\n", "") else None
    rows = ((number, [cell.strip() for cell in line.split(mark) if cell.strip()]) for number, line in lines)
    return [(number, cells) for number, cells in rows if cells and not cells[0].startswith("# ") and cells[0] != "#"]


def declares(text: Text) -> bool:
    return text.name.endswith(".sif") and all(len(cells) != 2 for _, cells in _cells(text, iter(text.head[:20])))


def read(text: Text, options: Options) -> Document:
    rows = _cells(text, text.lines())
    if stray := next((line for line, cells in rows if len(cells) == 2), None):
        raise fault_at(stray, "a SIF line has a node, a relation and at least one other node. Complete it.")
    return Lists([cells[2:] for _, cells in rows], [cells[0] for _, cells in rows]).as_graph(options)


def _evidence(linked: list[list[str]]) -> Evidence:
    sources, relations = (Column(None, [cells[j] for cells in linked]) for j in (0, 1))
    targets = Column(None, [cell for cells in linked for cell in cells[2:]])
    nodes = sources.labels | targets.labels
    if relations.kind != "text" or targets.is_measure or not relations.labels.isdisjoint(nodes):
        return Evidence.NONE
    if {relation.lower().replace(" ", "-") for relation in relations.labels} <= _RELATIONS:
        return Evidence.NAMED
    are_few = (
        max(2 * len(relations.labels), min(max(map(len, linked)) - 1, 4)) <= len(linked)
        and relations.cells[0].lower() not in MISSING
    )
    are_apart = forms(relations.labels).isdisjoint(forms(nodes)) and sources.kind == targets.kind
    has_header = relations.cells.count(linked[0][1]) == 1 and not any(
        cell in (*sources.cells[1:], *targets.cells[1:]) for cell in linked[0]
    )
    if (
        not are_few
        or not are_apart
        or has_header
        or any(map(is_number, targets.labels)) != any(map(is_number, sources.labels))
    ):
        return Evidence.NONE
    if sources.shares(targets) > 0:
        return Evidence.CLEAR
    return Evidence.RIVAL if len(targets.labels) > 2 * len(relations.labels) else Evidence.NONE


def proposals(text: Text, options: Options) -> Iterator[Proposal]:
    rows = [cells for _, cells in _cells(text, iter(text.head))]
    linked = [cells for cells in rows if len(cells) > 1]
    if linked and min(map(len, linked)) > 2 and not text.delimiter and not column_names.named_ends(rows[0]):
        yield Proposal("sif", _evidence(linked), partial(read, text, options))
