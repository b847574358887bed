"""Cost and weight files: one number on each line, or a label and its number on each line in any order."""

from __future__ import annotations

import re
from typing import Any

import numpy as np

from gpusub._errors import InputError
from gpusub.formats.cells import is_number, numbers
from gpusub.formats.decoding import decode
from gpusub.formats.faults import fault_at
from gpusub.formats.labels import appearance
from gpusub.formats.options import Options
from gpusub.formats.source import read_source
from gpusub.formats.tables import xlsx
from gpusub.formats.tables.table import Table
from gpusub.formats.text import Row, Text
from gpusub.objectives.inputs import in_label_order

_NUMBER_COLUMN = re.compile(r"cost|price|weight|value|profit", re.I)


def _has_decimal_commas(text: Text, names: list[str], options: Options) -> bool:
    """Whether lines such as 1,5 are numbers, rather than the label 1 and the number 5."""
    spaced = [re.fullmatch(r"(\S+)\s+\d[\d.,]*", line) for _, line in text.head[1:]]
    if spaced and all(spaced) and {found[1] for found in spaced if found} <= set(names):
        return True
    lines = [line.strip('"') for _, line in text.head if line.lstrip('"')[:1].isdigit()]
    if options.decimal == "." or not lines or not all(re.fullmatch(r"[\d.]+(,\d+)?", line) for line in lines):
        return False
    if options.decimal == "," or not all("," in line for line in lines[:-1]):
        return True
    if any("," in line and not line[0].isdigit() for _, line in text.head):
        return False  # a header with two names
    return 2 * len({line.partition(",")[0] for line in lines}.intersection(names)) <= len(lines)


def _labelled(table: Table, rows: list[Row], names: list[str], options: Options) -> np.ndarray:
    first = int(bool(table.header) and table.header[0] == "" and len(table.header) > 2)  # pandas' index column
    named = [i for i, name in enumerate(table.header) if _NUMBER_COLUMN.search(name)]
    number = named[0] if named else first + 1
    known = set(names)
    if not named and all(len(cells) == 2 for _, cells in rows):
        matches = [len(known.intersection(cells[j] for _, cells in rows)) for j in (0, 1)]
        number = 0 if matches[1] > matches[0] and table.column_is_numeric(0) else 1
    label = first + (number == first)
    for line, cells in rows:
        if len(cells) <= max(label, number):
            raise fault_at(line, "a label and a number are expected, as on the other lines. Complete it.")
    if table.delimiter is None and number == 1 and not table.column_is_numeric(1):  # names with spaces, unquoted
        rows = [(line, [" ".join(cells[:-1]), cells[-1]]) for line, cells in rows]
    values = numbers([(line, cells[number]) for line, cells in rows], options.decimal, table.delimiter == ";")
    given = [cells[label] for _, cells in rows]
    if not known.issuperset(given):
        by_appearance = {appearance(name): name for name in names}
        given = [name if name in known else by_appearance.get(appearance(name), name) for name in given]
    return np.array(in_label_order(list(zip(given, values, strict=True)), names, "The lines"))


def read_numbers(file: Any, labels: list[Any], options: Options, spare: int = 0) -> np.ndarray:
    """A number for each label. A file without labels may hold `spare` more at its end."""
    source = read_source(file, options.limits)
    text = xlsx.as_text(source.data)[0] if source.kind == "xlsx" else Text(decode(source.data, options.encoding)[0])
    names = [str(label) for label in labels]
    table = Table(text, whitespace_only=_has_decimal_commas(text, names, options))
    table.drop_title()
    known = set(names)
    for _ in range(4):
        top = table.sample[0][1] if len(table.sample) > 1 else ["0"]
        if any(cell in known or is_number(cell) or cell.lower().lstrip("-+") in ("nan", "inf") for cell in top):
            break
        table.take_header()
    rows = list(table.rows())
    if len(rows) == 1 and len(rows[0][1]) == len(names) > 1:  # all on one line
        rows = [(rows[0][0], [cell]) for cell in rows[0][1]]
    if any(len(cells) > 1 for _, cells in rows):
        return _labelled(table, rows, names, options)
    values = numbers([(line, cells[0]) for line, cells in rows], options.decimal)
    if not len(names) <= len(values) <= len(names) + spare:
        raise InputError(f"It holds {len(values):,} numbers, but {len(names):,} are needed. Give one on each line.")
    return values
