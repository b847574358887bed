"""An objective other than a set system that a state can follow from flip to flip."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Self

import numpy as np

from gpusub.model.set_system import SetSystem
from gpusub.model.set_system_problem import NOTHING

_BITS_AT_ONCE = 2**24


def with_each_added(score: Callable[[np.ndarray], np.ndarray], chosen: np.ndarray, elements: np.ndarray) -> np.ndarray:
    """The score of the chosen subset with each one of these elements added."""
    scores = []
    for part in np.array_split(elements, 1 + len(elements) * len(chosen) // _BITS_AT_ONCE):
        bits = np.tile(chosen, (len(part), 1))
        bits[np.arange(len(part)), part] = True
        scores.append(score(bits))
    return np.concatenate(scores)


@dataclass(frozen=True, eq=False, kw_only=True)
class SetFunction:
    """A subclass gives `size`, `largest_value`, `values` and `kernel`, and overrides the defaults that are wrong."""

    free: np.ndarray | None = None  # the rows that are its elements, where those are not all
    included: np.ndarray = field(default_factory=lambda: NOTHING)  # the rows that count in every subset

    size = 0  # the number of all rows
    largest_value = 0  # no value is further from 0; it must stay below 2^60
    is_whole = True  # whether its values are integers
    monotone = submodular = True
    slack = 0  # the most by which rounding can make a gain grow
    may_be_rough = False  # whether a compiled state may give rough ceilings, which differ between processors
    most_members = math.inf  # in a subset that it can score

    def values(self, bits: np.ndarray) -> np.ndarray:
        """From scratch, for a bool matrix over all rows."""
        raise NotImplementedError

    def values_with_each(self, chosen: np.ndarray, rows: np.ndarray) -> np.ndarray:
        return with_each_added(self.values, chosen, rows)

    def kernel(self) -> tuple[str, tuple[object, ...]]:
        """The function of the extension that makes its state, and the arguments, which must live as long as it does."""
        raise NotImplementedError

    @cached_property
    def least_gains(self) -> np.ndarray | None:
        """What each element adds to any subset at least, where that is known."""
        return np.zeros(self.n, np.int64) if self.monotone else None

    def swap_work(self, members: int) -> int:
        """To try one element in place of every member, in numbers to look at."""
        return 128 * (members + 1)

    @property
    def n(self) -> int:
        return self.size if self.free is None else len(self.free)

    @property
    def is_quick_for_all(self) -> bool:
        """Whether to score all its rows together takes only a moment."""
        return 20 * self.size <= self.most_members

    @cached_property
    def rows(self) -> np.ndarray:
        """Of the elements, and then -1, so that both n and -1 stand for no element."""
        return np.append(np.arange(self.n) if self.free is None else self.free, -1).astype(np.int32)

    def restricted(self, free: np.ndarray, included: np.ndarray) -> Self:
        return replace(self, free=self.rows[free], included=np.append(self.included, self.rows[included]))


def wobble(objective: SetSystem | SetFunction) -> float:
    """More than rounding can make a gain grow by, and more than doubles lose in comparing two values."""
    return 1e-13 * objective.largest_value + (objective.slack if isinstance(objective, SetFunction) else 0)
