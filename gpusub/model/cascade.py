"""A network of influence in integers, and its samples: the sets of nodes that would activate one random *root*."""

from __future__ import annotations

import functools
from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from gpusub.model.ragged import row_sums, starts_from

CERTAIN = 2**31  # as a chance
ROOT_BLOCK, BLOCK_STRIDE = 0xFFFFFFFF, 2**40  # a node's further blocks lie so many samples on
_TABLE_BITS, _FRACTION_BITS = 12, 20


@functools.cache
def logarithms() -> np.ndarray:
    """Of 1 to 2 in even steps, in units of 2^-32. None is near a tie in rounding, so every library gives the same."""
    return np.rint(np.log1p(np.arange(2**_TABLE_BITS + 1) / 2**_TABLE_BITS) * 2**32).astype(np.uint32)


def exponential(words: np.ndarray) -> np.ndarray:
    """-ln(1 - word / 2^32), in units of 2^-32: the twin of kernels/shared/cascade.hpp."""
    odd = (0xFFFFFFFF - words.astype(np.int64)) << 1 | 1
    top, table = np.frexp(odd)[1] - 1, logarithms().astype(np.int64)
    cell, rest = np.divmod((odd << 32 - top) & 0xFFFFFFFF, 2**_FRACTION_BITS)
    return (33 - top) * table[-1] - table[cell] - ((table[cell + 1] - table[cell]) * rest >> _FRACTION_BITS)


@dataclass(frozen=True, eq=False)
class Cascade:
    """Each node's incoming edges. See kernels/shared/cascade.hpp for how a sample decides which are live."""

    n: int
    starts: np.ndarray
    sources: np.ndarray
    chances: np.ndarray  # out of CERTAIN
    takes_one_edge: bool = False  # as in the linear threshold model; the chances then add up along a node's edges
    root_sums: np.ndarray | None = None  # the nodes' weights add up to 2^62; None where all are equal

    @functools.cached_property
    def hazards(self) -> np.ndarray:
        """-ln(1 - chance), added up over the edges before each. A certain edge has more than any `exponential`."""
        own = exponential(np.minimum(2 * self.chances.astype(np.int64), 0xFFFFFFFF)) * (self.chances > 0)
        return starts_from(own + (self.chances >= CERTAIN))

    @functools.cached_property
    def even_hazards(self) -> np.ndarray:
        """For each node, the hazard that all its edges have, or else 0."""
        own, degrees = np.append(np.diff(self.hazards), 0), np.diff(self.starts)
        firsts = own[self.starts[:-1]]
        return firsts * (row_sums(self.starts, own[:-1] != firsts.repeat(degrees)) == 0)


@dataclass(frozen=True, eq=False)
class Pool:
    """An endless row of samples, each of which depends on nothing but its number."""

    cascade: Cascade
    seed: int
    stream: int
    skips: bool  # whether it draws the distance to the next live edge, rather than a number for each edge
    # With this mask, a sample holds only the nodes in it. It is counted if that is one, and listed if it is more.
    shown: np.ndarray | None = None


class Samples(NamedTuple):
    sizes: np.ndarray  # int32, of those that are listed, in order
    members: np.ndarray  # int32, rising within each
    lone: np.ndarray  # for each node, how many hold it alone
    visits: int  # the nodes of all, whether shown or not

    @classmethod
    def joined(cls, parts: Iterable[Samples]) -> Samples:
        """It holds the counts of only one part at a time."""
        sizes, members, lone, visits = [], [], np.zeros((), np.int64), 0
        for part in parts:
            sizes.append(part.sizes)
            members.append(part.members)
            lone, visits = lone + part.lone, visits + part.visits
        return cls(np.concatenate(sizes), np.concatenate(members), lone, visits)
