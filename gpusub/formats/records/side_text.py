"""The rows of a text that gives a value for each label. Typed by hand, it often has no clear delimiter."""

from __future__ import annotations

import re
from functools import partial

import numpy as np

from gpusub._errors import InputError
from gpusub.formats.decoding import decode
from gpusub.formats.options import Options
from gpusub.formats.source import File, read_source
from gpusub.formats.tables.header import heads_values_for, take_header
from gpusub.formats.tables.table import TextTable
from gpusub.formats.tables.text_columns import table_of_rows
from gpusub.formats.tables.totals import without_totals
from gpusub.formats.text import Row, Text
from gpusub.inputs.cells import is_amount, numbers
from gpusub.inputs.faults import fault_at
from gpusub.inputs.table import Table


def _has_decimal_commas(text: Text, names: set[str], options: Options) -> bool:
    """Whether lines such as 1,5 are numbers, rather than the label 1 and the number 5."""
    if text.delimiter:
        return False
    spaced = [re.fullmatch(r"([^\s,;]+)\s+[$€£]?\d[\d.,]*", line) for _, line in text.head[1:]]
    labels = {found[1] for found in spaced if found and found[1].lower() not in ("total", "sum")}
    if spaced and all(spaced) and labels <= names:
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


def _rejoined(cells: list[str]) -> list[str]:
    """White space parts `12 €` into two cells."""
    is_one = len(cells) > 1 and is_amount(last := " ".join(cells[-2:])) and not all(map(is_amount, cells[-2:]))
    return [*cells[:-2], last] if is_one else cells


def _with_whole_names(rows: list[Row], header: list[str], has_numbers: bool) -> list[Row]:
    """White space also parts a name that holds spaces."""
    if has_numbers:
        rows = [(line, _rejoined(cells)) for line, cells in rows]
        if header[2:] or all(is_amount(cells[1]) for _, cells in rows if cells[2:]):
            return rows
        return [(line, [" ".join(cells[:-1]), cells[-1]] if cells[2:] else cells) for line, cells in rows]
    return rows if header[2:] else [(line, [cells[0], " ".join(cells[1:])]) for line, cells in rows]


def side_table_in(source: Text, options: Options, names: set[str], has_numbers: bool) -> Table:
    text = without_totals(source, options, has_numbers and _has_decimal_commas(source, names, options))
    starts_with_labels = any(cells[1:] and cells[0] in names for _, cells in text.sample[-3:])
    is_spaced = text.delimiter is None and not has_numbers and not starts_with_labels
    if is_spaced and not names <= {cells[-1] for _, cells in text.rows() if cells[1:]}:  # each line is one name
        text = TextTable(Text.of_rows([" ".join(cells)] for _, cells in text.rows()))
    take_header(text, options, heads := partial(heads_values_for, names, has_numbers), heads)
    rows, header = list(text.rows()), text.header
    if has_numbers and len(rows) == 1 and len(rows[0][1]) == len(names) > 1:  # all on one line
        rows, header = [(rows[0][0], [cell]) for cell in rows[0][1]], []
    if text.delimiter is None and (has_numbers or starts_with_labels):
        rows = _with_whole_names(rows, header, has_numbers)
    table = table_of_rows(rows, header, max(len(header), *(len(cells) for _, cells in rows)), options, text.delimiter)
    table.notes = text.notes
    return table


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
