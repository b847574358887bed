"""How much one launch may do. A display watchdog ends a kernel after about 2 s, and Ctrl-C waits for it.

The unit is the turn of kernels/cuda/launch_limit.cuh, which is reckoned at half a microsecond.
"""

from __future__ import annotations

import functools
import math

import numpy as np

from gpusub.backends.cuda.source import THREAD_FLIPS
from gpusub.backends.layout import Struct
from gpusub.model.flip_counts import LEVELS
from gpusub.model.integer_problem import SearchSpec
from gpusub.model.mutation import Mutation
from gpusub.model.set_system import SetSystem

LAUNCH_TURNS = 2**17
_MOST_TABLE_UPDATES = 2**32  # of all runs together, if each flips one element


def mean_row(sets: SetSystem) -> float:
    return len(sets.row_items) / max(sets.n, 1)


def thread_turns(sets: SetSystem, flips: int | np.ndarray) -> np.ndarray:
    """For one thread to score an offspring: it looks for each item of each row in the other rows."""
    return np.asarray(8 + flips * (1 + (flips - 1) * mean_row(sets) * math.log2(2 + mean_row(sets)) / 2))


def most_flips_for_a_thread(sets: SetSystem, patience: int) -> int:
    """On dense rows that is fewer than it can hold."""
    return max(1, int(np.count_nonzero(thread_turns(sets, np.arange(1, THREAD_FLIPS + 1)) <= patience)))


def block_turns(sets: SetSystem, flips: int | np.ndarray) -> np.ndarray:
    """For a block to draw and score a long one."""
    return np.asarray(64 + flips * (64 + 2 * mean_row(sets)) / 128)


@functools.lru_cache(maxsize=64)
def _chances(mutation: Mutation) -> np.ndarray:
    """Of 0, 1, 2, ... flips."""
    return np.diff(mutation.thresholds[: mutation.most_flips + 1].astype(np.int64), prepend=-1) / LEVELS


def _offspring_turns(spec: SearchSpec) -> float:
    """What an offspring costs its block on average, if the bound rules out none."""
    flips = np.arange(len(chances := _chances(spec.mutation)))
    by_warps = 2 + thread_turns(spec.sets, flips) / 128
    return float(chances @ np.where(flips > THREAD_FLIPS, block_turns(spec.sets, flips), by_warps))


def piece(spec: SearchSpec, patience: int) -> int:
    """So many offspring surely stay within a block's patience."""
    return max(1, int(patience / _offspring_turns(spec)))


def launch_limit(spec: SearchSpec, until: int, patience: int) -> Struct:
    return Struct("LaunchLimit", until=until, piece=piece(spec, patience), patience=patience)


def most_runs(sets: SetSystem) -> int:
    """In one launch. A block cannot stop within a flip, which updates every element that shares an item with it."""
    longest_row, longest_column = (int(np.diff(one).max(initial=0)) for one in (sets.row_start, sets.column_start))
    return max(1, _MOST_TABLE_UPDATES // max(1, min(len(sets.row_items), longest_row * longest_column)))
