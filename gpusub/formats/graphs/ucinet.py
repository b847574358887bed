"""UCINET's DL: keywords and labels, then `data:` as matrices, edge lists or node lists, with one mode or two."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from gpusub._errors import InputError, one_of
from gpusub._patterns import regex
from gpusub.formats.document import Document, Memberships, one_based
from gpusub.formats.options import Options
from gpusub.formats.text import Row, Text, check_count
from gpusub.inputs.cells import index_from_one, numbers, wholes
from gpusub.inputs.faults import fault_at
from gpusub.inputs.labels import Labels, as_labels, checked_labels
from gpusub.inputs.network import Network

_WORD = regex(r'"([^"]*)"|\'([^\']*)\'(?![^\s,])|([^\s,]+)')
_DATA = regex(r"(^|[\s,])data\s*:", re.I)
_KEYWORD = regex(
    r'"[^"]*"|\b(?:(?P<key>n[rcm]?|format|diagonal)(?:\s*=\s*|\s+(?=\d|present|absent|full|edge|node|upper|lower))(?P<value>\w+)'
    r"|(?:(?P<side>row|col|column|matrix|level)\s+)?labels?\s*(?P<how>:?\s*embedded\s*:?|:))",
    re.I,
)
_LAYOUTS = ("fullmatrix", "upperhalf", "lowerhalf", "edgelist1", "edgelist2", "nodelist1", "nodelist2", "nodelist1b")
_SHORT = {
    "fm": "fullmatrix",
    "uh": "upperhalf",
    "lh": "lowerhalf",
    "el1": "edgelist1",
    "el2": "edgelist2",
    "nl1": "nodelist1",
    "nl2": "nodelist2",
    "edgelist": "edgelist1",
    "nodelist": "nodelist1",
}

Entry = tuple[int, int, tuple[int, str]]  # a row, a column, and the value's line and cell


def declares(text: Text) -> bool:
    top = " ".join(line[:200] for _, line in text.head[:6] if line[0] not in "#%")
    return bool(re.match(r"dl[\s,]+(n[rcm]?\s*=?\s*\d|format\s*=|.*\bn[rc]?\s*=\s*\d)", top, re.I))


def _words(line: str) -> list[str]:
    return [double or single or bare for double, single, bare in _WORD.findall(line)]


@dataclass
class _Side:
    """The rows or the columns."""

    count: int
    places: dict[str, int] = field(default_factory=dict)
    embedded: bool = False

    def index(self, line: int, word: str) -> int:
        if not self.embedded and (word not in self.places or word.isdecimal()):
            return index_from_one(line, wholes(line, [word])[0], self.count)
        if self.places.setdefault(word, len(self.places)) >= self.count:
            raise fault_at(
                line, f"{word!r:.40} is one label more than the {self.count} declared. Correct it or the count."
            )
        return self.places[word]

    def labels(self) -> Labels:
        if not self.places:
            return one_based(self.count)
        unnamed = [str(place + 1) for place in range(len(self.places), self.count)]
        return as_labels(list(map(str, checked_labels([*self.places, *unnamed], self.count))))


class _Header:
    def __init__(self, header: str, options: Options) -> None:
        keywords = [found for found in _KEYWORD.finditer(header) if found["key"] or found["how"]]
        settings = {found["key"].lower(): found["value"].lower() for found in keywords if found["key"]}
        counts = {key: wholes(1, [value])[0] for key, value in settings.items() if key[0] == "n"}
        if "n" not in counts and not {"nr", "nc"} <= counts.keys():
            raise InputError("Its DL header gives neither n, nor nr and nc. Add them.")
        options.limits.check(max(counts.values()))
        layout = settings.get("format", "fullmatrix")
        self.layout = one_of(_SHORT.get(layout, layout), _LAYOUTS, "DL format")
        self.matrices, self.has_diagonal = counts.get("nm", 1), settings.get("diagonal") != "absent"
        self.rows = self.columns = _Side(counts.get("nr", counts.get("n", 0)))
        if "nc" in counts or self.layout.endswith("2"):
            self.columns = _Side(counts.get("nc", self.rows.count))
        self.embedded = {"row": False, "col": False}
        for found, following in zip(keywords, [*keywords[1:], None], strict=True):
            side = (found["side"] or "").lower()[:3]
            names = _words(header[found.end() : following.start() if following else None])
            for name, one in (("row", self.rows), ("col", self.columns)):
                if found["how"] and side in ("", name):
                    self._label(name, one, names, "embedded" in found["how"].lower())

    def _label(self, name: str, side: _Side, names: list[str], embedded: bool) -> None:
        if embedded:
            self.embedded[name] = side.embedded = True
        elif names:
            side.places = {str(label): i for i, label in enumerate(checked_labels(names, side.count))}


def _matrix_entries(header: _Header, text: Text, rows: list[Row]) -> Iterator[Entry]:
    height, width, skip = header.rows.count, header.columns.count, int(not header.has_diagonal)
    cells = [(line, word) for line, words in rows for word in words]
    values = height * width - skip * height if header.layout == "fullmatrix" else height * (height + 1 - 2 * skip) // 2
    each = values + height * header.embedded["row"] + width * header.embedded["col"]
    check_count(text, len(cells), each * header.matrices, "values and labels")
    remaining = iter(cells)
    for _ in range(header.matrices if each else 0):
        columns = [header.columns.index(*next(remaining)) if header.embedded["col"] else j for j in range(width)]
        for i in range(height):
            row = header.rows.index(*next(remaining)) if header.embedded["row"] else i
            span = {"fullmatrix": range(width), "upperhalf": range(i, width), "lowerhalf": range(min(i + 1, width))}
            for j in span[header.layout]:
                if (i != j or not skip) and (cell := next(remaining))[1] != "0":
                    yield row, columns[j], cell


def _list_entries(header: _Header, rows: list[Row]) -> Iterator[Entry]:
    for place, (line, words) in enumerate(row for row in rows if row[1] not in (["!"], ["|"])):  # between matrices
        if header.layout == "nodelist1b":  # a count in place of the node
            if words[0] != str(len(words) - 1):
                raise fault_at(line, "the count is not that of the neighbours after it. Correct it.")
            source = index_from_one(line, place + 1, header.rows.count)
        else:
            source = header.rows.index(line, words[0])
        if header.layout.startswith("edgelist") and len(words) > 3:
            raise fault_at(line, "an edge has two ends and at most one value. Put quotes around labels with spaces.")
        targets, value = (words[1:2], words[2:]) if header.layout.startswith("edgelist") else (words[1:], [])
        yield from ((source, header.columns.index(line, target), (line, "".join(value) or "1")) for target in targets)


def read(text: Text, options: Options) -> Document:
    if (data := _DATA.search(text.text)) is None:
        raise InputError("It has no line `data:`. It is probably truncated: download or save it again.")
    header = _Header(text.text[: data.start()], options)
    lines = enumerate(text.text[data.end() :].split("\n"), text.text.count("\n", 0, data.end()) + 1)
    rows = [(line, words) for line, content in lines if (words := _words(content))]
    entries = list(_list_entries(header, rows) if "list" in header.layout else _matrix_entries(header, text, rows))
    options.limits.check(entries=len(entries))
    values = numbers([cell for *_, cell in entries], options.decimal)
    sources, targets = np.array([entry[:2] for entry in entries], np.int64).reshape(-1, 2)[values != 0].T
    weights = None if np.isin(values, (0, 1)).all() else values[values != 0]
    notes = ["It holds several relations. A pair is linked if it is in any of them."] * (header.matrices > 1)
    one_mode = header.rows is header.columns or (header.rows.places and header.rows.places == header.columns.places)
    if one_mode:
        return Document(
            Network(sources, targets, header.rows.labels(), weights, "half" not in header.layout), notes=notes
        )
    notes.append("It has two modes: the rows cover the columns.")
    return Document(Memberships(sources, targets, header.rows.labels(), header.columns.labels(), weights), notes=notes)
