"""`load`: from a file to an objective."""

from __future__ import annotations

import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from gpusub._errors import InputError, a_few, finite_array, one_of
from gpusub.formats.datasets import resolved
from gpusub.formats.document import Document, Memberships
from gpusub.formats.options import Limits, Options
from gpusub.formats.reading import read_document
from gpusub.formats.source import File, source_name
from gpusub.formats.tables.number_file import read_chances, read_numbers
from gpusub.model.set_system import SetSystem
from gpusub.objectives.base import Labels, Objective, labels_at
from gpusub.objectives.coverage import Coverage
from gpusub.objectives.cut import MaxCut
from gpusub.objectives.facility import FacilityLocation
from gpusub.objectives.influence import PROBABILITY_RULES, Influence, use_of_edges
from gpusub.objectives.inputs import distance_doubts
from gpusub.objectives.network import Network, Use

OBJECTIVES = ("coverage", "cut", "influence", "facility")
_USES: dict[str, Use] = {"coverage": "coverage", "cut": "cut", "facility": "similarities"}
_SETTINGS = {"coverage": {"weights", "hops"}, "influence": {"probability", "samples", "seed"}}


@dataclass(frozen=True)
class Reading:
    """How a file was understood. It is the `reading` of what `load` returns."""

    format: str
    kind: str
    layout: tuple[str, ...]
    notes: tuple[str, ...]
    size: str = ""


@contextmanager
def _about(file: File) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{source_name(file)}: {error}") from None


def _names(labels: Labels) -> list[str]:
    return [str(label) for label in labels_at(labels, np.arange(len(labels)))]


def _weights(weights: Any, document: Document, options: Options) -> Any:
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
    names = _names(content.item_labels if isinstance(content, Memberships) else content.labels)
    with _about(weights):
        values, unreached = read_numbers(weights, names, options, "weights", takes_more=is_sets)
    if unreached and isinstance(content, Memberships):
        content.item_labels = names + unreached
        document.notes.append(f"These items have weights, and lie in no set: {a_few(unreached)}.")
    return values


def _with_chances(
    network: Network, file: File, probability: Any, document: Document, options: Options
) -> tuple[Network, Any]:
    """Takes the edges' probabilities from a file: the one that is named, or the one that `ioh` puts beside a graph."""
    beside = f"{os.fspath(file)}_e" if isinstance(file, str | os.PathLike) else ""
    if document.format == "ioh" and network.weights is None and os.path.isfile(beside):
        if probability is None:
            document.notes.append(f"To use the probabilities beside it, pass --probability {beside}")
        elif probability == "weights":
            document.notes.append(f"The probabilities were taken from {beside}.")
            probability = beside
    if isinstance(probability, str):  # a rule, even if mistyped, or a path
        is_file = probability not in PROBABILITY_RULES and (
            os.path.isfile(probability) or bool(set(probability) & set("./"))
        )
    else:
        is_file = isinstance(probability, os.PathLike) or hasattr(probability, "read")
    if not is_file:
        return network, probability
    if document.format not in ("ioh", "edges", "gset", "konect", "pace", "dimacs"):
        raise InputError(
            f"A file of probabilities goes with an edge list, not with {document.format}. Give them as weights."
        )
    with _about(probability):
        chances = read_chances(probability, len(network.sources), options)
    document.weight_fault = None
    return replace(network, weights=chances), "weights"


def _from_memberships(document: Document, sets: Memberships, objective: str, settings: dict[str, Any]) -> Coverage:
    if objective == "facility":
        from scipy.sparse import coo_array

        values = np.ones(len(sets.items)) if sets.values is None else sets.values
        shape = len(sets.labels), len(sets.item_labels)
        return FacilityLocation(coo_array((values, (sets.elements, sets.items)), shape), labels=sets.labels)
    if objective != "coverage" or settings.get("hops", 1) not in (1, "1"):
        cure = "For edges, pass --format edges." if document.format == "membership" else "Give a graph."
        raise InputError(f"It holds {document}, but this objective needs a graph. {cure}")
    document.notes += distance_doubts(sets.values, len(sets.labels) * len(sets.item_labels))
    system = SetSystem.from_pairs(sets.elements, sets.items, len(sets.labels), len(sets.item_labels))
    return Coverage.__new__(Coverage)._weigh(system, sets.labels, settings.get("weights"), sets.item_labels)


