"""A graph as a list of edges: what files and users' containers become before an objective is built on them."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from gpusub.inputs.containers import distance_doubts
from gpusub.inputs.labels import Labels
from gpusub.model.ragged import pair_keys
from gpusub.model.set_system import SetSystem

# What an objective takes from the edges: that they are there, or their weights in one of four roles.
Use = Literal["coverage", "links", "cut", "chances", "similarities", "distances"]


def takes_weights(use: Use) -> bool:
    return use not in ("coverage", "links")


@dataclass(frozen=True, eq=False)
class Network:
    sources: np.ndarray
    targets: np.ndarray
    labels: Labels
    weights: np.ndarray | None = None
    one_way: bool = True  # False where the source says that each edge goes both ways
    zero_is_no_edge: bool = False  # True where the weights say how strong a tie is
    repeats_count: bool = False  # True where an edge that is given twice is two edges, as in a multigraph

    @property
    def n(self) -> int:
        return len(self.labels)

    def prepared_for(self, use: Use) -> tuple[Network, list[str]]:
        """The edges that count for this use, and what the user should know about them."""
        network, doubts = self, []
        if not takes_weights(use) and self.zero_is_no_edge and self.weights is not None:
            kept = self.weights != 0
            if zeros := len(kept) - int(kept.sum()):
                network = replace(
                    self, sources=self.sources[kept], targets=self.targets[kept], weights=self.weights[kept]
                )
                doubts.append(f"A weight of 0 counts as no edge, so {zeros:,} of {len(kept):,} pairs are not linked.")
        if use == "coverage":
            doubts += distance_doubts(network.weights, self.n * (self.n - 1) // (1 if self.one_way else 2))
        if use == "cut":
            return self._prepared_for_cut()
        return network, doubts

    def _prepared_for_cut(self) -> tuple[Network, list[str]]:
        sources, targets, weights = self.arcs()
        if self.weights is None and len(sources) < np.count_nonzero(self.sources != self.targets):
            if self.repeats_count:
                return replace(self, weights=np.ones(len(self.sources))), []
            return self, ["An edge that is given several times counts once. To count each, give each a weight of 1."]
        if self.weights is not None and (weights[reverse_places(sources, targets)] != weights).any():
            return self, ["Some edges weigh differently in their two directions. A cut counts the larger weight."]
        return self, []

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

    def arcs(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Each ordered pair once, in rising order, and no loops. The weights of repeats add up."""
        proper = self.sources != self.targets
        keys, group = np.unique(pair_keys(self.sources[proper], self.targets[proper]), return_inverse=True)
        weights = np.ones(len(keys)) if self.weights is None else np.bincount(group, self.weights[proper], len(keys))
        return keys >> 32, keys & 0xFFFFFFFF, weights

    def simple_edges(self, directed: bool) -> tuple[np.ndarray, np.ndarray, np.ndarray | None]:
        """Read as undirected, an edge given in both directions is one edge, with the weight of larger magnitude."""
        sources, targets, weights = self.arcs()
        if not (directed and self.one_way):
            order = np.argsort(-np.abs(weights), kind="stable")
            unordered = pair_keys(np.minimum(sources, targets), np.maximum(sources, targets))
            keys, first = np.unique(unordered[order], return_index=True)
            sources, targets, weights = keys >> 32, keys & 0xFFFFFFFF, weights[order[first]]
        return sources, targets, None if self.weights is None else weights

    def arcs_both_ways(self) -> tuple[np.ndarray, np.ndarray, np.ndarray | None]:
        """Each edge in both directions. A direction that is given keeps its own weight."""
        sources, targets, weights = self.arcs()
        lone = reverse_places(sources, targets) == np.arange(len(sources))
        both = np.r_[sources, targets[lone]], np.r_[targets, sources[lone]]
        return *both, None if self.weights is None else np.r_[weights, weights[lone]]


def reverse_places(sources: np.ndarray, targets: np.ndarray) -> np.ndarray:
    """Where each of some sorted arcs has its reverse; its own place if it has none."""
    keys, wanted = pair_keys(sources, targets), pair_keys(targets, sources)
    places = np.minimum(np.searchsorted(keys, wanted), len(keys) - 1)
    return np.where(keys[places] == wanted, places, np.arange(len(keys)))
