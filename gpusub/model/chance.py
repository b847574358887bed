"""A chance constraint's cost, Σ mean + a · √(Σ variance), from a parent and an offspring's flips.

Both sums are taken in doubles in the order of the elements. That order is part of the definition, since it decides the
last digit, and so whether a cost that lies on a bound fits.
"""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from gpusub.model.fixed_point import CostScale
from gpusub.model.set_system_problem import NOTHING

_TERMS_AT_ONCE = 2**17


@dataclass(frozen=True, eq=False)
class Chance:
    """Without a `scale`, a search's cost is the user's number."""

    means: np.ndarray
    variances: np.ndarray
    a: float
    free: np.ndarray | None = None  # the search's elements among all, where those are not all
    included: np.ndarray = field(default_factory=lambda: NOTHING)
    scale: CostScale | None = None

    @cached_property
    def rows(self) -> np.ndarray:
        """Where each of the search's elements stands among all, and then -1 for no element."""
        return np.append(np.arange(len(self.means)) if self.free is None else self.free, -1).astype(np.int32)

    def members(self, parent: np.ndarray) -> np.ndarray:
        """Of a mask of the search's elements, with the included ones, in order."""
        return np.sort(np.append(self.rows[:-1][parent], self.included)).astype(np.int32)

    def after(self, members: np.ndarray, flips: np.ndarray) -> np.ndarray:
        """In the user's numbers, for rows of distinct flips among all elements, where -1 is no flip."""
        costs, count = [np.zeros(0)], max(1, _TERMS_AT_ONCE // (len(members) + flips.shape[1] + 1))
        for part in (flips[first : first + count] for first in range(0, len(flips), count)):
            both = np.sort(np.hstack([np.tile(np.append(-1, members), (len(part), 1)), part]), axis=1)
            counts, twice = both >= 0, both[:, 1:] == both[:, :-1]
            counts[:, 1:] &= ~twice
            counts[:, :-1] &= ~twice
            mean, variance = ((terms[both] * counts).cumsum(axis=1)[:, -1] for terms in (self.means, self.variances))
            costs.append(mean + self.a * np.sqrt(variance))
        return np.concatenate(costs)

    def for_search(self, costs: np.ndarray) -> np.ndarray:
        return self.scale.units(costs) if self.scale else costs
