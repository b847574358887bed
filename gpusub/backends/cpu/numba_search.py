"""The methods of a user's search under Numba, and the call of a compiled algorithm."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from functools import lru_cache, wraps
from typing import Any, NamedTuple

import numba
import numpy as np
from numba import types
from numba.core.dispatcher import Dispatcher
from numba.core.errors import TypingError
from numba.extending import overload, overload_attribute, overload_method

from gpusub._errors import InputError
from gpusub.backends.cpu.extension import kernels
from gpusub.backends.cpu.numba_calls import CallFailed, SearchType, entry, reader
from gpusub.model.user_function import is_jitted


def _by_type(choose: Callable[[types.Type], Callable[[Any], object]]) -> Callable[..., Any]:
    """A function for compiled code alone, whose body is chosen by its argument's type."""
    overload(choose, strict=False)(choose)
    return choose


@_by_type
def _whole(number: types.Type) -> Callable[[int], np.int64]:
    if not isinstance(getattr(number, "type", number), types.Integer):  # one that may be None has a `type`
        raise TypingError(f"A handle, a position or a count is a whole number, not {number}.")
    return lambda number: np.int64(number + 0)


@_by_type
def _as_array(flips: types.Type) -> Callable[[Sequence[int]], object]:
    if isinstance(flips, types.Optional):
        return lambda flips: np.array([np.int64(flips[j]) for j in range(len(flips))], np.int64)
    if isinstance(flips, types.BaseTuple) and len(flips) == 0:
        return lambda flips: np.empty(0, np.int64)
    if not isinstance(dtype := getattr(flips, "dtype", None), types.Integer) or getattr(flips, "ndim", 1) != 1:
        raise TypingError(f"The flips are {flips}. Give a list or an array of positions, which are whole numbers.")
    if getattr(flips, "layout", None) == "C" and dtype in (types.int32, types.int64):
        return lambda flips: flips
    return lambda flips: np.array([np.int64(v) for v in flips], np.int64)


def _attribute(name: str) -> None:
    read = reader(name)
    overload_attribute(SearchType, name)(lambda search: lambda search: read(search))


def _method(function: Callable[..., object]) -> None:
    overload_method(SearchType, function.__name__.lstrip("_"))(wraps(function)(lambda *given, **named: function))


for _name in ("n", "budget", "evaluations", "spent", "run"):
    _attribute(_name)

_n, _last_value, _last_cost, _known, _known_value = map(reader, ("n", "value", "cost", "known", "known_value"))
_RUNNING, _NEW, _COPY, _FREE, _SCORE, _APPLY = map(entry, ("running", "new", "copy", "free", "score", "apply"))
_VALUE, _COST, _SIZE, _HAS, _BITS = map(entry, ("value", "cost", "size", "has", "bits"))
_RANDOM, _INTEGER, _MUTATE, _DISTINCT = (
    entry("random"),
    entry("integer"),
    entry("mutate", True),
    entry("positions", True),
)


@_method
def _running(search: SearchType) -> bool:
    return _RUNNING((search,)) > 0


@_method
def _new(search: SearchType) -> int:
    return _NEW((search,))


@_method
def _copy(search: SearchType, x: int) -> int:
    return _COPY((search, _whole(x)))


@_method
def _free(search: SearchType, x: int) -> None:
    _FREE((search, _whole(x)))


@_method
def _mutate(search: SearchType, rate: float, plus: bool = True) -> np.ndarray:
    return _MUTATE((search, np.float64(rate), np.int64(bool(plus))))


@_method
def _positions(search: SearchType, k: int) -> np.ndarray:
    return _DISTINCT((search, _whole(k)))


@_method
def _score(search: SearchType, x: int, flips: Sequence[int], needed: float = -np.inf) -> tuple[float, float]:
    _SCORE((search, _whole(x), _as_array(flips), np.float64(needed)))
    return _last_value(search), _last_cost(search)


@_method
def _apply(search: SearchType, x: int, flips: Sequence[int]) -> None:
    _APPLY((search, _whole(x), _as_array(flips)))


@_method
def _value(search: SearchType, x: int) -> float:
    if _whole(x) != _known(search) or np.isnan(_known_value(search)):
        _VALUE((search, _whole(x)))
    return _known_value(search)


@_method
def _cost(search: SearchType, x: int) -> float:
    _COST((search, _whole(x)))
    return _last_cost(search)


@_method
def _size(search: SearchType, x: int) -> int:
    return _SIZE((search, _whole(x)))


@_method
def _has(search: SearchType, x: int, v: int) -> bool:
    return _HAS((search, _whole(x), _whole(v))) > 0


@_method
def _bits(search: SearchType, x: int) -> np.ndarray:
    bits = np.empty(_n(search), np.bool_)
    _BITS((search, _whole(x), bits))
    return bits


@_method
def _random(search: SearchType) -> float:
    _RANDOM((search,))
    return _last_value(search)


@_method
def _integer(search: SearchType, k: int) -> int:
    return _INTEGER((search, _whole(k)))


class _Pairs(NamedTuple):
    names: tuple[str, ...]
    numbers: Iterable[float]


@_by_type
def _for_python(returned: types.Type) -> Callable[[dict[str, float]], object]:
    """Numba cannot hand over a dict whose numbers differ in type."""
    if not isinstance(returned, types.LiteralStrKeyDict):
        return lambda returned: returned
    names = tuple(returned.fields)
    return lambda returned: _Pairs(names, returned.values())


@lru_cache(maxsize=64)
def _without_the_gil(function: Callable[..., object]) -> Dispatcher:
    return numba.njit(nogil=True)(lambda search, args: _for_python(function(search, *args)))


def compiled(function: Callable[..., object], args: tuple[object, ...]) -> Callable[..., object]:
    own = _without_the_gil(function)
    try:
        own.compile((SearchType(), numba.typeof(args)))
    except Exception as error:  # Numba's errors have no common base
        raise InputError(
            f"Numba cannot compile the algorithm {function.__name__!r}:\n\n{str(error).strip() or repr(error)}\n\n"
            f"Mend that, or run it as plain Python: leave out @numba.njit, or pass {function.__name__}.py_func."
        ) from None
    return own


def perform(function: Callable[..., object], search: object, args: tuple[object, ...]) -> object:
    try:
        returned = compiled(function, args)(search, args) if is_jitted(function) else function(search, *args)
    except CallFailed:
        pass
    else:
        return dict(zip(*returned, strict=True)) if isinstance(returned, _Pairs) else returned
    return kernels.raise_failure(search)
