"""A sweep's graphs, costs, groups and selections, with their names and checksums."""

from __future__ import annotations

import hashlib
import itertools
import json
import os
import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from numbers import Real
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np

from gpusub._errors import InputError, warn
from gpusub._types import PathName
from gpusub.experiments.store.cell import Cell
from gpusub.experiments.store.checksums import digest
from gpusub.experiments.sweep.axes import SweepAxes, listed
from gpusub.experiments.sweep.limits import Grouping, LimitAxis, groups_in, named_limits
from gpusub.experiments.sweep.selections import Selections, named_selections
from gpusub.formats.beside import load_costs
from gpusub.formats.load import load
from gpusub.objectives.base import Objective, checked_objective, form_of
from gpusub.objectives.costs import Costs, checked_costs
from gpusub.objectives.forms import FunctionForm
from gpusub.objectives.function import Function
from gpusub.objectives.groups import check_both_or_neither
from gpusub.objectives.influence import spread_seen_by
from gpusub.objectives.ioh_problems import IohProblem, as_objective, is_from_ioh
from gpusub.objectives.start import Start, start_bits

_Source: TypeAlias = PathName | Objective | IohProblem
Graphs: TypeAlias = _Source | Iterable[_Source] | Mapping[str, _Source]
CostAxis: TypeAlias = "PathName | Costs | Iterable[PathName | Costs] | Mapping[str, PathName | Costs]"
_KINDS = ("unit", "random", "file")


@dataclass(frozen=True)
class CostsByGraph:
    """Costs that can only be made once the graph is read."""

    of: Callable[[Objective], Costs]


def _name(source: object, default: str) -> str:
    if not isinstance(source, str | os.PathLike):
        return source.meta_data.name if is_from_ioh(source) else default
    return re.sub(r"(\.[A-Za-z]\w{0,7})?(\.(gz|bz2|xz))?$", "", Path(source).name) or Path(source).name


def _named(sources: object, what: str, default: str) -> dict[str, Any]:
    if isinstance(sources, Mapping) and sources:
        return {str(name): source for name, source in sources.items()}
    sources = [sources] if isinstance(sources, str | os.PathLike | Objective) else listed(sources, what)
    named: dict[str, Any] = {}
    for source in sources:
        known = named.setdefault(name := _name(source, default), source)
        if known is not source and not (isinstance(source, str | os.PathLike) and known == source):
            raise InputError(f"Two of the {what} are named {name!r}. Rename one, or give a dict by name.")
    return named


def _cost_sources(costs: CostAxis) -> dict[str, Any]:
    """Numbers, in order or by label, and a function are each one kind of costs."""
    parts = costs.values() if isinstance(costs, Mapping) else costs if isinstance(costs, list | tuple) else [None]
    is_array = hasattr(costs, "columns") or (hasattr(costs, "shape") and np.asarray(costs).dtype.kind in "biuf")
    if is_array or callable(costs) or (parts and all(isinstance(part, Real) for part in parts)):
        return {"given": costs}
    kinds = listed(costs, "costs") if isinstance(costs, str | list | tuple | None) else costs
    return _named(
        ["unit" if one is None else one for one in kinds] if isinstance(kinds, list) else kinds, "costs", "given"
    )


