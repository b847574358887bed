"""A problem as a search sees it: free elements only, with costs in integers."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from gpusub._types import Array
from gpusub.model.chance import Chance
from gpusub.model.fixed_point import CostScale, scaled_by
from gpusub.model.groups import Groups
from gpusub.model.level_table import LevelTable
from gpusub.model.levels import PairLevels
from gpusub.model.mutation import Mutation
from gpusub.model.ragged import padded_rows
from gpusub.model.schedule import Schedule
from gpusub.model.set_function import SetFunction
from gpusub.model.set_system import SetSystem
from gpusub.model.set_system_problem import SetSystemProblem
from gpusub.model.user_function import UserFunction

BuiltIn = SetSystem | SetFunction
Scorable = BuiltIn | UserFunction
Traits = dict[str, str]  # what a loop must support, each with the words that tell the user


class FirstParents(NamedTuple):
    bits: np.ndarray  # one row for all runs, or one for each
    costs: np.ndarray  # for each run, with what it has spent on included elements
    first_run: int

    def rows(self, runs: range) -> np.ndarray:
        """Which row of `bits` each of these runs has."""
        return (np.array(runs) - self.first_run) * (len(self.bits) > 1)

    def costs_of(self, runs: range) -> np.ndarray:
        return self.costs[np.array(runs) - self.first_run]

    def elements_of(self, run: int) -> np.ndarray:
        return np.flatnonzero(self.bits[self.rows(range(run, run + 1))[0]])

    def flips(self, runs: range) -> np.ndarray:
        """From the empty set, in rows that -1 fills up."""
        return padded_rows(self.bits[self.rows(runs)])


class UserNumbers(NamedTuple):
    """How a user's algorithm sees values and costs."""

    value_scale: tuple[int, float, float]  # as `user_scale` gives it
    budget: float
    limit: int  # the budget in a search's numbers
    cost_scale: CostScale
    cost_function: UserFunction | None  # in its own numbers, however far over the budget
    offset: int = 0  # added to a value before it is scaled

    def values(self, values: Array) -> Array:
        return scaled_by(self.value_scale, values + self.offset if self.offset else values)

    def costs(self, raw: Array) -> tuple[Array, Array]:
        """From a cost function's numbers, or else a search's, to both. Either lies on the same side of the budget."""
        scale = self.cost_scale
        units, numbers = (scale.units(raw), raw) if self.cost_function else (raw, scale.grid.numbers(raw + scale.base))
        within, beyond = np.minimum(numbers, self.budget), np.maximum(numbers, math.nextafter(self.budget, math.inf))
        return units, np.where(units <= self.limit, within, beyond)


