"""Memory for the blocks that work on offspring with too many flips for a thread."""

from __future__ import annotations

import cupy
import numpy as np

from gpusub.backends.cuda.source import THREAD_FLIPS
from gpusub.backends.layout import Struct
from gpusub.model.mutation import Mutation
from gpusub.model.set_system import SetSystem

_MOST_BYTES = 2**28


def longest_for_blocks(mutation: Mutation) -> int:
    """In a search. 0 where threads take every offspring."""
    return mutation.most_flips if mutation.most_flips > THREAD_FLIPS else 0


def scratch_bytes(sets: SetSystem, longest: int) -> int:
    """For one block. 0 where no offspring is long."""
    return 20 * longest + 4 * sets.item_count + sets.n // 8 if longest else 0


def most_blocks(sets: SetSystem, longest: int) -> int:
    return max(1, _MOST_BYTES // max(1, scratch_bytes(sets, longest)))


def scratch_for(blocks: int, sets: SetSystem, longest: int) -> Struct:
    return Struct(
        "Scratch",
        longest=longest,
        flips=cupy.empty((blocks, longest), np.int32),
        keys=cupy.empty((blocks, 2 * longest), np.uint64),
        cover_changes=cupy.zeros((blocks, sets.item_count), np.int32),
        parity=cupy.zeros((blocks, -(-sets.n // 32)), np.uint32),
    )
