"""From files of features or of places to an objective."""

from __future__ import annotations

import copy
import os
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from gpusub._errors import InputError
from gpusub._types import Number, Numbers
from gpusub._wording import counted
from gpusub.formats.document import Document, Memberships, Reading
from gpusub.formats.features import FeatureTable, features_in
from gpusub.formats.lookalikes import COORDINATES, MEASUREMENTS
from gpusub.formats.options import Options, OverLimit
from gpusub.formats.reading import document_in
from gpusub.formats.source import File, Source, about, read_source
from gpusub.formats.tables.number_file import read_numbers
from gpusub.formats.tables.records import Records, names_in, read_records
from gpusub.inputs import column_names
from gpusub.inputs.cells import is_number
from gpusub.inputs.frames import as_frame
from gpusub.inputs.labels import as_texts
from gpusub.inputs.places import Places, places_in
from gpusub.objectives.base import Objective
from gpusub.objectives.coverage import Coverage, sited
from gpusub.objectives.recipe import Recipe

_NOT_SIMILARITIES = "Its rows were read as features. If its numbers are similarities, pass --format incidence."


def _reading(records: Records, kind: str, size: str) -> Reading:
    return Reading(records.format, kind, tuple(records.layout), tuple(dict.fromkeys(records.notes)), size)


def _size(rows: int, features: int) -> str:
    return f"{counted(rows, 'row')} of {counted(features, 'feature')}"


def _built(records: Records, table: FeatureTable, recipe: Recipe, settings: dict[str, Any]) -> Objective:
    assert recipe.of_features is not None
    built = recipe.of_features(table.values, labels=table.labels, **settings)
    built.costs, built.reading = table.costs, _reading(records, "table", _size(built.n, len(table.columns)))
    return built


def load_features(source: Source, recipe: Recipe, options: Options, settings: dict[str, Any]) -> Objective:
    records = read_records(source, options)
    table = features_in(records, options, takes_categories=settings.get("metric") == "hamming")
    if isinstance(weights := settings.get("weights"), str | os.PathLike):
        with about(weights):
            spelling = Options(None, options.encoding, options.decimal)
            settings = settings | {"weights": read_numbers(weights, table.columns, spelling, "weights")[0]}
    return _built(records, table, recipe, settings)


def _plain_embeddings(source: Source, recipe: Recipe, options: Options) -> Objective | None:
    """Many columns full of fractions are no graph, and to try every other reading of them would take long."""
    has_long_lines = any(line.count(b".") >= 8 for line in source.data[: 2**16].split(b"\n")[:3])
    if not (source.kind in ("npy", "parquet") if source.kind else has_long_lines):
        return None
    try:
        table = features_in(records := read_records(source, options), options, takes_categories=False)
    except InputError:
        return None
    (height, width), top = np.shape(table.values), np.asarray(table.values)[:1000]
    if width < 8 or abs(height - width) < 2 or column_names.named_ends(table.columns) or (top % 1 > 0).mean() < 0.95:
        return None
    records.notes += [_NOT_SIMILARITIES] * bool(top.min() >= 0)
    return _built(records, table, recipe, {})


def _features_after(refusal: InputError, source: Source, recipe: Recipe, options: Options) -> Objective:
    """Only where the refusal is that it holds mere numbers. A damaged graph must not pass for features."""
    is_numbers = str(refusal).startswith((MEASUREMENTS, COORDINATES)) or len(options.columns or ()) > 3
    try:
        built = load_features(source, recipe, options, {})
    except InputError as fault:
        raise (fault if is_numbers else refusal) from None
    as_features = f"With --format features it is {built.reading.size}."
    if not is_numbers:
        raise InputError(f"{refusal} {as_features}") from None
    if "--format incidence" in str(refusal) or "--format adjacency" in str(refusal):
        if built.reading.size == _size(built.n, built.n):
            raise InputError(
                f"It is a square matrix. {as_features} For similarities, pass --format incidence."
            ) from None
        built.reading = replace(built.reading, notes=(*built.reading.notes, _NOT_SIMILARITIES))
    return built


def _lists_fractions(document: Document) -> bool:
    """As a column of embeddings does, when it is taken for a column of sets."""
    sets = document.content
    if not isinstance(sets, Memberships) or sets.values is not None or 2 * len(sets.item_labels) < len(sets.items):
        return False
    items = list(map(str, sets.item_labels[:100]))
    return all(map(is_number, items)) and 2 * sum("." in item for item in items) > len(items)


