"""An objective, its costs and its budget: checked, and turned into the integers of a search and back."""

from __future__ import annotations

import math
from dataclasses import replace
from functools import partial
from typing import NamedTuple, cast

import numpy as np

from gpusub._errors import InputError, a_few, real_number
from gpusub._types import Array, Number, Selection
from gpusub.backends.choice import cpu_backend, values_before_the_choice
from gpusub.inputs.containers import as_printed
from gpusub.inputs.labels import indices_of, labels_at
from gpusub.model.cut_graph import is_cut
from gpusub.model.fixed_point import CostGrid, CostScale
from gpusub.model.integer_problem import FirstParents, IntegerProblem, UserNumbers
from gpusub.objectives.base import Objective, assignment_of, form_of
from gpusub.objectives.costs import DEAREST_DRAW, Costs, RandomCosts, adds_up_on, checked_costs
from gpusub.objectives.cut import MaxCut
from gpusub.objectives.forms import CoverageForm, FunctionForm, SetFunctionForm, value_scale
from gpusub.objectives.groups import Membership, PerGroup, checked_groups
from gpusub.objectives.spread import SpreadForm
from gpusub.objectives.start import Start, start_bits
from gpusub.solving.target import Target

_WIDEST_MARGIN = 1e9  # in budgets; the budget then still has 7 digits on the grid


