"""Writes files whole or not at all, and keeps users' text as text in them."""

from __future__ import annotations

import csv
import errno
import io
import os
import secrets
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from gpusub._errors import InputError

FIGURE_KINDS = ("png", "svg", "pdf")


def check_writable(path: Path) -> None:
    """So that a long search is not lost to a typing mistake."""
    if path.is_dir() or not path.parent.is_dir() or not os.access(path if path.exists() else path.parent, os.W_OK):
        raise InputError(f"{path} cannot be written. Name a file in a folder that exists and that you may write to.")


def check_figure_path(path: Path) -> None:
    if path.suffix[1:].lower() not in FIGURE_KINDS:
        raise InputError(f"{path} names no kind of figure. End it in .png, .svg or .pdf.")
    check_writable(path)


def cure_for(error: OSError) -> str:
    if error.errno in (errno.EACCES, errno.EPERM, errno.EROFS):
        return "Name a place that you may write to."
    return "Free some space, or name another place."


def make_folder(path: Path) -> None:
    try:
        path.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"The folder {path} cannot be made ({error.strerror}). Name another place.") from None


def write_atomically(path: Path, content: str | bytes) -> None:
    data = content.encode() if isinstance(content, str) else content
    target = Path(os.path.realpath(path))
    scratch = target.with_name(f".gpusub-{secrets.token_hex(6)}.tmp")
    try:
        if path.exists() and not path.is_file():  # a pipe or a device cannot be replaced
            path.write_bytes(data)
            return
        with scratch.open("xb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        if target.exists():
            scratch.chmod(target.stat().st_mode)
        scratch.replace(target)
    except OSError as error:
        raise InputError(f"{path} was not written ({error.strerror}). {cure_for(error)}") from None
    finally:
        if scratch.exists():
            scratch.unlink()


def spreadsheet_safe(cell: object) -> object:
    """A spreadsheet runs a cell that starts like a formula, unless an apostrophe stands before it."""
    is_formula = isinstance(cell, str) and (cell.lstrip().startswith(("=", "+", "-", "@")) or cell[:1] in ("\t", "\r"))
    return f"'{cell}" if is_formula else cell


def write_csv(path: Path, header: Iterable[str], rows: Iterable[Iterable[Any]]) -> None:
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(header)
    writer.writerows(map(spreadsheet_safe, row) for row in rows)
    write_atomically(path, text.getvalue())
