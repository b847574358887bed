"""Follows one subset under a built-in objective, and scores its neighbours from their flips."""

from __future__ import annotations

import copy
from typing import Protocol, Self

import numpy as np

from gpusub.model.integer_problem import BuiltIn
from gpusub.model.set_function import SetFunction


class Core(Protocol):
    """Over all the rows: kernels/cpu/objectives/objective.hpp, or its twin. Results go into the last argument."""

    @property
    def value(self) -> float: ...

    @property
    def is_rough(self) -> bool: ...

    def copy(self) -> Self: ...

    def flip(self, rows: np.ndarray, /) -> None: ...

    def score_flips(self, flips: np.ndarray, values: np.ndarray, /) -> None: ...

    def score_ceilings(self, rows: np.ndarray, values: np.ndarray, /) -> None: ...

    def score_swaps(self, candidates: np.ndarray, members: np.ndarray, values: np.ndarray, /) -> None: ...


class Served(Core, Protocol):
    """For facility location."""

    def two_best(self, levels: np.ndarray, /) -> None:
        """Each point's best and second-best level, (2, points)."""

    def start_from(self, floors: np.ndarray, /) -> None:
        """Before any flip, and for additions alone: each point is served at least so well."""

    def count_above(self, rows: np.ndarray, counts: np.ndarray, /) -> None:
        """Adds to each point's count the rows that would serve it better."""


class Additions(Protocol):
    """What greedy needs of a `Tracker`, for elements that are not yet chosen."""

    @property
    def value(self) -> float: ...

    @property
    def is_rough(self) -> bool: ...

    def flip(self, elements: list[int]) -> None: ...

    def with_each(self, elements: np.ndarray) -> np.ndarray: ...

    def ceilings_with_each(self, elements: np.ndarray) -> np.ndarray: ...


class Tracker:
    """It serves one thread at a time. Its ceilings are the exact values, unless it `is_rough`."""

    def __init__(self, objective: BuiltIn, core: Core) -> None:
        self.objective, self.core = objective, core
        if isinstance(objective, SetFunction):
            self._rows, self._dtype = objective.rows, np.int64 if objective.is_whole else np.float64
        else:
            self._rows, self._dtype = np.append(np.arange(objective.n), -1).astype(np.int32), np.int64

    @property
    def value(self) -> float:
        return self.core.value

    @property
    def is_rough(self) -> bool:
        return self.core.is_rough

    def copy(self) -> Tracker:
        other = copy.copy(self)
        other.core = self.core.copy()
        return other

    def flip(self, elements: np.ndarray | list[int]) -> None:
        self.core.flip(self._rows.take(elements))

    def after(self, flips: np.ndarray | list[list[int]]) -> np.ndarray:
        """The value after each row of distinct flips, where n or -1 is no flip."""
        self.core.score_flips(self._rows.take(flips), values := np.empty(len(flips), self._dtype))
        return values

    def with_each(self, elements: np.ndarray) -> np.ndarray:
        return self.after(elements[:, None])

    def ceilings_with_each(self, elements: np.ndarray) -> np.ndarray:
        """Rough ones differ between processors, so no result may depend on them."""
        self.core.score_ceilings(self._rows.take(elements), values := np.empty(len(elements), self._dtype))
        return values

    def swaps(self, candidates: np.ndarray, members: np.ndarray) -> np.ndarray:
        """For each candidate, the values with it in place of each member, and last that with it added.

        In floats these are added up in another order, and may differ in the last digits.
        """
        values = np.empty((len(candidates), len(members) + 1), self._dtype)
        self.core.score_swaps(self._rows.take(candidates), self._rows.take(members), values)
        return values
