"""GraphML. NetworkX's reader refuses mixed directions, and drops the graphs within nodes but for yEd's open groups."""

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


def declares(text: Text) -> bool:
    return markup.has_root(text, "graphml")


class _Reader:
    def __init__(self, root: Element) -> None:
        self.parts, self.groups = GraphParts(), 0
        keys = root.findall("key")
        self.names = {key.get("id"): key.get("attr.name", key.get("id")) for key in keys}
        self.defaults = {
            self.names[key.get("id")]: key.findtext("default")
            for key in keys
            if key.get("for") in ("edge", "all", None)
        }

    def _data(self, element: Element) -> dict[str | None, str | None]:
        return {self.names.get(data.get("key"), data.get("key")): data.text for data in element.findall("data")}

    def _label(self, node: Element) -> str | None:
        drawn = (label.text for data in node.findall("data") for label in data.iter("NodeLabel"))  # by yEd
        return next((text.strip() for text in drawn if text and text.strip()), self._data(node).get("label"))

    def _weight(self, edge: Element) -> str | None:
        found = (data.get(name) for data in (self._data(edge), self.defaults) for name in ("weight", "Weight", "value"))
        return next(filter(None, found), None)

    def add(self, graph: Element, directed: bool = False, depth: int = 1) -> None:
        check_depth(depth)
        directed = graph.get("edgedefault", "directed" if directed else "") == "directed"
        if graph.find("hyperedge") is not None:
            raise InputError(
                "It holds hyperedges, which gpusub does not read from GraphML. Save them as a list of sets."
            )
        for node in graph.findall("node"):
            self.parts.add_node(markup.required(node, "id"), self._label(node))
            for inner in node.findall("graph"):
                self.groups += 1
                self.add(inner, directed, depth + 1)
        for edge in graph.findall("edge"):
            one_way = edge.get("directed", str(directed)).lower() in ("true", "1")
            self.parts.add_edge(
                markup.required(edge, "source"), markup.required(edge, "target"), self._weight(edge), one_way
            )
            for inner in edge.findall("graph"):
                self.add(inner, directed, depth + 1)


def read(text: Text, options: Options) -> Document:
    root = markup.parse(text)
    if not (graphs := root.findall("graph")):
        raise InputError("It has no <graph> element. Export it again.")
    reader = _Reader(root)
    reader.add(graphs[0])
    if len(graphs) > 1:
        reader.parts.notes.append(f"Of its {len(graphs)} graphs, the first was read.")
    if reader.groups:
        reader.parts.notes.append(
            "Some nodes hold other nodes. Such a group counts as a node, with only its own edges."
        )
    return reader.parts.document(options)
