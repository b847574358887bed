"""Facility location near a good answer, as a set system that is thin enough for the searches on those.

Each point gets a floor, the level of its second-best pick, and sees only the sites above that. No subset is worth less
so, and one that leaves no point below its floor is worth the same. Where that is still too much, only the sites that
the bound likes best take part.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from gpusub.model.control import has_time_for
from gpusub.model.layers import layers_of
from gpusub.model.level_table import LevelTable
from gpusub.model.levels import Levels, PairLevels, SparseLevels
from gpusub.model.set_system import SetSystem

_MOST_ENTRIES, _MOST_READS, _READS_AT_ONCE = 150_000, 10**8, 2**20
_SITES_FOR_A_PICK = 2  # at least, or there is too little to choose from


class Nearest(NamedTuple):
    sites: np.ndarray  # in rising order
    sets: SetSystem  # of those


def _above(levels: Levels, rows: np.ndarray, floors: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """As `entries_of`, with the heights above the floors."""
    if isinstance(levels, SparseLevels):
        owners, points, own = levels.entries_of(rows)
        kept = np.flatnonzero(own > floors[points])
        return owners[kept], points[kept], own[kept] - floors[points[kept]]
    owners, points = np.nonzero((block := levels.block(rows)) > floors)
    return owners, points, block[owners, points] - floors[points]


def _affordable(
    levels: Levels, rows: np.ndarray, floors: np.ndarray, picks: int, deadline: float
) -> Iterator[tuple[np.ndarray, ...]]:
    """The entries of as many of the first rows as make a thin set system, a few rows at a time."""
    reads = (1 + levels.entries // levels.shape[0]) * (
        levels.features.shape[1] if isinstance(levels, PairLevels) else 1
    )
    at_once, counts = max(min(_READS_AT_ONCE // reads, picks // 2), 1), np.zeros(len(floors), np.int64)
    for first in range(0, len(rows), at_once) if _SITES_FOR_A_PICK * picks * reads <= _MOST_READS else ():
        owners, points, heights = _above(levels, own := rows[first : first + at_once], floors)
        counts += np.bincount(points, minlength=len(floors))
        entries = (counts * (counts + 1)).sum() // 2
        if (
            entries > max(_MOST_ENTRIES, 20 * len(floors))
            or first * reads > _MOST_READS
            or not has_time_for(20 * entries, deadline)
        ):
            return
        yield np.arange(first, first + len(own)), owners + first, points, heights


def nearest_sites(
    table: LevelTable, floors: np.ndarray, picks: np.ndarray, ranked: np.ndarray, deadline: float
) -> Nearest | None:
    """`ranked` holds the sites that may be chosen, the most promising first. None if too few are affordable."""
    ranked = np.r_[picks, ranked[~np.isin(ranked, picks)]]
    if not (chunks := list(_affordable(table.levels, table.rows[ranked], floors, len(picks), deadline))):
        return None
    taken, owners, points, heights = map(np.concatenate, zip(*chunks, strict=True))
    if len(taken) < min(_SITES_FOR_A_PICK * len(picks), len(ranked)):
        return None
    sites = np.sort(ranked[taken])
    thin = SparseLevels.of(np.searchsorted(sites, ranked[owners]), points, heights, (len(sites), len(floors)))
    sets = layers_of(LevelTable(thin), "")
    return Nearest(sites, sets.weighted(sets.weights, offset=int(floors.sum())))
