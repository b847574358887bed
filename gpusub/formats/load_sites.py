"""From files of places or of distances to coverage within a radius, or to a median."""

from __future__ import annotations

import os
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from gpusub._errors import InputError, one_of
from gpusub._wording import counted
from gpusub.formats import registry
from gpusub.formats.beside import keep_table, weights_from
from gpusub.formats.datasets import resolved
from gpusub.formats.decoding import decode
from gpusub.formats.document import Reading
from gpusub.formats.evidence import Evidence
from gpusub.formats.graphs import counted as counted_edges
from gpusub.formats.labels import doubts_about
from gpusub.formats.options import Options
from gpusub.formats.reading import document_in
from gpusub.formats.records.side_file import names_a_file
from gpusub.formats.records.table_file import TABLE_FORMATS, read_table
from gpusub.formats.source import File, Source, about, read_source
from gpusub.formats.text import Text
from gpusub.inputs.distance_tables import distances_in, holds_places, lists_distances
from gpusub.inputs.distances import along_edges
from gpusub.inputs.labels import as_texts
from gpusub.inputs.network import Network
from gpusub.inputs.places import Roles, places_in
from gpusub.inputs.table import Field, Table
from gpusub.objectives.base import Objective
from gpusub.objectives.recipe import Recipe
from gpusub.objectives.siting import SITING_METRICS, Layout, layout_of_distances, layout_of_places
from gpusub.objectives.space import Map

_UNIT_CURE = "Name that, as in --unit m, or give the radius as a bare number. For degrees, pass --metric haversine."


@dataclass(frozen=True)
class SitingOptions:
    demand: File | None = None
    of_demand: Options = Options()  # the demand's own sheet, label and coordinates
    unit: str | None = None
    transposed: bool = False


@dataclass
class _Input:
    layout: Layout
    table: Table  # with the notes, and the roles of its columns
    costs: np.ndarray | None = None
    site_column: Field | None = None  # where the table's rows are not just the sites


def refuse_for(what: str, **given: object) -> None:
    if stray := [name for name, value in given.items() if value]:
        raise InputError(f"A table of {what} is not read with that {' or '.join(stray)}. Leave it out.")


def _with_weights(roles: Roles, weights: object, table: Table) -> Roles:
    """For the table that holds the demand points. A name is a column, or else a file."""
    if isinstance(weights, str) and (table.all_called(weights) or not names_a_file(weights)):
        return replace(roles, weights=weights)
    return replace(roles, lacks_weights=weights is None)


def _is_network(source: Source, format: str | None, options: Options) -> bool:
    if format or source.kind or options.columns or options.coordinates or options.header is not None:
        return format not in (None, "matrix", "json", source.kind, *TABLE_FORMATS)
    text = Text(decode(source.data, options.encoding)[0], source.name)
    if any(declares(text) for name, declares in registry.SIGNATURES.items() if name not in TABLE_FORMATS):
        return True
    return any(
        one.evidence == Evidence.COUNTED for one in counted_edges.proposals(text, replace(options, needs_graph=True))
    )


def _of_network(source: Source, format: str | None, directed: bool, options: Options, siting: SitingOptions) -> _Input:
    document = document_in(source, format, replace(options, needs_graph=True))
    if not isinstance(network := document.as_graph or document.content, Network) or document.weight_fault:
        raise InputError(document.weight_fault or f"It holds {document}, and no distances. Give places or distances.")
    network = replace(network, one_way=network.one_way or document.leaves_direction_open)
    table = Table([], 0, document.format, layout=document.layout, notes=document.notes, roles=document.roles)
    if document.says_directed and not directed:
        table.notes.append("It says that it is directed, and was read as undirected. --directed follows the arrows.")
    distances = along_edges(network, directed, document.format == "gset", table.notes)  # as OR-Library has it
    return _Input(layout_of_distances(distances, siting.unit), table)


def _of_distances(table: Table, format: str | None, roles: Roles, options: Options, siting: SitingOptions) -> _Input:
    try:
        found = distances_in(table, options.columns, roles, siting.transposed, format == "matrix")
    except InputError as error:
        if options.columns or format or lists_distances(table):
            raise
        raise InputError(f"{error} If its rows are places, pass --coordinates A,B.") from None
    table.notes += doubts_about(found.site_labels) + doubts_about(found.point_labels)
    return _Input(layout_of_distances(found, siting.unit), table, found.costs, found.site_column)


