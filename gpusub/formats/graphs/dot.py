"""Graphviz's dot language, which pydot parses."""

from __future__ import annotations

import re
import warnings
from collections.abc import Mapping
from itertools import accumulate
from typing import Any

from gpusub._errors import InputError
from gpusub._patterns import regex
from gpusub.formats.document import Document
from gpusub.formats.graphs.parts import GraphParts
from gpusub.formats.options import Limits, Options, check_depth
from gpusub.formats.text import Text
from gpusub.inputs.faults import fault_at

_STRING = r'"(?:[^"\\]|\\.)*+"'
_COMMENT = r"/\*.*?(?:\*/|\Z)|//[^\n]*|^#[^\n]*"
_START = regex(rf"\s*(strict\s+)?(di)?graph\s*({_STRING}|[\w.]+)?\s*\{{(?!['\"]\w+['\"]:\s)", re.I)
_TOKEN = regex(rf"{_STRING}|{_COMMENT}|[{{}}]|(?<![-\w])-\.?\d[\d.]*|\b(name|src|dst)(?=\s*=)", re.S | re.M)
_MOST_DEPTH = 6  # pydot's time doubles with each level

Statement = Mapping[str, Any]  # pydot's record of a node, an edge or a subgraph


def declares(text: Text) -> bool:
    return bool(_START.match(re.sub(_COMMENT, "", text.text[: 2**16], flags=re.S | re.M)))


def _for_pydot(token: re.Match[str]) -> str:
    """It knows no negative number as a node, and takes some attributes for its own arguments."""
    return f'"{token[0]}"' if token[0][0] == "-" else f"{token[0]}_" if token[1] else token[0]


def _parsed(text: Text) -> list[Statement]:
    with warnings.catch_warnings(action="ignore"):  # pydot uses pyparsing's old names
        from pydot.dot_parser import GraphParser
        from pyparsing import ParseBaseException

    braces = (found[0] for found in _TOKEN.finditer(text.text))
    check_depth(max(accumulate((token == "{") - (token == "}") for token in braces), default=0), _MOST_DEPTH)
    dot = _TOKEN.sub(_for_pydot, text.text)
    try:  # its own entry point prints errors, and ignores whatever follows the last graph
        return [graph.obj_dict for graph in GraphParser.parser.parse_string(dot, parse_all=True)]
    except ParseBaseException as error:
        raise fault_at(
            error.lineno,
            f"{error.line.strip()!r:.60} does not go on with the graph. Correct it, or pass it through `dot -Tcanon`.",
        ) from None
    except (AssertionError, AttributeError, TypeError) as error:
        raise InputError(f"pydot cannot read it ({error!r:.80}). Rewrite the file with `dot -Tcanon`.") from None


def _unquoted(name: str) -> str:
    """A name without its quotes, and without the port that may follow a colon."""
    if quoted := re.match(_STRING, name, re.S):
        return quoted[0][1:-1].replace('\\"', '"')
    return name if name.startswith("<") else name.partition(":")[0]


class _Walk:
    def __init__(self, directed: bool, strict: bool, limits: Limits) -> None:
        self.parts, self.directed, self.strict, self.limits = GraphParts(), directed, strict, limits
        self.edges: dict[object, tuple[str, str, dict[str, str]]] = {}
        self.subgraphs: dict[object, list[str]] = {}

    def _end(self, end: str | Statement, defaults: dict[str, str]) -> list[str]:
        if isinstance(end, str):
            self.parts.add_node(_unquoted(end))
            return [_unquoted(end)]
        return self.nodes_of(end, defaults)

    def _add_edges(self, statement: Statement, defaults: dict[str, str]) -> list[str]:
        sources, targets = (self._end(end, defaults) for end in statement["points"])
        attributes = {name: _unquoted(str(value)) for name, value in statement["attributes"].items()}
        self.limits.check(entries=len(self.edges) + len(sources) * len(targets))
        for source in sources:
            for target in targets:
                pair = (source, target) if self.directed else frozenset((source, target))
                key = pair if self.strict else len(self.edges)
                self.edges[key] = source, target, (self.edges[key][2] if key in self.edges else defaults) | attributes
        return sources + targets

    def nodes_of(self, graph: Statement, defaults: dict[str, str]) -> list[str]:
        """Adds a graph's or a subgraph's statements in order, and returns its nodes."""
        groups = (group for kind in ("nodes", "edges", "subgraphs") for group in graph[kind].values())
        nodes = self.subgraphs.setdefault(graph["name"], []) if graph["name"] else []
        for statement in sorted((one for group in groups for one in group), key=lambda one: one["sequence"]):
            if statement["type"] == "edge":
                nodes += self._add_edges(statement, defaults)
            elif statement["type"] != "node":
                nodes += self.nodes_of(statement, defaults)
            elif statement["name"] == "edge":
                defaults = defaults | {name: _unquoted(str(value)) for name, value in statement["attributes"].items()}
            elif statement["name"] not in ("node", "graph"):
                label = statement["attributes"].get("label", statement["attributes"].get("name_"))  # igraph's
                self.parts.add_node(_unquoted(statement["name"]), label and _unquoted(label))
                nodes.append(_unquoted(statement["name"]))
        return list(dict.fromkeys(nodes))


def read(text: Text, options: Options) -> Document:
    graph, *others = _parsed(text)
    walk = _Walk(graph["type"] == "digraph", graph["strict"], options.limits)
    walk.nodes_of({**graph, "name": ""}, {})
    for source, target, attributes in walk.edges.values():
        one_way = walk.directed and attributes.get("dir") not in ("both", "none")
        walk.parts.add_edge(source, target, attributes.get("weight"), one_way)
    walk.parts.notes += [f"Of its {len(others) + 1} graphs, the first was read."] * bool(others)
    return walk.parts.document(options)
