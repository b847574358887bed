"""Numbers and settings as a paper writes them, for tables and plots."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable

from pandas import DataFrame, Series, notna

from gpusub.algorithms.registry import ALGORITHMS
from gpusub.solving.settings import OWN

SUPERSCRIPTS = "⁰¹²³⁴⁵⁶⁷⁸⁹⁻"
_RAISED = str.maketrans("0123456789-", SUPERSCRIPTS)
_MOST_DECIMALS = 8
_SPEAK_FOR_THEMSELVES = ("graph", "algorithm", "effort", "mutation", "sampling", "history_kind")


def power_of_ten(exponent: int) -> str:
    return "10" + str(exponent).translate(_RAISED)


def count(number: int) -> str:
    """10⁶, 2.5 × 10⁶, or in full where that is no longer."""
    digits, exponent = str(number).rstrip("0"), len(str(number)) - 1
    if digits == "1" and exponent > 1:
        return power_of_ten(exponent)
    if len(digits) <= 2 and exponent > 3:
        return f"{number / 10**exponent:g} × {power_of_ten(exponent)}"
    return f"{number:,}"


def effort(stored: str) -> str:
    """From a table's `lambda=1000` or `evaluations=default`, or both kinds with a space between."""
    if " " in stored:
        return ", ".join(map(effort, stored.split()))
    kind, _, amount = stored.partition("=")
    if not amount.isdecimal():
        return {"default": "default effort", "theory": "proven effort"}.get(amount, stored)
    return f"λ = {count(int(amount))}" if kind == "lambda" else f"{count(int(amount))} evaluations"


def _finite(numbers: Iterable[float]) -> set[float]:
    return {float(x) for x in numbers if math.isfinite(x)}


def _decimals_for(digits: int, numbers: set[float]) -> int:
    return digits - 1 - math.floor(math.log10(min((abs(x) for x in numbers if x), default=10**digits)))


def format_of_settings(values: Iterable[float]) -> str:
    """One for a whole column: as short as it can be, and still telling its numbers apart."""
    numbers = _finite(values)
    usual = max(2, _decimals_for(2, numbers))
    for decimals in range(_MOST_DECIMALS + 1):
        rounded = {round(x, decimals) for x in numbers}
        if rounded == numbers or (decimals >= usual and len(rounded) == len(numbers)):
            return f".{decimals}f"
    return next(form for form in (".2e", ".6e", ".16e") if len({format(x, form) for x in numbers}) == len(numbers))


def format_of_means(means: Iterable[float], must_differ: Iterable[tuple[float, float]] = ()) -> str:
    """One for a whole column, which gives the smallest mean three digits and shows each winner's lead."""
    numbers, pairs = _finite(means), list(must_differ)
    least = max(1, _decimals_for(3, numbers))
    kind, least = ("e", 3) if least > _MOST_DECIMALS or max(map(abs, numbers), default=0) >= 1e15 else ("f", least)
    forms = [f".{decimals}{kind}" for decimals in range(least, least + 5)]
    return next((form for form in forms if all(format(a, form) != format(b, form) for a, b in pairs)), forms[-1])


def p_value(p: float) -> str:
    return "" if math.isnan(p) else "< 0.001" if p < 0.001 else f"{p:.3f}"


def setting(name: str, value: object, form: str = ".6g") -> str:
    """As a cell under a heading that names it."""
    if isinstance(value, float):
        is_default = math.isnan(value) and name not in ("time_limit", "stop_at", *OWN)
        text = "default" if is_default else format(value, form) if math.isfinite(value) else "none"
        return re.sub(r"\.?0+$", "", text) if "." in text and "e" not in text else text
    if name == "algorithm" and value in ALGORITHMS:
        return ALGORITHMS[str(value)].title
    return effort(str(value)) if name == "effort" else ("yes" if value else "no") if name == "refined" else str(value)


def named_setting(name: str, value: object, form: str = ".6g") -> str:
    """Where nothing else says what it is."""
    if name in ("lambda", "evaluations"):
        return effort(f"{name}={value}")
    text, words = setting(name, value, form), name.replace("_", " ")
    if name in _SPEAK_FOR_THEMSELVES:
        return text
    if name == "refined" or (name, text) == ("refine_steps", "none"):
        return "refined" if text == "yes" else "not refined"
    if (name, text) == ("costs", "file"):
        return "own costs"
    if (name, text) == ("stop_at", "none"):
        return "to the end"
    if name == "costs" and ", " in text:
        return text.replace(", ", " costs, ", 1)
    if name == "costs" or text in ("default", "none"):
        return f"{'no' if text == 'none' else text} {words}"
    return f"B = {text}" if name == "budget" else f"{words} {text}"


def contenders(algorithms: Iterable[str], table: DataFrame) -> Series:
    """With those of each row's own settings that are not its algorithm's defaults."""
    names = list(algorithms)
    for setting in (name for name in OWN if name in table):
        for row, value in enumerate(table[setting]):
            if notna(value) and value != OWN[setting].default:
                names[row] += f", {setting} {value if isinstance(value, str) else format(value, '.15g')}"
    return Series(names)
