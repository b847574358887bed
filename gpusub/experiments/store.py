"""What a sweep's SQLite file holds. docs/sweeps.md describes its format. Each batch is one transaction."""

from __future__ import annotations

import json
import sqlite3
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

from gpusub._errors import InputError
from gpusub._version import __version__
from gpusub.experiments.grid import Cell
from gpusub.model.philox import checked_seed
from gpusub.solving.result import References

EVERY_RUN = -1
# These are made when first needed. Earlier releases pass over them, so they do not change the format.
_LATER_TABLES = {
    "histories": "cell INTEGER NOT NULL REFERENCES cells, run INTEGER NOT NULL, points BLOB NOT NULL, "
    "PRIMARY KEY (cell, run)",
    "reference_values": "problem TEXT NOT NULL, run INTEGER NOT NULL, greedy REAL, bound REAL, "
    "PRIMARY KEY (problem, run)",
}


@dataclass(frozen=True)
class Outcome:
    """A finished batch."""

    cell: Cell
    n: int
    lambda_: int | None
    step: float | None
    backend: str
    seconds: float
    runs: list[tuple[int, float, float, int, bytes]]  # run, value, cost, evaluations, curve
    scored: list[int]  # for each run
    reached: list[bool] | None = None  # for each run, where there is a target
    histories: dict[int, bytes] = field(default_factory=dict)  # by run, where the curve does not tell it


class Store:
    def __init__(self, database: sqlite3.Connection, place: str) -> None:
        self._database, self._place = database, place
        self._ids: dict[Cell, int] = {}

    def expect(self, cells: Iterable[Cell]) -> None:
        """New cells are listed in this order, whichever of them finishes first."""
        (last,) = self._database.execute("SELECT coalesce(max(id), 0) FROM cells").fetchone()
        self._ids = {cell: number for number, cell in enumerate(cells, last + 1)}

    def scratch_copy(self) -> Store:
        """For a dry run, which must leave no trace."""
        copy = sqlite3.connect("")  # a private temporary database
        self._database.backup(copy)
        return Store(copy, self._place)

    def default_seed(self) -> int:
        """Drawn once for a store, so that the same command resumes."""
        with self._database:
            self._database.execute("INSERT OR IGNORE INTO meta VALUES ('seed', ?)", [str(checked_seed(None))])
        return int(self._database.execute("SELECT value FROM meta WHERE key = 'seed'").fetchone()[0])

    def register(self, checksums: dict[str, str]) -> None:
        known = dict(self._database.execute("SELECT name, checksum FROM inputs"))
        for name, checksum in checksums.items():
            if known.get(name, checksum) != checksum:
                raise InputError(
                    f"The input {json.loads(name)[-1]!r} has changed since the sweep in {self._place} began, or is "
                    "read in another way. Restore it, rename it, or use a new folder."
                )
        with self._database:
            self._database.executemany("INSERT OR IGNORE INTO inputs VALUES (?, ?)", checksums.items())

    def finished_runs(self, cell: Cell) -> set[int]:
        query = "SELECT run FROM runs JOIN cells ON cell = id WHERE settings = ?"
        return {run for (run,) in self._database.execute(query, [cell.key()])}

    def add(self, outcome: Outcome) -> None:
        execute, key = self._database.execute, outcome.cell.key()
        with self._database:
            settings = [self._ids.get(outcome.cell), key, outcome.n, outcome.lambda_, outcome.step]
            execute("INSERT OR IGNORE INTO cells VALUES (?, ?, ?, ?, ?)", settings)
            self._upgrade_to(outcome.cell.lowest_format())
            (cell,) = execute("SELECT id FROM cells WHERE settings = ?", [key]).fetchone()
            batch = execute(
                "INSERT INTO batches VALUES (NULL, ?, ?, ?)", [__version__, outcome.backend, outcome.seconds]
            )
            rows = [(cell, run, batch.lastrowid, *rest) for run, *rest in outcome.runs]
            columns = "cell, run, batch, value, cost, evaluations, curve"
            self._database.executemany(f"INSERT INTO runs ({columns}) VALUES (?, ?, ?, ?, ?, ?, ?)", rows)
            if outcome.cell.sampling:
                self._fill("scored", outcome.scored, cell, outcome)
            if outcome.reached is not None:
                self._fill("reached", outcome.reached, cell, outcome)
            self._insert("histories", [(cell, *pair) for pair in outcome.histories.items()])

    def _insert(self, table: str, rows: Sequence[tuple[object, ...]]) -> None:
        if rows:
            self._database.execute(f"CREATE TABLE IF NOT EXISTS {table} ({_LATER_TABLES[table]})")
            self._database.executemany(f"INSERT INTO {table} VALUES ({', '.join('?' * len(rows[0]))})", rows)

    def _has(self, table: str) -> bool:
        return bool(self._database.execute("SELECT 1 FROM sqlite_master WHERE name = ?", [table]).fetchone())

    def histories(self, cell: Cell) -> dict[int, bytes]:
        query = "SELECT run, points FROM histories JOIN cells ON cell = id WHERE settings = ?"
        return dict(self._database.execute(query, [cell.key()])) if self._has("histories") else {}

    def add_references(self, cell: Cell, found: Iterable[tuple[int, References]]) -> None:
        rows = [(cell.plain_problem().key(), run, *references) for run, references in found]
        with self._database:
            self._insert("reference_values", rows)

    def references(self, cell: Cell) -> dict[int, tuple[float | None, float | None]]:
        """Greedy's answer and the bound for the cell's problem, by run or for EVERY_RUN."""
        query = "SELECT run, greedy, bound FROM reference_values WHERE problem = ?"
        rows = self._database.execute(query, [cell.plain_problem().key()]) if self._has("reference_values") else ()
        return {run: (greedy, bound) for run, greedy, bound in rows}

    def _fill(self, column: str, values: Iterable[int], cell: int, outcome: Outcome) -> None:
        rows = [(value, cell, run) for value, (run, *_) in zip(values, outcome.runs, strict=True)]
        self._database.executemany(f"UPDATE runs SET {column} = ? WHERE cell = ? AND run = ?", rows)

    def _upgrade_to(self, needed: int) -> None:
        """Within the transaction of the batch that needs it."""
        (version,) = self._database.execute("PRAGMA user_version").fetchone()
        for since, column in ((3, "scored"), (4, "reached")):
            if version < since <= needed:
                self._database.execute(f"ALTER TABLE runs ADD COLUMN {column} INTEGER")
        if version < needed:
            self._database.execute(f"PRAGMA user_version = {needed}")

    def cells(self) -> list[Cell]:
        return [Cell.from_key(key) for (key,) in self._database.execute("SELECT settings FROM cells ORDER BY id")]

    def rows(self, cell: Cell, runs: range, curves: bool) -> list[Any]:
        """(n, lambda, step, run, value, cost, evaluations, scored, reached, curve) of these of the cell's runs."""
        scored, reached = "scored" if cell.sampling else "evaluations", "NULL" if cell.target is None else "reached"
        curve = "curve" if curves else "NULL"
        query = (
            f"SELECT n, lambda, step, run, value, cost, evaluations, {scored}, {reached}, {curve} "
            "FROM runs JOIN cells ON cell = id WHERE settings = ? AND run >= ? AND run < ? ORDER BY run"
        )
        return self._database.execute(query, [cell.key(), runs.start, runs.stop]).fetchall()
