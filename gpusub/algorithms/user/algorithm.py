"""A user's own function as an algorithm."""

from __future__ import annotations

import inspect
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import TypeAlias

from gpusub._errors import InputError, one_of
from gpusub.algorithms.registry import ALGORITHMS
from gpusub.algorithms.spec import AlgorithmSpec
from gpusub.algorithms.user.batched import run_batched
from gpusub.algorithms.user.runs import run_each
from gpusub.backends.cpu.backend import compile_ahead
from gpusub.model.user_function import is_jitted


@dataclass(frozen=True, eq=False)
class Algorithm:
    """`solve` and `sweep` call `function(search, *args)` for each run. See docs/own-algorithms.md.

    With `batched` they call `function(parents, *args)`, with a `Parents` for many runs.

    >>> import gpusub
    >>> def random_search(search, size):
    ...     empty = search.new()
    ...     while search.running():
    ...         search.score(empty, search.positions(size))
    >>> sets = gpusub.Coverage.from_sets([{1, 2}, {2, 3}, {3, 4, 5}])
    >>> gpusub.solve(sets, 2, algorithm=gpusub.Algorithm(random_search, (2,)), evaluations=100, seed=1).selected
    [0, 2]
    """

    function: Callable[..., object]
    args: tuple[object, ...] = ()
    batched: bool = False

    def __post_init__(self) -> None:
        if not callable(self.function):
            raise InputError(
                f"Algorithm needs a function, not {self.function!r:.80}. Give one of ours by its name alone."
            )
        if not isinstance(self.args, tuple | list):
            raise InputError(f"The args are what follows the search in the call. Give a tuple: ({self.args!r:.80},).")
        object.__setattr__(self, "args", tuple(self.args))
        if self.batched and is_jitted(self.function):
            raise InputError("Numba cannot compile a loop on Parents. Leave out @numba.njit, or batched=True.")
        try:
            with suppress(ValueError):  # some callables show no signature
                inspect.signature(self.function, follow_wrapped=is_jitted(self.function)).bind(None, *self.args)
        except TypeError as error:
            raise InputError(
                f"{name_of(self)!r} cannot be called with a search and {len(self.args)} more arguments ({error}). "
                "Give them as gpusub.Algorithm(function, args)."
            ) from None


AnyAlgorithm: TypeAlias = str | Algorithm | Callable[..., object]


def checked_algorithm(given: AnyAlgorithm) -> str | Algorithm:
    if isinstance(given, Algorithm):
        return given
    return Algorithm(given) if callable(given) else one_of(given, ALGORITHMS, "algorithm")


def name_of(algorithm: Algorithm) -> str:
    """Never that of one of ours. It shows the args where they are plain."""
    function = getattr(algorithm.function, "func", algorithm.function)
    name = getattr(function, "__name__", type(function).__name__)
    if algorithm.args and all(isinstance(one, int | float | str) for one in algorithm.args):
        return f"{name}({', '.join(map(str, algorithm.args))})"
    return f"own {name}" if name in ALGORITHMS else name


def spec_of(given: AnyAlgorithm) -> AlgorithmSpec:
    """Numba compiles here, which is before any time limit starts."""
    if isinstance(own := checked_algorithm(given), str):
        return ALGORITHMS[own]
    if is_jitted(own.function):
        compile_ahead(own.function, own.args)
    return AlgorithmSpec(
        name := name_of(own),
        name,
        partial(run_batched if own.batched else run_each, own.function, own.args),
        keeps_a_curve=False,
        rules="user's batches" if own.batched else "user's loop",
        users_code="compiled" if is_jitted(own.function) else "python",
    )