def _demand_roles(table: Table, sites: Roles, own: Options) -> Roles:
    """Its columns are those that are named for it, or else those named for the sites, if it has them."""
    label = own.label or (sites.label if sites.label and table.has_names(sites.label) else None)
    coordinates = own.coordinates or (sites.coordinates if table.has_names(*sites.coordinates or ()) else None)
    return Roles(label, coordinates, flags="--demand-")


def _of_files(
    file: File, format: str | None, directed: bool, settings: dict[str, Any], options: Options, siting: SitingOptions
) -> _Input:
    weights, metric = settings.get("weights"), settings.get("metric")
    metric = metric and one_of(metric, SITING_METRICS, "metric")
    with about(file):
        source = read_source(resolved(file), options.limits)
        if siting.demand is None and _is_network(source, format, options):
            refuse_for("edges", metric=metric, coordinates=options.coordinates, transpose=siting.transposed)
            return _of_network(source, format, directed, options, siting)
        table = read_table(source, options, format=None if format == "matrix" else format)
        roles = Roles(options.label, options.coordinates)
        roles = _with_weights(roles, weights, table) if siting.demand is None else roles
        is_told_of_places = siting.demand is not None or metric or options.coordinates
        if not is_told_of_places and (
            format == "matrix" or options.columns or not holds_places(table) or lists_distances(table)
        ):
            refuse_for("distances", directed=directed)
            return _of_distances(table, format, roles, options, siting)
        if is_told_of_places and not (options.coordinates or holds_places(table)) and lists_distances(table):
            raise InputError(
                "It lists distances, so it needs no --demand or --metric. Pass --weights FILE for the demand."
            )
        refuse_for("sites", directed=directed, transpose=siting.transposed, format=format == "matrix")
        if options.columns:
            raise InputError("The columns of places are named with --coordinates and --label. Leave out --columns.")
        sites = demand = places_in(table, metric, roles, are_sites=True)
    if siting.demand is None:
        table.notes.append("Each place is a site and a demand point. --demand FILE names other points.")
    else:
        with about(siting.demand):
            points = read_table(
                read_source(siting.demand, options.limits), replace(options, sheet=siting.of_demand.sheet)
            )
            roles = _with_weights(_demand_roles(points, roles, siting.of_demand), weights, points)
            demand = places_in(points, metric, roles, are_sites=False)
        table.notes += [f"In the demand: {note}" for note in points.notes]
        table.roles += [f"demand {role}" for role in points.roles]
    return _Input(layout_of_places(sites, demand, metric, siting.unit), table, sites.costs)


def load_sites(
    file: File,
    recipe: Recipe,
    format: str | None,
    directed: bool,
    settings: dict[str, Any],
    options: Options,
    siting: SitingOptions,
) -> Objective:
    if "radius" in recipe.settings and "radius" not in settings:
        raise InputError("To choose sites, pass --radius R, how far a site reaches, or else --objective median.")
    refuse_for("sites", hops=settings.get("hops"))
    if siting.demand is None and siting.of_demand != Options():
        raise InputError("A column or a sheet of the demand is named, but no file. Pass --demand FILE.")
    found = _of_files(file, format, directed, settings, options, siting)
    layout, table, weights = found.layout, found.table, settings.get("weights")
    if layout.weights is None and (isinstance(weights, str | os.PathLike) or hasattr(weights, "read")):
        weights = weights_from(weights, as_texts(layout.points), options, table)  # type: ignore[arg-type]
    layout.weights = weights if layout.weights is None else layout.weights
    assert recipe.of_layout is not None
    with about(file):
        built = recipe.of_layout(
            layout := layout.with_radius(settings["radius"], _UNIT_CURE) if "radius" in settings else layout
        )
    kind = "table of distances"
    if isinstance(layout.space, Map):
        kind = "map in degrees" if layout.space.metric == "haversine" else "plane"
    size = f"{counted(built.n, 'site')} and {counted(len(layout.points), 'demand point')}"
    table.notes += layout.doubts
    built.costs, built.reading = found.costs, Reading.of(table, kind, size)
    if isinstance(layout.space, Map) or found.site_column:
        keep_table(built, table, found.site_column)
    return built
