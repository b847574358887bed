"""Follows one subset under an objective on a table, and scores its neighbours from their flips."""

from __future__ import annotations

from typing import Protocol, Self

import numpy as np

from gpusub.model.table import Table


class Core(Protocol):
    """In the table's own rows: kernels/cpu/objectives/objective.hpp, or its twin. Results go into the last argument."""

    @property
    def value(self) -> float: ...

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


class Tracker:
    """It and its copies serve one thread at a time. Its ceilings `are_rough`, or else they are the exact values."""

    def __init__(self, table: Table, core: Core, are_rough: bool = False) -> None:
        self.table, self.core, self.are_rough = table, core, are_rough
        self._rows, self._dtype = table.rows, np.int64 if table.is_whole else np.float64

    @property
    def value(self) -> float:
        return self.core.value

    def copy(self) -> Tracker:
        return Tracker(self.table, self.core.copy(), self.are_rough)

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
