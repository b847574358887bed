"""Tables in text that declare their own layout: ARFF, TSPLIB, word2vec, LIBSVM and Matrix Market."""

from __future__ import annotations

import io
import re
from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from gpusub._errors import InputError
from gpusub._patterns import regex
from gpusub.formats.graphs import matrix_market
from gpusub.formats.options import Options
from gpusub.formats.tables.text_columns import table_of_rows
from gpusub.formats.text import Row, Text, check_count
from gpusub.inputs.cells import are_whole, index_from_one, is_number, wholes
from gpusub.inputs.faults import fault_at
from gpusub.inputs.labels import as_labels, checked_labels
from gpusub.inputs.table import Table, field_of

_QUOTED = r"""'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*\""""
_ATTRIBUTE = regex(rf"@attribute\s+({_QUOTED}|[^\s{{]+)\s*(.+)", re.I)
_ARFF_CELL = regex(rf"""(?:{_QUOTED}|[^,'"\t])+""")
_SECTION = regex(r"([A-Z_]+_SECTION|EOF)\b", re.I)
_TSPLIB = regex(r"(NODE_COORD|EDGE_WEIGHT|DISPLAY_DATA|EDGE_DATA|TOUR)_SECTION\b|EDGE_WEIGHT_TYPE\s*:", re.I)
_LIBSVM_CLASS, _LIBSVM_ENTRY = regex(r"[-+\d.,eE]+|\d+:[-+\d.eE]+"), regex(r"(qid|0|[1-9]\d*):[-+\d.eE]+")


def _with_cells(rows: Iterator[Row], count: int) -> Iterator[Row]:
    for line, cells in rows:
        if len(cells) != count:
            raise fault_at(line, f"it has {len(cells)} cells, and {count} are expected. Correct it.")
        yield line, cells


def _table(rows: Iterator[Row], names: list[str], options: Options) -> Table:
    return table_of_rows(_with_cells(rows, len(names)), names, len(names), replace(options, decimal="."), None)


def _unquoted(cell: str) -> str:
    return re.sub(r"\\(.)", r"\1", cell[1:-1]) if (cell := cell.strip())[:1] in ("'", '"') else cell


def _arff_rows(text: Text, first_line: int, defaults: list[str]) -> Iterator[Row]:
    for number, line in text.lines(first_line):
        if (line := line.strip()).startswith("{"):  # sparse: only the cells that differ from their default
            cells = defaults.copy()
            for entry in filter(str.strip, _ARFF_CELL.findall(line[1:].rstrip("}").replace("\t", " "))):
                place, _, value = entry.strip().partition(" ")
                cells[index_from_one(number, wholes(number, [place])[0] + 1, len(cells))] = _unquoted(value)
            yield number, cells
        elif line[:1] not in "%":
            yield number, [_unquoted(cell) for cell in _ARFF_CELL.findall(line) if cell.strip()]


def is_arff(text: Text) -> bool:
    return next((words[0].lower() for _, words in text.rows()), "") == "@relation"


def read_arff(text: Text, options: Options) -> Table:
    """SciPy's reader refuses attributes of strings, sparse rows and letters beyond ASCII."""
    names, kinds = [], []
    for number, line in text.lines():
        if found := _ATTRIBUTE.fullmatch(line.strip()):
            names.append(_unquoted(found[1]))
            kinds.append(found[2])
        elif line.strip().lower() == "@data" and names:
            defaults = [
                _unquoted("".join(_ARFF_CELL.findall(kind.strip("{}"))[:1])) if "{" in kind else "0" for kind in kinds
            ]
            table = _table(_arff_rows(text, number + 1, defaults), names, options)
            are_numeric = [bool(re.match("numeric|real|integer", kind, re.I)) for kind in kinds]
            table.fields = [replace(one, is_numeric=own) for one, own in zip(table.fields, are_numeric, strict=True)]
            return table
    raise InputError("It has no @attribute lines with @data below them. Get the whole ARFF file.")


def is_tsplib(text: Text) -> bool:
    return any(_TSPLIB.match(line) for _, line in text.head[:30])


