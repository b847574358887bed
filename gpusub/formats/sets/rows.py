"""A list on each row of a table, perhaps after a name: sets, or a node's neighbours."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import replace

from gpusub.formats.document import Document
from gpusub.formats.labels import forms, have_one_form
from gpusub.formats.options import Options
from gpusub.formats.sets import named_lines
from gpusub.formats.sets.lists import Lists
from gpusub.formats.tables.table import TextTable
from gpusub.formats.tables.totals import names_a_total
from gpusub.formats.text import Text
from gpusub.inputs import column_names
from gpusub.inputs.cells import are_whole, is_number


def differ_in_form(cells: list[str], members: Collection[str]) -> bool:
    """Whether the members are all like g7, or like 7, and these cells are not."""
    return have_one_form(members) and forms(members).isdisjoint(forms(cells))


def _is_header_or_title(first: list[str], below: list[list[str]]) -> bool:
    labels = {cell for cells in below for cell in cells} - {""}
    if first[1:] and first[not first[0] :] == [str(j) for j in range(len(first) - (not first[0]))]:  # as pandas has it
        return not first[0] or (not are_whole(labels) and len(first) == max(map(len, below)))
    if not labels.isdisjoint(first) or any(map(is_number, first)):
        return False
    if len(first) == 1:  # or the name of an empty set
        return differ_in_form(first, labels) or (" " in first[0] and not any(" " in label for label in labels))
    are_usual = all(column_names.is_usual(stem) or not stem for stem in map(column_names.stem, first))
    return are_usual or differ_in_form(first[1:], {cell for cells in below for cell in cells[1:] if cell})


def _ends_in_a_total(rows: list[list[str]]) -> bool:
    if len(rows) < 3 or len(rows[-1]) != 2 or not names_a_total(rows[-1][0]):
        return False
    sets, cells = len(rows) - 1, sum(map(len, rows[:-1]))
    return rows[-1][1] in map(str, (sets, cells, cells - sets))


def whole_rows(table: TextTable, options: Options) -> Lists:
    """Every row below the header as one list, with its empty cells, which tell a table of records from lists."""
    for _ in range(3 if options.header is None else options.header):
        first, *below = (cells for _, cells in table.sample)
        if options.header or (len(below) > 1 and _is_header_or_title(first, below)):
            table.skip(1, "above the sets was skipped")
            table.header = first if len(first) >= max([3, *map(len, below)]) - 1 else []
    rows = [cells for _, cells in table.rows()]
    if _ends_in_a_total(rows):
        table.notes.append("The last line holds a total, and was left out.")
        rows.pop()
    return Lists(rows, notes=table.notes, layout=table.describe())


def start_with_sizes(rows: Lists) -> bool:
    return len(rows.members) > 3 and all(cells[0] == str(len(cells) - 1) for cells in rows.members)


def unnamed(rows: Lists) -> Lists:
    if start_with_sizes(rows):
        return replace(rows.after(1), names=None, notes=[*rows.notes, "Each line starts with the size of its set."])
    return replace(rows.after(0), names=None)


def read_sets(text: Text, options: Options) -> Document:
    if lists := named_lines.lists_in(text, options):
        return lists.as_sets(options)
    rows = whole_rows(TextTable(text), options)
    if rows.members and all(cells[0].endswith(":") for cells in rows.members):  # under a header
        names = [cells[0][:-1] for cells in rows.members]
        return replace(rows.after(1), names=names, names_stay_text=True).as_sets(options)
    return unnamed(rows).as_sets(options)


def read_named_sets(text: Text, options: Options) -> Document:
    return whole_rows(TextTable(text), options).after(1).as_sets(options)


def read_neighbours(text: Text, options: Options) -> Document:
    return (named_lines.lists_in(text, options) or whole_rows(TextTable(text), options).after(1)).as_graph(options)
