"""GEXF 1.0 to 1.3. NetworkX's reader refuses mixed directions, dates, and all but some of the namespaces."""

from __future__ import annotations

from typing import TYPE_CHECKING

from gpusub._errors import InputError
from gpusub.formats import markup
from gpusub.formats.document import Document
from gpusub.formats.graphs.parts import GraphParts
from gpusub.formats.options import Options, check_depth
from gpusub.formats.text import Text

if TYPE_CHECKING:
    from xml.etree.ElementTree import Element

_ONE_WAY = ("directed", "dir")


def declares(text: Text) -> bool:
    return markup.has_root(text, "gexf")


def _add_nodes(parent: Element, parts: GraphParts, depth: int = 1) -> None:
    check_depth(depth)
    for node in parent.findall("nodes/node"):
        _add_nodes(node, parts, depth + 1)
        parts.add_node(markup.required(node, "id"), node.get("label"))


def _weight(edge: Element, weight_ids: set[str | None]) -> object:
    """A list where the weight changes over time, which is a fault for the objectives that need one number."""
    given = [
        one.get("value") for one in edge.findall("attvalues/attvalue") if one.get("for", one.get("id")) in weight_ids
    ]
    if len(set(given)) > 1:
        return given
    return edge.get("weight", given[0] if given else None)


def read(text: Text, options: Options) -> Document:
    if (graph := markup.parse(text).find("graph")) is None:
        raise InputError("It has no <graph> element. Export it again.")
    parts = GraphParts()
    _add_nodes(graph, parts)
    attributes = graph.findall("attributes[@class='edge']/attribute")
    weight_ids = {one.get("id") for one in attributes if one.get("title") in ("weight", "Weight", "value")} | {"weight"}
    for edge in graph.iter("edge"):
        directed = edge.get("type", graph.get("defaultedgetype", "")).lower() in _ONE_WAY
        parts.add_edge(
            markup.required(edge, "source"), markup.required(edge, "target"), _weight(edge, weight_ids), directed
        )
    if "dynamic" in (graph.get("mode"), graph.get("type")):
        parts.notes.append("It changes over time. Every node and edge counts, whenever it exists.")
    return parts.document(options)
