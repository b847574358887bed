"""`load`: from a file to an objective."""

from __future__ import annotations

import os
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from gpusub._errors import InputError, a_few, one_of, warn
from gpusub._types import Matrix, Number, Numbers
from gpusub.formats.beside import values_from
from gpusub.formats.datasets import PaperGraph, resolved
from gpusub.formats.document import Document, Memberships, Reading
from gpusub.formats.load_features import document_or_features, load_features
from gpusub.formats.load_sites import SitingOptions, load_sites, refuse_for
from gpusub.formats.options import Limits, Options
from gpusub.formats.reading import read_document
from gpusub.formats.records.side_text import read_chances
from gpusub.formats.records.table_file import TABLE_FORMATS
from gpusub.formats.registry import READERS, checked_format
from gpusub.formats.source import File, about, read_source, source_name
from gpusub.inputs.containers import distance_doubts
from gpusub.inputs.labels import as_texts, column_list
from gpusub.inputs.network import Network, Use, takes_weights
from gpusub.inputs.units import checked_unit
from gpusub.objectives.base import Objective
from gpusub.objectives.coverage import Coverage
from gpusub.objectives.influence import PROBABILITY_RULES, use_of_edges
from gpusub.objectives.recipe import Recipe
from gpusub.objectives.registry import OBJECTIVES


def _weights(weights: Numbers | File | None, document: Document, options: Options) -> Numbers | None:
    content = document.content
    is_sets = isinstance(content, Memberships)
    if weights is None:
        return None if document.budget is None else document.item_weights
    if isinstance(weights, str) and weights == "file":
        own = document.item_weights if is_sets or document.item_weights is not None else document.node_numbers
        if own is None:
            raise InputError("This file holds no node weights of its own. Give a file of weights.")
        return own
    if not isinstance(weights, str | os.PathLike):
        return weights
    names = as_texts(content.item_labels if isinstance(content, Memberships) else content.labels)
    read = values_from(weights, "weights", names, options)
    if others := list(read.others):
        if not isinstance(content, Memberships):
            fault = f"The lines do not match the labels (unknown: {a_few(others)}). Give each node exactly once."
            raise InputError(f"{source_name(weights)}: {fault}")
        content.item_labels = names + others
        document.notes.append(f"These items have weights, and lie in no set: {a_few(others)}.")
    document.notes += read.notes
    document.roles += read.roles
    return [*read.values, *read.others.values()]


def _with_chances(
    network: Network, file: File, probability: float | File | None, document: Document, options: Options
) -> tuple[Network, float | File | None]:
    """Takes the edges' probabilities from a file: the one that is named, or the one that `ioh` puts beside a graph."""
    beside = f"{os.fspath(file)}_e" if isinstance(file, str | os.PathLike) else ""
    if document.format == "ioh" and network.weights is None and os.path.isfile(beside):
        if probability is None:
            document.notes.append(f"To use the probabilities beside it, pass --probability {beside}")
        elif probability == "weights":
            document.notes.append(f"The probabilities were taken from {beside}.")
            probability = beside
    if not isinstance(probability, str | os.PathLike) and not hasattr(probability, "read"):
        return network, probability
    if isinstance(probability, str) and (
        probability in PROBABILITY_RULES or not (os.path.isfile(probability) or set(probability) & set("./"))
    ):
        return network, probability  # a rule, even if mistyped
    assert probability is not None and not isinstance(probability, float | int)
    if document.format not in ("ioh", "edges", "gset", "konect", "pace", "dimacs"):
        raise InputError(
            f"A file of probabilities goes with an edge list, not with {document.format}. Give them as weights."
        )
    with about(probability):
        chances = read_chances(probability, len(network.sources), options)
    document.weight_fault = None
    return replace(network, weights=chances), "weights"


def _from_memberships(document: Document, sets: Memberships, recipe: Recipe, settings: dict[str, Any]) -> Coverage:
    if recipe.of_sets is None or settings.pop("hops", 1) not in (1, "1"):
        cure = "For edges, pass --format edges." if document.format == "membership" else "Give a graph."
        raise InputError(f"It holds {document}, but this objective needs a graph. {cure}")
    if document.weight_fault and recipe.use != "coverage":
        raise InputError(document.weight_fault)
    if recipe.use == "coverage":
        document.notes += distance_doubts(sets.values, len(sets.labels) * len(sets.item_labels))
    return recipe.of_sets(sets, **settings)


def _from_network(
    document: Document, network: Network, recipe: Recipe, directed: bool, settings: dict[str, Any]
) -> Coverage:
    use = use_of_edges(settings["probability"]) if "probability" in settings else recipe.use  # it may be from a file
    if document.weight_fault and takes_weights(use):
        raise InputError(document.weight_fault)
    network, doubts = network.prepared_for(use)
    document.content, document.notes = network, document.notes + doubts
    assert recipe.of_graph is not None
    return recipe.of_graph(network, directed=directed, **settings)


def _settle_direction(document: Document, use: Use, directed: bool) -> str:
    """Applies `directed`, or says why it has no effect. Returns the kind of the reading."""
    content = document.content
    if isinstance(content, Memberships):
        document.notes += ["--directed has no effect on a set system."] * directed
        return "set system"
    if directed and document.leaves_direction_open:
        document.content = content = replace(content, one_way=True)
    if directed and not content.one_way and len(content.sources):
        document.notes.append("It says that its edges go both ways, so --directed has no effect.")
    if document.says_directed and not directed and not takes_weights(use):
        document.notes.append(
            "It says that it is directed, and was read as undirected. Pass --directed to follow the arrows."
        )
    return f"{'' if directed and content.one_way else 'un'}directed graph"


