"""The evidence that a table's rows are lists, and what their first cells then are."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from functools import partial

from gpusub._errors import InputError
from gpusub.formats.evidence import Evidence, Proposal, objection
from gpusub.formats.labels import are_plain, forms, look_like_code
from gpusub.formats.options import Options
from gpusub.formats.sets import counted, gmt, named_lines
from gpusub.formats.sets.lists import Lists
from gpusub.formats.sets.rows import differ_in_form, read_neighbours, read_sets, start_with_sizes, unnamed, whole_rows
from gpusub.formats.tables.header import names_the_ends
from gpusub.formats.tables.shape import Shape, shape_of
from gpusub.formats.tables.table import TextTable
from gpusub.formats.text import Text
from gpusub.inputs import column_names
from gpusub.inputs.cells import MISSING, are_whole, is_number
from gpusub.inputs.columns import Column


def _stands_apart(cells: list[str], rest: Lists) -> Evidence:
    """Whether some cells hold something other than members: their labels are never among the rest."""
    if not rest.counts or not rest.counts.keys().isdisjoint(cells):
        return Evidence.NONE
    if differ_in_form(cells, rest.counts):
        return Evidence.CLEAR
    chance, are_numbered = (1 - rest.recurrence) ** len(cells), Column(None, cells).counts_rows
    if chance < 0.001 and (are_numbered or forms(cells).isdisjoint(forms(rest.counts))):
        return Evidence.CLEAR
    return Evidence.RIVAL if chance < 0.05 and len(cells) > 2 else Evidence.NONE


def _is_gmt(table: TextTable, rows: Lists) -> bool:
    if table.delimiter != "\t" or table.header or max(table.widths) < 4 or min(map(len, rows.members)) < 2:
        return False
    second, genes, is_ragged = [cells[1] for cells in rows.members], rows.after(2), len(table.widths) > 1
    if (
        not genes.counts.keys().isdisjoint(second)
        or len(set(genes.names or [])) < len(second)
        or look_like_code(genes.counts)
    ):
        return False
    stands_apart = is_ragged and len(second) > 2 and _stands_apart(second, genes) == Evidence.CLEAR
    return stands_apart or gmt.are_descriptions(genes, second, is_ragged)


def _are_records(rows: list[list[str]]) -> bool:
    """In a table of records each value keeps to its column. In lists it may stand anywhere."""
    places = defaultdict[str, list[int]](list)
    for cells in rows[:2000]:
        for j, cell in enumerate(cells):
            places[cell].append(j)
    keeps = [len(set(columns)) == 1 for cell, columns in places.items() if columns[1:] and cell.lower() not in MISSING]
    keywords = sum(len(cells) > 1 and cells[0].isalpha() and are_whole(cells[1:]) for cells in rows)  # `E 4 7`
    has_keywords = 2 * keywords >= len(rows) > len({cells[0] for cells in rows if cells})
    return has_keywords or (len(rows) >= 8 and len(keeps) > 2 and sum(keeps) > 0.9 * len(keeps))


def _as_lists(rows: Lists, shape: Shape) -> Evidence:
    """How far the cells look like the members of sets."""
    cells, labels = rows.members[:5000], list(rows.counts)[:5000]
    fractions = sum(is_number(label) and bool(re.search(r"[.,]\d*[1-9]", label)) for label in labels)
    has_gaps = sum(not all(row) for row in cells) > 0.1 * len(cells)
    if fractions > 0.05 * len(labels) or look_like_code(labels) or has_gaps or max(map(len, cells)) < 2:
        return Evidence.NONE
    if _are_records(cells):  # as transactions are too, where each has one item for each attribute
        return (
            Evidence.POSSIBLE
            if are_whole(labels) and all(len(set(row)) == len(row) for row in cells)
            else Evidence.NONE
        )
    has_repeats = sum(len(set(row[1:])) < len(row[1:]) for row in cells) > 0.2 * len(cells) + 1
    are_unrelated = len(cells) >= 8 and rows.recurrence < 0.1 and not are_plain(labels)
    if shape == Shape.PAIRS or has_repeats or are_unrelated or len(cells) < 2:
        return Evidence.POSSIBLE
    return Evidence.PLAIN if shape == Shape.LISTS else Evidence.RIVAL


def _may_be_counts(lists: Lists) -> bool:
    """Whether the first row may count the others and their labels, in a file that may also have lost rows."""
    rows, first = lists.members, lists.members[0]
    if len(first) > 3 or not are_whole(first) or len(rows) < 4:
        return False
    if len(first) == 1:
        return int(first[0]) == len(rows) - 1 and not any(first[0] in cells[1:] for cells in rows)
    labels, (fewer, more) = {cell for cells in rows[1:] for cell in cells[1:]}, sorted(map(int, first[:2]))
    size = max(map(int, labels), default=0) if are_whole(labels) else len(labels)
    if len(first) == 2 and are_whole(labels) and fewer >= min(len(rows) - 1, 100) and more >= size:
        return True
    return any(one == len(rows) - 1 and other >= size for one, other in ((fewer, more), (more, fewer)))


def _may_be_header(rows: Lists) -> bool:
    """Besides counts, a first row that shares nothing with the others may name a set in each column."""
    first, rest = rows.members[0], replace(rows, members=rows.members[1:])
    least = Evidence.RIVAL if len(first) >= max(map(len, rows.members)) else Evidence.CLEAR
    may_be_names = len(first) > 1 and _stands_apart(first, rest) >= least
    return not start_with_sizes(rows) and (may_be_names or _may_be_counts(rows))


def _first_cells_as_names(table: TextTable, rows: Lists) -> tuple[Evidence, Evidence]:
    """The evidence that each row's first cell is a node before its neighbours, and that it is a set's name."""
    first, widest, header = [cells[0] for cells in rows.members], max(table.widths), table.header
    is_ragged = len(table.widths) > 2 or 1 in table.widths or widest > 4
    if len(set(first)) < len(first) or not all(first) or not is_ragged or start_with_sizes(rows):
        return Evidence.NONE, Evidence.NONE
    named, rest = rows.after(1), replace(rows, members=[cells[1:] for cells in rows.members])
    graph, members = named.graph_evidence(), _as_lists(rest, Shape.LISTS)
    if graph == Evidence.CLEAR and widest > 2 and not look_like_code(first) and not header:
        return Evidence.CLEAR if len(first) > 3 or not are_whole(first) else Evidence.RIVAL, Evidence.NONE
    most = Evidence.CLEAR if members == Evidence.PLAIN else Evidence.POSSIBLE if widest == 2 else members
    if len(set(map(len, rows.members[1:]))) == 1 and are_whole(named.counts) and shape_of(table) != Shape.LISTS:
        most = min(most, Evidence.POSSIBLE)  # counts under headings, rather than sets of one size
    if header and not (header[0] and column_names.are_of_one_kind(header[0], header[-1])):  # which heads the names
        graph = Evidence.NONE if are_whole(first) else graph
        apart = Evidence.POSSIBLE if graph == Evidence.CLEAR else Evidence.CLEAR
    else:
        are_numbered = Column(None, first).counts_rows and len(first) > 3
        apart = max(_stands_apart(first, named), Evidence.RIVAL if are_numbered else Evidence.NONE)
    return min(graph, most), min(apart, most)


def _is_another_table(table: TextTable) -> bool:
    """A look at the first rows, which spares an edge list or a matrix the trial."""
    table.drop_title()
    is_matrix = max(table.widths) > 20 and all(2 * len(set(cells)) < len(cells) for _, cells in table.sample[-5:])
    if is_matrix or table.has_attributes or any(names_the_ends(cells) for _, cells in table.sample[:2]):
        return True
    return shape_of(table) == Shape.PAIRS and (len(table.widths) == 1 or table.has_row_numbers)


def _under_a_header(text: Text, rows: Lists, options: Options) -> Iterator[Proposal]:
    below, options = replace(rows, members=rows.members[1:]), replace(options, header=True)
    if below.after(1).graph_evidence():
        yield Proposal(
            "adjlist", Evidence.POSSIBLE, partial(read_neighbours, text, options), "--format adjlist --header"
        )
    yield Proposal("sets", Evidence.POSSIBLE, partial(read_sets, text, options), "--format sets --header")
    yield Proposal("hmetis", Evidence.POSSIBLE, partial(counted.read_hmetis, text, options))
    yield Proposal("costed-sets", Evidence.POSSIBLE, partial(counted.read_costed_sets, text, options))


def proposals(text: Text, options: Options) -> Iterator[Proposal]:
    if with_names := list(named_lines.proposals(text, options)):
        yield from with_names
        return
    if _is_another_table(TextTable(text)) or not (rows := whole_rows(table := TextTable(text), options)).members:
        return
    if _is_gmt(table, rows):
        yield Proposal("gmt", Evidence.CLEAR, lambda: rows.after(2).as_sets(options))
        return
    evidence, (graph, named) = _as_lists(rows, shape_of(table)), _first_cells_as_names(table, rows)
    if table.header and len(table.widths) == 1 and shape_of(table) != Shape.LISTS:  # numbers under headings
        return
    is_header_open = not table.header and options.header is None and evidence >= Evidence.RIVAL
    if is_header_open and (_may_be_header if graph < Evidence.CLEAR else _may_be_counts)(rows):
        if evidence == Evidence.PLAIN or len(table.widths) > 1:
            doubt = f"Line {table.sample[0][0]} may be a set, or a header with counts or names."
            yield objection(Evidence.CLEAR, InputError(doubt))
            yield from _under_a_header(text, rows, options)
            graph, named = Evidence.POSSIBLE if graph == Evidence.CLEAR else Evidence.NONE, Evidence.NONE
        else:  # an ordinary table under its header
            evidence = Evidence.POSSIBLE
    yield Proposal("adjlist", graph, lambda: rows.after(1).as_graph(options))
    yield Proposal("named-sets", named, lambda: rows.after(1).as_sets(options))
    if table.header[:1] != [""]:  # an index is no member
        yield Proposal("sets", evidence, lambda: unnamed(rows).as_sets(options))
