"""Philox4x32-10 in NumPy: the twin of kernels/shared/philox.hpp."""

from __future__ import annotations

import secrets
from typing import TypeVar

import numpy as np

from gpusub._errors import whole_number

# Mutation counts its blocks up from 0. Every other use of a seed takes a block number from the top.
COST_BLOCK = 0xFFFFFFFF
PARENT_BLOCK = 0xFFFFFFFE
REFINE_BLOCK = 0xFFFFFFFD
SEARCH_BLOCK = 0xFFFFFFFC  # and the one below
USER_BLOCK = 0xFFFFFFFA
THINNING_BLOCK = 0x80000000  # and upwards

_MOST_RUNS = 10**7
_MULTIPLIERS, _KEY_STEPS = (0xD2511F53, 0xCD9E8D57), (0x9E3779B9, 0xBB67AE85)
_LOW = 0xFFFFFFFF

Words = TypeVar("Words", int, np.ndarray)


def checked_runs(runs: object) -> int:
    """Each run's result is kept in memory, so far more than the limit could never finish."""
    return whole_number(runs, "The number of runs", 1, _MOST_RUNS)


def run_numbers(first_run: object, runs: object) -> range:
    first = whole_number(first_run, "The first run", 0, 2**31 - 8)
    return range(first, first + checked_runs(runs))


def checked_seed(seed: object) -> int:
    return secrets.randbits(32) if seed is None else whole_number(seed, "The seed", 0, 2**64 - 1)


def one_block(seed: int, run: Words, time: Words, block: Words) -> tuple[Words, Words, Words, Words]:
    """In Python's integers, which spares NumPy's overhead, or in arrays of uint64."""
    w0, w1, w2, w3, key0, key1 = run, time & _LOW, time >> 32, block, seed & _LOW, seed >> 32
    for _ in range(10):
        product0, product1 = w0 * _MULTIPLIERS[0], w2 * _MULTIPLIERS[1]
        w0, w2 = product1 >> 32 ^ w1 ^ key0, product0 >> 32 ^ w3 ^ key1
        w1, w3 = product1 & _LOW, product0 & _LOW
        key0, key1 = (key0 + _KEY_STEPS[0]) & _LOW, (key1 + _KEY_STEPS[1]) & _LOW
    return w0, w1, w2, w3


def philox(seed: int, run: int | np.ndarray, time: int | np.ndarray, block: int | np.ndarray) -> tuple[np.ndarray, ...]:
    """The four 32-bit words, as uint64 arrays, of each counter. The arguments broadcast."""
    return one_block(seed, *(np.atleast_1d(np.asarray(one, np.uint64)) for one in (run, time, block)))


def below(words: np.ndarray, limit: int | np.ndarray) -> np.ndarray:
    return ((words * np.asarray(limit, np.uint64)) >> 32).view(np.int64)
