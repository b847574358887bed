"""The (1+λ)-EA with a rising bound: Algorithm 1 of Neumann and Rudolph (PPSN 2024).

The bound rises by a step before each of the E epochs. An epoch makes λ = ⌊evaluations / E⌋ offspring of one parent.
The last of the best that fit the bound replaces the parent, unless it is worse.
"""

from __future__ import annotations

from gpusub.algorithms.algorithm import Algorithm
from gpusub.algorithms.theory import paper_guarantee
from gpusub.backends.task import Schedule
from gpusub.solving.effort import Effort


def _schedule(budget: int, effort: Effort) -> Schedule:
    lambda_ = effort.evaluations // effort.epochs
    return Schedule(False, budget, effort.step, effort.epochs, lambda_, lambda_ * effort.epochs)


LAMBDA = Algorithm("lambda", "(1+λ)-EA", _schedule, guarantee=paper_guarantee, has_epochs=True, runs_on_gpu=True)
