"""The cores of trackers in NumPy: the twins of those in kernels/cpu/objectives."""

from __future__ import annotations

import copy
from abc import ABC, abstractmethod
from collections.abc import Iterator
from functools import partialmethod
from typing import Self

import numpy as np

from gpusub.backends.tracker import Core
from gpusub.model.concave import Concave
from gpusub.model.levels import Levels, SparseLevels
from gpusub.model.set_function import SetFunction
from gpusub.model.set_system import SetSystem
from gpusub.model.set_system_problem import NOTHING
from gpusub.model.sum import Summand

_ENTRIES_AT_ONCE = 2**17


class _Core(ABC):
    is_rough = False

    def __init__(self, n: int) -> None:
        self.chosen = np.zeros(n, bool)

    @abstractmethod
    def _value_after(self, flips: np.ndarray) -> float: ...

    @abstractmethod
    def score_ceilings(self, rows: np.ndarray, values: np.ndarray) -> None: ...

    @property
    def value(self) -> float:
        return np.asarray(self._value_after(NOTHING)).item()

    def copy(self) -> Self:
        other = copy.copy(self)
        vars(other).update({name: one.copy() for name, one in vars(self).items() if isinstance(one, np.ndarray)})
        return other

    def flip(self, rows: np.ndarray) -> None:
        self.chosen[rows] ^= True

    def score_flips(self, flips: np.ndarray, values: np.ndarray) -> None:
        last = flips.max(axis=1, initial=-1)
        adds_one = ((flips >= 0).sum(axis=1) == 1) & ~self.chosen[last]
        self.score_ceilings(last[adds_one], added := values[adds_one])
        values[adds_one] = added
        for place in np.flatnonzero(~adds_one).tolist():
            values[place] = self._value_after(flips[place][flips[place] >= 0])

    def score_swaps(self, candidates: np.ndarray, members: np.ndarray, values: np.ndarray) -> None:
        for place in range(len(members) + 1):
            without = self.copy()
            without.flip(members[place : place + 1])
            without.score_ceilings(candidates, values[:, place])


class FromScratch(_Core):
    def __init__(self, function: SetFunction) -> None:
        super().__init__(function.size)
        self._function = function

    def _value_after(self, flips: np.ndarray) -> float:
        return self._function.values(self.chosen[None] ^ np.isin(np.arange(len(self.chosen)), flips))[0]

    def score_ceilings(self, rows: np.ndarray, values: np.ndarray) -> None:
        values[:] = self._function.values_with_each(self.chosen, rows)


class CoverCounts(_Core):
    def __init__(self, sets: SetSystem) -> None:
        super().__init__(sets.n)
        self._sets, self._counts, self._value = sets, np.zeros(sets.item_count, np.int32), sets.offset

    def _changes(self, flips: np.ndarray) -> tuple[np.ndarray, np.ndarray, int]:
        """The items that the flips touch, their new counts, and the new value."""
        (items, owners), signs = self._sets.items_of(flips), 1 - 2 * self.chosen[flips]
        touched, places = np.unique(items, return_inverse=True)
        counts = self._counts[touched] + np.bincount(places, signs[owners]).astype(np.int32)
        covered = self._sets.item_weights[touched] @ (np.sign(counts) - np.sign(self._counts[touched]))
        return touched, counts, self._value + int(covered + self._sets.linear_terms[flips] @ signs)

    def _value_after(self, flips: np.ndarray) -> float:
        return self._changes(flips)[2] if len(flips) else self._value

    def flip(self, rows: np.ndarray) -> None:
        touched, self._counts[touched], self._value = self._changes(rows)
        super().flip(rows)

    def score_ceilings(self, rows: np.ndarray, values: np.ndarray) -> None:
        (items, owners), values[:] = self._sets.items_of(rows), self._value + self._sets.linear_terms[rows]
        np.add.at(values, owners, self._sets.item_weights[items] * (self._counts[items] == 0))


class Terms:
    """Of a sum."""

    is_rough = False

    def __init__(self, terms: list[tuple[Summand, Core]]) -> None:
        self._terms = terms

    @property
    def value(self) -> float:
        return sum(term.share(np.array(core.value)).item() for term, core in self._terms)

    def copy(self) -> Terms:
        return Terms([(term, core.copy()) for term, core in self._terms])

    def flip(self, rows: np.ndarray) -> None:
        for term, core in self._terms:
            core.flip(term.rows[rows])

    def _add_up(self, method: str, *arrays: np.ndarray) -> None:
        *rows, values = arrays
        values[:], own = 0, np.empty_like(values)
        for term, core in self._terms:
            getattr(core, method)(*(term.rows[one] for one in rows), own)
            values += term.share(own)

    score_flips = partialmethod(_add_up, "score_flips")
    score_ceilings = partialmethod(_add_up, "score_ceilings")
    score_swaps = partialmethod(_add_up, "score_swaps")


