"""Maximum cut."""

from __future__ import annotations

from fractions import Fraction

import numpy as np

from gpusub._errors import InputError
from gpusub._types import Graph
from gpusub.inputs.graphs import as_network
from gpusub.inputs.network import Network
from gpusub.model.fixed_point import integer_weights
from gpusub.model.memory import refusing_without_room
from gpusub.model.set_system import SetSystem
from gpusub.objectives.coverage import Coverage
from gpusub.objectives.forms import CoverageForm
from gpusub.objectives.recipe import Recipe


class MaxCut(Coverage):
    """The weight of the edges with exactly one end chosen. It is not monotone, and weights may be negative.

    It is twice the weight of the edges that the subset touches, less the subset's weighted degrees.

    >>> MaxCut([("a", "b", 2), ("b", "c", 3)]).evaluate([False, True, True])
    2
    """

    @refusing_without_room("The objective")
    def __init__(self, graph: Graph) -> None:
        network = as_network(graph, "cut")
        sources, targets, given = network.simple_edges(directed=False)
        count = len(sources)
        weights, unit = (
            (np.ones(count, np.int64), Fraction(1)) if given is None else integer_weights(given, np.full(count, 6))
        )
        sets = SetSystem.from_pairs(np.r_[sources, targets], np.tile(np.arange(count), 2), network.n, count)
        super().__init__(CoverageForm(network.labels, sets.weighted(2 * weights, -sets.weighted(weights).alone), unit))


def _of_graph(network: Network, directed: bool) -> MaxCut:
    if directed:
        raise InputError("The cut is defined on undirected graphs here. Leave out --directed.")
    return MaxCut(network)


CUT = Recipe("cut", "cut", _of_graph)
