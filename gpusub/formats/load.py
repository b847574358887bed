"""`load`: from a file to an objective."""

from __future__ import annotations

import os
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np

from gpusub._errors import InputError, finite_array, one_of
from gpusub.formats.datasets import resolved
from gpusub.formats.document import Document, Memberships
from gpusub.formats.options import Limits, Options
from gpusub.formats.registry import read_document
from gpusub.formats.source import source_name
from gpusub.formats.tables.number_file import read_numbers
from gpusub.objectives.base import Labels, Objective
from gpusub.objectives.coverage import Coverage
from gpusub.objectives.cut import MaxCut
from gpusub.objectives.facility import FacilityLocation
from gpusub.objectives.influence import Influence, use_of_edges
from gpusub.objectives.network import Network, Use
from gpusub.objectives.set_system import SetSystem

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


@contextmanager
def _about(file: Any) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{source_name(file)}: {error}") from None


def _weights(weights: Any, document: Document, labels: Labels, options: Options) -> Any:
    if isinstance(weights, str) and weights == "file":
        if document.node_numbers is None or isinstance(document.content, Memberships):
            raise InputError("This file holds no node weights of its own. Give a file of weights.")
        return document.node_numbers
    if isinstance(weights, str | os.PathLike):
        with _about(weights):
            return read_numbers(weights, np.asarray(labels, object).tolist(), options)
    return weights


def _from_memberships(sets: Memberships, objective: str, weights: Any, hops: Any) -> Coverage:
    if objective == "facility":
        from scipy.sparse import coo_array

        values = np.ones(len(sets.items)) if sets.values is None else sets.values
        shape = len(sets.labels), len(sets.item_labels)
        return FacilityLocation(coo_array((values, (sets.elements, sets.items)), shape), labels=sets.labels)
    if objective != "coverage" or hops != 1:
        raise InputError("It holds a set system, but this objective needs a graph. For edges, pass --format edges.")
    system = SetSystem.from_pairs(sets.elements, sets.items, len(sets.labels), len(sets.item_labels))
    return Coverage.__new__(Coverage)._weigh(system, sets.labels, weights, sets.item_labels)


def _from_network(network: Network, objective: str, directed: bool, settings: dict[str, Any]) -> Coverage:
    if objective == "coverage":
        return Coverage.from_graph(network, directed=directed, **settings)
    if objective == "influence":
        return Influence(network, directed=directed, **settings)
    if objective == "facility":
        return FacilityLocation._of_network(network)
    if directed:
        raise InputError("The cut is defined on undirected graphs here. Leave out --directed.")
    return MaxCut(network)


def load(
    file: Any,
    objective: str = "coverage",
    *,
    format: str | None = None,
    directed: bool = False,
    weights: Any = None,
    hops: int | None = None,
    probability: float | str | None = None,
    samples: int | None = None,
    seed: int | None = None,
    header: bool | None = None,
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
    options = Options(header, encoding, decimal, limits or Limits())
    source = resolved(file)
    with _about(file):
        document = read_document(source, format, options)
        content = document.content
        if document.weight_fault and (objective in ("cut", "facility") or probability == "weights"):
            raise InputError(document.weight_fault)
    if weights is not None:
        item_labels = content.item_labels if isinstance(content, Memberships) else content.labels
        settings["weights"] = _weights(weights, document, item_labels, options)
    with _about(file):
        if isinstance(content, Memberships):
            built = _from_memberships(content, objective, settings.get("weights"), settings.get("hops", 1))
        else:
            use = use_of_edges(probability) if objective == "influence" else _USES[objective]
            network, doubts = content.prepared_for(use)
            document.notes += doubts
            built = _from_network(network, objective, directed, settings)
    notes = document.notes
    if document.says_directed and not directed and objective in ("coverage", "influence"):
        notes.append("It says that it is directed, and was read as undirected. Pass --directed to follow the arrows.")
    kind = (
        "set system"
        if isinstance(content, Memberships)
        else f"{'' if directed and content.one_way else 'un'}directed graph"
    )
    built.costs, built.reading = (
        document.node_numbers,
        Reading(document.format, kind, tuple(document.layout), tuple(notes)),
    )
    return built


def read_costs(file: Any, objective: Objective, options: Options) -> tuple[np.ndarray, float | None]:
    """The costs, and the budget with which the `ioh` package ends a cost file."""
    is_ioh = objective.reading is not None and objective.reading.format == "ioh"
    with _about(file):
        values = finite_array(read_numbers(file, objective.labels, options, spare=is_ioh), "The costs")
    return values[: objective.n], float(values[-1]) if len(values) > objective.n else None


def load_costs(
    file: Any, objective: Objective, *, encoding: str | None = None, decimal: str | None = None
) -> np.ndarray:
    """Reads a cost for each element: one number on each line, or a label and a number on each line."""
    return read_costs(file, objective, Options(None, encoding, decimal))[0]
