"""Files of costs, weights or probabilities: one number on each line, or a label and its number in any order."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from gpusub._errors import InputError
from gpusub.formats.decoding import decode
from gpusub.formats.options import Options
from gpusub.formats.source import File, read_source
from gpusub.formats.tables.side_file import read_side_file, with_known_forms
from gpusub.formats.tables.table import TextTable
from gpusub.formats.tables.totals import without_totals
from gpusub.formats.text import Row, Text
from gpusub.inputs.cells import is_amount, numbers
from gpusub.inputs.columns import Column
from gpusub.inputs.containers import in_label_order
from gpusub.inputs.faults import fault_at

_HEADINGS = {
    "costs": ("cost|price", "mean", "weight|value|profit"),
    "variances": (r"variance|\bvar\b",),
    "weights": ("weight|demand|population", "value|profit", "cost|price"),
}


def _has_decimal_commas(text: Text, names: Sequence[str], options: Options) -> bool:
    """Whether lines such as 1,5 are numbers, rather than the label 1 and the number 5."""
    if text.delimiter:
        return False
    spaced = [re.fullmatch(r"([^\s,;]+)\s+[$€£]?\d[\d.,]*", line) for _, line in text.head[1:]]
    labels = {found[1] for found in spaced if found and found[1].lower() not in ("total", "sum")}
    if spaced and all(spaced) and labels <= set(names):
        return True
    bare = [re.sub(r"^[$€£]\s*|\s*[$€£]$", "", line.strip('"')) for _, line in text.head]
    lines = [line for line in bare if line[:1].isdigit()]
    if lines and all(re.fullmatch(r"[$€£]\s*[\d.,]+", line) for _, line in text.head[-len(lines) :]):
        return True
    if options.decimal == "." or not lines or not all(re.fullmatch(r"[\d.]+(,\d+)?", line) for line in lines):
        return False
    if options.decimal == "," or not all("," in line for line in lines[:-1]):
        return True
    if any("," in line and not line[0].isdigit() for _, line in text.head):
        return False  # a header with two names
    return 2 * len({line.partition(",")[0] for line in lines}.intersection(names)) <= len(lines)


def _below_header(text: Text, names: Sequence[str], options: Options) -> TextTable:
    table, known = without_totals(text, options, _has_decimal_commas(text, names, options)), set(names)
    table.drop_title()
    headers: list[list[str]] = []
    while table.sample and len(headers) < 4:
        top = table.sample[0][1]
        is_pandas = (top == ["", "0"] or (top == ["0"] and text.has_header)) and table.height > len(names)
        if not is_pandas and any(
            cell in known or is_amount(cell) or cell.lower().lstrip("-+") in ("nan", "inf") for cell in top
        ):
            break
        table.take_header()
        headers.append(table.header)
    if not table.sample:
        raise InputError("It holds a header and no numbers. Export it again with its rows.")
    # Of a title, the names and the units, the names are those that head the numbers.
    telling = [
        header for header in headers if re.search("cost|price|weight|value|profit|variance", " ".join(header), re.I)
    ]
    table.header = max(reversed(telling or headers), key=lambda header: sum(map(bool, header)), default=[])
    return table


def _places(table: TextTable, rows: list[Row], known: set[str], what: str) -> tuple[int | None, int]:
    """The column of the labels, if there is one, and that of the numbers."""
    width = max(len(cells) for _, cells in rows)
    columns = [Column(None, [cells[j] if j < len(cells) else "" for _, cells in rows]) for j in range(width)]
    named = (
        j
        for words in _HEADINGS[what]
        for j, name in enumerate(table.header[:width])
        if re.search(words, name, re.I) and columns[j].labels
    )
    number = next(named, None)
    is_index = table.header[:1] == [""] and columns[0].counts_rows
    others = [j for j in range(width) if j != number and columns[j].labels and not (j == 0 and is_index and width > 2)]
    if not others or width == 1 or (is_index and width == 2 and columns[0].labels != known):
        return None, width - 1 if number is None else number
    # Beside unnamed numbers, a later column of numbers is not taken for the labels.
    may_label = [j for j in others if number is not None or width == 2 or j == others[0] or not columns[j].is_numeric]
    label = max(may_label, key=lambda j: len(columns[j].labels & known))
    if number is None:
        rest = [j for j in others if j != label]
        number = next((j for j in rest if table.column_is_numeric(j)), rest[0] if rest else label + 1)
    return label, number


def _rejoined(cells: list[str]) -> list[str]:
    """White space parts `12 €` into two cells."""
    is_one = len(cells) > 1 and is_amount(last := " ".join(cells[-2:])) and not all(map(is_amount, cells[-2:]))
    return [*cells[:-2], last] if is_one else cells


def _from_table(text: Text, names: Sequence[str], options: Options, what: str) -> Numbers:
    table = _below_header(text, names, options)
    rows = list(table.rows())
    if len(rows) == 1 and len(rows[0][1]) == len(names) > 1:  # all on one line
        rows = [(rows[0][0], [cell]) for cell in rows[0][1]]
    if table.delimiter is None:
        rows = [(line, _rejoined(cells)) for line, cells in rows]
        if not table.header[2:] and not all(is_amount(cells[1]) for _, cells in rows if cells[2:]):  # names with spaces
            rows = [(line, [" ".join(cells[:-1]), cells[-1]] if cells[2:] else cells) for line, cells in rows]
    label, number = _places(table, rows, set(names), what)
    for line, cells in rows:
        is_short = len(cells) <= max(label or 0, number)
        if is_short or (label is None and not is_amount(cells[number]) and cells[number] in names):
            raise fault_at(line, "a label and a number are expected, as on the other lines. Complete it.")
    values = numbers([(line, cells[number]) for line, cells in rows], options.decimal, table.delimiter == ";")
    return Numbers(values, None if label is None else [cells[label] for _, cells in rows])


@dataclass
class Numbers:
    values: np.ndarray
    labels: list[str] | None = None

    def in_order(self, names: list[str], spare: int = 0, takes_more: bool = False) -> tuple[np.ndarray, list[str]]:
        """A number for each name, then `spare` more or, with `takes_more`, those of the other labels, also returned."""
        values = self.values
        if self.labels is None:
            if len(values) == len(names) + spare + 1 > 2 and np.isclose(
                values[:-1].sum(), values[-1], rtol=1e-9, atol=0
            ):
                return values[:-1], []  # a total
            if not len(names) <= len(values) <= len(names) + spare:
                raise InputError(
                    f"It holds {len(values):,} numbers, but {len(names):,} are needed. Give one on each line."
                )
            return values, []
        known, given = set(names), with_known_forms(self.labels, names)
        more = (
            [name for name in dict.fromkeys(given) if name not in known] if takes_more and known.issubset(given) else []
        )
        return np.array(in_label_order(list(zip(given, values, strict=True)), names + more, "The lines")), more


def read_numbers(
    file: File, names: list[str], options: Options, what: str, spare: int = 0, takes_more: bool = False
) -> tuple[np.ndarray, list[str]]:
    """`what` is "costs", "weights" or "variances", and picks the column where several have numbers."""

    def read(text: Text) -> tuple[np.ndarray, list[str]]:
        return _from_table(text, names, options, what).in_order(names, spare, takes_more)

    return read_side_file(file, options, what, _HEADINGS[what][0], read)


def read_chances(file: File, edges: int, options: Options) -> np.ndarray:
    """A probability for each edge, in the order of the graph's lines."""
    text = Text(decode(read_source(file, options.limits).data, options.encoding)[0])
    rows = list(text.rows())
    rows = rows[1:] if rows and not any(map(is_amount, rows[0][1])) else rows
    if crowded := next((line for line, words in rows if len(words) > 1), None):
        raise fault_at(crowded, "one probability is expected on each line. Correct it.")
    if len(rows) != edges:
        raise InputError(f"It holds {len(rows):,} probabilities, but the graph has {edges:,} edges. Give one for each.")
    return numbers([(line, words[0]) for line, words in rows], options.decimal)
