"""Gathers a graph from a format that declares its nodes by id, and gives each edge its own direction."""

from __future__ import annotations

import math

import numpy as np

from gpusub.formats.document import Document
from gpusub.formats.labels import doubts_about
from gpusub.formats.options import Options
from gpusub.inputs.labels import as_labels
from gpusub.inputs.network import Network


class GraphParts:
    def __init__(self) -> None:
        self.places: dict[str, int] = {}
        self.notes: list[str] = []
        self._labels: dict[str, str] = {}
        self._edges: list[tuple[str, str, bool]] = []
        self._weights: list[object] = []

    def add_node(self, name: str, label: str | None = None) -> None:
        self.places.setdefault(name, len(self.places))
        if label:
            self._labels[name] = label

    def add_edge(self, source: str, target: str, weight: object, directed: bool) -> None:
        """`weight` is as the file has it, or None. It is checked only if the objective needs it."""
        self._edges.append((source, target, directed))
        self._weights.append(weight)

    def _numbers(self) -> tuple[np.ndarray | None, str | None]:
        if all(weight is None for weight in self._weights):
            return None, None
        values = np.ones(len(self._weights))
        for place, weight in enumerate(self._weights):
            try:
                values[place] = 1 if weight is None else float(str(weight))
            except ValueError:
                values[place] = math.nan
            if not math.isfinite(values[place]):
                source, target, _ = self._edges[place]
                return (
                    None,
                    f"The edge from {source!r} to {target!r} weighs {weight!r:.40}, not one finite number. Correct it.",
                )
        return values, None

    def _names(self) -> list[str]:
        if len(set(self._labels.values())) == len(self.places):
            return [self._labels[name] for name in self.places]
        if any(label != name for name, label in self._labels.items()):
            self.notes.append("Some nodes share a label or have none, so all are labelled by their ids.")
        return list(self.places)

    def document(self, options: Options, repeats_count: bool = True, tells_direction: bool = True) -> Document:
        """A file that does not tell its edges' direction adds them as arcs, and is then taken as an edge list is."""
        ends = [self.places.setdefault(name, len(self.places)) for edge in self._edges for name in edge[:2]]
        options.limits.check(len(self.places), len(self._edges))
        pairs = np.array(ends, np.int64).reshape(-1, 2)
        directed = np.array([edge[2] for edge in self._edges], bool)
        pairs[~directed] = np.sort(pairs[~directed], axis=1)  # so that parallel edges are seen as such
        weights, fault = self._numbers()
        if directed.any():  # beside arcs, an edge is an arc each way
            pairs = np.r_[pairs, pairs[~directed, ::-1]]
            weights = None if weights is None else np.r_[weights, weights[~directed]]
        labels = as_labels(self._names())
        network = Network(
            pairs[:, 0],
            pairs[:, 1],
            labels,
            weights,
            bool(directed.any()),
            repeats_count=repeats_count and tells_direction,
        )
        notes = self.notes + doubts_about(labels)
        return Document(network, says_directed=network.one_way and tells_direction, weight_fault=fault, notes=notes)
