"""The exceptions that users can catch, and checks of single arguments."""

from __future__ import annotations

import difflib
import inspect
import math
import warnings
from collections.abc import Collection, Sequence
from typing import Any, SupportsFloat

import numpy as np


class InputError(ValueError):
    """A mistake in what was given. The message names the cause and the cure."""


class GpuUnfit(InputError):
    """The GPU cannot do a job that the CPU can."""

    cause: str


class GpuFull(GpuUnfit):
    cause = "the GPU has too little free memory for this problem"


class NoCublas(GpuUnfit):
    cause = "cuBLAS is missing (see `gpusub doctor`)"


class Interrupted(KeyboardInterrupt):
    """Ctrl-C stopped a search. `result` holds the best that was found until then."""

    def __init__(self, result: Any) -> None:  # noqa: ANN401 (a Result, from a layer above this)
        super().__init__(result)
        self.result = result


def warn(message: str) -> None:
    """Warns of a doubt about the input, at the user's own line."""
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_back and frame.f_globals.get("__name__", "").startswith(("gpusub.", "contextlib")):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, stacklevel=level)


def tell(message: str) -> None:
    """News that is no doubt about the input. At this level it reaches standard error even where no log is set up."""
    import logging

    logging.getLogger("gpusub").warning("%s", message)


def one_of(name: object, options: Collection[str], what: str) -> str:
    if isinstance(name, str) and name in options:
        return name
    close = difflib.get_close_matches(str(name), list(options), n=1)
    hint = f"Did you mean {close[0]!r}? " if close else ""
    raise InputError(f"Unknown {what} {name!r}. {hint}Choose one of: {', '.join(options)}.")


def _as_float(value: object) -> float:
    try:
        is_scalar = not isinstance(value, bool | np.bool_) and not getattr(value, "ndim", 0)
        return float(value) if is_scalar and isinstance(value, str | SupportsFloat) else math.nan
    except (TypeError, ValueError, OverflowError):
        return math.nan


def real_number(value: object, what: str, *, positive: bool = False) -> float:
    number = _as_float(value)
    if not math.isfinite(number) or number < 0 or (positive and number == 0):
        kind = "above 0" if positive else "of 0 or more"
        raise InputError(f"{what} must be a finite number {kind}, not {value!r}.")
    return number


def signed_number(value: object, what: str) -> float:
    """A whole one stays an integer, which a float might round."""
    if not math.isfinite(number := _as_float(value)):
        raise InputError(f"{what} must be a finite number, not {value!r}.")
    if str(value).strip().removeprefix("-").isdecimal():
        return int(str(value))
    return int(number) if number.is_integer() and abs(number) <= 2**53 else number


def whole_number(value: object, what: str, least: int = 1, most: int = 2**61) -> int:
    """Accepts 1000, 1e3 and "1e3"."""
    number = _as_float(value)
    if math.isfinite(number) and number.is_integer():
        whole = int(str(value)) if str(value).strip().isdecimal() else int(number)  # a float would round a long one
        if least <= whole <= most:
            return whole
        if whole > most:
            raise InputError(f"{what} is {value}, which is too large. Give at most {most}.")
    raise InputError(f"{what} must be a whole number of {least} or more, not {value!r}.")


def finite_array(values: object, what: str, *, signed: bool = False) -> np.ndarray:
    try:
        if np.iscomplexobj(np.asarray(values)):
            raise TypeError("some are complex")
        array = np.array(values, dtype=np.float64)
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(f"{what} must be an array of real numbers ({error}).") from None
    bad = ~np.isfinite(array) if signed else ~(np.isfinite(array) & (array >= 0))
    if bad.any():
        place = tuple(np.argwhere(bad)[0].tolist())
        kind = "finite" if signed else "finite and not negative"
        raise InputError(f"{what} must be {kind}, but the one at index {list(place)} is {array[place]}. Correct it.")
    return array


def a_few(names: Sequence[object]) -> str:
    shown = ", ".join(repr(name) for name in names[:5])
    return shown + (f" and {len(names) - 5} more" if len(names) > 5 else "")
