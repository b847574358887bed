"""Two ways to make a cut problem smaller."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from gpusub.model.cut_graph import CutGraph

_HALVINGS, _MOST_ROUNDS = 8, 30


class _Removal(NamedTuple):
    """Nodes that were taken out together, with up to three neighbours each."""

    nodes: np.ndarray
    neighbours: np.ndarray
    weights: np.ndarray  # 0 where there is no neighbour


def _removable(graph: CutGraph) -> _Removal:
    """Nodes with one to three edges, of which no two are neighbours."""
    starts, neighbours, weights = graph.adjacency
    degrees = np.diff(starts)
    nodes = np.flatnonzero((degrees > 0) & (degrees <= 3))
    is_edge = np.arange(3) < degrees[nodes, None]
    places = starts[nodes, None] + np.arange(3) * is_edge
    ends, own = neighbours[places], weights[places] * is_edge
    is_whole = (_triangle(own) % 2 == 0).all(axis=1)
    ranks = np.full(graph.n, 2**40)
    ranks[nodes[is_whole]] = (degrees[nodes] << 32 | nodes * 0x9E3779B1 & 0xFFFFFFFF)[is_whole]
    is_first = ranks[nodes] < ranks[ends].min(axis=1)
    return _Removal(nodes[is_first], ends[is_first], own[is_first])


def _triangle(weights: np.ndarray) -> np.ndarray:
    """Twice the weights of edges among the neighbours that stand in for a node. Edge j lies opposite neighbour j."""
    total = weights.sum(axis=1, keepdims=True)
    apart = np.maximum(weights, total - weights) - np.maximum(total, 0)  # the best with neighbour j alone on its side
    return apart.sum(axis=1, keepdims=True) - 2 * apart


class Peeled:
    """`graph` lacks the nodes with up to three edges. Its best cut extends to a best cut of the whole."""

    def __init__(self, whole: CutGraph, rounds: int = _MOST_ROUNDS) -> None:
        room = max(0, min(_HALVINGS, 58 - int(np.abs(whole.weights).sum()).bit_length()))
        graph = CutGraph(whole.n, whole.sources, whole.targets, whole.weights << room)
        self._n, self._removals = whole.n, list[_Removal]()
        while len(self._removals) < rounds and len((removal := _removable(graph)).nodes):
            self._removals.append(removal)
            stays = ~np.isin(graph.sources, removal.nodes) & ~np.isin(graph.targets, removal.nodes)
            graph = CutGraph.from_edges(
                whole.n,
                np.r_[graph.sources[stays], removal.neighbours[:, [1, 2, 0]].ravel()],
                np.r_[graph.targets[stays], removal.neighbours[:, [2, 0, 1]].ravel()],
                np.r_[graph.weights[stays], _triangle(removal.weights).ravel() // 2],
            )
        degrees = np.bincount(np.r_[graph.sources, graph.targets], minlength=whole.n)
        kept = np.flatnonzero(degrees)
        # Rows of equal length go together, so that the processor predicts where they end.
        self._kept, places = kept[np.argsort(degrees[kept], kind="stable")], np.zeros(whole.n, np.int64)
        places[self._kept] = np.arange(len(kept))
        self.graph = CutGraph(len(kept), places[graph.sources], places[graph.targets], graph.weights)

    def extended(self, sides: np.ndarray) -> np.ndarray:
        whole = np.ones(self._n, sides.dtype)
        whole[self._kept] = sides
        for nodes, neighbours, weights in reversed(self._removals):
            whole[nodes] = np.where((weights * whole[neighbours]).sum(axis=1) > 0, -1, 1)
        return whole


def contracted(graph: CutGraph, cuts: np.ndarray) -> tuple[CutGraph, np.ndarray]:
    """Joins the neighbours on whose relation all the cuts (n, k) agree. Also returns each node's block.

    A cut of the blocks says which of them to turn over in the first cut, and weighs what that gains.
    """
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    relations = cuts[graph.sources] * cuts[graph.targets]
    agreed = (relations == relations[:, :1]).all(axis=1)
    links = coo_array((np.ones(agreed.sum(), bool), (graph.sources[agreed], graph.targets[agreed])), (graph.n, graph.n))
    count, blocks = connected_components(links, directed=False)
    ends = blocks[graph.sources[~agreed]], blocks[graph.targets[~agreed]]
    return CutGraph.from_edges(count, *ends, (graph.weights * relations[:, 0])[~agreed]), blocks
