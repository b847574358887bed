"""Influence as coverage of reverse-reachable sets (Borgs et al., SODA 2014).

In the independent cascade each edge is live by itself. In the linear threshold model each node has at most one live
incoming edge, which spreads as thresholds would (Kempe, Kleinberg and Tardos, KDD 2003).
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction
from typing import Any

import numpy as np

from gpusub._errors import InputError, one_of, real_number, whole_number
from gpusub._types import Graph, Selection
from gpusub.backends.choice import choose_backend
from gpusub.backends.sampling import pieces_of
from gpusub.model.cascade import CERTAIN, Cascade, Pool, Samples
from gpusub.model.memory import refusing_without_room
from gpusub.model.philox import checked_seed
from gpusub.model.ragged import pair_keys, starts_from
from gpusub.model.set_system import SetSystem
from gpusub.objectives.coverage import Coverage
from gpusub.objectives.forms import CoverageForm
from gpusub.objectives.graph_input import as_network
from gpusub.objectives.labels import indices_of, labels_at
from gpusub.objectives.network import Network, Use
from gpusub.objectives.recipe import Recipe

PROBABILITY_RULES = ("weighted-cascade", "weights")
MODELS = ("cascade", "threshold")
_TRAINING, _FRESH = 0xFFFFFFFF, 0xFFFFFFFE  # in place of a run's number, which is below 2^32 - 2
_MOST_ENTRIES = 4 * 10**8
_UNSEEN = 1.5  # twice this many samples is, at 95%, the most to expect of a kind that was never drawn
_MOST_ROUNDING = 0.01


def use_of_edges(probability: object) -> Use:
    return "chances" if isinstance(probability, str) and probability == "weights" else "links"


def _scopes(samples: int) -> tuple[str, ...]:
    return (f"the influence on {samples:,} samples, not the true spread",)


def _check_totals(chances: np.ndarray, targets: np.ndarray, degrees: np.ndarray, network: Network) -> None:
    """Weights that were rounded when they were written may add up to a little more than 1."""
    decimals = next((places for places in (3, 4, 5) if np.allclose(chances.round(places), chances, 0, 1e-7)), 6)
    totals = np.bincount(targets, chances, network.n)
    excess = totals - 1 - np.clip(degrees * 0.5 * 10.0**-decimals, 1e-6, _MOST_ROUNDING)
    if excess[worst := excess.argmax()] > 0:
        (label,) = labels_at(network.labels, np.array([worst]))
        raise InputError(
            f"In the threshold model the weights of the edges into a node add up to at most 1, but those into "
            f"{label!r} add up to {totals[worst]:.7g}. Scale them down, or use the probability 'weighted-cascade'."
        )


def _cascade_of(network: Network, probability: float | str, directed: bool, takes_one_edge: bool) -> Cascade:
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
    starts, integers = starts_from(degrees), np.rint(chances[order] * CERTAIN)
    if takes_one_edge:
        _check_totals(chances, targets, degrees, network)
        sums = starts_from(np.rint(chances[order] * 2**51).astype(np.int64))  # differences survive an overflow
        integers = sums[1:] - sums[starts[targets[order]]] + 2**19 >> 20
    return Cascade(network.n, starts, sources[order].astype(np.int32), integers.astype(np.uint32), takes_one_edge)


def _pieces(pool: Pool, count: int) -> Iterator[tuple[int, Samples]]:
    return pieces_of(pool, range(count), choose_backend("auto", suits_gpu=lambda: False))


class Influence(Coverage):
    """The expected number of nodes that the chosen ones activate, estimated from `samples` seeded samples.

    `probability` is a number, "weighted-cascade" (1 / the target's in-degree) or "weights" (the edges' own).
    With `model="threshold"` it is the weight with which an active neighbour counts towards a node's threshold.
    A search flatters its own samples: `estimate` draws fresh ones.
    """

    @refusing_without_room("The objective")
    def __init__(
        self,
        graph: Graph,
        probability: float | str = "weighted-cascade",
        samples: int = 100_000,
        seed: int = 0,
        *,
        directed: bool | None = None,
        model: str = "cascade",
    ) -> None:
        takes_one_edge = one_of(model, MODELS, "model of influence") == "threshold"
        network = as_network(graph, use_of_edges(probability))
        if network.n == 0:
            raise InputError("The graph has no nodes. Give at least one.")
        self._cascade = _cascade_of(
            network, probability, network.one_way if directed is None else directed, takes_one_edge
        )
        self._seed, count = checked_seed(seed), whole_number(samples, "samples", 1, 2**31 - 2)
        pieces, drawn, entries = [], 0, 0
        for more, piece in _pieces(Pool(self._cascade, self._seed, _TRAINING, skips=False), count):
            pieces.append(piece)
            drawn, entries = drawn + more, entries + piece.visits
            if entries > 10**6 and entries * count / drawn > _MOST_ENTRIES:
                raise InputError(
                    f"The cascades reach about {entries // drawn:,} nodes each, too many to store {count:,} times. "
                    "Lower the samples or the probability."
                )
        sets = SetSystem.from_columns(*Samples.joined(pieces)[:2], network.n)
        super().__init__(CoverageForm(network.labels, sets, Fraction(network.n, count), _scopes(count)))

    def __setstate__(self, state: dict[str, Any]) -> None:
        super().__setstate__(state)
        assert isinstance(self._form, CoverageForm)
        self._form = replace(self._form, scopes=_scopes(self.items))  # earlier pickles have none

    def estimate(self, selected: Selection, samples: int | None = None, seed: int | None = None) -> tuple[float, float]:
        """The influence of the elements with these labels, and its standard error, from fresh samples."""
        count = self.items if samples is None else whole_number(samples, "samples", 1, 2**31 - 2)
        chosen = np.zeros(self.n, bool)
        chosen[indices_of(selected, self._form.labels, "selected")] = True
        pool = Pool(self._cascade, self._seed if seed is None else checked_seed(seed), _FRESH, False, chosen)
        hits = sum(len(piece.sizes) + int(piece.lone.sum()) for _, piece in _pieces(pool, count))
        # Samples that all agree do not show that there is no error.
        if hits in (0, count) and 0 < chosen.sum() < self.n:
            return max(self.n * hits / count, float(chosen.sum())), self.n * min(_UNSEEN / count, 1)
        share = hits / count
        return self.n * share, self.n * math.sqrt(share * (1 - share) / max(count - 1, 1))


INFLUENCE = Recipe("influence", "links", Influence, settings=("probability", "samples", "seed", "model"))
