"""A function that a search calls: the user's own, or a built-in objective that serves as the cost."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property, partial

import numpy as np

from gpusub._types import Array
from gpusub.model.set_function import SetFunction
from gpusub.model.set_system import SetSystem

_NUMBERS = float, int, np.floating, np.integer, np.bool_


def is_jitted(f: object) -> bool:
    """Whether Numba compiles it. Asking must not import Numba."""
    return type(f).__module__.startswith("numba.") and hasattr(f, "py_func") and bool(_options(f).get("nopython"))


def may_share_threads(f: object) -> bool:
    """Numba's own pool of threads may abort when two threads use it at once."""
    return is_jitted(f) and not _options(f).get("parallel")


def _options(f: object) -> dict[str, object]:
    return getattr(f, "targetoptions", {})


@dataclass(frozen=True, eq=False)
class PlainFunction(SetFunction):
    """Of one bool vector, as a compiled loop calls it: see kernels/cpu/bindings/function.hpp."""

    f: Callable[[Array], object]
    size: int = field()
    least: float
    checked: Callable[[object], float]

    is_whole = False

    @cached_property
    def _new_bits(self) -> Callable[[], np.ndarray]:
        return partial(np.empty, self.size, bool)

    def kernel(self) -> tuple[str, tuple[object, ...]]:
        return "function", (self.size, self.f, self._new_bits, _NUMBERS, self.least, self.checked)


@dataclass(eq=False)
class UserFunction:
    call: Callable[[Array], np.ndarray]  # from a bit matrix, which it may spoil, to a checked number for each row
    on_device: bool | None  # whether it is for a GPU; None unless it says so, or refuses one kind of array
    calls: int = 0
    source: SetSystem | SetFunction | None = None  # what a state can follow in its place; None if it is batched
    scale: tuple[int, float, float] = (1, 1.0, 1.0)  # from a built-in source's integers, as `user_scale` gives it

    @property
    def is_plain(self) -> bool:
        return isinstance(self.source, PlainFunction)

    @property
    def is_built_in(self) -> bool:
        return self.source is not None and not self.is_plain

    @property
    def may_share_threads(self) -> bool:
        return may_share_threads(self.source.f) if isinstance(self.source, PlainFunction) else self.is_built_in

    def trait(self, what: str) -> dict[str, str]:
        kind = "function" if self.is_plain else "built-in" if self.source else "batched function"
        return {kind: f"a {what}" if self.source else f"a batched {what}"}
