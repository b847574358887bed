"""Influence under the independent cascade, as coverage of reverse-reachable sets (Borgs et al., SODA 2014)."""

from __future__ import annotations

import math
from fractions import Fraction
from typing import Any

import numpy as np

from gpusub._errors import InputError, one_of, real_number, whole_number
from gpusub.backends.cpu import extension
from gpusub.model.philox import below, checked_seed, philox
from gpusub.model.ragged import distinct, pair_keys, spans, starts_from
from gpusub.model.set_system import SetSystem
from gpusub.objectives.coverage import Coverage
from gpusub.objectives.graph_input import as_network
from gpusub.objectives.network import Network, Use

PROBABILITY_RULES = ("weighted-cascade", "weights")
_ROOT_BLOCK = 0xFFFFFFFF
_TRAINING, _FRESH = 0xFFFFFFFF, 0xFFFFFFFE  # in place of a run's number, which is below 2^32 - 2
_MOST_ENTRIES = 4 * 10**8


def use_of_edges(probability: object) -> Use:
    return "chances" if isinstance(probability, str) and probability == "weights" else "links"


class Cascade:
    """Each node's incoming edges. Edge e is live in sample s if word e % 4 of block (s, e // 4) is below its chance."""

    def __init__(self, network: Network, probability: Any, directed: bool) -> None:
        one_way = directed and network.one_way
        sources, targets, weights = network.simple_edges(True) if one_way else network.arcs_both_ways()
        degrees = np.bincount(targets, minlength=network.n)
        if not isinstance(probability, str):
            chances = np.full(len(targets), real_number(probability, "The probability"))
        elif one_of(probability, PROBABILITY_RULES, "probability rule") == "weighted-cascade":
            chances = 1 / degrees[targets]
        elif weights is None:
            raise InputError("The edges have no weights. Give the probability as a number, or 'weighted-cascade'.")
        else:
            chances = weights
        if not ((chances >= 0) & (chances <= 1)).all():
            furthest = chances[np.abs(chances - 0.5).argmax()]
            raise InputError(f"Probabilities lie between 0 and 1, but one is {furthest:g}. Correct it.")
        order = np.argsort(pair_keys(targets, sources))
        self.n, self.starts, self.sources = network.n, starts_from(degrees), sources[order].astype(np.int32)
        self.chances = np.rint(chances[order] * 2**31).astype(np.uint32)

    def sample(self, seed: int, stream: int, first: int, count: int) -> np.ndarray:
        """The keys of (node, sample - first) for every node of each sample's set."""
        if extension.kernels is not None:
            return extension.kernels.reverse_reachable(
                self.starts, self.sources, self.chances, seed, stream, first, count
            )
        samples = np.arange(count)
        frontier = found = distinct(
            pair_keys(below(philox(seed, stream, first + samples, _ROOT_BLOCK)[0], self.n), samples)
        )
        while len(frontier):
            nodes = frontier >> 32
            edges, owner = spans(self.starts[nodes], self.starts[nodes + 1] - self.starts[nodes])
            samples = frontier[owner] & 0xFFFFFFFF
            live = (
                np.choose(edges & 3, philox(seed, stream, first + samples, edges >> 2)) >> np.uint64(1)
                < self.chances[edges]
            )
            reached = distinct(pair_keys(self.sources[edges[live]], samples[live]))
            frontier = reached[found[np.minimum(np.searchsorted(found, reached), len(found) - 1)] != reached]
            found = np.sort(np.append(found, frontier))
        return found

    def batches(self, seed: int, stream: int, samples: int) -> Any:
        """Yields (nodes, samples) in pieces whose size adapts to that of the sets."""
        first, count = 0, 16
        while first < samples:
            count = min(count, samples - first)
            keys = self.sample(seed, stream, first, count)
            yield (keys >> 32).astype(np.int32), (keys & 0xFFFFFFFF).astype(np.int32) + first
            first, count = first + count, max(1, min(4 * count, count * 2**18 // len(keys)))


class Influence(Coverage):
    """The expected number of nodes that the chosen ones activate, estimated from `samples` seeded samples.

    `probability` is a number, "weighted-cascade" (1 / the target's in-degree) or "weights" (the edges' own).
    A search flatters its own samples: `estimate` draws fresh ones.
    """

    def __init__(
        self,
        graph: Any,
        probability: float | str = "weighted-cascade",
        samples: int = 100_000,
        seed: int = 0,
        *,
        directed: bool | None = None,
    ) -> None:
        network = as_network(graph, use_of_edges(probability))
        if network.n == 0:
            raise InputError("The graph has no nodes. Give at least one.")
        self._cascade = Cascade(network, probability, network.one_way if directed is None else directed)
        self._seed, count = checked_seed(seed), whole_number(samples, "samples", 1, 2**31 - 2)
        pieces, entries = [], 0
        for nodes, owners in self._cascade.batches(self._seed, _TRAINING, count):
            pieces.append((nodes, owners))
            entries += len(nodes)
            if entries > 10**6 and entries * count / (int(owners.max()) + 1) > _MOST_ENTRIES:
                raise InputError(
                    f"The cascades reach about {entries // (int(owners.max()) + 1):,} nodes each, too many to store "
                    f"{count:,} times. Lower the samples or the probability."
                )
        nodes, owners = map(np.concatenate, zip(*pieces, strict=True))
        self._hold(SetSystem.from_pairs(nodes, owners, network.n, count), Fraction(network.n, count), network.labels)

    def estimate(self, selected: Any, samples: int | None = None, seed: int | None = None) -> tuple[float, float]:
        """The influence of the elements with these labels, and its standard error, from fresh samples."""
        count = self.items if samples is None else whole_number(samples, "samples", 1, 2**31 - 2)
        chosen = np.zeros(self.n, bool)
        chosen[self._indices(selected, "selected")] = True
        batches = self._cascade.batches(self._seed if seed is None else checked_seed(seed), _FRESH, count)
        share = sum(len(distinct(owners[chosen[nodes]])) for nodes, owners in batches) / count
        return self.n * share, self.n * math.sqrt(share * (1 - share) / max(count - 1, 1))
