"""The compiled states of a job's objective and constraint."""

from __future__ import annotations

from typing import Any

import numpy as np

from gpusub.backends.cpu.extension import kernels
from gpusub.backends.cpu.sketch import SKETCHES, sketch_of
from gpusub.backends.layout import chance_struct, concave_struct, levels_struct
from gpusub.backends.pure.backend import Backend
from gpusub.backends.tracker import Core
from gpusub.model.instance import BuiltIn, Instance, Job, UserFunction
from gpusub.model.levels import PairLevels
from gpusub.model.set_function import SetFunction
from gpusub.model.table import Table


def table_state(table: Table, level: str, threads: int, rows_to_see: float) -> Core:
    """The kernel points into arrays that live as long as the table."""
    levels = table.levels
    if table.concave:
        return kernels.totals(levels_struct(levels).bytes, concave_struct(table.concave).bytes, level)
    if isinstance(levels, PairLevels) and (levels in SKETCHES or 16 * rows_to_see > levels.shape[0]):
        return kernels.facilities(levels_struct(levels, *sketch_of(levels, level, threads)).bytes, level)
    return kernels.facilities(levels_struct(levels).bytes, level)


def _state(objective: BuiltIn, backend: Backend) -> Core:
    """At the empty set, over the search's elements."""
    state: Any = backend.tracker(objective).core
    if not isinstance(objective, SetFunction):
        state.declare(False, objective.submodular, 0, None)
        return state
    if objective.free is not None:
        state = kernels.sum([(state, objective.rows[:-1], 1, 1.0)])
    state.declare(not objective.is_whole, objective.submodular, objective.slack, objective.least_gains)
    return state


def _prices(instance: Instance) -> tuple[np.ndarray, np.ndarray, int]:
    """Under a cost function: what an addition costs at least, what a removal saves at most, and their tolerance."""
    assert instance.linear_floor is not None and instance.single_costs is not None
    floors, alone, most = instance.linear_floor[0], instance.single_costs, instance.reach + instance.base
    tolerance = most // 10**9 + 16
    # Within reach, a root rises at least as steeply as it does at the top.
    added = floors + np.minimum(np.maximum(alone - floors, 0) ** 2.0 / (2 * most + tolerance), most).astype(np.int64)
    return added, np.minimum(alone, instance.reach) * (alone <= most + tolerance), tolerance


class States:
    """The loops copy these. All copies point into its arrays, so it must live as long as they do."""

    def __init__(self, job: Job, backend: Backend) -> None:
        self._instance = instance = job.instance
        assert not isinstance(instance.objective, UserFunction)
        self.objective, self._kept, self._shared = _state(instance.objective, backend), list[object](), None
        self.calls_python = False
        if instance.chance:
            self._kept += [prices := _prices(instance), chance := chance_struct(instance.chance)]
            self._shared = kernels.chance(kernels.Prices(*prices), chance.bytes, job.mutation.most_flips)
            self._saved = prices[1]

    def constraint(self, costs: np.ndarray) -> object:
        """For a run with these linear costs, which a cost function takes the place of."""
        self._kept.append(costs)
        constraint = self._shared or kernels.Constraint(kernels.Prices(costs, costs, 0))
        if groups := self._instance.groups:
            constraint.limit_groups(groups.of, groups.limits)
        return constraint

    def most_saved(self, costs: np.ndarray) -> np.ndarray:
        """By each element's removal."""
        return self._saved if self._shared else costs

    def keys(self, values: np.ndarray | float) -> np.ndarray:
        """Values as the kernels hold them."""
        return np.asarray(values, np.int64)

    def values(self, keys: np.ndarray) -> np.ndarray:
        return keys
