"""GML, which NetworkX reads."""

from __future__ import annotations

import re

from gpusub._errors import InputError
from gpusub._patterns import regex
from gpusub.formats.document import Document
from gpusub.formats.graphs.parts import GraphParts
from gpusub.formats.options import Options
from gpusub.formats.text import Text

_GRAPH = regex(r"(^|\s)graph\s*\[(?=\s|\w+\s)", re.I)
_KEYS = regex(r'"[^"]*"|\b(graph|node|edge|id|label|source|target|directed|multigraph|weight|value)\b', re.I)


def declares(text: Text) -> bool:
    return bool(_GRAPH.search(" ".join(line[:4096] for _, line in text.head[:40] if line[0] not in "#%")[:4096]))


def read(text: Text, options: Options) -> Document:
    import networkx

    gml = _KEYS.sub(lambda key: key[0].lower() if key[1] else key[0], text.text)
    if (start := _GRAPH.search(gml)) is None:
        raise InputError("It has no `graph [` section. Name another --format.")
    is_multigraph = bool(re.search(r"\bmultigraph\s+1\b", gml[: start.end() + 1000]))
    # NetworkX refuses a repeated edge in any other graph, and published files have them.
    gml = "\n" * gml.count("\n", 0, start.end()) + "graph [ multigraph 1 " + gml[start.end() :]
    try:
        graph = networkx.parse_gml(gml.split("\n"), label=None)
    except MemoryError:
        raise
    except Exception as error:  # NetworkX lets all kinds through
        raise InputError(f"It is damaged or cut short ({error!s:.200}). Export it again.") from None
    parts = GraphParts()
    for node, label in graph.nodes(data="label"):
        parts.add_node(str(node), None if label is None else str(label))
    for source, target, data in graph.edges(data=True):
        parts.add_edge(str(source), str(target), data.get("weight", data.get("value")), graph.is_directed())
    return parts.document(options, repeats_count=is_multigraph)
