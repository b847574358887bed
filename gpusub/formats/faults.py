"""The errors that name a line of a file."""

from __future__ import annotations

from gpusub._errors import InputError


def fault_at(line: int, what: str) -> InputError:
    return InputError(f"Line {line}: {what}")


def cut_short(line: int, found: int, declared: int, what: str) -> InputError:
    return InputError(
        f"The file ends at line {line}, after {found:,} of the {declared:,} {what} that it declares. "
        "It is probably truncated: download or save it again."
    )
