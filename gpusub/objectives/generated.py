"""A graph that needs no download."""

from __future__ import annotations

import numpy as np

from gpusub._errors import whole_number
from gpusub.backends.choice import cpu_backend
from gpusub.inputs.network import Network
from gpusub.model.philox import below, checked_seed
from gpusub.objectives.coverage import Coverage

_GRAPH_RUN = 0xFFFFFFFD  # no run has this number, so a search with the same seed is independent of the graph


def power_law_network(n: int, edges: int, seed: int) -> Network:
    """One end of an edge is uniform. The other is the product of two uniforms, which makes early nodes hubs."""
    words = cpu_backend().random_blocks(seed, _GRAPH_RUN, 0, edges, 0)
    skewed = words[:, 1].astype(np.uint64) * words[:, 2] >> np.uint64(32)
    skewed = skewed * skewed >> np.uint64(32)
    return Network(below(words[:, 0], n), below(skewed, n), range(n), one_way=False)


def generated_graph(n: int = 2000, edges: int | None = None, seed: int = 0) -> Coverage:
    """Coverage on a random graph with a few hubs. It draws 3n edges by default, the same on every machine."""
    n = whole_number(n, "n", 1, 2**31 - 2)
    count = 3 * n if edges is None else whole_number(edges, "edges", 0)
    return Coverage.from_graph(power_law_network(n, count, checked_seed(seed)))
