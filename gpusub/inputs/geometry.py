"""Shapes in a column, which Shapely reads, and their coordinate systems, which pyproj knows."""

from __future__ import annotations

import json
import math
import re
from contextlib import suppress
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from gpusub._errors import InputError
from gpusub._patterns import regex
from gpusub.inputs.cells import is_gap
from gpusub.inputs.labels import is_missing
from gpusub.inputs.table import Field, Table
from gpusub.inputs.units import METRES

if TYPE_CHECKING:
    from pyproj import CRS
    from shapely import Geometry

NEEDS_GIS = "Install gpusub with its extra `gis`, or run: pip install pyogrio pyproj"
WGS84 = "OGC:CRS84"
_WGS84 = regex(r".*(CRS:*84|EPSG:[\d.]*:?4326)", re.I)
_WKT = regex(r"(?:SRID=(\d+);)?\s*((?:MULTI)?(?:POINT|POLYGON|LINESTRING)[ ZM]*(?:\(.*|EMPTY))", re.I | re.S)
_WKB = regex(r"0[01][0-9a-f]{40,}", re.I)
_NUMBER = r"\s*([-+]?\d+(?:\.\d*)?(?:e-?\d+)?)°?\s*"
_PAIR = regex(rf"(?:\(|^(?=[^,]*\.[^,]*,[^,]*\.)){_NUMBER},{_NUMBER}\)?\s*$")
_MOST_STRETCH = 0.005  # beyond this, a sphere gives truer distances than the map does


def _is_blank(cell: object) -> bool:
    return is_missing(cell) or (isinstance(cell, str) and is_gap(cell))


def _is_shape(cell: object) -> bool:
    if not isinstance(cell, str):
        return hasattr(cell, "geom_type") or (isinstance(cell, dict) and "coordinates" in cell)
    return bool(_WKT.match(cell) or _WKB.fullmatch(cell) or (cell.startswith("{") and '"coordinates"' in cell))


def holds_shapes(table: Table, column: Field) -> bool:
    return column.crs is not None or any(map(_is_shape, table.cells(column)[:100]))


def holds_pairs(table: Table, column: Field) -> bool:
    """As in `12 Elm Row (50.1, 8.6)`."""
    return any("." in (found[0] if (found := _PAIR.search(text[-200:])) else "") for text in table.texts(column, 100))


def pairs_in(table: Table, column: Field) -> np.ndarray:
    """NaN where a cell has none."""
    found = (_PAIR.search(text[-200:]) for text in table.texts(column))
    return np.array([(one[1], one[2]) if one else ("nan", "nan") for one in found], np.float64)


def _shape(cell: object) -> Geometry | None:
    import shapely

    if isinstance(cell, str) and (found := _WKT.match(cell)):
        return shapely.set_srid(shapely.from_wkt(found[2]), int(found[1] or 0))
    if isinstance(cell, dict) or (isinstance(cell, str) and cell.startswith("{")):
        return shapely.geometry.shape(json.loads(cell) if isinstance(cell, str) else cell)
    return None if _is_blank(cell) else shapely.from_wkb(cell) if isinstance(cell, str | bytes) else cell


def points_in(table: Table, column: Field) -> tuple[np.ndarray, object]:
    """x and y, which are NaN where there is no shape, and the coordinate system if one is named."""
    import shapely

    shapes = np.empty(table.height, object)
    for row, cell in enumerate(table.cells(column)):
        try:
            shapes[row] = _shape(cell)
        except Exception as error:  # Shapely lets all kinds through
            raise InputError(
                f"{table.where(row)}: {cell!r:.40} is no sound shape ({error!s:.80}). Correct it."
            ) from None
    corners, owners = shapely.get_coordinates(shapes, return_index=True)
    shapes[owners[~np.isfinite(corners).all(axis=1)]] = shapes[shapely.is_empty(shapes)] = None
    if others := np.count_nonzero((shapely.get_type_id(shapes) > 0) & (shapely.get_num_coordinates(shapes) > 1)):
        table.notes.append(
            f"{others:,} of the {len(shapes):,} shapes are no points. Each is taken by a point inside it."
        )
    numbers = sorted(set(shapely.get_srid(shapes).tolist()) - {-1, 0})
    if numbers[1:]:
        raise InputError(f"Its shapes are in several coordinate systems, {numbers}. Convert them to one.")
    points = shapely.point_on_surface(shapes)
    crs = column.crs if column.crs is not None or not numbers else f"EPSG:{numbers[0]}"
    return np.c_[shapely.get_x(points), shapely.get_y(points)], crs or None


class System(NamedTuple):
    """A coordinate system. That of GPS needs no library, and has no `crs`."""

    name: str = "WGS 84"
    crs: CRS | None = None

    @classmethod
    def of(cls, given: Any) -> System:  # noqa: ANN401 (whatever pyproj takes)
        if isinstance(given, str) and _WGS84.fullmatch(given):
            return cls()
        try:
            from pyproj import CRS, exceptions
        except ImportError:
            raise InputError(f"Its coordinate system, {given!s:.40}, needs pyproj. {NEEDS_GIS}") from None
        try:
            crs = CRS.from_user_input(given).to_2d()
        except exceptions.CRSError:
            raise InputError(f"Its coordinate system, {given!s:.40}, is unknown. Export it in another.") from None
        return cls() if crs.equals(WGS84, ignore_axis_order=True) else cls(crs.name, crs)

    @property
    def is_degrees(self) -> bool:
        return self.crs is None or self.crs.is_geographic

    @property
    def unit(self) -> str | None:
        size = 0 if self.crs is None or self.is_degrees else self.crs.axis_info[0].unit_conversion_factor
        return next((unit for unit, metres in METRES.items() if math.isclose(size, metres)), None)  # type: ignore[arg-type]

    def equals(self, other: System) -> bool:
        if self.crs is None or other.crs is None:
            return self.crs is other.crs
        return (
            self.crs.equals(other.crs, ignore_axis_order=True) or 0 < (self.crs.to_epsg() or 0) == other.crs.to_epsg()
        )

    def in_degrees(self, points: np.ndarray) -> np.ndarray:
        """Longitudes and latitudes."""
        if self.crs is None or (self.is_degrees and self.crs.axis_info[0].unit_name.lower() == "degree"):
            return points
        from pyproj import Transformer, exceptions

        with suppress(exceptions.ProjError):
            degrees = np.column_stack(Transformer.from_crs(self.crs, WGS84, always_xy=True).transform(*points.T[:2]))
            if np.isfinite(degrees).all():
                return degrees
        raise InputError(f"The places do not lie on the Earth in {self.name}. Correct their coordinate system.")

    def stretch(self, points: np.ndarray) -> float:
        """The largest share by which its map gets distances wrong among these points, or 0 if that is negligible."""
        if self.crs is None or not self.crs.is_projected:
            return 0
        from pyproj import Geod

        sample = points[:: -(-len(points) // 200), :2]
        steps = [self.in_degrees(sample + step) for step in ((1, 0), (0, 1), (0.6, 0.8), (0.8, -0.6))]
        metres = np.array([Geod(ellps="WGS84").inv(*self.in_degrees(sample).T, *step.T)[2] for step in steps])
        worst = float(np.abs(self.crs.axis_info[0].unit_conversion_factor / metres - 1).max())
        return worst if worst > _MOST_STRETCH else 0
