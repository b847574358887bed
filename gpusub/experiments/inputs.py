"""A sweep's graphs and cost files, with their names and checksums."""

from __future__ import annotations

import hashlib
import json
import os
import re
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np

from gpusub._errors import InputError
from gpusub._types import PathName
from gpusub.backends.choice import cpu_backend
from gpusub.experiments.grid import listed
from gpusub.formats.load import load, load_costs
from gpusub.objectives.base import Objective, checked_objective, form_of
from gpusub.objectives.costs import Costs
from gpusub.objectives.forms import CoverageForm

Graphs: TypeAlias = PathName | Objective | Iterable[PathName | Objective] | Mapping[str, PathName | Objective]
CostAxis: TypeAlias = "PathName | Iterable[PathName] | Mapping[str, PathName | Costs]"
_KINDS = ("unit", "random", "file")


def _digest(*arrays: float | np.ndarray) -> str:
    digest = hashlib.sha256()
    for array in arrays:
        digest.update(np.ascontiguousarray(array, "<f8").tobytes() + b"|")
    return digest.hexdigest()


def _checksum(objective: Objective) -> str:
    """Of what was read rather than of the file's bytes, so that it covers how it was read too. Part of the format."""
    if isinstance(form := form_of(objective), CoverageForm):
        sets, own_costs = form.sets, np.zeros(0) if objective.costs is None else objective.costs
        return _digest(
            sets.row_start, sets.row_items, sets.item_weights, sets.linear_terms, float(form.unit), own_costs
        )
    # A function can only be known by its values.
    words = cpu_backend().random_blocks(0, 0, 0, objective.n, 0).T
    return _digest(
        objective.n,
        np.asarray(objective.evaluate(words < np.array([[2**28], [2**30], [2**31], [3 << 30]])), np.float32),
    )


def _name(source: object) -> str:
    if not isinstance(source, str | os.PathLike):
        return "objective"
    return re.sub(r"(\.[A-Za-z]\w{0,7})?(\.(gz|bz2|xz))?$", "", Path(source).name) or Path(source).name


def _named(sources: object, what: str) -> dict[str, Any]:
    if isinstance(sources, Mapping) and sources:
        return {str(name): source for name, source in sources.items()}
    sources = [sources] if isinstance(sources, str | os.PathLike | Objective) else listed(sources, what)
    named: dict[str, Any] = {}
    for source in sources:
        if named.setdefault(_name(source), source) != source:
            raise InputError(f"Two of the {what} are named {_name(source)!r}. Rename one, or give a dict by name.")
    return named


class Inputs:
    def __init__(self, graphs: Graphs, costs: CostAxis, reading: dict[str, Any]) -> None:
        self.objectives: dict[str, Objective] = {}
        self.checksums: dict[str, str] = {}
        self.costs: dict[tuple[str, str], Any] = {}
        self.notes: list[str] = []
        sources = _named(listed(costs, "costs") if isinstance(costs, str) else costs, "costs")
        self.cost_names = list(sources)
        for name, source in _named(graphs, "graphs").items():
            if isinstance(source, str | os.PathLike):
                objective = load(source, **reading)
                self.notes += [f"{name}: {note}" for note in objective.reading.notes]
                source = objective
            self.objectives[name] = checked_objective(source)
            if source.budget is not None and "file" not in sources:
                self.notes.append(
                    f"{name}: It holds costs of its own, which this sweep leaves out. The costs `file` are those."
                )
            self.checksums[json.dumps([name])] = _checksum(source)
            for kind, costs in sources.items():
                self.costs[name, kind] = self._costs(name, kind, costs)

    def _costs(self, graph: str, kind: str, costs: str | PathName | np.ndarray | None) -> Costs:
        if costs is None or (isinstance(costs, str) and costs in _KINDS):
            if kind != (costs or "unit"):
                raise InputError(f"Built-in costs go by their own names: {', '.join(_KINDS)}.")
            return kind
        if isinstance(costs, str | os.PathLike):
            costs = load_costs(costs, self.objectives[graph])
        if np.shape(costs) != (self.objectives[graph].n,) or kind in _KINDS:
            raise InputError(
                f"A sweep's costs are {', '.join(_KINDS)}, cost files, or a dict of arrays of n numbers. "
                "Files and arrays need other names than those."
            )
        self.checksums[json.dumps([graph, kind])] = _digest(costs)
        return costs
