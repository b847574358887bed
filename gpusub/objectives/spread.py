"""The true spread of influence, which only samples can show, and the form that stands for it in a problem."""

from __future__ import annotations

from dataclasses import dataclass, field
from fractions import Fraction

import numpy as np

from gpusub.inputs.labels import Labels
from gpusub.model.cascade import Cascade
from gpusub.model.set_system import SetSystem
from gpusub.objectives.forms import CoverageForm

WHOLE = 2**40  # the spread of all nodes, in the integers of a `SpreadForm`. A pool's size divides it.
EPSILON, CONFIDENCE = 0.05, 0.99


def scope_at(confidence: float) -> str:
    return f"the true spread, with {100 * confidence:.12g}% confidence"


@dataclass(frozen=True, eq=False)
class Spread:
    cascade: Cascade
    labels: Labels
    seed: int
    total: Fraction  # the weight of all nodes
    samples: int  # of the objective's own form
    chooses_samples: bool = False  # whether `best` may draw others
    epsilon: float = EPSILON
    confidence: float = CONFIDENCE

    def own_share(self, nodes: np.ndarray) -> Fraction:
        """Of the total. Seeds are active in any case."""
        if (sums := self.cascade.root_sums) is None:
            return Fraction(len(nodes), self.cascade.n)
        return Fraction(int(np.diff(sums, prepend=0)[nodes].sum()), int(sums[-1]))

    def form(self) -> SpreadForm:
        n = self.cascade.n
        anyone = SetSystem.from_columns(np.array([n]), np.arange(n, dtype=np.int32), n).weighted(np.array([WHOLE]))
        return SpreadForm(self.labels, anyone, self.total / WHOLE, (scope_at(self.confidence),), spread=self)


@dataclass(frozen=True, eq=False)
class SpreadForm(CoverageForm):
    """Its sets say only that any node may reach all. That is enough to settle a problem's costs, limits and target."""

    spread: Spread = field(kw_only=True)
