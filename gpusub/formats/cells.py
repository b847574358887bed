"""Numbers as files spell them."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable

import numpy as np

from gpusub.formats.faults import fault_at

_NUMBER = re.compile(r"[-+−]?([0-9][0-9.,'’ \xa0\u202f]*|[.,][0-9]+)([eEdD][-+]?[0-9]+)?")
_WHOLE = re.compile(r"[-+]?[0-9]{1,18}")


def is_number(cell: str) -> bool:
    return bool(_NUMBER.fullmatch(cell))


def are_whole(cells: Iterable[str]) -> bool:
    return all(map(_WHOLE.fullmatch, cells))


def wholes(line: int, cells: list[str], count: int | None = None) -> list[int]:
    if len(cells) < (count or 0) or not are_whole(cells[:count]):
        expected = f"{count} whole numbers" if count else "whole numbers"
        raise fault_at(line, f"expected {expected}, but found {' '.join(cells)!r:.60}. Correct or remove the line.")
    return [int(cell) for cell in cells[:count]]


def sizes(line: int, cells: list[str], count: int) -> list[int]:
    if min(found := wholes(line, cells, count)) < 0:
        raise fault_at(line, "a size is negative. Correct the header.")
    return found


def index_from_one(line: int, index: int, count: int) -> int:
    if not 1 <= index <= count:
        raise fault_at(line, f"the index {index} is out of the declared range, 1 to {count}. Correct it or the header.")
    return index - 1


def _decimal_mark(cells: list[tuple[int, str]], semicolons: bool) -> str:
    with_comma = [(line, cell) for line, cell in cells if "," in cell]
    for _, cell in with_comma:
        if "." in cell or cell.count(",") > 1:
            return "," if cell.count(",") == 1 and cell.rfind(",") > cell.rfind(".") else "."
    if not with_comma:
        return "."
    if semicolons or not all(re.fullmatch(r"[-+]?[1-9]\d{0,2},\d{3}", cell) for _, cell in with_comma):
        return ","
    if any("." in cell for _, cell in cells):
        return "."
    line, cell = with_comma[0]
    raise fault_at(line, f"{cell!r} may have a decimal comma or a thousands comma. Settle it with --decimal , or .")


def numbers(cells: list[tuple[int, str]], decimal: str | None = None, semicolons: bool = False) -> np.ndarray:
    """A column of (line, cell) as finite floats, with a decimal point or a decimal comma."""
    mark = decimal or _decimal_mark(cells, semicolons)
    grouped = re.compile(r"[-+]?[1-9]\d{0,2}([^\d]\d{3})+")
    values = np.empty(len(cells))
    for place, (line, cell) in enumerate(cells):
        whole, point, fraction = cell.replace("−", "-").replace("d", "e").replace("D", "e").partition(mark)
        if len(whole) > 4 and "e" not in whole.lower() and grouped.fullmatch(whole):
            whole = re.sub(r"[^-\d]", "", whole)
        try:
            values[place] = float(whole + "." * len(point) + fraction) if is_number(cell) else math.nan
        except ValueError:
            values[place] = math.nan
        if not math.isfinite(values[place]):
            raise fault_at(line, f"{cell!r:.40} is not a finite number. Correct it.")
    return values
