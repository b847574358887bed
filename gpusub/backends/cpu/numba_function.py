"""A user's function that Numba compiles, as a C function for kernels/cpu/bindings/function.hpp."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from functools import lru_cache
from typing import Any, NamedTuple

import numba
import numpy as np
from numba import types
from numba.core.errors import NumbaError

from gpusub._errors import warn

_SIGNATURE = types.int64(types.CPointer(types.boolean), types.int64, types.CPointer(types.float64))


class Native(NamedTuple):
    address: int
    may_write: bool  # into its argument, which must then be a copy
    code: object  # lives as long as the address is in use


def _native(f: Callable[[np.ndarray], object], may_write: bool) -> Native:
    def call(data: Any, n: int, value: Any) -> int:  # noqa: ANN401 (Numba's pointers)
        bits = numba.carray(data, n)
        try:
            value[0] = f(bits)
        except Exception:
            return 1
        return 0

    code = numba.cfunc(_SIGNATURE, locals={"bits": types.Array(types.boolean, 1, "C", readonly=not may_write)})(call)
    return Native(code.address or 0, may_write, code)


@lru_cache(maxsize=64)
def native(f: Callable[[np.ndarray], object]) -> Native | None:
    """The caller must keep it."""
    for may_write in (False, True):
        with suppress(NumbaError):
            return _native(f, may_write)
    warn(f"{f.__name__!r} is called through Python, which is far slower, since it does not return one number.")
    return None