def document_or_features(source: Source, recipe: Recipe, options: Options) -> Document | Objective:
    """A table holds features where it is plainly no graph and no matrix of similarities."""
    if embeddings := _plain_embeddings(source, recipe, options):
        return embeddings
    try:
        document = document_in(copy.copy(source), None, options)
    except OverLimit:
        raise
    except InputError as refusal:
        return _features_after(refusal, source, recipe, options)
    if _lists_fractions(document):
        with suppress(InputError):
            return load_features(source, recipe, options, {})
        document.notes.append("Its lists were read as sets. If they are features, save them as CSV, Parquet or .npy.")
    header = next(
        (part.removeprefix("header ").split(", ") for part in document.layout if part.startswith("header ")), []
    )
    if document.format == "edges" and header and not column_names.named_ends(header):
        document.notes.append("Its rows were read as edges. If they are features, pass --format features.")
    if isinstance(document.content, Memberships) and document.format in ("incidence", "npy", "npz", "mat"):
        if document.content.values is not None and document.content.values.min(initial=0) < 0:  # no similarity is
            return load_features(source, recipe, options, {})
        document.notes.append(
            "Its numbers were read as similarities. If its rows are features, pass --format features."
        )
    return document


def _places(file: File, options: Options, metric: str | None, what: str) -> tuple[Records, Places]:
    with about(file):
        records = read_records(read_source(file, options.limits), options)
        if (frame := as_frame(records.content)) is None:
            return records, places_in(records.content, metric, what)
        for j, name in enumerate(frame.columns):
            if frame.dtypes.iloc[j].kind == "O" or column_names.is_label(name):
                frame.isetitem(j, names_in(frame, j))
        places = places_in(frame, metric, what, records.check_complete)
    if isinstance(places.labels, range) and what == "sites":
        records.notes.append("No column gives each site a name of its own, so they are numbered from 0.")
    records.layout.append(f"{what} at {', '.join(map(str, places.columns))}")
    return records, places


def _weights(weights: Numbers | File | None, records: Records, demand: Places, options: Options) -> Numbers | None:
    """A name is a column of the demand, or else a file."""
    if not isinstance(weights, str | os.PathLike):
        return weights  # type: ignore[return-value]
    name = demand.weight_column if weights == "file" else weights
    if demand.frame is not None and name in demand.frame.columns and demand.frame[name].dtype.kind != "O":
        records.check_complete(demand.frame[[name]])
        return demand.frame[name].to_numpy()
    if name is None or not os.path.exists(os.path.expanduser(name)):
        raise InputError(f"The weights {weights!r} name no file, and no column of numbers in the demand. Give either.")
    with about(name):
        return read_numbers(name, as_texts(demand.labels), options, "weights")[0]


def load_sites(
    file: File, demand: File, radius: Number, metric: str | None, weights: Numbers | File | None, options: Options
) -> Coverage:
    """Without a metric, the names of the columns decide."""
    records, sites = _places(file, options, metric, "sites")
    demand_records, points = _places(demand, replace(options, sheet=None), metric, "demand points")
    if metric is None and sites.are_degrees != points.are_degrees:
        raise InputError(
            "Only one of the two files names its columns latitude and longitude. Name them alike in both, or settle it "
            "with --metric haversine or --metric euclidean."
        )
    metric = metric or ("haversine" if sites.are_degrees else "euclidean")
    with about(demand):
        numbers = _weights(weights, demand_records, points, Options(None, options.encoding, options.decimal))
    built, doubts = sited(sites, points, radius, numbers, metric)
    if sites.frame is not None:
        priced = sites.frame.select_dtypes("number")
        if column := next(filter(column_names.is_cost, map(str, priced.columns)), None):
            built.costs = np.asarray(priced[column], float)
    records.notes += [f"In the demand: {note}" for note in demand_records.notes] + doubts
    records.layout += demand_records.layout[-1:]
    size = f"{counted(built.n, 'site')} and {counted(built.items, 'demand point')}"
    built.reading = _reading(records, "map in degrees" if metric == "haversine" else "plane", size)
    return built
