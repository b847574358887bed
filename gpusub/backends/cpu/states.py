"""The compiled states of a job's objective and constraint."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any
from weakref import WeakKeyDictionary

import numpy as np

from gpusub.backends.base import Backend
from gpusub.backends.cpu.extension import kernels
from gpusub.backends.cpu.sketch import SKETCHES, sketch_of
from gpusub.backends.layout import chance_struct, concave_struct, grid_struct, levels_struct, pairs_struct, scale_struct
from gpusub.backends.tracker import Core
from gpusub.model.integer_problem import IntegerProblem, Scorable, SearchSpec
from gpusub.model.level_table import LevelTable
from gpusub.model.levels import PairLevels
from gpusub.model.set_function import SetFunction
from gpusub.model.user_function import PlainFunction, UserFunction, is_jitted

if TYPE_CHECKING:
    from gpusub.backends.cpu.numba_function import Native


def table_state(table: LevelTable, level: str, threads: int, rows_to_see: float) -> Core:
    """The kernel points into arrays that live as long as the table."""
    levels = table.levels
    if table.concave:
        return kernels.totals(levels_struct(levels).bytes, concave_struct(table.concave).bytes, level)
    if isinstance(levels, PairLevels) and (levels in SKETCHES or 16 * rows_to_see > levels.shape[0]):
        return kernels.facilities(
            pairs_struct(levels, levels.features, *sketch_of(levels, level, threads)).bytes, level
        )
    return kernels.facilities(levels_struct(levels).bytes, level)


def term_of(state: Core, rows: np.ndarray, factor: float = 1) -> tuple[Core, np.ndarray, int, float]:
    return state, rows[:-1], factor if isinstance(factor, int) else 0, float(factor)


_NATIVES: WeakKeyDictionary[PlainFunction, Native | None] = WeakKeyDictionary()


def function_state(function: PlainFunction) -> Core:
    """The kernel points into machine code that lives as long as the function's record."""
    if is_jitted(function.f) and function not in _NATIVES:
        from gpusub.backends.cpu.numba_function import native

        _NATIVES.setdefault(function, native(function.f))  # another thread's may be in use by now
    own = _NATIVES.get(function)
    return kernels.function(*function.kernel()[1], *(own[:2] if own else (0, False)))


def _state(objective: Scorable, submodular: bool, backend: Backend) -> Core:
    """At the empty set, over the search's elements."""
    source = objective.source if isinstance(objective, UserFunction) else objective
    assert source is not None
    if not isinstance(source, SetFunction):
        state: Any = backend.core(source)
        state.declare(False, submodular, 0, None)
        return state
    state = backend.tracker(source).core
    if source.free is not None:
        state = kernels.sum([term_of(state, source.rows)])
    state.declare(not source.is_whole, submodular, source.slack, source.least_gains)
    return state


def _prices(instance: IntegerProblem) -> tuple[np.ndarray, np.ndarray, int]:
    """Under a cost function: what an addition costs at least, what a removal saves at most, and their tolerance."""
    if instance.linear_floor is None:
        return np.zeros(instance.n, np.int64), np.zeros(instance.n, np.int64), 2**61
    floors, most = instance.linear_floor[0], instance.reach + instance.base
    alone = floors if instance.single_costs is None else instance.single_costs
    tolerance = most // 10**9 + 16
    # Within reach, a root rises at least as steeply as it does at the top.
    added = floors + np.minimum(np.maximum(alone - floors, 0) ** 2.0 / (2 * most + tolerance), most).astype(np.int64)
    return added, np.minimum(alone, instance.reach) * (alone <= most + tolerance), tolerance


class States:
    """The loops copy these. All copies point into its arrays, so it must live as long as they do."""

    def __init__(self, spec: SearchSpec, backend: Backend) -> None:
        self.instance = instance = spec.instance
        self.objective, self._kept = _state(instance.objective, instance.submodular, backend), list[object]()
        self.calls_python, self._shared = not all(one.may_share_threads for one in instance.functions), None
        if not (function := instance.cost_function):
            return
        self._prices = _prices(instance)
        if instance.chance:
            self._kept.append(chance := chance_struct(instance.chance))
            self._shared = kernels.chance(kernels.Prices(*self._prices), chance.bytes, spec.mutation.most_flips)
        else:
            assert instance.scale is not None
            state, grid = _state(function, False, backend), grid_struct(instance.scale).bytes
            self._shared = kernels.cost_function(
                kernels.Prices(*self._prices), state, scale_struct(function.scale).bytes, grid
            )

    def constraint(self, costs: np.ndarray) -> object:
        """For a run with these linear costs, which a cost function takes the place of."""
        self._kept.append(costs)
        constraint = self._shared or kernels.Constraint(kernels.Prices(costs, costs, 0))
        if groups := self.instance.groups:
            least = [] if groups.least is None else groups.least.tolist()
            constraint.limit_groups(groups.of, groups.limits.tolist(), least, groups.spare)
        return constraint

    def most_saved(self, costs: np.ndarray) -> np.ndarray:
        """By each element's removal."""
        return self._prices[1] if self._shared else costs