class _CostLayout(NamedTuple):
    """Turns the costs of all elements into those of a search."""

    scale: CostScale
    free: np.ndarray | slice
    included: np.ndarray

    def of_table(self, table: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        spent = table[:, self.included].sum(axis=1) - self.scale.base
        return np.minimum(table[:, self.free], self.scale.most, order="C"), spent

    def drawn(self, costs: RandomCosts, runs: range) -> tuple[np.ndarray, np.ndarray]:
        """They are too many to keep, so each batch draws its own."""
        return self.of_table(costs.units(self.scale.grid, runs.start, len(runs)))

    def of_function(self, function: FunctionForm, bits: Array) -> np.ndarray:
        return self.scale.units(function.values(bits))


def _stored_rows(rows: np.ndarray, spent: np.ndarray, first_run: int, runs: range) -> tuple[np.ndarray, np.ndarray]:
    own = slice(runs.start - first_run, runs.stop - first_run) if len(rows) > 1 else slice(1)
    return rows[own], np.broadcast_to(spent[own], len(runs))


def needs_a_budget(objective: Objective) -> bool:
    """A cut has a best subset of its own."""
    form = form_of(objective)
    return not (
        isinstance(objective, MaxCut) or isinstance(form, CoverageForm) and not form.monotone and is_cut(form.sets)
    )


class Problem:
    """The instance's costs and budget count from `base`, the least that the included elements cost in any run.

    With an infinite `margin`, the grid holds every sum of linear costs.
    """

    def __init__(
        self,
        objective: Objective,
        budget: Number | None,
        costs: Costs,
        runs: range,
        seed: int,
        include: Selection | None = None,
        exclude: Selection | None = None,
        start: Start = None,
        device: Number | None = None,
        *,
        target: Number | None = None,
        groups: Membership = None,
        per_group: PerGroup = None,
        at_least: PerGroup = None,
        margin: float = 0,
    ) -> None:
        self.whole, self.runs, self.seed, self.device = form_of(objective), runs, seed, device
        self.assign = partial(assignment_of, objective)
        self._groups = checked_groups(groups, per_group, at_least, self.whole.labels)
        budget = objective.budget if budget is None and target is None else budget
        if budget is None and needs_a_budget(objective) and target is None and per_group is None:
            raise InputError("No budget is set. Give the most that the chosen elements may cost, or a target to reach.")
        self.user_budget = math.inf if budget is None else real_number(as_printed(budget), "The budget")
        self._split_elements(include, exclude)
        self._costs = checked_costs(costs, objective, len(runs), seed)
        self.target = None if target is None else Target(target, self.whole, self._value_of)
        if self.target:
            self.target.check_reach(self._allowed_bits())
        self._choose_grid(margin)
        self.base = self._cost_of_included()
        self.budget = self._limit - self.base
        self.cost_of_a_pick: int | None = None  # where groups have a least
        self._settle_groups()
        self.instance = self._instance()
        if start is not None:
            self.instance = replace(self.instance, start=self._first_parents(start))

    def _split_elements(self, include: Selection | None, exclude: Selection | None) -> None:
        labels = self.whole.labels
        self.included = np.unique(indices_of([] if include is None else include, labels, "include"))
        excluded = indices_of([] if exclude is None else exclude, labels, "exclude")
        if len(both := np.intersect1d(self.included, excluded)):
            names = a_few(labels_at(labels, both))
            raise InputError(f"These elements are both included and excluded: {names}. Name each once.")
        self.free = np.delete(np.arange(len(labels)), np.r_[self.included, excluded])
        self._is_part = len(self.free) < len(labels)

    def _why_no_least(self, allowed: np.ndarray) -> str | None:
        """The cause and the cure."""
        if self.target:
            return "reserves a part of the budget, so it does not go with a target. Give a budget alone"
        costs = self._costs[:, allowed] if isinstance(self._costs, np.ndarray) else np.zeros(1)
        if costs.size and not 0 < costs.min() == costs.max():
            return "counts picks, so every element must cost the same, and more than 0. Leave out the costs"
        if not self.whole.monotone:
            return "fills the answer up, which could lower this objective. Use a monotone one, or declare a Function so"
        if isinstance(self.whole, SpreadForm):
            return "does not go with a certified spread. Give the influence a fixed number of samples"
        return None

    def _settle_groups(self) -> None:
        if self._groups and self._groups.groups.has_least:
            if obstacle := self._why_no_least(allowed := np.r_[self.free, self.included]):
                raise InputError(f"at_least {obstacle}, or leave out at_least.")
            self.cost_of_a_pick = int(cast(np.ndarray, self._costs)[0, allowed].max(initial=1))
            self._groups = self._groups.within(min(self._limit // self.cost_of_a_pick, len(allowed)), allowed)
        if self._groups:
            self._groups.check(self.included, "The included elements hold")

    def _allowed_bits(self) -> np.ndarray:
        return np.isin(np.arange(len(self.whole.labels)), np.r_[self.free, self.included])

    def _value_of(self, bits: np.ndarray) -> float:
        if isinstance(self.whole, CoverageForm):
            return self.whole.sets.value_of(np.flatnonzero(bits))
        if isinstance(self.whole, SetFunctionForm):
            return cpu_backend().values(self.whole.function, bits[None]).item()
        return values_before_the_choice(self.whole.for_search(), bits[None], self.device).item()

    def _choose_grid(self, margin: float) -> None:
        """Also puts a table of costs on it."""
        allowed = np.r_[self.free, self.included] if self._is_part else slice(None)
        costs, shared_cost, total = self._costs, None, math.inf
        if isinstance(costs, np.ndarray):
            table = costs[:, allowed]
            with np.errstate(over="ignore"):
                total = float(table.sum(axis=1).max())
            shared_cost = float(table.max()) if table.size and table.min() == table.max() else None
        elif isinstance(costs, RandomCosts):
            total = DEAREST_DRAW * (len(self.free) + len(self.included))
        elif math.isinf(self.user_budget):
            self.user_budget = values_before_the_choice(
                costs.for_search(), self._allowed_bits()[None], self.device
            ).item()
        if math.isinf(min(self.user_budget, total)):
            raise InputError("All the elements together cost more than a float holds. Give a budget.")
        self.everything_fits = self.user_budget > total * (1 + 1e-12)
        self.grid = CostGrid.for_budget(total if self.everything_fits else self.user_budget, shared_cost)
        self._limit = int(self.grid.units(total if self.everything_fits else self.user_budget))
        self._margin = 0
        if 0 < (room := min(margin, 2 * total)) < math.inf and self.user_budget < total and not self.everything_fits:
            self._make_room_for(room, shared_cost, is_given=math.isfinite(margin))
        if isinstance(costs, np.ndarray):
            self._costs = np.broadcast_to(self.grid.units(costs if shared_cost is None else shared_cost), costs.shape)
            if self.everything_fits:
                self._limit = int(self._costs[:, allowed].sum(axis=1).max())
        if math.isinf(self.user_budget):
            self.user_budget = float(self.grid.numbers(self._limit))

    def _make_room_for(self, margin: float, shared_cost: float | None, is_given: bool) -> None:
        """On a grid with fewer digits for the budget, which then rounds down."""
        if margin > _WIDEST_MARGIN * self.user_budget > 0:
            what = "margin" if is_given else "cost of all elements, which your algorithm may ask for,"
            cure = "Give a smaller margin" if is_given else "Exclude the dearest elements, or cap their costs"
            raise InputError(f"The {what} dwarfs the budget of {self.user_budget:g}. {cure}.")
        wider = CostGrid.for_budget(self.user_budget + margin, shared_cost)
        self._limit //= 10 ** max(self.grid.places - wider.places, 0)
        self.grid, self._margin = wider, int(wider.units(margin))

    def _cost_of_included(self) -> int:
        if isinstance(self._costs, FunctionForm):
            cost = values_before_the_choice(self._costs.for_search(), self.included_bits(), self.device)
            least = most = int(self.grid.units(cost)[0])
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

    def _instance(self) -> IntegerProblem:
        costs, n = self._costs, len(self.free)
        form = self.whole.restricted(self.free, self.included) if self._is_part and n else self.whole
        free = self.free if self._is_part else slice(None)
        layout = _CostLayout(CostScale(self.grid, self.base, self.budget + self._margin + 1), free, self.included)
        function, in_numbers, single_costs = None, None, None
        rows, spent, floor, chance = np.zeros((1, n), np.int64), np.zeros(1, np.int64), None, None
        if isinstance(costs, FunctionForm):
            part = costs.restricted(self.free, self.included) if self._is_part and n else costs
            function = replace(in_numbers := part.for_search(), call=partial(layout.of_function, part))
            single_costs = None if costs.single_costs is None else self.grid.units(costs.single_costs[free])
            if costs.chance and n:
                chance = replace(costs.chance, free=self.free, included=self.included, scale=layout.scale)
            if costs.linear_floor is not None:
                floors, below_base = layout.of_table(self.grid.units(costs.linear_floor)[None])
                floor = floors[0], int(below_base[0])
        elif isinstance(costs, np.ndarray):
            single_costs, (rows, spent) = costs[:, free].reshape(-1), layout.of_table(costs)
        stored = partial(_stored_rows, rows, spent, self.runs.start)
        return IntegerProblem(
            n=n,
            budget=self.budget,
            objective=form.for_search(),
            monotone=form.monotone,
            ratio=form.ratio,
            cost_function=function,
            cost_rows=partial(layout.drawn, costs) if isinstance(costs, RandomCosts) else stored,
            costs_differ_by_run=isinstance(costs, RandomCosts) or len(rows) > 1,
            single_costs=single_costs,
            drawn_costs=(int(self.grid.units(0.5)), int(self.grid.units(1.0)))
            if isinstance(costs, RandomCosts)
            else None,
            groups=self._groups.groups.restricted(self.free, self.included) if self._groups else None,
            target=self.target.value if self.target else None,
            whole_values=self.whole.user_values(np.zeros(1, np.int64)).dtype.kind == "i",
            linear_floor=floor,
            is_linear=isinstance(costs, FunctionForm) and adds_up_on(self.grid, costs),
            scale=layout.scale,
            chance=chance,
            base=self.base,
            margin=self._margin,
            numbers=UserNumbers(
                value_scale(self.whole),
                float(self.user_budget),
                self.budget,
                layout.scale,
                in_numbers,
                self.whole.offset,
            ),
        )

    def _first_parents(self, start: Start) -> FirstParents | None:
        """The included elements join the start."""
        whole = start_bits(start, self.whole.labels, len(self.runs))
        if len(banned := np.setdiff1d(np.flatnonzero(whole.any(axis=0)), np.r_[self.free, self.included])):
            names = a_few(labels_at(self.whole.labels, banned))
            raise InputError(f"start holds excluded elements: {names}. Leave them out of one of the two.")
        if self._groups:
            for row in whole:
                self._groups.check(np.union1d(np.flatnonzero(row), self.included), "The start holds")
        if not (bits := np.ascontiguousarray(whole[:, self.free])).any():
            return None
        if self.instance.cost_function:
            costs = values_before_the_choice(self.instance.cost_function, bits.copy(), self.device).tolist()
        else:
            differ = len(bits) > 1 or self.instance.costs_differ_by_run
            costs = []
            for index in range(len(self.runs) if differ else 1):
                rows, spent = self.instance.cost_rows(self.runs[index : index + 1])
                costs.append(int(spent[0]) + sum(rows[0, bits[index % len(bits)]].tolist()))
        if over := [run for run, cost in zip(self.runs, costs, strict=False) if cost > self.budget]:
            where = f" in run {over[0]}" * (len(set(costs)) > 1) + ", with the included elements," * bool(
                len(self.included)
            )
            raise InputError(
                f"The start{where} costs more than the budget of {self.user_budget:g}. Drop some of its elements, or "
                "raise the budget."
            )
        return FirstParents(bits, np.broadcast_to(costs, len(self.runs)), self.runs.start)

    @property
    def wants_everything(self) -> bool:
        """Whether all the elements together are the answer."""
        return self.everything_fits and self.instance.monotone and not (self.target or self._groups)

    def included_bits(self) -> np.ndarray:
        bits = np.zeros((1, len(self.whole.labels)), bool)
        bits[0, self.included] = True
        return bits

    def user_costs(self, units: int | np.ndarray) -> np.ndarray:
        return np.minimum(self.grid.numbers(np.asarray(units) + self.base), self.user_budget)
