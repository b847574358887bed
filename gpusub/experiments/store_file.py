"""Makes, locks and opens a sweep's SQLite file, and says why where it cannot."""

from __future__ import annotations

import sqlite3
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path

import filelock

from gpusub._errors import InputError
from gpusub.experiments.store import Store
from gpusub.formats.writing import make_folder

FORMAT = 5  # a store stays at the lowest format that holds its settings, so that older releases can read it
FILE_NAME = "sweep.sqlite"
_APPLICATION_ID = int.from_bytes(b"gsub")
_SCHEMA = f"""
BEGIN;
PRAGMA application_id = {_APPLICATION_ID};
PRAGMA user_version = 1;
CREATE TABLE meta (key TEXT PRIMARY KEY, value TEXT NOT NULL);
CREATE TABLE inputs (name TEXT PRIMARY KEY, checksum TEXT NOT NULL);
CREATE TABLE cells (
    id INTEGER PRIMARY KEY, settings TEXT UNIQUE NOT NULL, n INTEGER NOT NULL, lambda INTEGER, step REAL
);
CREATE TABLE batches (id INTEGER PRIMARY KEY, software TEXT NOT NULL, backend TEXT NOT NULL, seconds REAL NOT NULL);
CREATE TABLE runs (
    cell INTEGER NOT NULL REFERENCES cells, run INTEGER NOT NULL, batch INTEGER NOT NULL REFERENCES batches,
    value NOT NULL, cost REAL NOT NULL, evaluations INTEGER NOT NULL, curve BLOB NOT NULL, PRIMARY KEY (cell, run)
);
COMMIT;
"""


def _foreign(path: Path) -> InputError:
    return InputError(f"{path} is not a gpusub store, or is damaged. It was left as it is: use another folder.")


def _is_new(database: sqlite3.Connection, path: Path) -> bool:
    application, version = (
        database.execute(f"PRAGMA {name}").fetchone()[0] for name in ("application_id", "user_version")
    )
    if (application, version) == (0, 0) and not database.execute("SELECT 1 FROM sqlite_master").fetchone():
        return True
    if application != _APPLICATION_ID:
        raise _foreign(path)
    if version > FORMAT:
        raise InputError(
            f"{path} has format {version}, newer than the {FORMAT} that this gpusub knows. Upgrade gpusub."
        )
    return False


def _lock(folder: Path) -> filelock.AcquireReturnProxy:
    make_folder(folder)
    try:
        return filelock.FileLock(folder / ".lock").acquire(timeout=0)  # the system lets go of it if we are killed
    except filelock.Timeout:
        raise InputError(f"Another sweep is running in {folder}. Wait for it, or use another folder.") from None
    except OSError as error:
        raise InputError(f"{folder} cannot be written ({error.strerror}). Free some space, or use another.") from None


@contextmanager
def opened(folder: Path | None, writing: bool) -> Iterator[Store]:
    """Without a folder, the store lives in memory."""
    path = folder / FILE_NAME if folder else Path(":memory:")
    if not writing and not path.is_file():
        raise InputError(f"{folder} holds no {FILE_NAME}. Name the folder that a sweep wrote to.")
    try:
        with ExitStack() as stack:
            if folder and writing:
                stack.enter_context(_lock(folder))
            database = stack.enter_context(closing(sqlite3.connect(path)))
            if (is_new := _is_new(database, path)) and not writing:
                raise _foreign(path)
            if writing:
                # A write-ahead log makes a commit cheap, and still leaves a whole store after any crash.
                database.executescript("PRAGMA journal_mode = WAL; PRAGMA synchronous = NORMAL;" + _SCHEMA * is_new)
            yield Store(database, str(folder))
    except sqlite3.OperationalError as error:
        raise InputError(
            f"{path} cannot be used ({error}). If the disk is full, free some space and run the same command again: "
            "the finished batches are kept."
        ) from None
    except sqlite3.DatabaseError:
        raise _foreign(path) from None
