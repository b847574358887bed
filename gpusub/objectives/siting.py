"""Which sites reach which demand points, found with a spatial index."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np

from gpusub._errors import InputError, a_few, one_of, real_number
from gpusub._types import Number, Numbers
from gpusub._wording import percentage
from gpusub.inputs.labels import labels_at
from gpusub.inputs.places import Places
from gpusub.model.memory import check_room
from gpusub.model.set_system import SetSystem

if TYPE_CHECKING:
    from scipy.spatial import KDTree

SITING_METRICS = ("euclidean", "haversine")
EARTH_RADIUS = 6371.0088  # the mean, in km
_BYTES_FOR_A_PAIR = 64
_OUTLYING = 1000  # a site so much further out than most does not widen their reach


def _in_space(coordinates: np.ndarray, metric: str) -> np.ndarray:
    """On the unit sphere the chord grows with the arc, so a plain tree serves there too."""
    if metric == "euclidean":
        return coordinates
    latitudes, longitudes = np.radians(coordinates.T)
    return np.c_[np.cos(latitudes) * np.cos(longitudes), np.cos(latitudes) * np.sin(longitudes), np.sin(latitudes)]


@dataclass
class Siting:
    """Where the sites and the demand lie. `doubts` are for the user."""

    sites: np.ndarray
    demand: np.ndarray
    radius: float
    metric: str
    doubts: list[str] = field(default_factory=list)

    @classmethod
    def of(cls, sites: Places, demand: Places, radius: Number, metric: str) -> Siting:
        one_of(metric, SITING_METRICS, "metric")
        if sites.coordinates.shape[1] != demand.coordinates.shape[1]:
            counts = f"{sites.coordinates.shape[1]} coordinates and the demand points {demand.coordinates.shape[1]}"
            raise InputError(f"The sites have {counts}. Give both the same.")
        siting = cls(sites.coordinates, demand.coordinates, real_number(radius, "The radius"), metric)
        if metric == "euclidean" and (sites.are_degrees or demand.are_degrees):
            siting.doubts.append(
                "The columns are named like latitude and longitude, but were taken as a plane, with the radius in "
                "degrees. For a radius in km use the metric 'haversine'."
            )
        return siting

    def _tree(self, coordinates: np.ndarray) -> KDTree:
        from scipy.spatial import KDTree

        return KDTree(_in_space(coordinates, self.metric))

    @property
    def _reaches(self) -> np.ndarray:
        """Of each site. A point at exactly the radius is reached, whatever rounding does to its coordinates."""
        if self.metric == "haversine":
            return np.full(len(self.sites), 2 * np.sin(min(self.radius / EARTH_RADIUS, np.pi) / 2) + 2e-15)
        sizes = np.abs(self.sites).max(axis=1)
        usual = sizes[sizes <= _OUTLYING * max(np.sort(sizes)[(len(sizes) - 1) // 2], self.radius)].max()
        return self.radius + 1e-15 * np.maximum(sizes, max(usual, self.radius))

    def sets(self) -> SetSystem:
        sites, demand = self._tree(self.sites), self._tree(self.demand)
        furthest = (reaches := self._reaches).max()
        count, unit = sites.count_neighbors(demand, furthest), ", which is km" * (self.metric == "haversine")
        what = f"The radius of {self.radius:g} gives {count:,} pairs of a site and a point, which"
        check_room(count * _BYTES_FOR_A_PAIR, what, f"Check its unit{unit}, or merge nearby points.")
        pairs = sites.sparse_distance_matrix(demand, furthest, output_type="ndarray")
        if reaches.min() < furthest:
            pairs = pairs[pairs["v"] <= reaches[pairs["i"]]]
        return SetSystem.from_pairs(pairs["i"], pairs["j"], len(self.sites), len(self.demand))

    def _reached_if_swapped(self) -> int:
        nearest = self._tree(self.sites[:, ::-1]).query(_in_space(self.demand, self.metric))[0]
        return int(np.count_nonzero(nearest <= self._reaches.min()))

    def check(self, sets: SetSystem, demand: Places, weights: np.ndarray) -> None:
        """Notes the demand that no site reaches, and looks for its likeliest cause."""
        lost, total = np.flatnonzero(np.diff(sets.column_start) == 0), weights.sum()
        reached, unit = sets.item_count - len(lost), " km" * (self.metric == "haversine")
        if (
            len(lost) > 4 * reached
            and self.sites.shape[1] == 2
            and (swapped := self._reached_if_swapped()) > 5 * reached
        ):
            axes = "latitude and longitude" if unit else "x and y"
            doubt = (
                f"The sites reach {reached:,} of the {sets.item_count:,} demand points, but {swapped:,} with {axes} "
                "swapped. Check that both tables give them in the same order, or under the right names."
            )
            if unit and not reached:
                raise InputError(doubt)
            self.doubts.append(doubt)
        if unreachable := weights[lost].sum().item():
            self.doubts.append(
                f"No site lies within {self.radius:g}{unit} of {len(lost):,} of the {sets.item_count:,} demand points "
                f"({a_few(labels_at(demand.labels, lost))}). So a demand of {unreachable:,.10g} out of {total:,.10g} "
                f"({percentage(unreachable / (total or np.inf), 1, round):.1f}%) cannot be reached."
            )


def demand_weights(weights: Numbers | str | None, demand: Places, doubts: list[str]) -> Numbers | None:
    """A string names a column of the demand points."""
    if isinstance(weights, str):
        if demand.frame is None:
            raise InputError(f"The weights name a column, {weights!r}, but the demand is no table. Give numbers.")
        columns = {str(name): name for name in demand.frame.columns}
        return demand.frame[columns[one_of(weights, columns, "column of the demand")]].to_numpy()
    if weights is None and (column := demand.weight_column):
        doubts.append(f"Every demand point counts 1. To count the column {column!r}, give that name as the weights.")
    is_own_column = demand.frame is not None and hasattr(weights, "iloc") and demand.frame.index.equals(weights.index)  # type: ignore[union-attr]
    return np.asarray(weights) if is_own_column else weights