def load(
    file: File,
    objective: str = "coverage",
    *,
    format: str | None = None,
    directed: bool = False,
    weights: Numbers | File | None = None,
    hops: int | None = None,
    probability: float | File | None = None,
    samples: int | None = None,
    seed: int | None = None,
    header: bool | None = None,
    columns: str | Sequence[str | int] | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    limits: Limits | None = None,
    model: str | None = None,
    neighbours: int | str | None = None,
    metric: str | None = None,
    approximate: bool = False,
    concave: str | float | None = None,
    demand: File | None = None,
    radius: Number | None = None,
    epsilon: float | None = None,
    confidence: float | None = None,
    label: str | int | None = None,
    coordinates: str | Sequence[str | int] | None = None,
    demand_label: str | int | None = None,
    demand_coordinates: str | Sequence[str | int] | None = None,
    demand_sheet: str | None = None,
    unit: str | None = None,
    transpose: bool = False,
    skip_incomplete: bool = False,
    queries: File | Matrix | None = None,
    ridge: float | None = None,
    backend: str | None = None,
) -> Objective:
    """Reads a graph, sets, features, places or distances from a path, an open file or "-". See docs/formats.md."""
    recipe = OBJECTIVES[one_of(objective, OBJECTIVES, "objective")]
    given: dict[str, object] = {
        "weights": weights,
        "hops": hops,
        "probability": probability,
        "samples": samples,
        "seed": seed,
    }
    given |= {"model": model, "neighbours": neighbours, "metric": metric, "approximate": approximate or None}
    given |= {"concave": concave, "demand": demand, "radius": radius, "epsilon": epsilon, "confidence": confidence}
    given |= {"queries": queries, "ridge": ridge, "backend": backend}
    settings = {name: value for name, value in given.items() if value is not None}
    if stray := sorted(settings.keys() - set(recipe.settings)):
        raise InputError(f"The objective {objective!r} takes no {' or '.join(stray)}. Leave that out.")
    format = None if format is None else checked_format(format)
    use = use_of_edges(probability) if "probability" in settings else recipe.use
    needs_graph = recipe.of_sets is None or bool(directed) or hops not in (None, 1, "1")
    options = Options(header, encoding, decimal, limits or Limits(), None, sheet, needs_graph, use)
    options = replace(options, columns=column_list(columns), skips_incomplete=bool(skip_incomplete))
    options = replace(options, label=None if label is None else str(label), coordinates=column_list(coordinates))
    of_demand = Options(sheet=demand_sheet, coordinates=column_list(demand_coordinates))
    of_demand = replace(of_demand, label=None if demand_label is None else str(demand_label))
    siting = SitingOptions(demand, of_demand, unit and checked_unit(unit), bool(transpose))
    has_sites = siting != SitingOptions() or options.coordinates is not None
    if recipe.of_layout and (has_sites or recipe.of_graph is None or settings.keys() & {"radius", "metric"}):
        built = load_sites(file, recipe, format, bool(directed), settings, options, siting)
    elif has_sites:
        raise InputError(f"The objective {objective!r} has no sites and demand. Leave out what describes those.")
    else:
        built = _built(file, recipe, format, bool(directed), settings, options)
    for note in built.reading.notes:
        warn(f"{source_name(file)}: {note}")
    return built


def _built(
    file: File, recipe: Recipe, format: str | None, directed: bool, settings: dict[str, Any], options: Options
) -> Objective:
    is_table = format == "features" or (format in TABLE_FORMATS and format not in READERS)
    with about(file):
        if is_table or (recipe.of_features and (settings or (options.label and not format) or recipe.of_graph is None)):
            if recipe.of_features is None:
                raise InputError(
                    "Features and places go with another objective. Pass --objective facility, features or median, "
                    "or --radius R."
                )
            source = read_source(file, options.limits)
            is_other = format not in (None, "features", source.kind, *TABLE_FORMATS)
            refuse_for("features", format=is_other, directed=directed)
            return load_features(source, recipe, options, settings, format)
    found = resolved(file)
    with about(file):
        if isinstance(found, PaperGraph):
            document = found.document(format, options)
        elif not recipe.of_features or format or directed:
            document = read_document(found, format, options)
        elif isinstance(read := document_or_features(read_source(found, options.limits), recipe, options), Objective):
            return read
        else:
            document = read
    return _from_document(file, document, recipe, directed, settings, options)


def _from_document(
    file: File, document: Document, recipe: Recipe, directed: bool, settings: dict[str, Any], options: Options
) -> Coverage:
    weights, probability = settings.get("weights"), settings.get("probability")
    if document.as_graph and (options.needs_graph or recipe.use == "similarities"):
        document.content, document.notes = document.as_graph, document.notes[:-1]
    kind = _settle_direction(document, recipe.use, directed)
    if "weights" in recipe.settings:
        settings["weights"] = _weights(weights, document, options)
    content = document.content
    if "probability" in recipe.settings and isinstance(content, Network):
        content, probability = _with_chances(content, file, probability, document, options)
        settings |= {} if probability is None else {"probability": probability}
    with about(file):
        if isinstance(content, Memberships):
            built = _from_memberships(document, content, recipe, settings)
        else:
            built = _from_network(document, content, recipe, directed, settings)
    built.costs, built.budget = document.node_numbers, document.budget
    notes = tuple(dict.fromkeys(document.notes))
    built.reading = Reading(
        document.format, kind, tuple(document.layout), notes, document.size(), tuple(document.roles)
    )
    return built
