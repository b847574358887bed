"""Distances or travel times from sites to points. A missing pair is out of reach."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from gpusub._errors import InputError
from gpusub.inputs.labels import Labels, labels_at
from gpusub.inputs.table import Field
from gpusub.model.memory import check_room
from gpusub.model.ragged import is_first_of_group, pair_keys

if TYPE_CHECKING:
    from gpusub.inputs.network import Network


@dataclass
class Distances:
    """A pair comes once, and the pairs are sorted by site and then by point."""

    sites: np.ndarray
    points: np.ndarray
    lengths: np.ndarray
    site_labels: Labels
    point_labels: Labels
    unit: str | None = None
    weights: np.ndarray | None = None
    costs: np.ndarray | None = None
    site_column: Field | None = None

    def __post_init__(self) -> None:
        if len(wrong := np.flatnonzero(self.lengths < 0)[:1]):
            site, point = (
                labels_at(self.site_labels, self.sites[wrong]),
                labels_at(self.point_labels, self.points[wrong]),
            )
            raise InputError(
                f"The distance from {site[0]!r} to {point[0]!r} is {self.lengths[wrong[0]]:g}. None may be negative: "
                "leave out a pair that is out of reach."
            )

    @classmethod
    def of_matrix(cls, matrix: np.ndarray, site_labels: Labels, point_labels: Labels) -> Distances:
        is_given = np.isfinite(matrix)
        sites, points = (side.astype(np.int32) for side in np.nonzero(is_given))
        return cls(sites, points, matrix[is_given].astype(np.float64), site_labels, point_labels)

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.site_labels), len(self.point_labels)

    @property
    def missing(self) -> int:
        return self.shape[0] * self.shape[1] - len(self.lengths)


def shortest_of_each_pair(sites: np.ndarray, points: np.ndarray, lengths: np.ndarray, notes: list[str]) -> np.ndarray:
    """Their places, in the order of the pairs."""
    keys, given = pair_keys(sites, points), np.flatnonzero(np.isfinite(lengths))
    order = given[np.lexsort((lengths[given], keys[given]))]
    is_first = is_first_of_group(keys[order])
    if (~is_first[1:] & (np.diff(lengths[order]) > 0)).any():
        notes.append("Some pairs have several distances, of which the shortest counts.")
    return order[is_first]


def along_edges(network: Network, directed: bool, last_counts: bool, notes: list[str]) -> Distances:
    """The shortest paths between all nodes. Of a repeated edge the shortest counts, or else the last."""
    from scipy.sparse import csgraph, csr_array

    check_room(
        32 * network.n**2, f"The distances between all {network.n:,} nodes", "Give a table of those that matter."
    )
    ends, directed = np.array([network.sources, network.targets]), directed and network.one_way
    sources, targets = ends if directed else np.sort(ends, axis=0)
    lengths = np.ones(len(sources)) if network.weights is None else network.weights
    if lengths.min(initial=0) < 0:
        raise InputError("An edge has a negative length. Correct it.")
    kept = shortest_of_each_pair(sources, targets, -np.arange(len(lengths)) if last_counts else lengths, [])
    places = sources[kept].astype(np.int32), targets[kept].astype(np.int32)
    matrix = csgraph.dijkstra(csr_array((lengths[kept], places), (network.n, network.n)), directed)
    what = "each edge counting 1" if network.weights is None else "with the edges' weights as lengths"
    notes.append(f"Each node is a site and a demand point. The distances are shortest paths, {what}.")
    return Distances.of_matrix(matrix, network.labels, network.labels)
