"""A store's runs as a pandas table."""

from __future__ import annotations

import json
from collections import Counter
from collections.abc import Collection
from pathlib import Path

import numpy as np
import pandas as pd

from gpusub._types import PathName
from gpusub.algorithms.registry import ALGORITHMS
from gpusub.experiments.store.cell import EXTRAS, LIMITS, Cell
from gpusub.experiments.store.curves import PackedHistory, history_in
from gpusub.experiments.store.database import EVERY_RUN, Store
from gpusub.experiments.store.opening import opened
from gpusub.objectives.spread import scope_at
from gpusub.solving.settings import OWN, SETTINGS

COLUMNS = "graph algorithm budget lambda evaluations costs step mutation seed run value cost".split()
COLUMNS += "effort step_used evaluations_made n refined".split()
FOR_PLOTS = ["curve", "history", "greedy", "bound", "exact_history"]
_RETURNED = "returned_"
_TYPES = {"lambda": "Int64", "ioh_id": "Int64", "reached": "boolean"}
_TYPES |= dict.fromkeys(["step", "step_used", "greedy", "bound"], "float64")


def extra_columns(cells: Collection[Cell], asked: Collection[str] = ()) -> list[str]:
    """A later setting gets a column only where it is in use."""
    used = {*asked, *(name for cell in cells for name in cell.extras())}
    return [name for name in EXTRAS if name in used]


def extra_values(cell: Cell, names: list[str]) -> list[float | str]:
    known = ALGORITHMS.get(cell.algorithm)  # a store may hold one that its owner added
    values = {name: np.nan if name in OWN else setting.default for name, setting in SETTINGS.items()}
    values |= {"refine_steps": np.nan} | ({"rate": "drawn"} if cell.mutation == "heavy" else {})
    values |= (known.defaults if known else {}) | cell.extras()
    return [values.get(name, "none") for name in names]


def _for_plots(
    curve: bytes, exact: PackedHistory | None, earlier: bytes | None, references: tuple[object, ...] | None
) -> tuple[object, ...]:
    points, own = (np.frombuffer(one or b"", "<f8").reshape(-1, 3) for one in (curve, earlier))
    history = exact.rows() if exact else own if earlier else history_in(points)
    return points, history, *(references or (None, None)), exact is not None


def _names(cells: Collection[Cell]) -> dict[Cell, str]:
    """Runs must stay apart where a name has several meanings, or a setting that this release does not know."""
    meanings = Counter(title for title, *_ in {(cell.title, cell.algorithm, cell.version) for cell in cells})
    certificates = Counter(problem for problem, _ in {((cell.graph, cell.title), cell.own) for cell in cells})
    return {
        cell: cell.title
        + (f", version {cell.version}" if cell.version else f", {cell.algorithm}") * (meanings[cell.title] > 1)
        + "".join(f", {name} {value}" for name, value in cell.own if name not in OWN)
        * (not cell.confidence() or certificates[cell.graph, cell.title] > 1)
        for cell in cells
    }


def _column_for(returned: str) -> str:
    """Tables and plots give these names a meaning of their own."""
    taken = {
        *COLUMNS,
        *EXTRAS,
        *FOR_PLOTS,
        "scored",
        "reached",
        "scope",
        "ioh_id",
        "history_kind",
        "gap_to",
        "built_in",
        "p_value",
    }
    return _RETURNED + returned if returned.replace(_RETURNED, "") in taken else returned


def _ioh_ids(table: pd.DataFrame, problems: dict[str, str]) -> pd.Series:
    """With another budget, other costs or further limits, it is no longer ioh's problem."""
    ids, budgets = (table["graph"].map({name: json.loads(own)[j] for name, own in problems.items()}) for j in (0, 1))
    limits = table.reindex(columns=list(LIMITS), fill_value="none")
    return ids.where((table["budget"] == budgets) & (table["costs"] == "file") & (limits == "none").all(axis=1))


def table_of(
    store: Store, cells: Collection[Cell], runs: range, curves: bool, asked: Collection[str] = ()
) -> pd.DataFrame:
    """Holds nothing that depends on the machine or the moment, so that the same sweep gives the same rows."""
    rows, extras, names, returns, built_in = [], extra_columns(cells, asked), _names(cells), [], []
    scopes, of_graphs = [], store.facts("scope")
    later = ["scored"] * ("sampling" in extras) + ["reached"] * ("target" in extras or "stop_at" in extras)
    for cell in cells:
        count = cell.evaluations if isinstance(cell.evaluations, int) else None
        algorithm, returned = names[cell], store.findings(cell)
        effort, more = cell.effort(), extra_values(cell, extras)
        exact, earlier = (store.exact_histories(cell), store.earlier_histories(cell)) if curves else ({}, {})
        references = store.references(cell) if curves else {}
        for n, lambda_, step, run, value, cost, made, scored, reached, curve in store.rows(cell, runs, curves):
            settings = cell.graph, algorithm, cell.budget, cell.lambda_ or lambda_, count or made, cell.costs
            outcome = run, value, cost, effort, step, made, n, cell.refine
            own = references.get(run) or references.get(EVERY_RUN)
            points = _for_plots(curve, exact.get(run), earlier.get(run), own) if curves else ()
            returns.append(returned[run] if cell.version else {})
            scopes.append(scope_at(level) if (level := cell.confidence()) else of_graphs.get(cell.graph))
            built_in.append(None if cell.version else cell.algorithm)
            reached = reached if cell.stop_at is None else value >= cell.stop_at
            verdicts = map({"scored": scored, "reached": reached}.get, later)
            rows.append((*settings, cell.step, cell.mutation, cell.seed, *outcome, *more, *verdicts, *points))
    table = pd.DataFrame(rows, columns=COLUMNS + extras + later + FOR_PLOTS * curves)
    if any(cell.known_as is not None for cell in cells):
        table["built_in"] = built_in
    if any(returns):
        table = table.join(pd.DataFrame(returns, dtype=float).rename(columns=_column_for))
    if curves and any(scopes):
        table["scope"] = scopes
    if curves and (problems := store.facts("ioh")).keys() & set(table["graph"]):
        table["ioh_id"] = _ioh_ids(table, problems)
    return table.astype({name: kind for name, kind in _TYPES.items() if name in table})


def read_sweep(folder: PathName, curves: bool = False) -> pd.DataFrame:
    """Every run in a sweep's folder. With `curves`, each also has what plots and the export need."""
    with opened(Path(folder), writing=False) as store:
        return table_of(store, store.cells(), range(2**62), curves)
