"""How far each site is from each demand point: by their coordinates, or by a table."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from gpusub._errors import InputError
from gpusub.inputs.distances import Distances
from gpusub.inputs.units import converted, with_unit
from gpusub.model.memory import check_room, large_array
from gpusub.model.set_system import SetSystem
from gpusub.objectives.assignment import highest

if TYPE_CHECKING:
    from scipy.spatial import KDTree

EARTH_RADIUS = 6371.0088  # the mean, in km
_BYTES_FOR_A_PAIR = 64
_OUTLYING = 1000  # a site so much further out than most does not widen their reach


@dataclass
class Map:
    """On a sphere the coordinates are latitude and longitude."""

    sites: np.ndarray
    demand: np.ndarray
    radius: float | None
    metric: str
    unit: str | None = None
    reach: str = ""  # the radius, as it is printed

    def __setstate__(self, state: dict[str, Any]) -> None:
        if "unit" not in state:  # a pickle from before there were units
            unit = "km" if state["metric"] == "haversine" else None
            state |= {"unit": unit, "reach": with_unit(state["radius"], unit)}
        vars(self).update({name: one for name, one in state.items() if name != "doubts"})

    @property
    def earth_radius(self) -> float:
        return converted(EARTH_RADIUS, "km", self.unit or "km")

    def _in_space(self, coordinates: np.ndarray) -> np.ndarray:
        """On the unit sphere the chord grows with the arc, so a plain tree serves there too."""
        if self.metric == "euclidean":
            return coordinates
        latitudes, longitudes = np.radians(coordinates.T)
        return np.c_[np.cos(latitudes) * np.cos(longitudes), np.cos(latitudes) * np.sin(longitudes), np.sin(latitudes)]

    def _as_distances(self, straight: np.ndarray) -> np.ndarray:
        if self.metric == "euclidean":
            return straight
        arcs = np.arcsin(np.minimum(np.divide(straight, 2, out=straight), 1, out=straight), out=straight)
        return np.multiply(arcs, 2 * self.earth_radius, out=arcs)

    def _tree(self, coordinates: np.ndarray) -> KDTree:
        from scipy.spatial import KDTree

        return KDTree(self._in_space(coordinates))

    def _reaches(self, radius: float) -> np.ndarray:
        """Of each site. A point at exactly the radius is reached, whatever rounding does to its coordinates."""
        if self.metric == "haversine":
            return np.full(len(self.sites), 2 * np.sin(min(radius / self.earth_radius, np.pi) / 2) + 2e-15)
        sizes = np.abs(self.sites).max(axis=1)
        usual = sizes[sizes <= _OUTLYING * max(np.sort(sizes)[(len(sizes) - 1) // 2], radius)].max()
        return radius + 1e-15 * np.maximum(sizes, max(usual, radius))

    def within(self, radius: float) -> SetSystem:
        sites, demand = self._tree(self.sites), self._tree(self.demand)
        count = sites.count_neighbors(demand, furthest := (reaches := self._reaches(radius)).max())
        what = f"The radius of {self.reach} gives {count:,} pairs of a site and a point, which"
        check_room(count * _BYTES_FOR_A_PAIR, what, "Check its unit, or merge nearby points.")
        pairs = sites.sparse_distance_matrix(demand, furthest, output_type="ndarray")
        if reaches.min() < furthest:
            pairs = pairs[pairs["v"] <= reaches[pairs["i"]]]
        return SetSystem.from_pairs(pairs["i"], pairs["j"], len(self.sites), len(self.demand))

    def reached_if_swapped(self, radius: float) -> int:
        nearest = self._tree(self.sites[:, ::-1]).query(self._in_space(self.demand))[0]
        return int(np.count_nonzero(nearest <= self._reaches(radius).min()))

    def all_pairs(self) -> np.ndarray:
        from scipy.spatial.distance import cdist

        shape = len(self.sites), len(self.demand)
        what = "The distances from {:,} sites to {:,} points".format(*shape)
        matrix = large_array(shape, np.float64, what, "Merge nearby points, or give fewer sites.")
        return self._as_distances(cdist(self._in_space(self.sites), self._in_space(self.demand), out=matrix))

    def nearest(self, picks: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """For each point, the place of the nearest among the picks, or -1, and its distance."""
        if not len(picks):
            return np.full(len(self.demand), -1), np.full(len(self.demand), np.inf)
        firsts = np.unique(self.sites[picks], axis=0, return_index=True)[1]
        straight, owners = self._tree(self.sites[picks[firsts]]).query(self._in_space(self.demand))
        return firsts[owners], self._as_distances(straight)


@dataclass
class Listed:
    """It has the methods of `Map`."""

    distances: Distances
    radius: float | None
    unit: str | None = None
    reach: str = ""

    def within(self, radius: float) -> SetSystem:
        table, near = self.distances, self.distances.lengths <= radius
        return SetSystem.from_pairs(table.sites[near], table.points[near], *table.shape)

    def all_pairs(self) -> np.ndarray:
        """Where none is missing."""
        return self.distances.lengths.reshape(self.distances.shape).copy()

    def nearest(self, picks: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        table = self.distances
        rows = map(slice, table.sites.searchsorted(picks), table.sites.searchsorted(picks, "right"))
        owners, scores = highest(((table.points[row], -table.lengths[row]) for row in rows), table.shape[1])
        return owners, -scores


Space: TypeAlias = Map | Listed


def as_map(space: Space | None) -> Map:
    if not isinstance(space, Map):
        raise InputError("A map needs places. Make the objective with from_points, or from a file of coordinates.")
    return space
