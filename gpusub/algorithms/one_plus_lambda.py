"""The (1+λ)-EA with a rising bound: Algorithm 1 of Neumann and Rudolph (PPSN 2024), whose lines the comments give.

An epoch makes λ offspring of one parent. The last of the best that fit the bound B̂ replaces the parent, unless it is
worse. kernels/shared/one_plus_lambda.hpp has the same rules.
"""

from __future__ import annotations

import numpy as np

from gpusub.algorithms.parent_arrays import ParentArrays
from gpusub.algorithms.plan import Plan
from gpusub.algorithms.spec import AlgorithmSpec
from gpusub.algorithms.theory import lambda_epoch_length, lambda_guarantee
from gpusub.algorithms.thinned_parent import parent_arrays
from gpusub.model.control import Control
from gpusub.model.schedule import Effort, Schedule
from gpusub.model.trace import Trace

_X_HAT = 0  # the one slot, which holds x̂ once that is an offspring


def _schedule(B: int, effort: Effort) -> Schedule:
    """The bound rises before each epoch, so nothing runs at bound 0."""
    E, lambda_ = effort.epochs, effort.evaluations // effort.epochs
    return Schedule(B, effort.step, epochs=E, opening=0, epoch_length=lambda_, evaluations=E * lambda_, slots=1)


def one_plus_lambda(x: ParentArrays) -> None:
    x.record(0)  # 1
    for j in range(1, x.schedule.epochs + 1):  # 2
        B_hat = x.bound(j)  # 3
        for y in x.generation(j):  # 5 and 6, for many offspring at once
            f_x_hat = np.maximum(x.f, x.kept_f[:, _X_HAT])  # 4
            y = x.best(y[y.c <= B_hat[y.run]], needed=f_x_hat)  # 7
            x.keep(y.last_of_each_run(), _X_HAT)  # 8
        x.adopt(_X_HAT, where=x.kept_f[:, _X_HAT] >= x.f)  # 11
        x.record(j)


def run(plan: Plan, control: Control) -> list[Trace]:
    return plan.in_batches(control, lambda runs: parent_arrays(plan, runs, one_plus_lambda))


LAMBDA = AlgorithmSpec(
    "lambda",
    "(1+λ)-EA",
    run,
    _schedule,
    lambda_guarantee,
    lambda_epoch_length,
    has_epochs=True,
    can_thin=True,
    rules="lambda",
)
