"""The (1+1)-EA with archive: Algorithm 2 of Neumann and Rudolph (PPSN 2024), whose lines the comments give.

An offspring that is over the bound B̂ but within the budget B waits in the archive A, and challenges the parent when
the bound reaches its cost. A has one slot for each bound, which holds the earliest of the best offspring whose cost
rounds up to that bound. The parent's value never falls, so an offspring below it could never leave A, and is not kept.
That behaves exactly like the paper's list. kernels/shared/archive.hpp has the same rules.
"""

from __future__ import annotations

import numpy as np

from gpusub.algorithms.parent_arrays import ParentArrays
from gpusub.algorithms.plan import Plan
from gpusub.algorithms.spec import AlgorithmSpec
from gpusub.algorithms.theory import archive_epoch_length, archive_guarantee
from gpusub.algorithms.thinned_parent import parent_arrays
from gpusub.model.control import Control
from gpusub.model.schedule import Effort, Schedule
from gpusub.model.trace import Trace


def _schedule(B: int, effort: Effort) -> Schedule:
    """The first epoch runs at bound 0. The steps that are left over run at B."""
    E, t_max = effort.epochs, effort.evaluations
    t_epoch = t_max // E  # 2
    return Schedule(B, effort.step, epochs=E, opening=t_epoch, epoch_length=t_epoch, evaluations=t_max, slots=E + 1)


def one_plus_one_with_archive(x: ParentArrays) -> None:
    B, E, f_A = x.schedule.budget, x.schedule.epochs, x.kept_f  # 1

    def slot(c: np.ndarray) -> np.ndarray:
        return np.minimum(-(-np.maximum(c, 0) // x.schedule.step), E)

    for j in range(E + 1):  # 3
        B_hat = x.bound(j)
        for y in x.steps(j):  # 4 to 6, for a window of steps at once
            # An offspring that fits B̂ must match the parent. One that is over it must also beat its slot.
            to_beat = np.where(y.c <= B_hat[y.run], x.lowest, f_A[y.run, slot(y.c)])
            y = x.evaluated(y, y.c <= B, to_beat)  # 7, 8 and 12
            if len(y) == 0:
                continue
            y = x.noted(y.up_to_first(y.c <= B_hat[y.run]))  # the steps after it are taken again
            if not (fits := y.c <= B_hat[y.run]).all():
                z, y = y[~fits], y[fits]
                z = z.best_of_each(slot(z.c))
                x.keep(z, slot(z.c))  # 9
            x.become(y)  # 13
        x.record(j)
        if j < E:  # 16 and 17: the bound rises, and A* is the next slot
            x.adopt(j + 1, where=f_A[:, j + 1] >= x.f)  # 18 to 27


def run(plan: Plan, control: Control) -> list[Trace]:
    return plan.in_batches(control, lambda runs: parent_arrays(plan, runs, one_plus_one_with_archive))


ARCHIVE = AlgorithmSpec(
    "archive",
    "(1+1)-EA with archive",
    run,
    _schedule,
    archive_guarantee,
    archive_epoch_length,
    steps_per_cost=4,  # the archive lets a finer step pay, which would starve the (1+λ)-EA
    has_epochs=True,
    can_thin=True,
    rules="archive",
)