@dataclass(frozen=True, eq=False)
class IntegerProblem:
    n: int
    budget: int
    objective: Scorable
    monotone: bool
    ratio: float | None  # the submodularity ratio, where it is known
    cost_function: UserFunction | None
    # For some runs: the elements' costs, (1, n) or (runs, n), and what each has spent on included elements.
    cost_rows: Callable[[range], tuple[np.ndarray, np.ndarray]]
    costs_differ_by_run: bool
    single_costs: np.ndarray | None = None  # where they are known without drawing them or calling a user's function
    drawn_costs: tuple[int, int] | None = None  # where they are drawn: the least that is possible, and the median
    start: FirstParents | None = None  # None where every run starts from the empty set
    groups: Groups | None = None
    target: float | None = None  # the value to reach at the least cost; an integer where the values are
    whole_values: bool = False  # whether the user sees values as integers
    linear_floor: tuple[np.ndarray, int] | None = None  # as `costs_in`, and never above the cost function
    is_linear: bool = False  # whether the cost function is its linear floor, to the last digit
    scale: CostScale | None = None  # of the cost function
    chance: Chance | None = None  # where that is what the cost function is
    base: int = 0  # what the included elements cost at least; the costs and the budget count from there
    margin: int = 0  # how far over the budget a subset may still be kept as a parent
    numbers: UserNumbers | None = None

    @property
    def reach(self) -> int:
        return self.budget + self.margin

    def costs_in(self, run: int) -> tuple[np.ndarray, int]:
        """The elements' costs, and what the run has spent on included elements."""
        rows, spent = self.cost_rows(range(run, run + 1))
        return rows[0], int(spent[0])

    def at_its_linear_floor(self) -> IntegerProblem:
        """With those costs in the cost function's place."""
        assert self.linear_floor is not None
        costs, spent = self.linear_floor

        def rows(runs: range) -> tuple[np.ndarray, np.ndarray]:
            return costs[None], np.full(len(runs), spent)

        return replace(self, cost_function=None, chance=None, cost_rows=rows, single_costs=costs)

    def with_costs(self, costs: np.ndarray, spent: int) -> SetSystemProblem:
        assert self.sets is not None
        target = None if self.target is None else int(self.target)
        return SetSystemProblem(self.sets, costs, self.budget, spent, self.groups, target)

    @property
    def sets(self) -> SetSystem | None:
        return self.objective if isinstance(self.objective, SetSystem) else None

    @property
    def set_function(self) -> SetFunction | None:
        return self.objective if isinstance(self.objective, SetFunction) else None

    @property
    def table(self) -> LevelTable | None:
        return self.objective if isinstance(self.objective, LevelTable) else None

    @property
    def pairs(self) -> PairLevels | None:
        """Of facility location over all pairs."""
        return self.table.pairs if self.table else None

    @property
    def in_integers(self) -> bool:
        """Whether the search's values are integers."""
        return self.set_function.is_whole if self.set_function else self.sets is not None

    def keys(self, values: np.ndarray | float) -> np.ndarray:
        """Values as the kernels hold them: see `key_of` in kernels/cpu/objectives/objective.hpp."""
        if self.in_integers:
            return np.asarray(values, np.int64)
        return np.abs(values, dtype=np.float64).view(np.int64) * np.sign(values).astype(np.int64)

    def key_to_reach(self, value: float | None) -> int:
        """Where there is no such value, one that no subset has."""
        return 2**63 - 1 if value is None or value == math.inf else int(self.keys(value))

    def values_of(self, keys: np.ndarray) -> np.ndarray:
        return keys if self.in_integers else np.abs(keys).view(np.float64) * np.sign(keys)

    @property
    def submodular(self) -> bool:
        return self.ratio == 1

    @property
    def is_linear_coverage(self) -> bool:
        """Whether it is a set system with linear costs, which every backend and every method serves."""
        return self.sets is not None and self.cost_function is None

    @property
    def has_deltas(self) -> bool:
        """Whether an offspring's value and cost follow from its flips."""
        has_own_costs = self.cost_function and not (self.chance or self.cost_function.is_built_in)
        return not (isinstance(self.objective, UserFunction) or has_own_costs)

    @property
    def needs_whole_subsets(self) -> bool:
        """Whether scoring in Python must write every offspring out as bits."""
        return isinstance(self.objective, UserFunction) or (self.cost_function is not None and self.chance is None)

    @property
    def traits(self) -> Traits:
        if isinstance(self.objective, UserFunction):
            traits = self.objective.trait("function")
        elif not self.in_integers:
            traits = {"floats": "DenseFacilityLocation, which adds floats (FacilityLocation does not)"}
        else:
            traits = (
                {"set system": "a set system"} if self.sets else {"set function": "an objective that is no set system"}
            )
        traits |= {"all pairs": "facility location over all pairs"} if self.pairs else {}
        if self.chance:
            traits["chance"] = "a chance constraint"
        else:
            traits |= self.cost_function.trait("cost function") if self.cost_function else {"linear": "its costs"}
        return traits | ({"groups": "a search with limits on groups"} if self.groups else {})

    @property
    def functions(self) -> list[UserFunction]:
        return [one for one in (self.objective, self.cost_function) if isinstance(one, UserFunction)]

    @cached_property
    def uniform_cost(self) -> int | None:
        costs = None if self.cost_function else self.single_costs
        return int(costs[0]) if costs is not None and len(costs) and 0 < costs.min() == costs.max() else None

    @cached_property
    def widest_gap(self) -> int | None:
        """No two subsets within reach differ in more elements. None if nothing limits that."""
        costs = None if self.cost_function else self.single_costs
        cheapest = self.drawn_costs[0] if self.drawn_costs else int(costs.min()) if costs is not None and self.n else 0
        return 2 * (self.reach // cheapest) if cheapest else None

    @cached_property
    def median_cost(self) -> int | None:
        if self.uniform_cost or self.single_costs is None:
            return self.uniform_cost or (self.drawn_costs[1] if self.drawn_costs else None)
        costs = np.sort(self.single_costs[self.single_costs > 0])
        return (int(costs[len(costs) // 2]) + int(costs[(len(costs) - 1) // 2]) + 1) // 2 if len(costs) else 1


@dataclass(frozen=True, eq=False)
class SearchSpec:
    """Some runs of a search."""

    instance: IntegerProblem
    runs: range
    schedule: Schedule
    mutation: Mutation
    scoring: str
    sampling: str = field(default="full", kw_only=True)
    effort_is_given: bool = field(default=True, kw_only=True)  # rather than the default
    traits: Traits = field(default_factory=dict, kw_only=True)
    stop_at: float = field(default=math.inf, kw_only=True)  # a run ends at this value; an integer where they are

    def values(self, bits: np.ndarray) -> np.ndarray:
        """Of its objective. That takes a backend, which a `Plan` adds."""
        raise NotImplementedError

    @cached_property
    def empty_value(self) -> float:
        return self.values(np.zeros((1, self.instance.n), bool))[0] if self.instance.sets is None else self.sets.offset

    @cached_property
    def _start_values(self) -> np.ndarray:
        assert self.instance.start is not None
        return self.values(self.instance.start.bits.copy())

    def first_values(self, runs: range) -> np.ndarray:
        """Of these runs' first parents."""
        start = self.instance.start
        return self._start_values[start.rows(runs)] if start else np.full(len(runs), self.empty_value)

    @property
    def rules(self) -> str:
        """The name of its algorithm's compiled rules, which is its first trait."""
        return next(iter(self.traits))

    @property
    def sets(self) -> SetSystem:
        """For the paths that serve set systems alone."""
        assert self.instance.sets is not None
        return self.instance.sets
