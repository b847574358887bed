"""What a sweep's SQLite file holds. docs/development.md describes its format. A batch is stored whole or not at all."""

from __future__ import annotations

import itertools
import sqlite3
import time
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

from gpusub._errors import InputError, tell
from gpusub._version import __version__
from gpusub.experiments.store.cell import Cell
from gpusub.experiments.store.curves import PackedHistory
from gpusub.experiments.store.fingerprint import Fingerprint
from gpusub.model.philox import checked_seed
from gpusub.solving.result import References

EVERY_RUN = -1
_SHARE_FOR_COMMITS, _MOST_SECONDS_SAVED_UP = 0.05, 0.5
# These are made when first needed. Earlier releases pass over them, so they do not change the format.
_LATER_TABLES = {
    "fingerprints": "name TEXT NOT NULL, part TEXT NOT NULL, digest TEXT, PRIMARY KEY (name, part)",
    "findings": "cell INTEGER NOT NULL REFERENCES cells, run INTEGER NOT NULL, name TEXT NOT NULL, number REAL, "
    "PRIMARY KEY (cell, run, name)",
    "exact_histories": "cell INTEGER NOT NULL REFERENCES cells, run INTEGER NOT NULL, evaluations BLOB NOT NULL, "
    "held BLOB NOT NULL, refined INTEGER NOT NULL, PRIMARY KEY (cell, run)",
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
    histories: dict[int, PackedHistory] = field(default_factory=dict)  # by run
    findings: list[tuple[int, str, float]] = field(default_factory=list)  # run, name, number


class Store:
    def __init__(self, database: sqlite3.Connection, place: str) -> None:
        self._database, self._place = database, place
        self._ids: dict[Cell, int] = {}
        self._data_version = self._database.execute("PRAGMA data_version").fetchone()

    def _begin_once_others_let_go(self) -> None:
        for attempt in itertools.count():
            try:
                self._database.execute("BEGIN EXCLUSIVE")
                return
            except sqlite3.OperationalError as error:
                if error.sqlite_errorcode & 0xFF != sqlite3.SQLITE_BUSY:
                    raise
            if attempt == 0:
                tell(f"Another program is reading the store in {self._place}, so the sweep is waiting for it.")

    @contextmanager
    def _transaction(self) -> Iterator[None]:
        with self._database:
            self._begin_once_others_let_go()
            # Some network file systems keep each machine's locks to itself.
            if self._database.execute("PRAGMA data_version").fetchone() != self._data_version:
                raise InputError(
                    f"Another sweep or program has written to the store in {self._place}, so this sweep stops. "
                    "Once that has ended, run the same command again: the finished batches are kept."
                )
            yield

    def expect(self, cells: Iterable[Cell]) -> None:
        """New cells are listed in this order, whichever of them finishes first."""
        (last,) = self._database.execute("SELECT coalesce(max(id), 0) FROM cells").fetchone()
        self._ids = {cell: number for number, cell in enumerate(cells, last + 1)}

    def default_seed(self) -> int:
        """Drawn once for a store, so that the same command resumes."""
        with self._transaction():
            self._database.execute("INSERT OR IGNORE INTO meta VALUES ('seed', ?)", [str(checked_seed(None))])
        return int(self._database.execute("SELECT value FROM meta WHERE key = 'seed'").fetchone()[0])

    def inputs(self) -> tuple[dict[str, str], dict[str, Fingerprint]]:
        """The checksums and the fingerprints, by name."""
        fingerprints = defaultdict[str, Fingerprint](dict)
        for name, part, digest in (
            self._database.execute("SELECT * FROM fingerprints") if self._has("fingerprints") else ()
        ):
            fingerprints[name][part] = digest
        return dict(self._database.execute("SELECT name, checksum FROM inputs")), dict(fingerprints)

    def set_inputs(self, checksums: dict[str, str], fingerprints: dict[str, Fingerprint]) -> None:
        with self._transaction():
            self._database.executemany("INSERT OR REPLACE INTO inputs VALUES (?, ?)", checksums.items())
            if self._has("fingerprints"):
                self._database.executemany("DELETE FROM fingerprints WHERE name = ?", [[name] for name in fingerprints])
            self._insert(
                "fingerprints", [(name, *part) for name, parts in fingerprints.items() for part in parts.items()]
            )

    def facts(self, kind: str) -> dict[str, str]:
        """By graph, for those that have one: its "scope", or as JSON its "ioh" id and budget."""
        rows = self._database.execute("SELECT key, value FROM meta WHERE key LIKE ?", [f"{kind} of %"])
        return {key.removeprefix(f"{kind} of "): value for key, value in rows}

    def set_facts(self, kind: str, facts: Mapping[str, str | None]) -> None:
        stored = self.facts(kind)
        if stale := {f"{kind} of {graph}": fact for graph, fact in facts.items() if fact != stored.get(graph)}:
            with self._transaction():
                self._database.executemany("DELETE FROM meta WHERE key = ?", [[key] for key in stale])
                self._database.executemany("INSERT INTO meta VALUES (?, ?)", [row for row in stale.items() if row[1]])

    def finished_runs(self, cell: Cell) -> set[int]:
        query = "SELECT run FROM runs JOIN cells ON cell = id WHERE settings = ?"
        return {run for (run,) in self._database.execute(query, [cell.key()])}

    @contextmanager
    def adding(self) -> Iterator[Callable[[Outcome], None]]:
        """Each batch is stored at once, unless waiting for the disk has come to take a large share of the time.

        Then batches that took no longer than some commits do share one.
        """
        waiting, allowed, looked = list[Outcome](), _MOST_SECONDS_SAVED_UP, time.perf_counter()

        def add(outcome: Outcome) -> None:
            nonlocal allowed, looked
            waiting.append(outcome)
            worked = max((now := time.perf_counter()) - looked, outcome.seconds)  # a cluster's batches overlap
            allowed = min(allowed + _SHARE_FOR_COMMITS * worked, _MOST_SECONDS_SAVED_UP)
            if allowed > 0:
                self._commit(waiting)
            allowed -= (looked := time.perf_counter()) - now

        try:
            yield add
        finally:
            if waiting:
                self._commit(waiting)

    def _commit(self, waiting: list[Outcome]) -> None:
        outcomes, waiting[:] = waiting.copy(), []
        with self._transaction():
            for outcome in outcomes:
                self._add(outcome)

    def _add(self, outcome: Outcome) -> None:
        execute, key = self._database.execute, outcome.cell.key()
        settings = [self._ids.get(outcome.cell), key, outcome.n, outcome.lambda_, outcome.step]
        execute("INSERT OR IGNORE INTO cells VALUES (?, ?, ?, ?, ?)", settings)
        self._upgrade_to(outcome.cell.lowest_format())
        (cell,) = execute("SELECT id FROM cells WHERE settings = ?", [key]).fetchone()
        batch = execute("INSERT INTO batches VALUES (NULL, ?, ?, ?)", [__version__, outcome.backend, outcome.seconds])
        rows = [(cell, run, batch.lastrowid, *rest) for run, *rest in outcome.runs]
        columns = "cell, run, batch, value, cost, evaluations, curve"
        self._database.executemany(f"INSERT INTO runs ({columns}) VALUES (?, ?, ?, ?, ?, ?, ?)", rows)
        if outcome.cell.sampling:
            self._fill("scored", outcome.scored, cell, outcome)
        if outcome.reached is not None:
            self._fill("reached", outcome.reached, cell, outcome)
        self._insert("exact_histories", [(cell, run, *one) for run, one in outcome.histories.items()])
        self._insert("findings", [(cell, *row) for row in outcome.findings])

    def _insert(self, table: str, rows: Sequence[tuple[object, ...]]) -> None:
        if rows:
            self._database.execute(f"CREATE TABLE IF NOT EXISTS {table} ({_LATER_TABLES[table]})")
            self._database.executemany(f"INSERT OR REPLACE INTO {table} VALUES ({', '.join('?' * len(rows[0]))})", rows)

    def _has(self, table: str) -> bool:
        return bool(self._database.execute("SELECT 1 FROM sqlite_master WHERE name = ?", [table]).fetchone())

    def exact_histories(self, cell: Cell) -> dict[int, PackedHistory]:
        query = "SELECT run, evaluations, held, refined FROM exact_histories JOIN cells ON cell = id WHERE settings = ?"
        rows = self._database.execute(query, [cell.key()]) if self._has("exact_histories") else ()
        return {run: PackedHistory(*history) for run, *history in rows}

    def earlier_histories(self, cell: Cell) -> dict[int, bytes]:
        query = "SELECT run, points FROM histories JOIN cells ON cell = id WHERE settings = ?"
        return dict(self._database.execute(query, [cell.key()])) if self._has("histories") else {}

    def findings(self, cell: Cell) -> dict[int, dict[str, float | None]]:
        """What a user's algorithm returned, by run."""
        query = (
            "SELECT run, name, number FROM findings JOIN cells ON cell = id WHERE settings = ? ORDER BY findings.rowid"
        )
        by_run = defaultdict[int, dict[str, float | None]](dict)
        for run, name, number in (
            self._database.execute(query, [cell.key()]) if cell.version and self._has("findings") else ()
        ):
            by_run[run][name] = number
        return by_run

    def add_references(self, cell: Cell, found: Iterable[tuple[int, References]]) -> None:
        rows = [(cell.plain_problem().key(), run, *references) for run, references in found]
        with self._transaction():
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
