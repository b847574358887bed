"""Every format by name, and how a file's content picks one."""

from __future__ import annotations

import re
from collections.abc import Callable
from functools import partial
from typing import Any

from gpusub._errors import InputError, one_of
from gpusub.formats.decoding import decode
from gpusub.formats.document import Document
from gpusub.formats.graphs import dimacs, gset, ioh, konect, markup, matrix_market, metis, pace, pajek
from gpusub.formats.options import Options
from gpusub.formats.sets import or_library
from gpusub.formats.source import read_source
from gpusub.formats.tables import edge_table, npz, xlsx
from gpusub.formats.text import Text

# In the order in which they are tried: those with a keyword first, then those told by their shape.
_RECOGNISED: dict[str, tuple[Callable[[Text], bool], Callable[[Text, Options], Document]]] = {
    "graphml": (markup.recognises_graphml, markup.read_graphml),
    "gexf": (markup.recognises_gexf, markup.read_gexf),
    "pajek": (pajek.recognises, pajek.read),
    "konect": (konect.recognises, konect.read),
    "pace": (pace.recognises, pace.read),
    "dimacs": (dimacs.recognises, dimacs.read),
    "gml": (markup.recognises_gml, markup.read_gml),
    "mtx": (matrix_market.recognises, matrix_market.read),
    "ioh": (ioh.recognises, ioh.read),
    "rail": (or_library.recognises_rail, or_library.read_rail),
    "metis": (metis.recognises, metis.read),
    "scp": (or_library.recognises_scp, or_library.read_scp),
    "gset": (gset.recognises, gset.read),
}
_NO_TABLE = re.compile(r'<\?xml|<!doctype|<html|[{\[]\s*([{\["\d]|$)', re.I)
_TOLD_BY_SHAPE = ("ioh", "metis", "rail", "scp", "gset")
_READERS = {name: read for name, (_, read) in _RECOGNISED.items()} | {
    kind: partial(edge_table.read, kind=kind) for kind in ("edges", "membership", "sets")
}
_OTHER_NAMES = {"csv": "edges", "tsv": "edges", "edgelist": "edges", "snap": "edges", "matrix-market": "mtx"}
FORMATS = (*sorted(_READERS), "npz", "xlsx")


def _read_text(text: Text, given: str | None, options: Options) -> Document:
    name = given
    if name is None and options.header is None:
        name = next((name for name, (recognises, _) in _RECOGNISED.items() if recognises(text)), None)
    if name is None and text.head and _NO_TABLE.match(text.head[0][1]):
        raise InputError("It is a web page, JSON or XML, but no graph that gpusub reads. Check the download.")
    try:
        document = edge_table.read(text, options) if name is None else _READERS[name](text, options)
    except InputError as error:
        if given is None and name in _TOLD_BY_SHAPE:
            raise InputError(f"{error} Its shape suggests {name}. Not so? Settle it with --format.") from None
        raise
    document.format = name or document.format
    return document


def read_document(file: Any, format: str | None, options: Options) -> Document:
    if format is not None:
        format = one_of(_OTHER_NAMES.get(str(format).lower(), str(format).lower()), FORMATS, "format")
    source = read_source(file, options.limits)
    layout = source.layers
    if "npz" in (source.kind, format):
        document = npz.read(source.data, options)
        document.format = "npz"
    elif "xlsx" in (source.kind, format):
        text, notes = xlsx.as_text(source.data)
        document = edge_table.read(text, options, format if format in ("edges", "membership", "sets") else None)
        document.notes, document.layout = notes + document.notes, ["an Excel sheet", *document.layout[1:]]
    else:
        content, encoding = decode(source.data, options.encoding)
        source.data = b""  # a large file should not be held twice
        document = _read_text(Text(content, source.name), format, options)
        layout = [*layout, encoding]
        if encoding == "windows-1252" and options.encoding is None:
            document.notes.append("It is not UTF-8, so it was read as Windows-1252. --encoding names another.")
    document.layout = layout + document.layout
    return document
