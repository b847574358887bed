"""A graph in JSON, as d3, NetworkX, Cytoscape, graphology, vis.js and the JSON Graph Format have it."""

from __future__ import annotations

from gpusub._errors import InputError
from gpusub.formats.document import Document
from gpusub.formats.graphs.parts import GraphParts
from gpusub.formats.json_file import Json, cell
from gpusub.formats.options import Options

Record = dict[str, Json]


def _first(record: Record, *keys: str) -> Json:
    return next((record[key] for key in keys if record.get(key) is not None), None)


def _flat(entry: Json, key: str = "id") -> Record:
    """Cytoscape keeps an entry's fields under `data`, and graphology some under `attributes`."""
    if not isinstance(entry, dict):
        return {key: entry}
    inner = (entry.get(name) for name in ("attributes", "metadata", "data"))
    return {name: value for part in inner if isinstance(part, dict) for name, value in part.items()} | entry


def _entries(listed: Json) -> list[Json]:
    if isinstance(listed, dict):  # by id
        return [_flat(entry, "label") | {"id": name} for name, entry in listed.items()]
    if not isinstance(listed, list):
        raise InputError("Its nodes and its edges must each be a list. Export it again.")
    return listed


def graph_in(content: Json) -> Record | None:
    """The object that has `nodes` and `edges`, whatever the writer calls them and wherever it puts them."""
    if isinstance(content, list):
        entries = [entry for entry in content if isinstance(entry, dict) and isinstance(entry.get("data"), dict)]
        if not entries or len(entries) < len(content):
            return None
        edges: list[Json] = [entry for entry in entries if "source" in _flat(entry)]
        return {
            "nodes": [entry for entry in entries if "source" not in _flat(entry)],
            "edges": edges,
            "cytoscape": True,
        }
    if not isinstance(content, dict):
        return None
    if isinstance(content.get("nodes"), list | dict) and content.keys() & {"links", "edges", "adjacency"}:
        return content | {"edges": _first(content, "links", "edges") or []}
    rows = {name: row for name, row in content.items() if isinstance(row, dict) and row.keys() <= content.keys()}
    if len(rows) == len(content) and all(isinstance(one, dict) for row in rows.values() for one in row.values()):
        arcs = (
            _flat(one) | {"source": name, "target": other} for name, row in rows.items() for other, one in row.items()
        )
        return {"nodes": list(content), "edges": list(arcs)} if rows else None  # NetworkX's dict of dicts
    if (elements := content.get("elements")) is not None and (graph := graph_in(elements)):
        return content | graph | {"cytoscape": True}
    graphs = content.get("graphs")
    return graph_in(graphs[0] if isinstance(graphs, list) and len(graphs) == 1 else content.get("graph"))


def _edges(graph: Record, ids: list[str]) -> list[Record]:
    if isinstance(adjacency := graph.get("adjacency"), list):  # NetworkX's adjacency_data, with each edge both ways
        place = {name: i for i, name in enumerate(ids)}
        arcs = [(i, _flat(entry)) for i, row in enumerate(adjacency[: len(ids)]) for entry in _entries(row)]
        once = ((i, arc) for i, arc in arcs if graph.get("directed") or i <= place.get(cell(arc.get("id")), i))
        return [arc | {"source": ids[i], "target": arc.get("id")} for i, arc in once]
    return [
        dict(zip(("source", "target", "weight"), entry, strict=False)) if isinstance(entry, list) else _flat(entry)
        for entry in _entries(graph["edges"])
    ]


def _end(edge: Record, *keys: str) -> Json:
    end = _first(edge, *keys)
    if end is None:
        raise InputError(f"An edge has no {keys[0]}: {cell(edge):.80}. Give each a source and a target.")
    return _first(end, "id", "name", "index") if isinstance(end, dict) else end  # d3 puts the node itself there


def read(graph: Record, options: Options) -> Document:
    nodes = [_flat(entry) for entry in _entries(graph["nodes"])]
    keys = [_first(node, "key", "id") if "attributes" in node else _first(node, "id", "key") for node in nodes]
    names = [_first(node, "name", "label") for node in nodes]
    has_ids = None not in keys
    ids = [cell(key) for key in keys] if has_ids else [cell(name) for name in names]
    edges = _edges(graph, ids)
    ends = [(_end(edge, "source", "from"), _end(edge, "target", "to")) for edge in edges]
    numbered = [end for pair in ends for end in pair if type(end) is int and 0 <= end < len(nodes)]
    if len(numbered) == 2 * len(ends) and not (has_ids and set(ids).issuperset(map(str, numbered))):
        labels, ids = ids, [str(place) for place in range(len(nodes))]  # d3's older links count the nodes from 0
    elif "cytoscape" in graph:
        labels = [cell(name) for name in names]
    else:  # NetworkX's ids are the labels, whatever attributes its nodes have
        labels = ["" if "multigraph" in graph else cell(_first(node, "label", "name")) for node in nodes]
    parts = GraphParts()
    for name, label in zip(ids, labels, strict=True):
        parts.add_node(name, label)
    if len(parts.places) < len(nodes) or "" in parts.places:
        raise InputError("Its nodes do not each have an id of their own. Give them one.")
    settings = _flat(graph.get("options"))
    directed = {"directed": True, "undirected": False, "mixed": True}.get(
        cell(settings.get("type")), graph.get("directed")
    )
    for edge, (source, target) in zip(edges, ends, strict=True):
        if nodes and (unknown := {cell(source), cell(target)} - parts.places.keys()):
            raise InputError(f"An edge names {min(unknown)!r:.60}, which is not among its nodes. Add that node.")
        weight = _first(_flat(edge["weight"], "weight") if "weight" in edge else edge, "weight", "value")
        one_way = edge.get("directed", directed) is not False and not edge.get("undirected")
        parts.add_edge(cell(source), cell(target), weight, one_way)
    return parts.document(options, tells_direction=directed is not None)
