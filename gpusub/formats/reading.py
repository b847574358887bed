"""From a file to a document: opens its container, then lets a flag, a signature or the evidence pick the reader."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from functools import partial

import numpy as np

from gpusub._errors import InputError
from gpusub.formats import json_file, lookalikes, registry
from gpusub.formats.decoding import decode, notes_on_encoding
from gpusub.formats.document import Document, Memberships
from gpusub.formats.evidence import Evidence, HeaderDoubt, Proposal, objection
from gpusub.formats.graphs import node_link
from gpusub.formats.options import Options
from gpusub.formats.recognition import choose
from gpusub.formats.records import declared, gis
from gpusub.formats.source import File, Source, read_source
from gpusub.formats.tables import arrays, markdown, matlab, pair_evidence, parquet, xlsx
from gpusub.formats.tables.looks import looks
from gpusub.formats.tables.pairs import MOST_COMPARED
from gpusub.formats.text import Text


def _either_header(text: Text, format: str | None, options: Options, doubt: HeaderDoubt) -> Iterator[Proposal]:
    yield objection(Evidence.PLAIN, InputError(str(doubt)))
    for header, flag in ((True, "--header"), (False, "--no-header")):
        yield Proposal("", Evidence.PLAIN, partial(_read_text, text, format, replace(options, header=header)), flag)


def _proposals(text: Text, options: Options) -> Iterator[Proposal]:
    for propose in (pair_evidence.proposals,) if options.columns else registry.BY_SHAPE:
        try:
            yield from propose(text, options)
        except HeaderDoubt as doubt:
            yield from _either_header(text, None, options, doubt)
        except InputError as error:
            yield objection(Evidence.PLAIN, error)


def _read_text(text: Text, format: str | None, options: Options) -> Document:
    if format is None and not text.delimiter:
        if json_file.declares(text):
            return _read_json(text, None, options)
        format = next((name for name, declares in registry.SIGNATURES.items() if declares(text)), None)
        if format is None and (other := declared.format_of(text)):
            holds = lookalikes.COORDINATES if other == "tsplib" else lookalikes.FEATURES
            raise InputError(f"{holds} Its format is {other.upper()}.")
    if format is not None:
        try:
            document = registry.READERS[format](text, options)
        except HeaderDoubt as doubt:
            document = choose(_either_header(text, format, options, doubt), options, doubt.__str__)
        document.format = format
        return document
    has_no_counts = options.header is not None or options.columns or text.has_header
    proposals, by_counts = _proposals(text, options), () if has_no_counts else registry.by_counts(text, options)
    if lookalike := None if options.columns else lookalikes.lookalike(text):
        return choose((one for one in proposals if one.evidence >= Evidence.NAMED), options, lambda: lookalike)
    return choose(proposals, options, partial(looks, text, options), by_counts)


def _read_json(text: Text, format: str | None, options: Options) -> Document:
    if gis.features_of(content := json_file.parse(text)) is not None:
        raise InputError(gis.PLACES)
    if (graph := node_link.graph_in(content)) is not None:
        _check_container_takes(format, "a graph in JSON", ("edges",))
        return replace(node_link.read(graph, options), format="json")
    content = json_file.unwrapped(content)
    if (lists := json_file.as_lists(content)) is None or options.columns:
        document = _read_text(json_file.as_table(content), format, options)
        return replace(document, layout=["JSON", *document.layout[1:]])
    _check_container_takes(format, "an object of lists in JSON", ("sets", "named-sets", "adjlist"))
    if format:
        return replace(lists.as_graph(options) if format == "adjlist" else lists.as_sets(options), format="json")
    return replace(
        choose(lists.proposals("sets", Evidence.CLEAR, options), options, lambda: json_file.UNKNOWN), format="json"
    )


def _check_container_takes(format: str | None, what: str, formats: tuple[str, ...]) -> None:
    if format is not None and format not in formats:
        raise InputError(f"It is {what}, which cannot be read as {format}. Leave the format out.")


def _read_array(array: arrays.Array, format: str | None, options: Options) -> Document:
    if array.values.dtype.kind in "UV":
        rows = [
            row if isinstance(row, list | tuple) else [row]
            for row in array.values.reshape(array.values.shape or 1).tolist()
        ]
        header = [array.values.dtype.names] if array.values.dtype.names else []
        return _read_text(
            Text.of_rows([*header, *([str(cell) for cell in row] for row in rows)], bool(header)), format, options
        )
    readers = {
        "adjacency": lambda: array.grid().as_adjacency(),
        "incidence": lambda: array.grid().as_incidence(),
        "matrix": lambda: array.grid().as_either(),
        "mtx": array.as_sparse,
        "edges": array.as_pairs if isinstance(array.values, np.ndarray) else array.as_sparse,
        "membership": lambda: array.as_pairs(memberships=True),
    }
    _check_container_takes(format, "an array", tuple(readers))
    return readers[format]() if format else choose(array.proposals(options), options, lambda: lookalikes.MEASUREMENTS)


def _read_parquet(source: Source, format: str | None, options: Options) -> Document:
    """Its first rows, as text, show what it holds. Pairs then come from its typed columns."""
    top = parquet.as_text(source, options, MOST_COMPARED)
    top.columns = parquet.as_table(source, options, spreads_lists=False) if options.header else None
    if top.columns and (format in ("edges", "membership") or not top.is_top):
        return _read_text(top, format, options)
    with suppress(InputError):
        if top.columns and (document := _read_text(top, format, options)).format in ("edges", "membership"):
            return document
    return _read_text(parquet.as_text(source, options), format, options)


def _read_binary(source: Source, format: str | None, options: Options) -> Document:
    if source.kind in ("xlsx", "parquet"):
        _check_container_takes(format, "a table", (*registry.TABLES, "gset"))
        read_table = partial(_read_text, format=format, options=options)
        if source.kind == "xlsx":
            return xlsx.read(source, options, read_table)
        document = _read_parquet(source, format, replace(options, header=options.header is not False))
        return replace(document, layout=["Parquet", *document.layout[1:]])
    if source.kind in ("gpkg", "shapefile"):
        raise InputError(gis.PLACES)
    array = (matlab.read if source.kind == "mat" else arrays.read_numpy)(source, options)
    return replace(_read_array(array, format, options), format=str(source.kind))


def _read_decoded(source: Source, format: str | None, options: Options) -> Document:
    content, encoding = decode(source.data, options.encoding)
    source.data = b""  # a large file should not be held twice
    text, notes = markdown.plain(Text(content, source.name))
    if format == "json" or (format in registry.TABLES and json_file.declares(text)):
        document = _read_json(text, None if format == "json" else format, options)
    else:
        document = _read_text(text, format, options)
    notes += notes_on_encoding(encoding, options.encoding)
    return replace(document, notes=notes + document.notes, layout=[encoding, *document.layout])


def _account_for_flags(document: Document, source: Source, options: Options) -> None:
    source.check_can_pick(options.sheet)
    if options.columns is not None and document.format not in ("edges", "membership"):
        raise InputError(f"It is read as {document.format}, which has no columns to pick from. Leave out --columns.")
    if options.label is not None and document.format not in ("adjacency", "incidence", "matrix"):
        raise InputError(f"It is read as {document.format}, which has no column of labels to name. Leave out --label.")
    if options.skips_incomplete and document.format not in ("edges", "membership"):
        document.notes.append(f"--skip-incomplete has no effect on the {document.format} format.")
    document.roles += [f"labels {options.label!r}"] * (options.label is not None)
    # Programs may pass these for every file, so they are not refused.
    if options.header is not None and document.format not in registry.TABLES:
        document.notes.append(f"--{'no-' * (not options.header)}header has no effect on the {document.format} format.")
    if options.encoding is not None and source.kind is not None:
        document.notes.append(f"--encoding has no effect on a file in the {source.kind} format.")


def read_document(file: File, format: str | None, options: Options) -> Document:
    return document_in(read_source(file, options.limits), format, options)


def document_in(source: Source, format: str | None, options: Options) -> Document:
    """It empties the source."""
    if format in registry.CONTAINERS and format != "json":
        if source.kind != format:
            raise InputError(f"It is not a sound file in the {format} format. Leave the format out, or save it again.")
        format = None
    document = (_read_binary if source.kind else _read_decoded)(source, format, options)
    if isinstance(sets := document.content, Memberships):
        options.limits.check(max(len(sets.labels), len(sets.item_labels)), len(sets.items))
    _account_for_flags(document, source, options)
    document.layout = source.layers + document.layout
    return document
