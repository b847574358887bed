"""Finds the coordinates and the names of places in an array or a data frame."""

from __future__ import annotations

import re
from collections.abc import Callable, Hashable, Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from gpusub._errors import InputError, a_few, finite_array
from gpusub._types import Matrix
from gpusub.inputs import column_names
from gpusub.inputs.frames import as_frame, has_default_index
from gpusub.inputs.labels import Labels, checked_labels, labels_at

if TYPE_CHECKING:
    from pandas import DataFrame

_DEGREES = (r"\w*lat(itude)?(deg|dd)?|breite(ngrad)?", r"\w*(lon|lng|long|longitude)(deg|dd)?|l(ä|ae)nge(ngrad)?")
_PLANAR = tuple(
    rf"(coord|pos|point|utm)?{axis}(coord(inate)?|pos|k?m)?" for axis in ("(x|easting)", "(y|northing)", "z")
)
_WEIGHT = r"\w*(weight|demand|population)s?|pop|people|residents|inhabitants|households|customers"


@dataclass
class Places:
    coordinates: np.ndarray  # latitude first where they are in degrees
    labels: Labels
    columns: list[str]  # that the coordinates came from, where they had names
    are_degrees: bool = False  # by their names
    frame: DataFrame | None = None

    @property
    def weight_column(self) -> str | None:
        return None if self.frame is None else next(iter(_named(self.frame, _WEIGHT)), None)


def _named(frame: DataFrame, pattern: str) -> list[str]:
    bare = {name: column_names.plain(column_names.without_unit(str(name))) for name in frame.columns}
    return [name for name, plain in bare.items() if re.fullmatch(pattern, plain)]


def _coordinate_columns(frame: DataFrame, metric: str | None, what: str) -> tuple[list[str], bool]:
    numbers = frame.select_dtypes("number")
    degrees, planar = ([_named(numbers, one) for one in patterns] for patterns in (_DEGREES, _PLANAR))
    for found in (planar, degrees) if metric == "euclidean" else (degrees, planar):
        if all(found[:2]):
            if crowded := next((names for names in found if len(names) > 1), None):
                raise InputError(f"The {what} have several columns for one coordinate: {a_few(crowded)}. Keep one.")
            names = [names[0] for names in found if names]
            return names[1::-1] if found is planar and metric == "haversine" else names, found is degrees
    has_names = any(isinstance(name, str) for name in frame.columns)
    others = {*_named(frame, _WEIGHT), *filter(column_names.is_cost, map(str, frame.columns))}
    names = [name for name in numbers if name not in others and not (has_names and column_names.is_label(name))]
    if len(names) != 2:
        raise InputError(
            f"The {what} have the columns {a_few(list(frame.columns))}, and it is not plain which two numbers give the "
            "place. Name those x and y, or latitude and longitude."
        )
    return names, False


def _names(frame: DataFrame, coordinates: list[str]) -> Iterable[Hashable] | None:
    if not has_default_index(frame):
        return frame.index if frame.index.is_unique else None
    distinct = [name for name in frame.columns if name not in coordinates and frame[name].is_unique]
    texts = [name for name in distinct if frame[name].dtype.kind == "O" and isinstance(frame[name].iloc[0], str)]
    numbers = [name for name in distinct if frame[name].dtype.kind in "iu" and isinstance(name, str)]
    candidates = [*filter(column_names.is_label, texts + numbers), *texts]
    candidates.sort(key=lambda name: name in numbers and column_names.is_row_number(name))
    return frame[candidates[0]] if candidates else None


def _check_degrees(places: Places, what: str) -> None:
    if places.coordinates.shape[1] != 2:
        raise InputError(f"The {what} have {places.coordinates.shape[1]} coordinates. Give latitude and longitude.")
    latitudes, longitudes = np.abs(places.coordinates.T)
    if len(wrong := np.flatnonzero((latitudes > 90) | (longitudes > 360))):
        place = f"{labels_at(places.labels, wrong[:1])[0]!r} has latitude {places.coordinates[wrong[0], 0]:g}"
        cure = "These are no degrees. For coordinates in a plane use the metric 'euclidean'."
        if latitudes[wrong[0]] <= 360 and longitudes[wrong[0]] <= 90:
            cure = "They seem to be swapped. Put the latitude first, or correct the names of the columns."
        raise InputError(f"Among the {what}, {place} and longitude {places.coordinates[wrong[0], 1]:g}. {cure}")


def places_in(table: Matrix, metric: str | None, what: str, check: Callable[[DataFrame], None] | None = None) -> Places:
    """Without a metric, the names of the columns decide whether they are degrees. `check` sees those columns first."""
    if (frame := as_frame(table)) is None:
        coordinates = finite_array(table, f"The coordinates of the {what}", signed=True)
        if coordinates.ndim != 2 or 0 in coordinates.shape:
            raise InputError(f"The {what} have shape {coordinates.shape}. Give a row of coordinates for each.")
        places = Places(coordinates, range(len(coordinates)), [])
    elif frame.empty or not frame.columns.is_unique:
        raise InputError(
            f"The {what} have no rows, or two columns of one name. Give a row for each, under distinct names."
        )
    else:
        columns, are_degrees = _coordinate_columns(frame, metric, what)
        if check:
            check(frame[columns])
        coordinates = finite_array(frame[columns].astype(float), f"The coordinates of the {what}", signed=True)
        places = Places(coordinates, checked_labels(_names(frame, columns), len(frame)), columns, are_degrees, frame)
    if metric == "haversine" or (metric is None and places.are_degrees):
        _check_degrees(places, what)
    return places
