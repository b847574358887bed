"""An objective, its costs and its budget: checked, and turned into the integers of a search and back."""

from __future__ import annotations

import math

import numpy as np

from gpusub._errors import InputError, a_few, real_number
from gpusub._types import Array, Number, Selection
from gpusub.model.fixed_point import CostGrid
from gpusub.model.instance import Instance, UserFunction
from gpusub.objectives.base import Objective, form_of
from gpusub.objectives.costs import Costs, RandomCosts, checked_costs
from gpusub.objectives.forms import FunctionForm
from gpusub.objectives.inputs import as_printed
from gpusub.objectives.labels import indices_of, labels_at


class Problem:
    """The instance's costs and budget count from `base`, the least that the included elements cost in any run."""

    def __init__(
        self,
        objective: Objective,
        budget: Number | None,
        costs: Costs,
        runs: range,
        seed: int,
        include: Selection | None = None,
        exclude: Selection | None = None,
    ) -> None:
        self.whole, self.runs, self.seed = form_of(objective), runs, seed
        if (budget := objective.budget if budget is None else budget) is None:
            raise InputError("No budget is set. Give the most that the chosen elements may cost.")
        self.user_budget = real_number(as_printed(budget), "The budget")
        self._split_elements(include, exclude)
        self._costs = checked_costs(costs, objective, len(runs), seed)
        self._choose_grid()
        self.base = self._cost_of_included()
        self.budget = self._limit - self.base
        self.instance = self._instance()

    def _split_elements(self, include: Selection | None, exclude: Selection | None) -> None:
        labels = self.whole.labels
        self.included = np.unique(indices_of([] if include is None else include, labels, "include"))
        excluded = indices_of([] if exclude is None else exclude, labels, "exclude")
        if len(both := np.intersect1d(self.included, excluded)):
            names = a_few(labels_at(labels, both))
            raise InputError(f"These elements are both included and excluded: {names}. Name each once.")
        self.free = np.delete(np.arange(len(labels)), np.r_[self.included, excluded])
        self._is_part = len(self.free) < len(labels)

    def _choose_grid(self) -> None:
        """Also puts a table of costs on it."""
        allowed = np.r_[self.free, self.included] if self._is_part else slice(None)
        costs, shared_cost, total = self._costs, None, math.inf
        if isinstance(costs, np.ndarray):
            table = costs[:, allowed]
            with np.errstate(over="ignore"):
                total = float(table.sum(axis=1).max())
            shared_cost = float(table.max()) if table.size and table.min() == table.max() else None
        elif isinstance(costs, RandomCosts):
            total = 1.5 * (len(self.free) + len(self.included))
        self.everything_fits = self.user_budget > total * (1 + 1e-12)
        self.grid = CostGrid.for_budget(total if self.everything_fits else self.user_budget, shared_cost)
        self._limit = int(self.grid.units(total if self.everything_fits else self.user_budget))
        if isinstance(costs, np.ndarray):
            self._costs = np.broadcast_to(self.grid.units(costs if shared_cost is None else shared_cost), costs.shape)
            if self.everything_fits:
                self._limit = int(self._costs[:, allowed].sum(axis=1).max())

    def _cost_of_included(self) -> int:
        if isinstance(self._costs, FunctionForm):
            least = most = int(self.grid.units(self._costs.values(self.included_bits()))[0])
        elif not len(self.included):
            return 0
        elif isinstance(self._costs, RandomCosts):
            most = max(sum(self._costs.units(self.grid, run, 1)[0, self.included].tolist()) for run in self.runs)
            least = int(self.grid.units(0.5 * len(self.included)))  # whichever other runs there are
        else:
            sums = [sum(row) for row in self._costs[:, self.included].tolist()]
            least, most = min(sums), max(sums)
        if most > self._limit:
            what = "The included elements cost" if len(self.included) else "The empty set costs"
            raise InputError(f"{what} more than the budget of {self.user_budget:g}. Raise the budget.")
        return least

    def _instance(self) -> Instance:
        restricts, costs, n = self._is_part and len(self.free) > 0, self._costs, len(self.free)
        form = self.whole.restricted(self.free, self.included) if restricts else self.whole
        function = single_costs = None
        if isinstance(costs, FunctionForm):
            self._function = costs.restricted(self.free, self.included) if restricts else costs
            function = UserFunction(self._function_costs, costs.on_device)
            single_costs = None if costs.single_costs is None else self.grid.units(costs.single_costs[self.free])
            self._rows, self._spent = np.zeros((1, n), np.int64), np.zeros(1, np.int64)
        elif isinstance(costs, np.ndarray):
            single_costs = (costs[:, self.free] if self._is_part else costs).reshape(-1)
            self._rows, self._spent = self._laid_out(costs)
        return Instance(
            n=n,
            budget=self.budget,
            objective=form.for_search(),
            monotone=form.monotone,
            ratio=form.ratio,
            cost_function=function,
            cost_rows=self._cost_rows,
            costs_differ_by_run=isinstance(costs, RandomCosts) or len(self._rows) > 1,
            single_costs=single_costs,
            drawn_costs=(int(self.grid.units(0.5)), int(self.grid.units(1.0)))
            if isinstance(costs, RandomCosts)
            else None,
        )

    def _laid_out(self, table: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        rows = np.minimum(table[:, self.free] if self._is_part else table, self.budget + 1, order="C")
        return rows, table[:, self.included].sum(axis=1) - self.base

    def _cost_rows(self, runs: range) -> tuple[np.ndarray, np.ndarray]:
        if isinstance(self._costs, RandomCosts):  # too many to keep, so each batch draws its own
            return self._laid_out(self._costs.units(self.grid, runs.start, len(runs)))
        own = slice(runs.start - self.runs.start, runs.stop - self.runs.start) if len(self._rows) > 1 else slice(1)
        return self._rows[own], np.broadcast_to(self._spent[own], len(runs))

    def _function_costs(self, bits: Array) -> np.ndarray:
        return np.minimum(self.grid.units(self._function.values(bits)) - self.base, self.budget + 1)

    def included_bits(self) -> np.ndarray:
        bits = np.zeros((1, len(self.whole.labels)), bool)
        bits[0, self.included] = True
        return bits

    def user_costs(self, units: int | np.ndarray) -> np.ndarray:
        return np.minimum(self.grid.numbers(np.asarray(units) + self.base), self.user_budget)
