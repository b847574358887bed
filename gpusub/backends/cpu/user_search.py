"""The runs of a user's algorithm on the compiled states."""

from __future__ import annotations

import sys
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from gpusub._types import Array
from gpusub.backends.base import Backend
from gpusub.backends.cpu.extension import kernels
from gpusub.backends.cpu.states import States
from gpusub.backends.layout import Struct, grid_struct, scale_struct, set_struct
from gpusub.model.integer_problem import SearchSpec
from gpusub.model.trace import History
from gpusub.model.user_function import PlainFunction, UserFunction
from gpusub.model.user_run import Report, checked_flips, mutation_at


def _row_by_row(function: UserFunction, n: int, backend: Backend) -> UserFunction:
    """A search scores one subset at a time, so that is all that a batched function can get."""

    def of_one(bits: Array) -> float:
        return backend.values(function, bits[None]).item()

    return function if function.source else replace(function, source=PlainFunction(of_one, n, -np.inf, float))  # type: ignore[arg-type]


class _Hooks:
    """What the kernel calls, and the arrays that it points into. The user may keep a search for longer than we do."""

    checked_flips = staticmethod(checked_flips)
    new_positions = staticmethod(partial(np.empty, dtype=np.int32))

    def __init__(self, n: int, *kept: object) -> None:
        self._n, self._kept, self.new_bits = n, kept, partial(np.empty, n, bool)

    def thresholds(self, rate: float, plus: bool) -> np.ndarray:
        return mutation_at(rate, plus, self._n).thresholds


class CompiledUserRun:
    def __init__(self, spec: SearchSpec, run: int, report: Report, backend: Backend, level: str) -> None:
        instance, n, numbers = spec.instance, spec.instance.n, spec.instance.numbers
        assert numbers is not None
        if isinstance(instance.objective, UserFunction):
            instance = replace(instance, objective=_row_by_row(instance.objective, n, backend))
        if numbers.cost_function:
            instance = replace(instance, cost_function=_row_by_row(numbers.cost_function, n, backend))
        job = Struct(
            "UserRun",
            seed=spec.mutation.seed,
            run=run,
            evaluations=spec.schedule.evaluations,
            budget=numbers.limit,
            stop_at=instance.key_to_reach(spec.stop_at),
            user_budget=numbers.budget,
            offset=numbers.offset,
            scale=scale_struct(numbers.value_scale),
            grid=grid_struct(numbers.cost_scale),
            sets=set_struct(instance.sets),
        )
        self._states = states = States(replace(spec, instance=instance), backend)
        (costs, spent), hooks = instance.costs_in(run), _Hooks(n, states, job)
        start = instance.start.elements_of(run).astype(np.int32) if instance.start else np.zeros(0, np.int32)
        self._search = kernels.user_search(
            job.bytes, states.objective, states.constraint(costs), spent, start, level, hooks, report
        )

    @property
    def spent(self) -> int:
        return self._search.spent

    def perform(self, function: Callable[..., object], args: tuple[object, ...]) -> object:
        if "numba" not in sys.modules:
            return function(self._search, *args)
        from gpusub.backends.cpu.numba_search import perform  # even a plain function may call compiled ones

        return perform(function, self._search, args)

    def best(self) -> tuple[np.ndarray, int, History]:
        cost, words, rises = kernels.best_of(self._search)
        elements = np.flatnonzero(np.unpackbits(words.view(np.uint8), bitorder="little"))
        return elements, cost, History(rises[::2], self._states.instance.values_of(rises[1::2]))
