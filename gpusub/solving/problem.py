"""An objective, its costs and its budget as a search sees them: checked, in integers, and free elements only."""

from __future__ import annotations

import copy
import math
from functools import cached_property
from typing import Any

import numpy as np

from gpusub._errors import InputError, a_few, real_number
from gpusub.model.fixed_point import CostGrid
from gpusub.model.set_system import SetSystem
from gpusub.objectives.base import Objective, labels_at
from gpusub.objectives.costs import CostTable, RandomCosts, checked_costs
from gpusub.objectives.coverage import Coverage
from gpusub.objectives.function import ChanceConstraint, Function
from gpusub.objectives.inputs import as_printed


def checked_objective(objective: Any) -> Objective:
    if not isinstance(objective, Objective):
        raise InputError(
            f"The objective is a {type(objective).__name__}. Make one with gpusub.load(file), "
            "gpusub.Coverage(matrix), gpusub.Coverage.from_graph(graph) or gpusub.Function(f, n)."
        )
    return objective


class Problem:
    """Integer costs and `budget` count from `base`, the least that the included elements cost in any run."""

    def __init__(
        self, objective: Any, budget: Any, costs: Any, runs: range, seed: int, include: Any = None, exclude: Any = None
    ) -> None:
        self.whole = checked_objective(objective)
        if (budget := self.whole.budget if budget is None else budget) is None:
            raise InputError("No budget is set. Give the most that the chosen elements may cost.")
        self.user_budget = real_number(as_printed(budget), "The budget")
        self.runs, self.seed = runs, seed
        self._split_elements(include, exclude)
        self.costs = checked_costs(costs, self.whole, runs.start, len(runs), seed)
        self.cost_function = self.costs if isinstance(self.costs, Function) else None
        allowed = np.r_[self.free, self.included] if len(self.free) < self.whole.n else slice(None)
        shared_cost, total = None, math.inf
        if isinstance(self.costs, CostTable):
            table = self.costs.table[:, allowed]
            with np.errstate(over="ignore"):
                total = float(table.sum(axis=1).max())
            shared_cost = float(table.max()) if table.size and table.min() == table.max() else None
        elif isinstance(self.costs, RandomCosts):
            total = 1.5 * (len(self.free) + len(self.included))
        self.everything_fits = self.user_budget > total * (1 + 1e-12)
        self.grid = CostGrid.for_budget(total if self.everything_fits else self.user_budget, shared_cost)
        self._limit = int(self.grid.units(total if self.everything_fits else self.user_budget))
        if isinstance(self.costs, CostTable):
            table = self.costs.table
            self._table = np.broadcast_to(self.grid.units(table if shared_cost is None else shared_cost), table.shape)
            if self.everything_fits:
                self._limit = int(self._table[:, allowed].sum(axis=1).max())
        self.base = self._cost_of_included()
        self.budget = self._limit - self.base
        if self.cost_function and 0 < len(self.free) < self.whole.n:
            self.cost_function = self.cost_function._restricted(self.free, self.included, "cost")

    def _split_elements(self, include: Any, exclude: Any) -> None:
        self.included = np.unique(self.whole._indices([] if include is None else include, "include"))
        excluded = self.whole._indices([] if exclude is None else exclude, "exclude")
        if len(both := np.intersect1d(self.included, excluded)):
            names = a_few(labels_at(self.whole._labels, both))
            raise InputError(f"These elements are both included and excluded: {names}. Name each once.")
        self.free = np.delete(np.arange(self.whole.n), np.r_[self.included, excluded])
        restrict = 0 < len(self.free) < self.whole.n
        self.objective = self.whole._restricted(self.free, self.included) if restrict else self.whole

    def _cost_of_included(self) -> int:
        if self.cost_function:
            least = most = int(self.grid.units(self.cost_function._values(self.start_bits(), "cost"))[0])
        elif len(self.included):
            sums = [sum(self._whole_rows(run, 1)[0, self.included].tolist()) for run in self.runs]
            least, most = min(sums), max(sums)
            if isinstance(self.costs, RandomCosts):  # whichever other runs there are
                least = int(self.grid.units(0.5 * len(self.included)))
        else:
            return 0
        if most > self._limit:
            what = "The included elements cost" if len(self.included) else "The empty set costs"
            raise InputError(f"{what} more than the budget of {self.user_budget:g}. Raise the budget.")
        return least

    def for_runs(self, runs: range) -> Problem:
        """The same problem for other runs. Only for costs that are not given run by run."""
        other = copy.copy(self)
        other.runs = runs
        return other

    def start_bits(self) -> np.ndarray:
        bits = np.zeros((1, self.whole.n), bool)
        bits[0, self.included] = True
        return bits

    @property
    def n(self) -> int:
        return len(self.free)

    @property
    def sets(self) -> SetSystem | None:
        return self.objective._sets if isinstance(self.objective, Coverage) else None

    @property
    def has_kernels(self) -> bool:
        return self.sets is not None and self.cost_function is None

    @property
    def costs_differ_by_run(self) -> bool:
        return isinstance(self.costs, RandomCosts) or (isinstance(self.costs, CostTable) and len(self._table) > 1)

    def _whole_rows(self, first_run: int, runs: int) -> np.ndarray:
        if isinstance(self.costs, RandomCosts):
            return self.costs.units(self.grid, first_run, runs)
        first = first_run - self.runs.start
        return self._table[first : first + runs] if len(self._table) > 1 else self._table

    def cost_rows(self, runs: range) -> tuple[np.ndarray, np.ndarray]:
        """The free elements' costs, (1, n) or (runs, n), and what each run has spent at its start."""
        if self.cost_function:
            return np.zeros((1, self.n), np.int64), np.zeros(len(runs), np.int64)
        rows = self._whole_rows(runs.start, len(runs))
        spent = np.broadcast_to(rows[:, self.included].sum(axis=1) - self.base, len(runs))
        rows = rows[:, self.free] if self.n < self.whole.n else rows
        return np.minimum(rows, self.budget + 1, order="C"), spent

    def function_costs(self, bits: Any) -> np.ndarray:
        assert self.cost_function is not None
        return np.minimum(self.grid.units(self.cost_function._values(bits, "cost")) - self.base, self.budget + 1)

    @cached_property
    def single_costs(self) -> np.ndarray | None:
        """What the free elements cost alone, where that is known without calling a user's function."""
        if isinstance(self.costs, ChanceConstraint):
            return self.grid.units(self.costs._single_costs[self.free])
        return self._table[:, self.free].ravel() if isinstance(self.costs, CostTable) else None

    @cached_property
    def uniform_cost(self) -> int | None:
        costs = self.single_costs if isinstance(self.costs, CostTable) else None
        return int(costs[0]) if costs is not None and len(costs) and 0 < costs.min() == costs.max() else None

    def median_cost(self) -> int | None:
        if isinstance(self.costs, RandomCosts):
            return int(self.grid.units(1.0))
        if self.uniform_cost or self.single_costs is None:
            return self.uniform_cost
        costs = np.sort(self.single_costs[self.single_costs > 0])
        return (int(costs[len(costs) // 2]) + int(costs[(len(costs) - 1) // 2]) + 1) // 2 if len(costs) else 1

    def user_values(self, values: np.ndarray) -> np.ndarray:
        return self.whole._in_user_units(values) if isinstance(self.whole, Coverage) else values

    def user_costs(self, units: Any) -> np.ndarray:
        return np.minimum(self.grid.numbers(np.asarray(units) + self.base), self.user_budget)
