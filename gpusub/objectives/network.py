"""A graph as a list of edges: what files and users' containers become before an objective is built on them."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from gpusub._errors import InputError, finite_array
from gpusub._ragged import pair_keys
from gpusub.objectives.base import Labels, checked_labels
from gpusub.objectives.inputs import matrix_entries, numbered, row_labels
from gpusub.objectives.set_system import SetSystem

_SOURCE = re.compile(r"(id|node)?(source|src|from|tail|origin|start)(node)?(id|name|label)?|(node|vertex|id)[1a]|u")
_TARGET = re.compile(
    r"(id|node)?(target|dst|dest|destination|to|head|end)(node)?(id|name|label)?|(node|vertex|id)[2b]|v"
)
_WEIGHT = re.compile(r"(edge)?weights?|w|value|probability|prob|p")


def edge_columns(names: Sequence[Any]) -> tuple[int | None, int | None, int | None]:
    """Which columns are named like an edge's source, target and weight."""
    plain = [re.sub(r"[\W_]", "", str(name)).lower() for name in names]
    source, target, weight = (
        next((i for i, name in enumerate(plain) if pattern.fullmatch(name)), None)
        for pattern in (_SOURCE, _TARGET, _WEIGHT)
    )
    return source, target, weight


@dataclass(frozen=True, eq=False)
class Network:
    sources: np.ndarray
    targets: np.ndarray
    labels: Labels
    weights: np.ndarray | None = None
    one_way: bool = True  # False where the source says that each edge goes both ways

    @property
    def n(self) -> int:
        return len(self.labels)

    @classmethod
    def of(cls, graph: Any) -> Network:
        if isinstance(graph, Network):
            return graph
        if hasattr(graph, "is_directed"):
            return cls._of_networkx(graph)
        if hasattr(graph, "columns") and list(graph.columns) != list(graph.index):
            return cls._of_table(graph)
        if isinstance(graph, list | set) and graph and all(isinstance(edge, tuple) for edge in graph):
            return cls._of_edges(list(graph))
        sources, targets, weights, (n, columns) = matrix_entries(graph)
        if n != columns:
            raise InputError(
                f"An adjacency matrix must be square, not {n} by {columns}. Give edges as a list of tuples, "
                "or use Coverage(matrix) for a set system."
            )
        return cls(sources, targets, checked_labels(row_labels(graph), n), weights)

    @classmethod
    def _of_networkx(cls, graph: Any) -> Network:
        index = {node: i for i, node in enumerate(graph)}
        edges = list(graph.edges(data="weight"))
        ends = np.array([(index[u], index[v]) for u, v, _ in edges], np.int64).reshape(-1, 2)
        weights = None
        if any(weight is not None for *_, weight in edges):
            weights = finite_array([1 if w is None else w for *_, w in edges], "The edges' weights", signed=True)
        return cls(ends[:, 0], ends[:, 1], list(index), weights, graph.is_directed())

    @classmethod
    def _of_table(cls, table: Any) -> Network:
        if table.shape[1] < 2:
            raise InputError("An edge table needs two columns, named source and target or standing first.")
        source, target, weight = edge_columns(table.columns)
        columns = [0, 1] if source is None or target is None else [source, target]
        if table.iloc[:, columns].isna().any(axis=None):
            raise InputError("The edge table has a missing source or target. Drop those rows with dropna().")
        columns += [] if weight is None or weight in columns else [weight]
        return cls._of_edges(list(zip(*(table.iloc[:, column].tolist() for column in columns), strict=True)))

    @classmethod
    def _of_edges(cls, edges: list[tuple[Any, ...]]) -> Network:
        if {len(edge) for edge in edges} not in ({2}, {3}):
            raise InputError("Give edges that are all (source, target) or all (source, target, weight).")
        ends, labels = numbered(end for edge in edges for end in edge[:2])
        weights = None
        if len(edges[0]) == 3:
            weights = finite_array([edge[2] for edge in edges], "The edges' weights", signed=True)
        return cls(ends[0::2], ends[1::2], labels, weights)

    def neighbourhoods(self, directed: bool, hops: int) -> SetSystem:
        nodes = np.arange(self.n)
        if hops == 0:
            return SetSystem.from_pairs(nodes, nodes, self.n, self.n)
        if directed and self.one_way:
            sets = SetSystem.from_pairs(np.r_[self.sources, nodes], np.r_[self.targets, nodes], self.n, self.n)
        else:
            sets = SetSystem.from_edges(self.sources, self.targets, self.n)
        if hops == 1:
            return sets
        from scipy.sparse import csr_array

        reach = one_hop = csr_array((np.ones(len(sets.row_items), bool), sets.pairs()), shape=(self.n, self.n))
        for _ in range(hops - 1):
            reach, before = reach @ one_hop, reach.nnz
            if reach.nnz == before:
                break
        elements, items = reach.tocoo().coords
        return SetSystem.from_pairs(elements, items, self.n, self.n)

    def simple_edges(self, directed: bool) -> tuple[np.ndarray, np.ndarray, np.ndarray | None]:
        """Each edge once and no loops. The weights of repeats add up.

        Read as undirected, an edge given in both directions is one edge, with the weight of larger magnitude.
        """
        proper = self.sources != self.targets
        sources, targets = self.sources[proper], self.targets[proper]
        keys, group = np.unique(pair_keys(sources, targets), return_inverse=True)
        weights = np.ones(len(keys)) if self.weights is None else np.bincount(group, self.weights[proper], len(keys))
        sources, targets = keys >> 32, keys & 0xFFFFFFFF
        if not (directed and self.one_way):
            order = np.argsort(-np.abs(weights), kind="stable")
            unordered = pair_keys(np.minimum(sources, targets), np.maximum(sources, targets))
            keys, first = np.unique(unordered[order], return_index=True)
            sources, targets, weights = keys >> 32, keys & 0xFFFFFFFF, weights[order[first]]
        return sources, targets, None if self.weights is None else weights
