"""Files of groups: a label and its group on each line in any order, or a group on each line in the labels' order."""

from __future__ import annotations

import re

from gpusub._errors import InputError, a_few
from gpusub.formats.options import Options
from gpusub.formats.source import File
from gpusub.formats.tables.side_file import read_side_file, with_known_forms
from gpusub.formats.tables.totals import without_totals
from gpusub.formats.text import Row, Text
from gpusub.inputs.containers import in_label_order
from gpusub.inputs.faults import fault_at

_HEADINGS = "group|district|region|zone|area|category|class|cluster|community|type|county|state|borough|ward"


def _cell(cells: list[str], column: int) -> str:
    return cells[column] if column < len(cells) else ""


def _group_column(header: list[str], rows: list[Row], label: int) -> int:
    width = max(len(cells) for _, cells in rows)
    others = [j for j in range(width) if j != label and any(_cell(cells, j) for _, cells in rows)]
    others = [j for j in others if j or header[:1] != [""]]  # as pandas and R write their row numbers
    for words in ("group", _HEADINGS):
        if len(named := [j for j in others if re.search(words, _cell(header, j), re.I)]) == 1:
            return named[0]
    if len(others) != 1:
        beside = a_few([_cell(header, j) or f"column {j + 1}" for j in others]) or "none"
        raise InputError(f"One column of groups is needed beside the labels, and it has {beside}. Head it 'group'.")
    return others[0]


def _groups_in(text: Text, names: list[str], options: Options) -> list[str]:
    table = without_totals(text, options)
    table.drop_title()
    rows, known = list(table.rows()), set(names)
    if table.delimiter is None and not any(cells[1:] and cells[0] in known for _, cells in rows[-3:]):
        rows = [(line, [" ".join(cells)]) for line, cells in rows]  # a name with spaces
    columns = [
        with_known_forms([_cell(cells, j) for _, cells in rows], names) for j in range(max(len(c) for _, c in rows))
    ]
    if len(columns) == 1:
        if not len(names) <= len(rows) <= len(names) + 1:
            raise InputError(
                f"It holds {len(rows):,} lines for {len(names):,} elements. Give each a label and a group."
            )
        return [cells[0] for _, cells in rows[-len(names) :]]
    label = max(range(len(columns)), key=lambda j: (len(known.intersection(columns[j])), bool(_cell(rows[0][1], j))))
    has_header = columns[label][0] not in known or (
        len(rows) > len(names) and bool(re.search(_HEADINGS, " ".join(rows[0][1]), re.I))
    )
    header, rows, labels = rows[0][1] * has_header, rows[has_header:], columns[label][has_header:]
    if not rows:
        raise InputError("It holds a header and no groups. Export it again with its rows.")
    if table.delimiter is None and label == 0 and len(header) <= 2:
        rows = [(line, [cells[0], " ".join(cells[1:])]) for line, cells in rows]
    group = _group_column(header, rows, label)
    if blank := next((line for line, cells in rows if not _cell(cells, group)), None):
        raise fault_at(blank, "a label and a group are expected, as on the other lines. Complete it.")
    return in_label_order([(name, row[1][group]) for name, row in zip(labels, rows, strict=True)], names, "The lines")


def read_groups(file: File, names: list[str], options: Options) -> list[str]:
    return read_side_file(file, options, "groups", _HEADINGS, lambda text: _groups_in(text, names, options))
