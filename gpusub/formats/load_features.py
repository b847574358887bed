"""From a file of features to an objective."""

from __future__ import annotations

import copy
import os
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from gpusub._errors import InputError
from gpusub._types import Number
from gpusub._wording import counted
from gpusub.backends.choice import choose_backend
from gpusub.formats.beside import keep_table, weights_from
from gpusub.formats.document import Document, Memberships, Reading
from gpusub.formats.features import FeatureTable, features_in
from gpusub.formats.lookalikes import COORDINATES, FEATURES, MEASUREMENTS
from gpusub.formats.options import Options, OverLimit
from gpusub.formats.reading import document_in
from gpusub.formats.records.table_file import read_table
from gpusub.formats.source import File, Source, about, read_source, source_name
from gpusub.inputs import column_names
from gpusub.inputs.cells import is_number
from gpusub.inputs.distance_tables import lists_distances
from gpusub.inputs.features import CheckedFeatures, checked_features, checked_queries
from gpusub.inputs.table import Table
from gpusub.objectives.base import Objective
from gpusub.objectives.recipe import Recipe

_NOT_SIMILARITIES = (
    "Its rows were read as features. If its numbers are similarities, pass --format incidence, and if they are "
    "distances, --objective median."
)
_UNLESS = " If its rows are features, pass --format features."


class Distant(InputError):
    """It lists distances, whatever else it may resemble."""


def reading_on(reading: dict[str, Any], backend: str, device: Number | None) -> dict[str, Any]:
    """The arguments of `load`, so that a search for neighbours keeps to the processors that a job was given."""
    if reading.get("neighbours") in (None, "all") or (backend, device) == ("auto", None):
        return reading
    return {"backend": choose_backend(backend, None, device)} | reading


def _size(rows: int, features: int) -> str:
    return f"{counted(rows, 'row')} of {counted(features, 'feature')}"


def _built(table: Table, found: FeatureTable, recipe: Recipe, settings: dict[str, Any]) -> Objective:
    assert recipe.of_features is not None
    built = recipe.of_features(found.values, labels=found.labels, **settings)
    built.costs, built.reading = found.costs, Reading.of(table, "table", _size(built.n, len(found.columns)))
    keep_table(built, table)
    return built


def _queries_in(
    file: File, features: FeatureTable, options: Options, metric: str | None, notes: list[str]
) -> CheckedFeatures:
    with about(file):
        table = read_table(read_source(file, options.limits), own := replace(options, sheet=None))
        found = features_in(table, own, metric, features)
        notes += [f"In {source_name(file)}: {note}" for note in table.notes]
        return checked_features(found.values, found.labels)._replace(columns=found.columns)


def load_features(
    source: Source, recipe: Recipe, options: Options, settings: dict[str, Any], format: str | None = None
) -> Objective:
    table = read_table(source, options, format=None if format == "features" else format)
    if (
        recipe.of_graph
        and not (format or options.columns or settings)
        and len(table.fields) < 8
        and lists_distances(table)
    ):
        raise Distant(column_names.no_similarity(table.named(column_names.is_distance)[0].name) + _UNLESS)
    found = features_in(table, options, metric := settings.get("metric", recipe.metric))
    if isinstance(weights := settings.get("weights"), str | os.PathLike):
        settings = settings | {"weights": weights_from(weights, found.columns, options, table)}
    if (queries := settings.get("queries")) is not None:
        if isinstance(queries, str | os.PathLike) or hasattr(queries, "read"):
            queries = _queries_in(queries, found, options, metric, table.notes)
        settings = settings | {"queries": checked_queries(queries, found.columns)}
    return _built(table, found, recipe, settings)


def _plain_embeddings(source: Source, recipe: Recipe, options: Options) -> Objective | None:
    """Many columns full of fractions are no graph, and to try every other reading of them would take long."""
    has_long_lines = any(line.count(b".") >= 8 for line in source.data[: 2**16].split(b"\n")[:3])
    if not (source.kind in ("npy", "parquet") if source.kind else has_long_lines):
        return None
    try:
        found = features_in(table := read_table(source, options), options)
    except InputError:
        return None
    (height, width), top = found.values.shape, found.values[:1000]
    if not isinstance(top, np.ndarray) or width < 8 or abs(height - width) < 2:
        return None
    if column_names.named_ends(found.columns) or (top % 1 > 0).mean() < 0.95:
        return None
    table.notes += [_NOT_SIMILARITIES] * bool(top.min() >= 0)
    return _built(table, found, recipe, {})


def _features_after(refusal: InputError, source: Source, recipe: Recipe, options: Options) -> Objective:
    """Only where the refusal is that it holds mere numbers. A damaged graph must not pass for features."""
    is_numbers = str(refusal).startswith((MEASUREMENTS, COORDINATES, FEATURES)) or len(options.columns or ()) > 3
    try:
        built = load_features(source, recipe, options, {})
    except InputError as fault:
        raise (fault if is_numbers or isinstance(fault, Distant) else refusal) from None
    as_features = f"With --format features it is {built.reading.size}."
    if not is_numbers:
        raise InputError(f"{refusal} {as_features}") from None
    if "--format incidence" in str(refusal) or "--format adjacency" in str(refusal):
        if built.reading.size == _size(built.n, built.n):
            raise InputError(
                f"It is a square matrix. {as_features} For similarities, pass --format incidence, and for "
                "distances --objective median."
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
            "Its numbers were read as similarities. If they are distances, pass --objective median, and if its "
            "rows are features, --format features."
        )
    return document