class Inputs:
    def __init__(
        self,
        graphs: Graphs,
        costs: CostAxis,
        selections: dict[str, Selections],
        groups: Grouping,
        limits: dict[str, LimitAxis],
        reading: dict[str, Any],
        runs: range,
    ) -> None:
        self.objectives: dict[str, Objective] = {}
        self.checksums: dict[str, str] = {}  # of the other inputs
        self.functions: dict[str, Objective] = {}  # objectives and costs, by their names in a store
        self._arguments: dict[tuple[str, str, int | str | None], Any] = {}
        self._groups: dict[str, list[object]] = {}
        self._runs, asked = runs, _cost_sources(costs)
        self._kinds_of_costs: dict[str, list[str]] = {}
        self._own_budgets: dict[str, float | None] = {}
        self._ioh_ids: dict[str, int] = {}
        subsets = {what: named_selections(given, what) for what, given in selections.items()}
        check_both_or_neither(groups, *limits.values())
        numbers = {what: named_limits(given, what) for what, given in limits.items()}
        groups = list(groups) if isinstance(groups, Iterator) else groups
        self.names: dict[str, Iterable[int | str | None]] = {"costs": list(asked)}
        self.names |= {what: list(named) for what, named in numbers.items()}
        self.names |= {what: list(named) for what, named in subsets.items()}
        for name, source in _named(graphs, "graphs", "objective").items():
            sources = {"file": "file"} if costs is None and is_from_ioh(source) else asked
            self._kinds_of_costs[name] = list(sources)
            if is_from_ioh(source):
                self._ioh_ids[name] = source.meta_data.problem_id
                self._own_budgets[name] = (source := as_objective(source)).budget
            elif isinstance(source, str | os.PathLike):
                source = load(source, **reading)
            self.objectives[name] = checked_objective(source)
            if source.budget is not None and "file" not in sources:
                warn(f"{name}: It holds costs of its own, which this sweep leaves out. The costs `file` are those.")
            self.functions[json.dumps([name])] = source
            for kind, given in sources.items():
                self._arguments[name, "costs", kind] = self._costs(name, kind, given)
            for what, named in subsets.items():
                for title, selection in named.items():
                    self._arguments[name, what, title] = self._selection(name, what, title, selection)
            self._arguments |= {(name, what, key): one for what, named in numbers.items() for key, one in named.items()}
            if groups is not None:
                self._add_groups(name, groups)

    def ioh_fact(self, graph: str) -> str | None:
        return json.dumps([self._ioh_ids[graph], self._own_budgets[graph]]) if graph in self._ioh_ids else None

    def cells_of(self, axes: SweepAxes) -> list[Cell]:
        each = (
            axes.cells(
                name, objective.n, self._own_budgets.get(name), self.names | {"costs": self._kinds_of_costs[name]}
            )
            for name, objective in self.objectives.items()
        )
        return list(map(self._with_certificate, dict.fromkeys(itertools.chain(*each))))

    def _with_certificate(self, cell: Cell) -> Cell:
        """It changes the answer, so it belongs to the cell's key."""
        if cell.version or not (spread := spread_seen_by(cell.algorithm, self.objectives[cell.graph])):
            return cell
        return cell._replace(own=(("confidence", spread.confidence), ("epsilon", spread.epsilon)))

    def arguments(self, cell: Cell) -> dict[str, Any]:
        """What the cell's names stand for."""
        names = {what: getattr(cell, what) for what in self.names}
        named = {
            what: None if name is None else self._arguments[cell.graph, what, name] for what, name in names.items()
        }
        return named | {
            "groups": None if cell.per_group is None and cell.at_least is None else self._groups[cell.graph]
        }

    def _add_groups(self, graph: str, groups: Grouping) -> None:
        try:
            names = self._groups[graph] = groups_in(self.objectives[graph], groups)
        except InputError as error:
            raise InputError(f"{graph}: {error}") from None
        content = json.dumps([None if name is None else str(name) for name in names])
        self.checksums[json.dumps([graph, "per_group", "groups"])] = hashlib.sha256(content.encode()).hexdigest()

    def _remember(self, names: list[str], rows: np.ndarray) -> None:
        """A row for each run means something else from another first run."""
        self.checksums[json.dumps(names)] = (
            digest(rows, self._runs.start) if rows.ndim > 1 and len(rows) > 1 else digest(rows)
        )

    def _costs(self, graph: str, kind: str, costs: PathName | Costs | CostsByGraph) -> Costs:
        objective, is_built_in = self.objectives[graph], costs is None or (isinstance(costs, str) and costs in _KINDS)
        if (kind in _KINDS or is_built_in) and not (is_built_in and kind == (costs or "unit")):
            raise InputError(f"Built-in costs go by their own names: {', '.join(_KINDS)}. Others need other names.")
        if is_built_in:
            return kind
        costs = costs.of(objective) if isinstance(costs, CostsByGraph) else costs
        given = load_costs(costs, objective) if isinstance(costs, str | os.PathLike) else costs
        checked = checked_costs(given, objective, len(self._runs), 0)
        if isinstance(checked, FunctionForm):
            self.functions[json.dumps([graph, kind])] = Function(checked, objective.n)
        elif isinstance(checked, np.ndarray):  # format 1 took n numbers as they were given
            is_plain = not isinstance(given, Mapping) and np.asarray(given).shape == (objective.n,)
            self._remember([graph, kind], np.asarray(given) if is_plain else checked)
        return given

    def _selection(self, graph: str, what: str, title: str | None, selection: Start) -> np.ndarray | None:
        if title is None:
            return None
        try:
            bits = start_bits(
                selection, form_of(self.objectives[graph]).labels, len(self._runs) if what == "start" else 1, what
            )
        except InputError as error:
            raise InputError(f"{graph}: {error}") from None
        self._remember([graph, what, title], bits)
        return bits if what == "start" else bits[0]
