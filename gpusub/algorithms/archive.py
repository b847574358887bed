"""The (1+1)-EA with archive: Algorithm 2 of Neumann and Rudolph (PPSN 2024).

The first of the E epochs runs at bound 0, and the bound rises by a step after each. Steps left over run at the budget.
An offspring that is over the bound but within the budget waits in the archive, and challenges the parent when the
bound reaches its cost. Among equals the earliest member wins.
"""

from __future__ import annotations

from gpusub.algorithms.algorithm import Algorithm
from gpusub.algorithms.theory import paper_guarantee
from gpusub.backends.task import Schedule
from gpusub.solving.effort import Effort


def _schedule(budget: int, effort: Effort) -> Schedule:
    t_epoch = effort.evaluations // effort.epochs
    return Schedule(True, budget, effort.step, effort.epochs, t_epoch, effort.evaluations)


ARCHIVE = Algorithm(
    "archive",
    "(1+1)-EA with archive",
    _schedule,
    guarantee=paper_guarantee,
    steps_per_cost=4,  # the archive lets a finer step pay, which would starve the (1+λ)-EA
    has_epochs=True,
    runs_on_gpu=True,
)
