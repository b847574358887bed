"""Sites and demand, checked and brought into one space, for coverage or a median to be built on."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from gpusub._errors import InputError, a_few, one_of, warn
from gpusub._types import Matrix, Number, Numbers
from gpusub._wording import percentage
from gpusub.inputs.distance_tables import distances_in
from gpusub.inputs.distances import Distances
from gpusub.inputs.frames import as_frame, table_of
from gpusub.inputs.geometry import System
from gpusub.inputs.labels import Labels, column_list, labels_at
from gpusub.inputs.places import Places, Roles, places_in
from gpusub.inputs.units import METRES, radius_in, settled_unit
from gpusub.model.set_system import SetSystem
from gpusub.objectives.space import Listed, Map, Space

SITING_METRICS = ("euclidean", "haversine")


@dataclass
class Layout:
    """`doubts` are for the user."""

    space: Space
    sites: Labels
    points: Labels
    weights: Numbers | None
    doubts: list[str]

    def warn_of_doubts(self) -> None:
        for doubt in self.doubts:
            warn(doubt)

    def with_radius(self, radius: Number, cure: str = "Give the radius as a bare number in that unit.") -> Layout:
        number, reach = radius_in(radius, self.space.unit, cure)
        return replace(self, space=replace(self.space, radius=number, reach=reach))

    def check_reach(self, sets: SetSystem, weights: np.ndarray) -> None:
        """Notes the demand that no site reaches, and looks for its likeliest cause."""
        space, lost, total = self.space, np.flatnonzero(np.diff(sets.column_start) == 0), weights.sum()
        reached = sets.item_count - len(lost)
        if isinstance(space, Map) and space.sites.shape[1] == 2 and len(lost) > 4 * reached:
            assert space.radius is not None
            if (swapped := space.reached_if_swapped(space.radius)) > 5 * reached:
                axes = "latitude and longitude" if space.metric == "haversine" else "x and y"
                self.doubts.append(
                    f"The sites reach {reached:,} of the {sets.item_count:,} demand points, but {swapped:,} with "
                    f"{axes} swapped. Check that both tables give them in the same order, or under the right names."
                )
                if space.metric == "haversine" and not reached:
                    raise InputError(self.doubts[-1])
        if len(sets.row_items) == sets.n * sets.item_count > 1:
            self.doubts.append(f"Every site reaches every point within {space.reach}. Check the radius and its unit.")
        if unreachable := weights[lost].sum().item():
            self.doubts.append(
                f"No site lies within {space.reach} of {len(lost):,} of the {sets.item_count:,} demand points "
                f"({a_few(labels_at(self.points, lost))}). So a demand of {unreachable:,.10g} out of {total:,.10g} "
                f"({percentage(unreachable / (total or np.inf), 1, round):.1f}%) cannot be reached."
            )


def _common_system(sites: Places, demand: Places, doubts: list[str]) -> System | None:
    if (system := sites.system or demand.system) is None:
        return None
    other = demand if sites.system else sites
    if not other.system.equals(system) if other.system else other.are_degrees and not system.is_degrees:
        names = [one.system.name if one.system else "latitude and longitude" for one in (sites, demand)]
        raise InputError(
            "The sites are in {} and the demand in {}. Convert one to the other's coordinate system.".format(*names)
        )
    if other.system is None and not other.are_degrees:
        doubts.append(
            f"Only one of the two tables names its coordinate system. Both were taken to be in {system.name}."
        )
    return system


def _metric_by_the_columns(sites: Places, demand: Places, doubts: list[str]) -> str:
    both = sites, demand
    if all(one.are_degrees or (one.has_shapes and one.fit_degrees) for one in both):
        if not any(one.are_degrees for one in both):
            doubts.append("Its shapes were taken as longitude and latitude. For a plane, pass --metric euclidean.")
        return "haversine"
    if any(one.are_degrees for one in both):
        raise InputError(
            "Only one of the two files names its columns latitude and longitude. Name them alike in both, or settle it "
            "with --metric haversine or --metric euclidean."
        )
    if all(one.fit_degrees for one in both) and (sites.coordinates % 1).any() and np.abs(sites.coordinates).max() > 1:
        doubts.append(
            "The coordinates were taken as a plane, though they could be degrees. Settle it with --metric haversine "
            "or --metric euclidean."
        )
    return "euclidean"


def _on_the_sphere(places: Places, system: System | None, what: str) -> np.ndarray:
    coordinates = places.coordinates[:, :2] if places.axes == "xy" else places.coordinates
    if coordinates.shape[1] != 2:
        raise InputError(f"The {what} have {coordinates.shape[1]} coordinates. Give latitude and longitude.")
    if places.axes == "xy" or (places.axes == "bare" and system and not system.is_degrees):
        coordinates = (system.in_degrees(coordinates) if system else coordinates)[:, ::-1]
    latitudes, longitudes = np.abs(coordinates.T)
    if len(wrong := np.flatnonzero((latitudes > 90) | (longitudes > 360))):
        place = f"{labels_at(places.labels, wrong[:1])[0]!r} has latitude {coordinates[wrong[0], 0]:g}"
        cure = "These are no degrees. For coordinates in a plane use the metric 'euclidean': --metric euclidean."
        if latitudes[wrong[0]] <= 360 and longitudes[wrong[0]] <= 90:
            cure = "They seem to be swapped. Put the latitude first, or correct the names of the columns."
        raise InputError(f"Among the {what}, {place} and longitude {coordinates[wrong[0], 1]:g}. {cure}")
    return coordinates


def layout_of_places(sites: Places, demand: Places, metric: str | None, unit: str | None = None) -> Layout:
    """Without a metric, the coordinate system decides, or else the names of the columns."""
    system = _common_system(sites, demand, doubts := list[str]())
    if sites.unit and demand.unit and sites.unit != demand.unit:
        raise InputError(f"The sites are in {sites.unit} and the demand in {demand.unit}. Convert one to the other.")
    own_unit = None if metric == "haversine" else sites.unit or demand.unit
    if metric is None and system:
        stretch = system.stretch(np.r_[sites.coordinates[:, :2], demand.coordinates[:, :2]])
        metric = "haversine" if system.is_degrees or stretch else "euclidean"
        if stretch:
            doubts.append(f"{system.name} gets distances wrong by up to {stretch:.1%} here, so a sphere measures them.")
    if (metric := metric or _metric_by_the_columns(sites, demand, doubts)) == "haversine":
        both = _on_the_sphere(sites, system, "sites"), _on_the_sphere(demand, system, "demand points")
        if (unit := unit or own_unit or "km") not in METRES:
            raise InputError(f"Coordinates give lengths, and {unit} is none. For travel times, give a table of them.")
    else:
        both, unit = (sites.coordinates, demand.coordinates), settled_unit(own_unit, unit)
        if sites.are_degrees or demand.are_degrees:
            doubts.append(
                "The places seem to be in latitude and longitude, but were taken as a plane, with the radius in "
                "degrees. For a radius in km use the metric 'haversine'."
            )
    if both[0].shape[1] != both[1].shape[1]:
        counts = f"{both[0].shape[1]} coordinates and the demand points {both[1].shape[1]}"
        raise InputError(f"The sites have {counts}. Give both the same.")
    return Layout(Map(*both, None, metric, unit), sites.labels, demand.labels, demand.weights, doubts)


def layout_of_distances(distances: Distances, unit: str | None = None) -> Layout:
    space = Listed(replace(distances, site_column=None), None, settled_unit(distances.unit, unit))
    return Layout(space, distances.site_labels, distances.point_labels, distances.weights, [])


def _roles(weights: Numbers | str | None) -> Roles:
    return Roles(weights=weights if isinstance(weights, str) else None, lacks_weights=weights is None)


def layout_from_points(sites: Matrix, demand: Matrix, weights: Numbers | str | None, metric: str) -> Layout:
    """For objects in memory. A coordinate system overrules the default metric."""
    one_of(metric, SITING_METRICS, "metric")
    tables = table_of(sites), table_of(demand)
    site_places = places_in(tables[0], metric, Roles(), are_sites=True)
    points = places_in(tables[1], metric, _roles(weights), are_sites=False)
    has_system = site_places.system or points.system
    layout = layout_of_places(site_places, points, None if has_system and metric == "euclidean" else metric)
    if weights is not None and not isinstance(weights, str):
        is_own = (frame := as_frame(demand)) is not None and frame.index.equals(getattr(weights, "index", None))
        layout.weights = np.asarray(weights) if is_own else weights
    layout.doubts[:0] = tables[0].notes + tables[1].notes
    return layout


def layout_from_distances(distances: Matrix, weights: Numbers | str | None, columns: object) -> Layout:
    """For objects in memory."""
    layout = layout_of_distances(distances_in(table := table_of(distances), column_list(columns), _roles(weights)))
    return replace(layout, weights=layout.weights if isinstance(weights, str) else weights, doubts=table.notes)
