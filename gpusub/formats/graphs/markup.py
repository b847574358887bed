"""GraphML, GEXF and GML, which NetworkX reads."""

from __future__ import annotations

import io
import re
import warnings
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from gpusub._errors import InputError
from gpusub.formats.document import Document, as_labels
from gpusub.formats.options import Options
from gpusub.formats.text import Text
from gpusub.objectives.graph_input import of_networkx

_GML_GRAPH = re.compile(r"(^|\s)graph\s*\[(?=\s|\w+\s)", re.I)
_GML_KEYS = re.compile(r'"[^"]*"|\b(graph|node|edge|id|label|source|target|directed|multigraph|weight|value)\b', re.I)


def refuse_entities(xml: str) -> None:
    if "<!ENTITY" in xml:
        raise InputError("It defines XML entities, which can expand without limit. Remove its DOCTYPE.")


def _starts_as_xml(text: Text, root: str) -> bool:
    starts = any(line.startswith("<") for _, line in text.head[:3])
    return starts and bool(re.search(rf"<(\w+:)?{root}[\s>]|<!DOCTYPE {root}", text.text[: 2**16]))


def recognises_graphml(text: Text) -> bool:
    return _starts_as_xml(text, "graphml")


def recognises_gexf(text: Text) -> bool:
    return _starts_as_xml(text, "gexf")


def recognises_gml(text: Text) -> bool:
    return bool(_GML_GRAPH.search(" ".join(line for _, line in text.head[:40] if line[0] not in "#%")[:4096]))


def _xml(text: Text) -> io.BytesIO:
    refuse_entities(text.text)
    # The text is decoded already, so its declaration no longer holds. Line numbers must stay as they are.
    top = re.match(r"[^<]*(<\?xml[^>]*\?>)?", text.text)
    assert top is not None
    return io.BytesIO(("\n" * top[0].count("\n") + text.text[top.end() :]).encode())


def _document(parse: Callable[[Any], Any], options: Options) -> Document:
    import networkx

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            graph = parse(networkx)
    except (InputError, MemoryError):
        raise
    except Exception as error:  # NetworkX lets all kinds through
        raise InputError(f"It is damaged or cut short ({error!s:.200}). Export it again.") from None
    options.limits.check(len(graph), graph.number_of_edges())
    names = [data.get("label") for _, data in graph.nodes(data=True)]
    if None in names or "" in names or len(set(map(str, names))) < len(names):
        names = list(graph)
    fault = None
    try:
        for *_, data in graph.edges(data=True):
            data["weight"] = next((data[key] for key in ("weight", "Weight", "value") if key in data), None)
        network = of_networkx(graph)
    except InputError as error:
        for *_, data in graph.edges(data=True):
            data.clear()
        network, fault = of_networkx(graph), str(error)
    labels = as_labels([str(name) for name in names])
    return Document(replace(network, labels=labels), says_directed=graph.is_directed(), weight_fault=fault)


def read_graphml(text: Text, options: Options) -> Document:
    return _document(lambda networkx: networkx.read_graphml(_xml(text), force_multigraph=True), options)


def read_gexf(text: Text, options: Options) -> Document:
    # NetworkX knows two versions' namespaces. Nodes and edges are the same in all.
    xml = re.sub(
        rb'xmlns="https?://(www\.)?gexf\.net/[^"]*"', b'xmlns="http://www.gexf.net/1.2draft"', _xml(text).read()
    )
    return _document(lambda networkx: networkx.read_gexf(io.BytesIO(xml)), options)


def read_gml(text: Text, options: Options) -> Document:
    gml = _GML_KEYS.sub(lambda key: key[0].lower() if key[1] else key[0], text.text)
    if (start := _GML_GRAPH.search(gml)) is None:
        raise InputError("It has no `graph [` section. Name another --format.")
    # Declared a multigraph, it may repeat an edge.
    gml = "\n" * gml.count("\n", 0, start.end()) + "graph [ multigraph 1 " + gml[start.end() :]
    return _document(lambda networkx: networkx.parse_gml(gml.split("\n"), label=None), options)
