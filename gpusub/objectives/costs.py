"""The kinds of cost: a table, drawn at random for each run, or a function of the subset."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import TypeAlias

import numpy as np

from gpusub._errors import InputError, finite_array, one_of, warn, whole_number
from gpusub._types import Array, Numbers
from gpusub.backends.choice import cpu_backend
from gpusub.inputs.containers import as_printed, numbers_by_label
from gpusub.model.fixed_point import CostGrid
from gpusub.model.philox import COST_BLOCK, below, checked_runs, checked_seed
from gpusub.model.set_system import SetSystem
from gpusub.objectives.base import Objective, form_of
from gpusub.objectives.forms import CoverageForm, FunctionForm, SetFunctionForm, value_scale
from gpusub.objectives.function import chance_of

DEAREST_DRAW = 1.5  # of the random costs
_MILLION = 10**6
Costs: TypeAlias = "str | Numbers | Objective | Callable[[Array], float] | None"


@dataclass(frozen=True)
class RandomCosts:
    """Uniform in [0.5, 1.5] with six decimals, drawn afresh for each run."""

    n: int
    seed: int

    def millionths(self, first_run: int, runs: int) -> np.ndarray:
        rows, backend = np.empty((runs, self.n), np.int64), cpu_backend()
        for run, row in enumerate(rows, first_run):
            words = backend.random_blocks(self.seed, run, 0, -(-self.n // 4), COST_BLOCK).ravel()[: self.n]
            np.add(below(words, _MILLION + 1), _MILLION // 2, out=row)
        return rows

    def units(self, grid: CostGrid, first_run: int, runs: int) -> np.ndarray:
        rows = self.millionths(first_run, runs)
        if not 6 <= grid.places <= 17:
            return grid.units(rows / _MILLION)
        rows *= 10 ** (grid.places - 6)
        return rows


def random_costs(n: int, runs: int, seed: int) -> np.ndarray:
    """The (runs, n) costs that `costs="random"` stands for with this seed."""
    source = RandomCosts(whole_number(n, "n"), checked_seed(seed))
    return source.millionths(0, checked_runs(runs)) / _MILLION


def _as_a_function(costs: Objective, form: CoverageForm | SetFunctionForm) -> FunctionForm:
    """A state can follow it if no cost can be negative, which would have to be refused."""
    function, source = FunctionForm(range(costs.n), costs.evaluate, on_device=True), form.for_search()
    if form.offset or not (form.is_whole and form.monotone):
        return function
    floor = (
        form.user_values(source.alone) * 1.0 if isinstance(source, SetSystem) and not len(source.row_items) else None
    )
    return replace(function, source=source, scale=value_scale(form), linear_floor=floor)


def adds_up_on(grid: CostGrid, costs: FunctionForm) -> bool:
    """Whether it is `Linear`, and equals its linear floor to the last digit."""
    return costs.source is not None and costs.linear_floor is not None and grid.adds_exactly(costs.linear_floor)


def checked_costs(costs: Costs, objective: Objective, runs: int, seed: int) -> np.ndarray | RandomCosts | FunctionForm:
    """A table has one row, or one for each run."""
    n = objective.n
    if costs is None or isinstance(costs, str):
        default = "unit" if objective.budget is None else "file"
        kind = one_of(default if costs is None else costs, ("unit", "random", "file"), "kind of costs")
        if kind == "random":
            return RandomCosts(n, seed)
        if costs is None and kind == "unit" and objective.costs is not None:
            warn("The input holds costs or node weights. Every element costs 1 here; pass --costs file to use them.")
        if kind == "unit":
            return np.ones((1, n))
        if objective.costs is None:
            raise InputError("This input holds no costs of its own. Use unit or random costs, or give some.")
        costs = objective.costs
    if isinstance(costs, Objective):
        if costs.n != n:
            raise InputError(f"The cost function has {costs.n} elements and the objective {n}. They must agree.")
        form = form_of(costs)
        form = form if isinstance(form, FunctionForm) else _as_a_function(costs, form)
        return replace(form, role="cost", chance=chance_of(form))
    if callable(costs):
        return FunctionForm(range(n), costs, batched=False, role="cost")
    table = finite_array(as_printed(numbers_by_label(costs, form_of(objective).labels, "costs")), "The costs")
    if table.shape not in ((n,), (runs, n)):
        raise InputError(
            f"The costs have shape {table.shape}. Give one for each element, shape ({n},), "
            f"or a row for each run, shape ({runs}, {n})."
        )
    return np.atleast_2d(table)