class _OfTable(_Core):
    """`folded` holds each column's highest chosen level, or their total."""

    def __init__(self, levels: Levels) -> None:
        super().__init__(levels.shape[0])
        self.levels, self.folded = levels, levels.block(NOTHING).sum(axis=0)

    @abstractmethod
    def _joined(self, folded: np.ndarray, levels: np.ndarray) -> np.ndarray: ...

    @abstractmethod
    def _worths(self, folded: np.ndarray, columns: np.ndarray | slice = ...) -> np.ndarray: ...

    @abstractmethod
    def _folded_after(self, flips: np.ndarray) -> np.ndarray: ...

    def _value_after(self, flips: np.ndarray) -> float:
        return self._worths(self._folded_after(flips) if len(flips) else self.folded).sum()

    def _blocks(self, rows: np.ndarray) -> Iterator[np.ndarray]:
        count = max(1, _ENTRIES_AT_ONCE // max(len(self.folded), 1))
        return (self.levels.block(rows[first : first + count]) for first in range(0, len(rows), count))

    def score_ceilings(self, rows: np.ndarray, values: np.ndarray) -> None:
        if isinstance(self.levels, SparseLevels):
            owners, columns, levels = self.levels.entries_of(rows)
            values[:], before = self.value, self.folded[columns]
            np.add.at(
                values, owners, self._worths(self._joined(before, levels), columns) - self._worths(before, columns)
            )
        elif len(rows):
            sums = [self._worths(self._joined(self.folded, block)).sum(axis=1) for block in self._blocks(rows)]
            values[:] = np.concatenate(sums)


class Facilities(_OfTable):
    def __init__(self, levels: Levels) -> None:
        super().__init__(levels)
        self.second, self.owner = self.folded.copy(), np.full(len(self.folded), -1)

    def _joined(self, folded: np.ndarray, levels: np.ndarray) -> np.ndarray:
        return np.maximum(levels, folded, out=levels)

    def _worths(self, folded: np.ndarray, columns: np.ndarray | slice = slice(None)) -> np.ndarray:
        return folded

    def _folded_after(self, flips: np.ndarray) -> np.ndarray:
        best, leaving = self.folded.copy(), flips[self.chosen[flips]]
        if len(leaving) == 1:
            np.copyto(best, self.second, where=self.owner == leaving[0])
        elif len(leaving):
            points, staying = np.flatnonzero(np.isin(self.owner, leaving)), self.chosen.copy()
            staying[leaving] = False
            best[points] = self.levels.block(np.flatnonzero(staying), points).max(axis=0, initial=0)
        for block in self._blocks(flips[~self.chosen[flips]]):
            np.maximum(best, block.max(axis=0), out=best)
        return best

    def flip(self, rows: np.ndarray) -> None:
        for v in rows.tolist():
            (row,), self.chosen[v] = self.levels.block(np.array([v])), not self.chosen[v]
            if self.chosen[v]:
                self.owner[row > self.folded] = v
                self.second, self.folded = (
                    np.maximum(self.second, np.minimum(row, self.folded)),
                    np.maximum(row, self.folded),
                )
                continue
            points, members = np.flatnonzero((row >= self.second) & (row > 0)), np.flatnonzero(self.chosen)
            levels = np.pad(self.levels.block(members, points), ((2, 0), (0, 0)))
            self.owner[points] = np.r_[-1, -1, members][levels.argmax(axis=0)]
            self.second[points], self.folded[points] = np.partition(levels, -2, axis=0)[-2:]

    def score_swaps(self, candidates: np.ndarray, members: np.ndarray, values: np.ndarray) -> None:
        place_of = np.full(len(self.chosen) + 1, len(members))
        place_of[members] = np.arange(len(members))
        places, losses, value = place_of[self.owner], np.zeros(len(members) + 1, values.dtype), self.value
        np.add.at(losses, places, self.folded - self.second)
        for own, row in zip(values, (row for block in self._blocks(candidates) for row in block), strict=True):
            points = np.flatnonzero(row > self.second)
            saved, with_it = -losses, value + np.maximum(row[points] - self.folded[points], 0).sum()
            np.add.at(saved, places[points], np.minimum(row[points], self.folded[points]) - self.second[points])
            own[:-1], own[-1] = with_it + saved[:-1], with_it

    def two_best(self, levels: np.ndarray) -> None:
        levels[:] = self.folded, self.second

    def start_from(self, floors: np.ndarray) -> None:
        self.folded = floors.copy()

    def count_above(self, rows: np.ndarray, counts: np.ndarray) -> None:
        for block in self._blocks(rows):
            counts += (block > self.folded).sum(axis=0)


class Totals(_OfTable):
    def __init__(self, levels: Levels, concave: Concave) -> None:
        super().__init__(levels)
        self.concave = concave

    def _joined(self, folded: np.ndarray, levels: np.ndarray) -> np.ndarray:
        return folded + levels

    def _worths(self, folded: np.ndarray, columns: np.ndarray | slice = slice(None)) -> np.ndarray:
        return self.concave.worths(folded, columns)

    def _folded_after(self, flips: np.ndarray) -> np.ndarray:
        leaving, totals = self.chosen[flips], self.folded.copy()
        for sign, rows in ((-1, flips[leaving]), (1, flips[~leaving])):
            for block in self._blocks(rows):
                totals += sign * block.sum(axis=0)
        return totals

    def flip(self, rows: np.ndarray) -> None:
        self.folded = self._folded_after(rows)
        super().flip(rows)
