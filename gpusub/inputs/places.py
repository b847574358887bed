"""Finds the coordinates, the names and the demand of places in a table."""

from __future__ import annotations

import re
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from gpusub._errors import InputError, finite_array
from gpusub.inputs import column_names, geometry
from gpusub.inputs.geometry import System
from gpusub.inputs.labels import Labels
from gpusub.inputs.roles import costs_in, label_gaps, labels_in
from gpusub.inputs.table import Field, Table, listed
from gpusub.inputs.units import unit_in

_DEGREES = (r"\w*lat(itude)?(deg|dd)?|breite(ngrad)?", r"\w*(lon|lng|long|longitude)(deg|dd)?|l(ä|ae)nge(ngrad)?")
_PLANAR = tuple(
    rf"(coord|pos|point|utm)?{axis}(coord(inate)?|pos|k?m)?" for axis in ("(x|easting)", "(y|northing)", "z")
)
_CENTRES = tuple(rf"(centroid|cent(er|re)){axis}|{axis}(centroid|cent(er|re))" for axis in "xy")
_CODES = frozenset(f"{column_names.GROUPS}|postcode|zipcode|zip|plz|code|phone|number|no|nr|fips|tract".split("|"))

# Latitude and longitude; x and y; or as they came, which on a sphere is latitude first.
Axes = Literal["degrees", "xy", "bare"]


@dataclass(frozen=True)
class Roles:
    """The columns that the user named. `flags` starts the names of their flags."""

    label: str | None = None
    coordinates: tuple[str, ...] | None = None
    weights: str | None = None
    lacks_weights: bool = False  # the table holds the demand points, and nothing gives them weights
    flags: str = "--"


@dataclass
class Places:
    coordinates: np.ndarray
    axes: Axes
    labels: Labels = range(0)
    system: System | None = None
    unit: str | None = None
    weights: np.ndarray | None = None
    costs: np.ndarray | None = None
    has_shapes: bool = False

    @property
    def are_degrees(self) -> bool:
        return self.axes == "degrees" or bool(self.system and self.system.is_degrees)

    @property
    def fit_degrees(self) -> bool:
        sizes = np.abs(self.coordinates).max(axis=0)
        return len(sizes) == 2 and bool((sizes <= ((180, 90) if self.axes == "xy" else (90, 180))).all())


def _fitting(table: Table, fields: list[Field], pattern: str) -> list[Field]:
    names = [column_names.plain(column_names.without_unit(one.heading)) for one in fields]
    found = [one for one, name in zip(fields, names, strict=True) if re.fullmatch(pattern, name)]
    return [one for one in found if not one.is_empty and table.holds_numbers(one)]


def named_axes(table: Table, fields: list[Field], metric: str | None = None) -> tuple[list[list[Field]], Axes]:
    """For each axis, the columns that are named like it."""
    kinds: list[tuple[tuple[str, ...], Axes]] = [(_DEGREES, "degrees"), (_PLANAR, "xy")]
    if metric == "euclidean":
        kinds.reverse()
    kinds.append((_CENTRES, "xy"))
    for patterns, axes in kinds:
        if all((found := [_fitting(table, fields, one) for one in patterns])[:2]):
            return [columns for columns in found if columns], axes
    return [], "bare"


def place_columns(table: Table) -> list[Field]:
    """Those whose every cell holds a whole place."""
    texts = [one for one in table.fields if not one.is_numeric and not one.is_empty]
    declared = [one for one in texts if one.crs is not None][:1]
    shapes = declared or [one for one in texts if geometry.holds_shapes(table, one)]
    return shapes or [one for one in texts if geometry.holds_pairs(table, one)]


def _may_be_coordinate(name: str) -> bool:
    is_other = column_names.is_label(name) or column_names.is_demand(name) or column_names.is_cost(name)
    return not (is_other or column_names.is_time(name) or _CODES.intersection(column_names.words(name)))