def read_tsplib(text: Text, options: Options) -> Table:
    """The coordinates, and any demands. GEO counts minutes after the point.

    tsplib95 pins NetworkX 2, and vrplib drops the nodes' numbers.
    """
    keys, sections, rows = dict[str, str](), dict[str, list[Row]](), None
    for number, words in text.rows():
        if found := _SECTION.match(words[0]):
            rows = sections[found[1].upper()] = []
        elif rows is not None and is_number(words[0]):
            rows.append((number, words))
        else:
            key, _, value = " ".join(words).partition(":")
            keys[key.strip().upper()] = value.strip().upper()
    if not (nodes := sections.get("NODE_COORD_SECTION")):
        raise InputError("It is a TSPLIB file without coordinates. Save its distances as a full matrix in CSV.")
    if keys.get("DIMENSION", "").isdecimal():
        check_count(text, len(nodes), int(keys["DIMENSION"]), "nodes")
    kind = keys.get("EDGE_WEIGHT_TYPE", "EUC_2D")
    table = _table(iter(nodes), ["id", "x", "y", "z"][: max(len(nodes[0][1]), 3)], options)
    if kind == "GEO":
        for j, name in ((1, "latitude"), (2, "longitude")):
            minutes, degrees = np.modf(table.numbers(table.fields[j]))
            table.fields[j] = field_of(name, j, degrees + minutes * 100 / 60)
    demands = sections.get("DEMAND_SECTION", [])
    if [words[0] for _, words in demands] == [words[0] for _, words in nodes]:
        table.fields.append(
            replace(_table(iter(demands), ["id", "demand"], options).fields[1], place=len(table.fields))
        )
    table.notes.append(
        f"Its coordinates are used as they are, without TSPLIB's rule for {kind} distances and its rounding."
    )
    return table


def _word_counts(text: Text) -> list[int]:
    words = text.head[0][1].split() if text.head else []
    return list(map(int, words)) if len(words) == 2 and are_whole(words) else []


def is_word2vec(text: Text) -> bool:
    """Under its counts, a word and as many numbers as they say."""
    if not (counts := _word_counts(text)) or counts[1] < 2 or len(text.head) < 2:
        return False
    rows = [line.split(" ")[1:] for _, line in text.head[1:4]]
    are_vectors = all(len(row) == counts[1] and all(map(is_number, row)) for row in rows)
    return are_vectors and not are_whole(row[0] for row in rows)


def read_word2vec(text: Text, options: Options) -> Table:
    """A word may be any sign, so nothing is a quote or a comment. GloVe's files lack the counts."""
    counts, first = _word_counts(text), text.head[0] if text.head else (1, "")
    width = counts[1] if counts else len(first[1].split(" ")) - 1
    options.limits.check(width)
    rows = (
        (n, line.rstrip(" ").rsplit(" ", width)) for n, line in text.lines(first[0] + bool(counts)) if line.strip(" ")
    )
    table = _table(rows, ["word", *map(str, range(width))], options)
    check_count(text, table.height, counts[0] if counts else table.height, "words")
    table.index = checked_labels(as_labels(table.texts(table.fields.pop(0))), table.height)
    return table


def is_libsvm(text: Text) -> bool:
    """A class, and then pairs such as 3:0.5."""
    rows = [words for _, line in text.head[:20] if (words := line.partition("#")[0].split(maxsplit=20)[:20])]
    entries = [word for words in rows for word in words[1:]]
    return (
        bool(entries)
        and all(map(_LIBSVM_ENTRY.fullmatch, entries))
        and all(_LIBSVM_CLASS.fullmatch(row[0]) for row in rows)
    )


def read_libsvm(text: Text, options: Options) -> Table:
    try:
        from sklearn.datasets import load_svmlight_file
    except ImportError:
        raise InputError(
            "LIBSVM needs scikit-learn. Install gpusub with its extra `libsvm`, or run: pip install scikit-learn"
        ) from None
    from scipy.sparse import csr_array

    try:
        matrix = csr_array(load_svmlight_file(io.BytesIO(text.text.encode()), multilabel=True)[0])
    except (ValueError, OverflowError) as error:
        raise InputError(f"It is not a sound LIBSVM file ({error!s:.100}). Export it again.") from None
    options.limits.check(max(matrix.shape), matrix.nnz)
    return Table([], matrix.shape[0], matrix=matrix, notes=["The class that starts each line is no feature."])


def read_matrix_market(text: Text, options: Options) -> Table:
    from scipy.sparse import coo_array

    rows, columns, values, shape, symmetric = matrix_market.entries_in(text, options)
    values, mirrored = np.ones(len(rows)) if values is None else values, (rows != columns) & symmetric
    sign = -1 if matrix_market.is_skew(text) else 1
    entries = np.r_[values, sign * values[mirrored]], (np.r_[rows, columns[mirrored]], np.r_[columns, rows[mirrored]])
    return Table([], shape[0], matrix=coo_array(entries, shape), index=range(1, shape[0] + 1))


# How a text shows that it is in each format, and its reader.
DECLARED: dict[str, tuple[Callable[[Text], bool], Callable[[Text, Options], Table]]] = {
    "mtx": (matrix_market.declares, read_matrix_market),
    "arff": (is_arff, read_arff),
    "tsplib": (is_tsplib, read_tsplib),
    "word2vec": (is_word2vec, read_word2vec),
    "libsvm": (is_libsvm, read_libsvm),
}


def format_of(text: Text) -> str | None:
    return None if text.delimiter else next((name for name, (declares, _) in DECLARED.items() if declares(text)), None)