def _from_network(
    document: Document, network: Network, objective: str, directed: bool, settings: dict[str, Any]
) -> Coverage:
    use = use_of_edges(settings.get("probability")) if objective == "influence" else _USES[objective]
    if document.weight_fault and use not in ("coverage", "links"):
        raise InputError(document.weight_fault)
    network, doubts = network.prepared_for(use)
    document.content, document.notes = network, document.notes + doubts
    if objective == "coverage":
        return Coverage.from_graph(network, directed=directed, **settings)
    if objective == "influence":
        return Influence(network, directed=directed, **settings)
    if objective == "facility":
        return FacilityLocation._of_network(network)
    if directed:
        raise InputError("The cut is defined on undirected graphs here. Leave out --directed.")
    return MaxCut(network)


def _settle_direction(document: Document, objective: str, directed: bool) -> str:
    """Applies `directed`, or says why it has no effect. Returns the kind of the reading."""
    content = document.content
    if isinstance(content, Memberships):
        document.notes += ["--directed has no effect on a set system."] * directed
        return "set system"
    if directed and document.leaves_direction_open:
        document.content = content = replace(content, one_way=True)
    if directed and not content.one_way and len(content.sources):
        document.notes.append("It says that its edges go both ways, so --directed has no effect.")
    if document.says_directed and not directed and objective in ("coverage", "influence"):
        document.notes.append(
            "It says that it is directed, and was read as undirected. Pass --directed to follow the arrows."
        )
    return f"{'' if directed and content.one_way else 'un'}directed graph"


def _checked_columns(columns: str | Sequence[str | int] | None) -> tuple[str, ...] | None:
    if columns is not None and not isinstance(columns, Sequence):
        raise InputError(
            f"The columns are two or three names or numbers, such as ['caller', 'callee'], not {columns!r}."
        )
    names = columns.split(",") if isinstance(columns, str) else columns
    return None if names is None else tuple(str(name).strip() for name in names)


def load(
    file: Any,
    objective: str = "coverage",
    *,
    format: str | None = None,
    directed: bool = False,
    weights: Any = None,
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
) -> Coverage:
    """Reads a graph or a set system from a path, an open file or "-". docs/formats.md describes the formats."""
    one_of(objective, OBJECTIVES, "objective")
    given = {"weights": weights, "hops": hops, "probability": probability, "samples": samples, "seed": seed}
    settings = {name: value for name, value in given.items() if value is not None}
    if stray := sorted(settings.keys() - _SETTINGS.get(objective, set())):
        raise InputError(f"The objective {objective!r} takes no {' or '.join(stray)}. Leave that out.")
    needs_graph = objective in ("cut", "influence") or bool(directed) or hops not in (None, 1, "1")
    options = Options(
        header, encoding, decimal, limits or Limits(), _checked_columns(columns), sheet, needs_graph, objective
    )
    source = resolved(file)
    with _about(file):
        document = read_document(source, format, options)
    if document.as_graph and (needs_graph or objective == "facility"):
        document.content, document.notes = document.as_graph, document.notes[:-1]
    kind = _settle_direction(document, objective, bool(directed))
    if objective == "coverage":
        settings["weights"] = _weights(weights, document, options)
    content = document.content
    if objective == "influence" and isinstance(content, Network):
        content, probability = _with_chances(content, file, probability, document, options)
        settings |= {} if probability is None else {"probability": probability}
    with _about(file):
        if isinstance(content, Memberships):
            built = _from_memberships(document, content, objective, settings)
        else:
            built = _from_network(document, content, objective, directed, settings)
    built.costs, built.budget = document.node_numbers, document.budget
    notes = tuple(dict.fromkeys(document.notes))
    built.reading = Reading(document.format, kind, tuple(document.layout), notes, document.size())
    return built


def read_costs(file: Any, objective: Objective, options: Options) -> tuple[np.ndarray, float | None]:
    """The costs, and the budget with which the `ioh` package ends a cost file."""
    is_ioh = objective.reading is not None and objective.reading.format == "ioh"
    with _about(file):
        values = finite_array(read_numbers(file, _names(objective.labels), options, "costs", is_ioh)[0], "The costs")
    return values[: objective.n], float(values[-1]) if len(values) > objective.n else None


def load_costs(
    file: Any, objective: Objective, *, encoding: str | None = None, decimal: str | None = None
) -> np.ndarray:
    """Reads a cost for each element: one number on each line, or a label and a number on each line."""
    return read_costs(file, objective, Options(None, encoding, decimal))[0]
