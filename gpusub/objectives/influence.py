"""Influence as coverage of reverse-reachable sets (Borgs et al., SODA 2014).

In the independent cascade each edge is live by itself. In the linear threshold model each node has at most one live
incoming edge, which spreads as thresholds would (Kempe, Kleinberg and Tardos, KDD 2003).
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction
from functools import cached_property
from typing import Any

import numpy as np

from gpusub._errors import InputError, finite_array, one_of, real_number, whole_number
from gpusub._types import Graph, Number, Numbers, Selection
from gpusub.backends.choice import choose_backend
from gpusub.backends.sampling import pieces_of
from gpusub.inputs.containers import numbers_by_label
from gpusub.inputs.graphs import as_network
from gpusub.inputs.labels import Labels, indices_of, labels_at
from gpusub.inputs.network import Network, Use
from gpusub.model.cascade import CERTAIN, Cascade, Pool, Samples
from gpusub.model.memory import refusing_without_room
from gpusub.model.philox import checked_seed
from gpusub.model.ragged import pair_keys, starts_from
from gpusub.model.set_system import SetSystem
from gpusub.objectives.base import Objective
from gpusub.objectives.coverage import Coverage
from gpusub.objectives.forms import CoverageForm
from gpusub.objectives.recipe import Recipe
from gpusub.objectives.spread import CONFIDENCE, EPSILON, Spread

PROBABILITY_RULES = ("weighted-cascade", "weights")
MODELS = ("cascade", "threshold")
USUAL_SAMPLES = 100_000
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


def _with_weights(cascade: Cascade, weights: Numbers | None, network: Network) -> tuple[Cascade, Fraction]:
    """And their total."""
    if weights is None:
        return cascade, Fraction(network.n)
    numbers = finite_array(numbers_by_label(weights, network.labels, "weights"), "The weights")
    if numbers.shape != (network.n,):
        raise InputError(f"The weights have shape {numbers.shape}. Give one for each of {network.n} nodes.")
    if not 0 < (total := sum(numbers.tolist())) < math.inf:
        raise InputError(f"The nodes' weights add up to {total:g}. Give some that are above 0, and not vast.")
    if numbers.min() < numbers.max():
        sums = np.floor(numbers / total * 2**61).astype(np.int64).cumsum()
        cascade = replace(cascade, root_sums=(sums / sums[-1] * 2**62).astype(np.int64))
    return cascade, Fraction(f"{math.fsum(numbers):.15g}")


def _share(value: Number, what: str) -> float:
    if (share := real_number(value, what, positive=True)) >= 1:
        raise InputError(f"{what} must lie between 0 and 1, not at {value}. Give a share such as 0.05 or 0.99.")
    return share


def _fixed_pieces(spread: Spread) -> Iterator[Samples]:
    drawn, entries, count = 0, 0, spread.samples
    for more, piece in _pieces(_pool(spread, spread.seed, _TRAINING), count):
        drawn, entries = drawn + more, entries + piece.visits
        if entries > 10**6 and entries * count / drawn > _MOST_ENTRIES:
            raise InputError(
                f"The cascades reach about {entries // drawn:,} nodes each, too many to store {count:,} times. "
                "Lower the samples or the probability."
            )
        yield piece


@refusing_without_room("The objective")
def _on_fixed_samples(spread: Spread) -> CoverageForm:
    samples, count = Samples.joined(_fixed_pieces(spread)), spread.samples
    sets = SetSystem.from_columns(samples.sizes, samples.members, spread.cascade.n)
    return CoverageForm(spread.labels, sets, spread.total / count, _scopes(count))


def _pool(spread: Spread, seed: int, stream: int, shown: np.ndarray | None = None) -> Pool:
    """Without weights, the samples stay those that were released."""
    return Pool(spread.cascade, seed, stream, spread.cascade.root_sums is not None, shown)


class Influence(Coverage):
    """The expected number of nodes that the chosen ones activate, or with `weights` their expected weight.

    `probability` is a number, "weighted-cascade" (1 / the target's in-degree) or "weights" (the edges' own).
    With `model="threshold"` it is the weight with which an active neighbour counts towards a node's threshold.
    Unless `samples` is given, `best` draws as many as certify its answer within `epsilon` at the `confidence`.
    All else works on so many fixed samples, 100,000 by default, which a search flatters: `estimate` draws fresh ones.
    """

    _USUAL_SAMPLES = USUAL_SAMPLES

    @refusing_without_room("The objective")
    def __init__(
        self,
        graph: Graph | Network,
        probability: float | str = "weighted-cascade",
        samples: int | None = None,
        seed: int = 0,
        *,
        directed: bool | None = None,
        model: str = "cascade",
        weights: Numbers | None = None,
        epsilon: float = EPSILON,
        confidence: float = CONFIDENCE,
    ) -> None:
        takes_one_edge = one_of(model, MODELS, "model of influence") == "threshold"
        aims = _share(epsilon, "Epsilon"), _share(confidence, "The confidence")
        if samples is not None and aims != (EPSILON, CONFIDENCE):
            raise InputError("Epsilon and the confidence decide how many samples `best` draws. Leave out the samples.")
        network = as_network(graph, use_of_edges(probability))
        if network.n == 0:
            raise InputError("The graph has no nodes. Give at least one.")
        cascade = _cascade_of(network, probability, network.one_way if directed is None else directed, takes_one_edge)
        cascade, total = _with_weights(cascade, weights, network)
        count = self._USUAL_SAMPLES if samples is None else whole_number(samples, "samples", 1, 2**31 - 2)
        self._spread = Spread(cascade, network.labels, checked_seed(seed), total, count, samples is None, *aims)
        if samples is not None:
            self._form = _on_fixed_samples(self._spread)

    @cached_property
    def _form(self) -> CoverageForm:  # type: ignore[override]
        """`best` never needs it, and where cascades are large it could not be stored."""
        return _on_fixed_samples(self._spread)

    @property
    def _labels(self) -> Labels:
        return self._spread.labels

    def __setstate__(self, state: dict[str, Any]) -> None:
        if "_spread" in state:
            return vars(self).update(state)
        cascade, seed = state.pop("_cascade"), state.pop("_seed")  # an earlier release's, with its samples
        super().__setstate__(state)
        self._form = replace(self._form, scopes=_scopes(self.items))
        self._spread = Spread(cascade, self._form.labels, seed, Fraction(cascade.n), self.items)
        return None

    def estimate(self, selected: Selection, samples: int | None = None, seed: int | None = None) -> tuple[float, float]:
        """The influence of the elements with these labels, and its standard error, from fresh samples."""
        spread, chosen = self._spread, np.zeros(self.n, bool)
        count = spread.samples if samples is None else whole_number(samples, "samples", 1, 2**31 - 2)
        chosen[indices_of(selected, spread.labels, "selected")] = True
        pool = _pool(spread, spread.seed if seed is None else checked_seed(seed), _FRESH, chosen)
        hits = sum(len(piece.sizes) + int(piece.lone.sum()) for _, piece in _pieces(pool, count))
        total, own = float(spread.total), spread.own_share(np.flatnonzero(chosen))
        # Samples that all agree do not show that there is no error.
        if hits in (0, count) and chosen.any() and own < 1:
            return max(total * hits / count, float(spread.total * own)), total * min(_UNSEEN / count, 1)
        return total * (hits / count), standard_error(total, hits / count, count)


def standard_error(total: float, share: float, samples: int) -> float:
    return total * math.sqrt(share * (1 - share) / max(samples - 1, 1))


def spread_of(objective: Objective) -> Spread | None:
    return objective._spread if isinstance(objective, Influence) else None  # noqa: SLF001


def spread_seen_by(algorithm: object, objective: Objective) -> Spread | None:
    """For `best`, influence is the true spread unless its samples were given."""
    spread = spread_of(objective)
    return spread if algorithm == "best" and spread and spread.chooses_samples else None


def as_seen_by(algorithm: object, objective: Objective) -> Objective:
    if not (spread := spread_seen_by(algorithm, objective)):
        return objective
    seen = Coverage(spread.form())
    seen.costs, seen.budget = objective.costs, objective.budget
    return seen


_SETTINGS = "probability", "samples", "seed", "model", "weights", "epsilon", "confidence"
INFLUENCE = Recipe("influence", "links", Influence, settings=_SETTINGS)
