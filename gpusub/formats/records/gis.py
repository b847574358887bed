"""Layers of shapes with their attributes: GeoJSON and, through pyogrio, shapefiles and GeoPackages."""

from __future__ import annotations

import tempfile
import warnings
from dataclasses import replace
from pathlib import Path

from gpusub._errors import InputError, a_few, one_of
from gpusub.formats.json_file import Json, cell
from gpusub.formats.options import Options
from gpusub.formats.source import Source
from gpusub.formats.tables.text_columns import table_of_rows
from gpusub.inputs.geometry import NEEDS_GIS, WGS84
from gpusub.inputs.table import Table, field_of

PLACES = (
    "It holds places, not edges or sets. To choose sites, pass --radius R or --objective median, and --demand FILE."
)


def _is_feature(content: Json) -> bool:
    return _member(content, "type") == "Feature"


def features_of(content: Json) -> list[Json] | None:
    """None unless it is GeoJSON."""
    is_collection = _member(content, "type") == "FeatureCollection"
    features = _member(content, "features") if is_collection else content
    features = features if isinstance(features, list) else [features]
    return features if is_collection or (features and all(map(_is_feature, features))) else None


def _member(content: Json, *path: str) -> Json:
    for name in path:
        content = content.get(name) if isinstance(content, dict) else None
    return content


def of_geojson(content: Json, features: list[Json], options: Options) -> Table:
    if not all(map(_is_feature, features)):
        raise InputError("It is GeoJSON, but not all of its features are sound. Export it again.")
    records = [own if isinstance(own := _member(one, "properties"), dict) else {} for one in features]
    records = [
        own | ({"id": key} if "id" not in own and (key := _member(one, "id")) is not None else {})
        for own, one in zip(records, features, strict=True)
    ]
    names = list(dict.fromkeys(name for record in records for name in record))
    rows = (
        (row, [cell(own.get(name)).replace("\0", " ").strip() for name in names]) for row, own in enumerate(records)
    )
    table = table_of_rows(rows, names, len(names), replace(options, decimal=options.decimal or "."), None)
    crs = str(_member(content, "crs", "properties", "name") or WGS84)
    table.fields.append(
        replace(field_of("geometry", len(names), [_member(one, "geometry") for one in features]), crs=crs)
    )
    table.format, table.lines = "geojson", None
    return table


def _layer(folder: Path, source: Source, options: Options) -> Table:
    import pyogrio
    import pyogrio.raw

    for name, data in (source.parts or {"layers.gpkg": source.data}).items():
        (folder / name).write_bytes(data)
    path = folder if source.parts else folder / "layers.gpkg"
    layers = [name for name, shape in pyogrio.list_layers(path) if shape]
    if options.sheet is None and len(layers) != 1:
        raise InputError(
            f"It holds the layers {a_few(layers) or 'none'}. Pick one with --sheet or --demand-sheet NAME."
        )
    layer = layers[0] if options.sheet is None else one_of(options.sheet, layers, "layer")
    about, _, shapes, columns = pyogrio.raw.read(path, layer, options.encoding if source.parts else None)
    options.limits.check(len(shapes))
    fields = [field_of(name, j, cells) for j, (name, cells) in enumerate(zip(about["fields"], columns, strict=True))]
    fields.append(replace(field_of("geometry", len(fields), shapes), crs=about["crs"] or ""))
    return Table(fields, len(shapes), str(source.kind), layout=[f"layer {layer}"])


def of_layers(source: Source, options: Options) -> Table:
    try:
        with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore"):
            return _layer(Path(folder), source, options)
    except ImportError:
        raise InputError(f"The {source.kind} format needs pyogrio. {NEEDS_GIS}") from None
    except (InputError, MemoryError):
        raise
    except Exception as error:  # GDAL's errors have no common base
        cure = "Keep its .shp, .shx, .dbf and .prj files together" if source.parts else "Export it again"
        raise InputError(f"It is not a sound layer ({str(error).replace(folder, '')!s:.200}). {cure}.") from None
