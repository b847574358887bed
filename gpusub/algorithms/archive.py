"""The (1+1)-EA with archive: Algorithm 2 of Neumann and Rudolph (PPSN 2024), whose lines the comments give.

An offspring that is over the bound B̂ but within the budget B waits in the archive A, and challenges the parent when
the bound reaches its cost. A has one slot for each bound, which holds the earliest of the best offspring whose cost
rounds up to that bound. That behaves exactly like the paper's list. kernels/shared/archive.hpp has the same rules.
"""

from __future__ import annotations

import numpy as np

from gpusub.algorithms.algorithm import Algorithm
from gpusub.algorithms.batch import Batch
from gpusub.algorithms.task import Task
from gpusub.algorithms.theory import archive_epoch_length, archive_guarantee
from gpusub.model.control import Control
from gpusub.model.schedule import Effort, Schedule
from gpusub.model.trace import Trace


def _schedule(B: int, effort: Effort) -> Schedule:
    """The first epoch runs at bound 0. The steps that are left over run at B."""
    E, t_max = effort.epochs, effort.evaluations
    t_epoch = t_max // E  # 2
    return Schedule(B, effort.step, epochs=E, opening=t_epoch, epoch_length=t_epoch, evaluations=t_max, slots=E + 1)


def one_plus_one_with_archive(x: Batch) -> None:
    B, E, f_A = x.schedule.budget, x.schedule.epochs, x.kept_f  # 1

    def slot(c: np.ndarray) -> np.ndarray:
        return np.clip(-(-c // x.schedule.step), 0, E)

    for j in range(E + 1):  # 3
        B_hat = x.schedule.bound(j)
        for y in x.steps(j):  # 4 to 6, for a window of steps at once
            # The parent's value never falls, so an offspring below it could never leave the archive.
            f_x, f_z = x.f[y.run], f_A[y.run, slot(y.c)]
            y = x.evaluated(y, y.c <= B, needed=np.where(y.c <= B_hat, f_x, np.maximum(f_x, f_z)))
            if len(y) == 0:
                continue
            successor = y[y.c <= B_hat].first_of_each_run()  # 12
            y = y[(y.c > B_hat) & (y.f > f_A[y.run, slot(y.c)]) & y.precede(successor)]  # 7 and 8
            y = y.best_of_each(slot(y.c))
            x.keep(y, slot(y.c))  # 9
            x.become(successor)  # 13
        x.record(j)
        if j < E:  # 16 and 17: the bound rises, and A* is the next slot
            x.adopt(j + 1, where=f_A[:, j + 1] >= x.f)  # 18 to 27


def run(task: Task, control: Control) -> list[Trace]:
    return task.in_batches(
        control, lambda runs: task.backend.steps(task, runs) or Batch(task, runs, one_plus_one_with_archive)
    )


ARCHIVE = Algorithm(
    "archive",
    "(1+1)-EA with archive",
    run,
    _schedule,
    archive_guarantee,
    archive_epoch_length,
    steps_per_cost=4,  # the archive lets a finer step pay, which would starve the (1+λ)-EA
    has_epochs=True,
    runs_on_gpu=True,
)
