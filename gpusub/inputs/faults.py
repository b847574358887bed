"""The errors that name a line of a file."""

from __future__ import annotations

from gpusub._errors import InputError


def fault_at(line: int, what: str) -> InputError:
    return InputError(f"Line {line}: {what}")


class CutShort(InputError):
    """`finding` is what can be said of a file that only resembles the format, and so is not known to be damaged."""

    finding = ""


def cut_short(line: int, found: int, declared: int, what: str) -> InputError:
    shortfall = f"The file ends at line {line}, after {found:,} of the {declared:,} {what}"
    error = CutShort(f"{shortfall} that it declares. It is probably truncated: download or save it again.")
    error.finding = f"{shortfall} that they call for. If they are counts, get the rest of the file or correct them."
    return error
