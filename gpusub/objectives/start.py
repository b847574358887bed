"""`start=`: the first parents, as users give them."""

from __future__ import annotations

from typing import Any, TypeAlias

import numpy as np

from gpusub._errors import InputError
from gpusub._types import Matrix, Selection
from gpusub.backends.cuda.arrays import as_cupy, on_host
from gpusub.inputs.labels import Labels, indices_of
from gpusub.objectives.population import Population, checked_bits

Start: TypeAlias = "Selection | Matrix | Population | None"


def start_bits(start: Start, labels: Labels, runs: int, what: str = "start") -> np.ndarray:
    """Bool, (1, n) or (runs, n)."""
    given: Any = on_host(on_gpu) if (on_gpu := as_cupy(start, "The start's bits")) is not None else start
    if isinstance(given, Population) or hasattr(given, "toarray"):
        given = checked_bits(given)
    n, is_nested = len(labels), isinstance(given, list) and any(isinstance(row, list | np.ndarray) for row in given)
    if is_nested or getattr(given, "ndim", 1) > 1 or _holds_bools(given):
        bits = np.atleast_2d(_as_bits(given))
        if bits.shape not in ((1, n), (runs, n)):
            raise InputError(
                f"{what} has shape {np.shape(given)}. Give labels, a bool for each element, shape ({n},), "
                f"or a row of them for each run, shape ({runs}, {n})."
            )
        return bits
    bits = np.zeros((1, n), bool)
    bits[0, indices_of([] if given is None else given, labels, what)] = True
    return bits


def _holds_bools(given: object) -> bool:
    if isinstance(given, list | tuple):
        return len(given) > 0 and all(isinstance(bit, bool | np.bool_) for bit in given)
    return str(getattr(given, "dtype", "")).endswith("bool")


def _as_bits(given: Matrix) -> np.ndarray:
    try:
        return checked_bits(given)
    except InputError:
        raise InputError(
            "A start for each run is a bool matrix of shape (runs, n). Labels, in a flat list, start all runs alike."
        ) from None