def _coordinate_columns(table: Table, metric: str | None, what: str, roles: Roles) -> tuple[list[Field], Axes]:
    flag = f"{roles.flags}coordinates"
    if roles.coordinates:
        found, axes = named_axes(table, given := [table.called(name) for name in roles.coordinates])
        return ([one[0] for one in found], axes) if len(found) == len(given) else (given, "bare")
    (found, axes), whole = named_axes(table, table.fields, metric), place_columns(table)
    suits_metric = metric is not None and (axes == "degrees") == (metric == "haversine")
    if whole and (not found or (whole[0].crs is not None and not suits_metric)):
        found, axes = [whole], "bare"
    if crowded := next((columns for columns in found if columns[1:]), None):
        cure = table.cure(f"Name those that count, as in {flag} {','.join(one[0].typed for one in found)}", "Keep one")
        raise InputError(f"The {what} have several columns for one coordinate: {listed(crowded)}. {cure}.")
    if found:
        return [one[0] for one in found], axes
    numbers = [one for one in table.fields if one.is_numeric and (one.name is None or _may_be_coordinate(one.name))]
    cure = table.cure(f"{flag} A,B names the columns", "Name those x and y, or latitude and longitude")
    if len(numbers) != 2:
        raise InputError(
            f"The {what} have the columns {listed(table.fields)}, and it is not plain which two numbers give the "
            f"place. {cure}. Addresses must first be turned into coordinates."
        )
    if table.format or numbers[0].name:
        order = "latitude and longitude" if metric == "haversine" else "x and y in a plane"
        table.notes.append(f"The columns {numbers[0]} and {numbers[1]} were taken as {order}. {cure}.")
    return numbers, "bare"


def _of_one_column(table: Table, column: Field, metric: str | None) -> Places:
    if not geometry.holds_shapes(table, column):
        pairs, is_x_first = geometry.pairs_in(table, column), re.search("lo?ng?.*lat|x.*y", column.heading, re.I)
        order = "longitude, latitude" if is_x_first else "latitude, longitude"
        table.notes += [f"The pairs in the column {column} were taken as ({order})."] * (metric != "euclidean")
        return Places(pairs[:, ::-1] if is_x_first else pairs, "degrees")
    points, crs = geometry.points_in(table, column)
    system = None if crs is None else System.of(crs)
    return Places(points, "xy", system=system, unit=system.unit if system else None, has_shapes=True)


def demand_column(table: Table, roles: Roles) -> Field | None:
    """`file` stands for the one that is named like a demand. Where weights are lacking, that one gets a note."""
    if (name := roles.weights) is not None and (name != "file" or table.all_called(name)):
        return table.called(name)
    found = [one for one in table.named(column_names.is_demand) if one.is_numeric]
    if name is None:
        cure = "give that name as the weights"
        table.notes += [
            f"Every demand point counts 1. To count the column {one}, {cure}." for one in found[: roles.lacks_weights]
        ]
        return None
    if not found:
        raise InputError("It has no column of numbers that is named like a demand. Name one as the weights.")
    table.notes += [f"Of {listed(found)}, the first gave the weights. --weights COLUMN names another."] * bool(
        found[1:]
    )
    return found[0]


def _of_matrix(table: Table, what: str, roles: Roles) -> Places:
    if roles.label or roles.coordinates or roles.weights:
        raise InputError(f"The {what} are no table, so they have no columns to name. Give a table, or numbers.")
    coordinates = finite_array(table.matrix, f"The coordinates of the {what}", signed=True)
    if coordinates.ndim != 2 or 0 in coordinates.shape:
        raise InputError(f"The {what} have shape {coordinates.shape}. Give a row of coordinates for each.")
    return Places(coordinates, "bare", range(len(coordinates)))


def places_in(table: Table, metric: str | None, roles: Roles, are_sites: bool) -> Places:
    """Without a metric, the table alone decides which columns count."""
    what = "sites" if are_sites else "demand points"
    if not table.fields:
        return _of_matrix(table, what, roles)
    if not table.height:
        raise InputError(f"The {what} have no rows. Give a row for each.")
    columns, axes = _coordinate_columns(table, metric, what, roles)
    if len(columns) == 1 and not table.holds_numbers(columns[0]):
        places = _of_one_column(table, columns[0], metric)
        faults = [(f"the column {columns[0]} has no place", ~np.isfinite(places.coordinates).all(axis=1))]
    else:
        unit = unit_in(columns[0].heading) if axes == "xy" else None
        places = Places(np.column_stack([table.numbers(one) for one in columns]), axes, unit=unit)
        faults = list(map(table.gaps, columns, places.coordinates.T))
    table.use("places", *columns)
    if weighed := demand_column(table, roles):
        places.weights = table.numbers(weighed)
        faults.append(table.gaps(weighed, places.weights))
        table.use("weights", weighed)
    rows = table.complete_rows(faults + label_gaps(table, roles.label))
    labels, _ = labels_in(table, columns, roles.label, True, f"{roles.flags}label" if are_sites else None)
    priced = [one for one in table.named(column_names.is_cost) if one.is_numeric and are_sites and table.format]
    weights = None if places.weights is None else places.weights[rows]
    return replace(
        places, coordinates=places.coordinates[rows], labels=labels, weights=weights, costs=costs_in(table, priced)
    )
