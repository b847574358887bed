"""Numbers as files spell them."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable, Sequence

import numpy as np

from gpusub._errors import InputError
from gpusub._patterns import regex
from gpusub.inputs.faults import fault_at

MISSING = frozenset(("", "na", "n/a", "nan", "null", "none", "<na>", "-", "–", "—", ".", "?"))
UNCOMPUTED = "=(not computed)"  # stands for a formula whose result a workbook lacks
_NUMBER = regex(r"[-+−]?([0-9][0-9.,'’ \xa0\u202f]*|[.,][0-9]+)([eEdD][-+]?[0-9]+)?")
_CURRENCY = r"(?:US|[ACR])?\$|[€£¥₹₩₽₺₪฿]|USD|EUR|GBP|CHF|JPY|CNY|INR|AUD|CAD|SEK|NOK|DKK|PLN|BRL|kr\.?|zł"
_AMOUNT = regex(
    rf"(?P<sign>[-+−]?)(?:(?P<before>{_CURRENCY})\s*)?(?P<number>[-+−]?[\d.,][\d.,'’ \xa0\u202f]{{0,40}}?)"
    rf"\s*(?P<after>{_CURRENCY})?"
)
_THOUSANDS = regex(r"[-+]?[1-9]\d{0,2}\.\d{3}")
_TWO_DECIMALS = regex(r"\.\d+, ?\d+\.")
_WHOLE = regex(r"[-+]?[0-9]{1,18}")


def is_number(cell: str) -> bool:
    return bool(_NUMBER.fullmatch(cell))


def _currency_and_number(cell: str) -> tuple[str, str]:
    found = _AMOUNT.fullmatch(cell)
    return (found["before"] or found["after"] or "", found["sign"] + found["number"]) if found else ("", cell)


def is_amount(cell: str) -> bool:
    """A number, with or without a currency."""
    return is_number(cell) or cell == UNCOMPUTED or is_number(_currency_and_number(cell)[1])


def is_gap(cell: str) -> bool:
    return cell.lower() in MISSING or cell.lower().lstrip("+-") in ("nan", "inf", "infinity")


def are_numbers(cells: Iterable[str]) -> bool:
    """Most cells decide, so that a slip among numbers is a fault, and not a column of names."""
    given = [cell for cell in cells if not is_gap(cell)]
    return 2 * sum(is_amount(cell) and not _TWO_DECIMALS.search(cell) for cell in given) > len(given)


def _without_currency(cells: list[tuple[int, str]], decimal: str | None) -> tuple[list[tuple[int, str]], str | None]:
    """The bare numbers, and the decimal mark if the currency tells it."""
    bare, first = [], ""
    for line, cell in cells:
        currency, number = _currency_and_number(cell)
        first = first or currency
        if currency not in ("", first):
            raise fault_at(line, f"{cell!r:.40} is in {currency}, but others are in {first}. Convert them to one.")
        bare.append((line, number))
    if decimal or not first:
        return bare, decimal
    marked = [(line, number) for line, number in bare if "." in number or "," in number]
    if marked and all(re.fullmatch(r"[-+]?[1-9]\d{0,2}[.,]\d{3}", number) for _, number in marked):
        if first in ("$", "£", "USD", "GBP"):
            return bare, "."
        raise _unclear_mark(*marked[0])
    return bare, None


def _unclear_mark(line: int, cell: str) -> InputError:
    return fault_at(line, f"{cell!r} may have a decimal mark or a thousands mark. Settle it with --decimal , or .")


def may_mark_thousands(cells: Sequence[str]) -> bool:
    return all(_THOUSANDS.fullmatch(cell) for cell in cells if "." in cell) and any("." in cell for cell in cells)


def doubts_about_dots(cells: Sequence[str], semicolons: bool) -> list[str]:
    """For 1.200 beside 980. A program that writes 980 without decimals would have written 1.2, so that is refused."""
    if not may_mark_thousands(cells) or any("," in cell for cell in cells):
        return []
    dotted = [(row, cell) for row, cell in enumerate(cells) if "." in cell]
    bare = [cell for cell in cells if cell.isdecimal() and cell != "0"]
    if any(len(cell) > 3 for cell in bare):
        return []
    if bare and (padded := [(row, cell) for row, cell in dotted if cell.endswith("0")]):
        raise _unclear_mark(*padded[0])
    if semicolons or any(len(cell) > 1 for cell in bare):
        return [f"{dotted[0][1]} was read with a decimal point. If the point marks thousands, pass --decimal ,"]
    return []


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
        return "," if any(re.fullmatch(r"[1-9]\d{0,2}(\.\d{3}){2,}", cell) for _, cell in cells) else "."
    if semicolons or not all(re.fullmatch(r"[-+]?[1-9]\d{0,2},\d{3}", cell) for _, cell in with_comma):
        return ","
    if any("." in cell for _, cell in cells):
        return "."
    raise _unclear_mark(*with_comma[0])


def numbers(cells: list[tuple[int, str]], decimal: str | None = None, semicolons: bool = False) -> np.ndarray:
    """A column of (line, cell) as finite floats, with a decimal point or a decimal comma, in one currency or none."""
    if not all(is_number(cell) for _, cell in cells):
        cells, decimal = _without_currency(cells, decimal)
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
        if cell == UNCOMPUTED:
            raise fault_at(line, "a formula was never computed. Open the workbook in a spreadsheet, and save it.")
        if not math.isfinite(values[place]):
            raise fault_at(line, f"{cell!r:.40} is not a finite number. Correct it.")
    return values
