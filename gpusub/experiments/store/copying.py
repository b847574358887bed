"""Copies a store that a sweep may be writing, perhaps on another machine, without touching it.

SQLite would repair what looks like a crash, and so spoil a live store whose locks it cannot see. It repairs the copy.
"""

from __future__ import annotations

import shutil
import sqlite3
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path

from gpusub._errors import InputError

_JOURNAL, _LOG = "-journal", "-wal"  # earlier releases kept a write-ahead log
_HEADER_BYTES, _MODE_BYTE = 100, 18  # the header counts the commits, and that byte is 1 where there is no log
_PATIENCE_SECONDS = 30


def _states(path: Path) -> dict[str, tuple[bytes, int, int]]:
    """By the ending of the file's name. They differ after any commit."""
    states = {}
    for ending in ("", _JOURNAL, _LOG):
        with suppress(FileNotFoundError), open(f"{path}{ending}", "rb") as file:
            states[ending] = file.read(_HEADER_BYTES), file.seek(0, 2), Path(file.name).stat().st_mtime_ns
    return states


@contextmanager
def _holding_up_commits(path: Path, header: bytes) -> Iterator[None]:
    """Where locks work, so that a large store can be copied between two commits."""
    with closing(sqlite3.connect(f"{path.resolve().as_uri()}?mode=ro", uri=True, timeout=1)) as database:
        if header[_MODE_BYTE:].startswith(b"\1"):  # to read a log, even this connection would write beside it
            with suppress(sqlite3.Error):
                database.executescript("BEGIN; SELECT count(*) FROM sqlite_master;")
        yield


def copy_between_commits(path: Path, copy: Path) -> None:
    deadline = time.monotonic() + _PATIENCE_SECONDS
    while time.monotonic() < deadline:
        before = _states(path)
        for stale in copy.parent.iterdir():
            stale.unlink()
        with _holding_up_commits(path, before[""][0]), suppress(FileNotFoundError):
            for ending in before:
                shutil.copyfile(f"{path}{ending}", f"{copy}{ending}")
            if _states(path) == before:
                return
        time.sleep(0.01)
    raise InputError(f"{path} changes faster than it can be copied. Read it on the machine that runs the sweep.")
