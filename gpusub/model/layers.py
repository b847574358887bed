"""Facility location as weighted coverage, for the methods that need a set system.

A point's k sorted levels become k items: the j-th is covered by its j best elements, and weighs what the j-th level has
over the next. So k levels take up to k(k + 1) / 2 entries.
"""

from __future__ import annotations

from collections.abc import Iterator
from weakref import WeakKeyDictionary

import numpy as np

from gpusub._errors import InputError
from gpusub.model.level_table import LevelTable
from gpusub.model.levels import DenseLevels, Levels, PairLevels, SparseLevels
from gpusub.model.ragged import spans, starts_from
from gpusub.model.set_function import SetFunction
from gpusub.model.set_system import SetSystem
from gpusub.model.sum import Sum, Summand, side_by_side

MOST_ENTRIES = 5 * 10**8
_THIN, _COLUMNS_AT_ONCE = 10, 256
_BUILT: WeakKeyDictionary[Levels | Summand, SetSystem] = WeakKeyDictionary()
_COUNTED: WeakKeyDictionary[Levels, float] = WeakKeyDictionary()


def _drops(levels: SparseLevels) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """For each layer: where its column's entries begin, how many of them cover it, and its weight."""
    following, ends = np.append(levels.column_levels[1:], 0), levels.column_start[1:]
    following[ends[ends > 0] - 1] = 0
    layers = np.flatnonzero(drops := levels.column_levels - following[: levels.entries])
    first = levels.column_start[levels.columns_of_entries()[layers]]
    return first, layers - first + 1, drops[layers]


def _count(levels: Levels) -> float:
    if isinstance(levels, SparseLevels):
        return int(_drops(levels)[1].sum())
    (n, columns), count = levels.shape, 0
    if isinstance(levels, PairLevels) and n * n * columns > 4 * MOST_ENTRIES:
        return np.inf
    for first in range(0, columns, _COLUMNS_AT_ONCE):
        rising = np.sort(levels.block(np.arange(n), np.arange(first, min(first + _COLUMNS_AT_ONCE, columns))).T)
        count += int((np.diff(rising, prepend=0) > 0).sum(axis=0) @ np.arange(n, 0, -1))
        if count > MOST_ENTRIES:
            return np.inf
    return count


def layer_entries(function: SetSystem | SetFunction) -> float:
    """Infinite, or at any rate above the most, where it has no layers or they are too many to build."""
    if isinstance(function, SetSystem):
        return 0
    if isinstance(function, Sum) and function.has_layers:
        return max(layer_entries(term.function) for term in function.terms)
    if not isinstance(function, LevelTable) or function.concave or not function.is_whole:
        return np.inf
    if function.levels not in _COUNTED:
        _COUNTED[function.levels] = _count(function.levels)
    return _COUNTED[function.levels]


def is_thin(function: SetSystem | SetFunction) -> bool:
    """Whether its points have so few levels that the kernels for set systems are the better ones."""
    if isinstance(function, Sum):
        return function.has_layers and all(is_thin(term.function) for term in function.terms)
    if not isinstance(function, LevelTable):
        return isinstance(function, SetSystem)
    levels = function.levels
    may_be = isinstance(levels, SparseLevels) or (isinstance(levels, DenseLevels) and levels.shape[0] < 2 * _THIN)
    return may_be and layer_entries(function) <= min(_THIN * levels.entries, MOST_ENTRIES)


def suits_layers(function: SetFunction, on_gpu: bool) -> bool:
    """A GPU has kernels for a table, but none for a sum."""
    return is_thin(function) or (on_gpu and isinstance(function, Sum) and function.has_layers)


def _as_sparse(levels: Levels) -> SparseLevels:
    if isinstance(levels, SparseLevels):
        return levels
    matrix = levels.block(np.arange(levels.shape[0]))
    rows, columns = np.nonzero(matrix)
    return SparseLevels.of(rows, columns, matrix[rows, columns], levels.shape)


def layer_arrays(table: LevelTable) -> tuple[np.ndarray, Iterator[np.ndarray], np.ndarray, np.ndarray]:
    """The set system's row starts, row items, weights and linear terms. The items come in pieces, to spare memory."""
    levels = _as_sparse(table.levels)
    (first, sizes, weights), columns = _drops(levels), levels.columns_of_entries()
    by_row = np.argsort(levels.column_rows, kind="stable")
    # An entry covers the layers of its column from the first that reaches down to it.
    lowest = np.searchsorted(first + sizes, by_row, "right")
    counts = np.searchsorted(first, levels.column_start[columns[by_row] + 1]) - lowest
    pieces = (spans(lowest[at : at + 4096], counts[at : at + 4096])[0] for at in range(0, len(counts), 4096))
    return starts_from(counts)[levels.row_start], pieces, weights, np.zeros(levels.shape[0])


def _built(levels: Levels) -> SetSystem:
    first, sizes, weights = _drops(levels := _as_sparse(levels))
    entries, items = spans(first, sizes)
    return SetSystem.from_pairs(levels.column_rows[entries], items, levels.shape[0], len(first)).weighted(weights)


def _of_sum(terms: list[Summand]) -> SetSystem:
    systems = [(layers_of(term.function, ""), np.argsort(term.rows[:-1])) for term in terms]
    weights = np.concatenate([term.share(sets.item_weights) for term, (sets, _) in zip(terms, systems, strict=True)])
    return side_by_side(systems).weighted(weights, systems[-1][0].linear)


def layers_of(function: SetSystem | SetFunction, purpose: str) -> SetSystem:
    """The same function in the same integers."""
    if isinstance(function, SetSystem):
        return function
    if layer_entries(function) > MOST_ENTRIES:
        raise InputError(
            f"{purpose} needs facility location as a set system, for which these similarities are too dense. "
            "Do without that, or keep only each point's largest similarities."
        )
    assert isinstance(function, Sum | LevelTable)
    if (key := function.terms[0] if isinstance(function, Sum) else function.levels) not in _BUILT:
        _BUILT[key] = _of_sum(function.terms) if isinstance(function, Sum) else _built(function.levels)
    return _BUILT[key] if function.free is None else _BUILT[key].restricted(function.free, function.included)
