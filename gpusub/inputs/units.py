"""Units of length and of time."""

from __future__ import annotations

import re
from fractions import Fraction

from gpusub._errors import InputError, one_of, real_number
from gpusub._types import Number
from gpusub.inputs.column_names import words

METRES: dict[str, int | Fraction] = {
    "m": 1,
    "km": 1000,
    "mi": Fraction("1609.344"),
    "ft": Fraction("0.3048"),
    "us-ft": Fraction(1200, 3937),
}
_SECONDS: dict[str, int | Fraction] = {"s": 1, "min": 60, "h": 3600}
_SPELLINGS = {
    "m": "m|met(er|re)s?",
    "km": "kms?|kilomet(er|re)s?",
    "mi": "mi|miles?",
    "ft": "ft|feet|foot",
    "us-ft": "us-ft",
    "s": "s|secs?|seconds?",
    "min": "mins?|minutes?",
    "h": "h|hrs?|hours?",
}


def _unit(word: str) -> str | None:
    return next((unit for unit, spellings in _SPELLINGS.items() if re.fullmatch(spellings, word, re.I)), None)


def checked_unit(word: object) -> str:
    return _unit(str(word).strip()) or one_of(word, _SPELLINGS, "unit")


def unit_in(heading: str) -> str | None:
    """As in `distance_km` and `Time (min)`. In `min_distance` the word is no unit."""
    last = "".join(words(heading)[-1:])
    return None if last == "min" and "dist" in heading.lower() else _unit(last)


def settled_unit(own: str | None, given: str | None) -> str | None:
    if own and given and own != given:
        raise InputError(f"Its distances are in {own}, so --unit {given} does not hold. Leave that out.")
    return own or given


def converted(number: float, unit: str, wanted: str) -> float:
    """Exact for decimals, so that a point at 0.3 km lies within 300 m."""
    for sizes in (METRES, _SECONDS):
        if unit in sizes and wanted in sizes:
            return float(Fraction(repr(number)) * sizes[unit] / sizes[wanted])
    raise InputError(f"The radius is in {unit}, but the distances are in {wanted}. Give it in {wanted}.")


def with_unit(number: float, unit: str | None) -> str:
    return f"{number:,.10g} {unit or ''}".strip()


def radius_in(radius: Number, unit: str | None, cure: str) -> tuple[float, str]:
    """In the distances' unit, and as it is printed. `cure` is for where that unit is not known."""
    found = (
        re.fullmatch(r"\s*([-+.\d]+(?:e[-+]?\d+)?)\s*([a-z][a-z-]*)\s*", radius, re.I)
        if isinstance(radius, str)
        else None
    )
    number = real_number(found[1] if found else radius, "The radius")
    if not found:
        return number, with_unit(number, unit)
    own = checked_unit(found[2])
    if unit is None:
        raise InputError(f"The radius is in {own}, but the input does not say what unit it is in. {cure}")
    return converted(number, own, unit), with_unit(number, own)
