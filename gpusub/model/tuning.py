"""Sizes that change speed and memory but never a result. The tests vary them to prove that."""

from __future__ import annotations

from typing import NamedTuple


class Tuning(NamedTuple):
    vector_level: str | None = None
    batch_bytes: int = 2**28  # host memory for the runs under way
    batch_runs: int | None = None
    chunk: int | None = None  # offspring handled at a time
    slice_length: int | None = None  # evaluations between two looks at the clock
    longest_call: float = 0.1  # seconds; the runs that have had no turn by then wait for the next call
    journal_limit: int = 2**15
    block_size: int = 128  # CUDA threads in a block
    grid_blocks: int | None = None  # CUDA blocks that share one run's epoch
    launch_turns: int | None = None  # the work of one CUDA launch
