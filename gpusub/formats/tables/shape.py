"""Whether a table's rows are shaped like pairs with attributes, or like lists of any length."""

from __future__ import annotations

from collections import Counter
from enum import Enum, auto
from itertools import pairwise

from gpusub.formats.tables.table import TextTable
from gpusub.inputs.cells import MISSING, are_whole, is_amount, is_number
from gpusub.inputs.columns import Column


class Shape(Enum):
    PAIRS = auto()
    LISTS = auto()
    EITHER = auto()


def _extras_are_labels(rows: list[list[str]]) -> bool:
    """Whether the cells after the first two are drawn from the same labels, in a way that weights are not by chance."""
    labels, extras = {cell for row in rows for cell in row[:2]}, {cell for row in rows for cell in row[2:]}
    if not extras or any(len(set(row)) < len(row) for row in rows):
        return False
    if not are_whole(labels | extras):
        return len(extras & labels) >= 0.3 * len(extras)
    if sum(len(row) > 2 for row in rows) >= 6 and len(extras) > 2 and len(extras & labels) >= 0.2 * len(extras):
        numbers = [[int(cell) for cell in row] for row in rows]
        if all(a < b for row in numbers for a, b in pairwise(row)):
            return True
    repeats_by_chance = sum(2 * (len(row) - 2) for row in rows) / len(labels | extras)
    return 2 * len(extras & labels) >= len(extras | labels) and repeats_by_chance >= 4


def _columns_differ(rows: list[list[str]]) -> bool:
    """Whether the columns hold different things, such as labels, times and kinds of link."""
    kinds = {Column(None, [cells[j] for cells in rows[1:] if cells[j:]]).kind for j in range(4)} - {"empty"}
    widths = set(map(len, rows))
    if "time" in kinds or (len(kinds) > 1 and len(widths) == 1):
        return True
    if widths == {3}:
        relations = {cells[1] for cells in rows}
        if len(relations) < len(rows) and relations.isdisjoint(cell for cells in rows for cell in cells[::2]):
            return True
    extras = [cell for cells in rows for cell in cells[2:] if cell.lower() not in MISSING]
    if all(are_whole(cells[:2]) for cells in rows[1:] or rows):
        fractions = [cell for cell in extras if is_amount(cell) and not are_whole([cell.removesuffix(".0")])]
        return (bool(fractions) and len(widths) < 4) or 4 * sum(not is_amount(cell) for cell in extras) > len(extras)
    are_names = not any(is_number(cell) for cells in rows for cell in cells[:2])
    return are_names and len(widths) < 4 and 4 * sum(map(is_amount, extras)) > len(extras)


def shape_of(table: TextTable) -> Shape:
    has_index = table.header[:1] == [""]
    rows = [cells[has_index:] for _, cells in table.sample]
    widths = Counter(map(len, rows))
    if max(widths) <= 2 or table.has_attributes or table.has_row_numbers or _columns_differ(rows):
        return Shape.PAIRS
    are_numbers = all(are_whole(cells[:2]) for cells in rows[1:] or rows)
    are_labels = all(all(cells) and (are_whole(cells) or not are_numbers) for cells in rows) and _extras_are_labels(
        rows
    )
    usual, count = widths.most_common(1)[0]
    is_even = usual in (2, 3, 4) and (count >= 0.8 * len(rows) or count == len(rows) - 1 > 1)
    if is_even and (max(widths) == usual or (usual > 2 and count > 10)):
        return Shape.PAIRS if not are_labels else Shape.EITHER if are_numbers else Shape.LISTS
    if len(widths) == 1 or (len(rows) > 4 and len(set(map(len, rows[1:]))) == 1):
        return Shape.LISTS if are_labels else Shape.EITHER
    is_ragged = not is_even and (max(widths) > 3 or 1 in widths)
    return Shape.LISTS if is_ragged or (are_labels and not are_numbers) else Shape.EITHER
