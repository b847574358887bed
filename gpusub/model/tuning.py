"""Sizes that change speed and memory but never a result. The tests vary them to prove that."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any


@dataclass
class Tuning:
    vector_level: str | None = None
    batch_bytes: int = 2**28  # host memory for the runs under way
    batch_runs: int | None = None
    chunk: int | None = None  # offspring handled at a time
    slice_length: int | None = None  # evaluations between two looks at the clock
    journal_limit: int = 2**15
    block_size: int = 128  # CUDA threads in a block
    grid_blocks: int | None = None  # CUDA blocks that share one run's epoch


TUNING = Tuning()


@contextmanager
def tuned(**sizes: Any) -> Iterator[None]:
    before = {name: getattr(TUNING, name) for name in sizes}
    vars(TUNING).update(sizes)
    try:
        yield
    finally:
        vars(TUNING).update(before)
