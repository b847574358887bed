"""A weighted sum of set systems and set functions, in integers: the twin of kernels/cpu/objectives/sum.hpp."""

# mypy: disable-error-code="override"
from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gpusub.model.set_function import SetFunction
from gpusub.model.set_system import SetSystem


@dataclass(frozen=True, eq=False)
class Summand:
    function: SetSystem | SetFunction
    factor: int | float  # with a float, the term is rounded to a whole number
    rows: np.ndarray  # where the sum's rows stand among its own, as int32, and then -1

    def share(self, values: np.ndarray) -> np.ndarray:
        return values * self.factor if isinstance(self.factor, int) else np.rint(values * self.factor).astype(np.int64)


@dataclass(frozen=True, eq=False)
class Sum(SetFunction):
    terms: list[Summand]  # a set system comes last, and is the only one
    has_layers: bool  # whether it is a set system too, in the same integers

    @cached_property
    def size(self) -> int:
        return len(self.terms[0].rows) - 1

    @cached_property
    def largest_value(self) -> int:
        return sum(abs(int(term.share(np.array(term.function.largest_value)))) for term in self.terms)

    @cached_property
    def monotone(self) -> bool:
        return all(term.factor >= 0 and term.function.monotone for term in self.terms)

    @cached_property
    def submodular(self) -> bool:
        return all(term.factor >= 0 and term.function.submodular for term in self.terms)

    @cached_property
    def slack(self) -> int:
        """A rounded term errs by half a unit, and by what a double cannot hold."""
        rounded = sum(isinstance(term.factor, float) for term in self.terms) * (2 + (self.largest_value >> 50))
        return rounded + sum(int(abs(term.factor) * function.slack) for term, function in self._set_functions())

    @cached_property
    def least_gains(self) -> np.ndarray | None:
        if not all(function.monotone for _, function in self._set_functions()):
            return None
        sets, rows = (last := self.terms[-1]).function, self.rows[:-1]
        return last.share(sets.linear_terms[rows]) if isinstance(sets, SetSystem) else np.zeros(self.n, np.int64)

    @cached_property
    def may_be_rough(self) -> bool:
        return any(function.may_be_rough for _, function in self._set_functions())

    @cached_property
    def most_members(self) -> float:
        return min(function.most_members for _, function in self._set_functions())

    def swap_work(self, members: int) -> int:
        sets = self.terms[-1].function
        of_sets = (8 + 8 * len(sets.row_items) // sets.n) * (members + 1) if isinstance(sets, SetSystem) else 0
        return of_sets + sum(function.swap_work(members) for _, function in self._set_functions())

    def _set_functions(self) -> list[tuple[Summand, SetFunction]]:
        return [(term, term.function) for term in self.terms if isinstance(term.function, SetFunction)]


def side_by_side(systems: list[tuple[SetSystem, np.ndarray]]) -> SetSystem:
    """All their items, without weights. Each system comes with its elements' places in the whole."""
    (first, places), elements, items, item_count = systems[0], [], [], 0
    if not any(sets.item_count for sets, _ in systems[1:]) and np.array_equal(places, np.arange(first.n)):
        return first.weighted(None)
    for sets, places in systems:
        own_elements, own_items = sets.pairs()
        elements.append(places[own_elements])
        items.append(own_items.astype(np.int64) + item_count)
        item_count += sets.item_count
    return SetSystem.from_pairs(np.concatenate(elements), np.concatenate(items), first.n, item_count)
