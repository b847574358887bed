"""Coverage as an integer program for HiGHS, through SciPy. Greedy's answer stands until HiGHS has a better one."""

from __future__ import annotations

import math
import threading
import time
from concurrent.futures import Future, wait
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from gpusub.algorithms.algorithm import Algorithm
from gpusub.algorithms.greedy import for_each_cost_row, greedy_trace
from gpusub.algorithms.refine import worth_choosing
from gpusub.algorithms.task import Task
from gpusub.algorithms.theory import Guarantee
from gpusub.model.control import Control
from gpusub.model.trace import Trace, ending_in

if TYPE_CHECKING:
    from scipy.optimize import OptimizeResult

DEFAULT_SECONDS = 60.0


def _program(task: Task, costs: np.ndarray, room: int) -> dict[str, object]:
    """x[v] says that v is chosen, and y[i] that item i is covered."""
    from scipy import sparse
    from scipy.optimize import Bounds, LinearConstraint

    sets = task.sets
    n, m, (elements, items) = sets.n, sets.item_count, sets.pairs()
    coverers = sparse.csr_array((np.ones(len(items)), (items, elements)), shape=(m, n))
    rows = [sparse.hstack([-coverers, sparse.eye_array(m)])]  # y[i] needs a coverer
    unwanted = np.flatnonzero(sets.item_weights[items] < 0)  # and where it costs, each coverer forces it
    places = np.tile(np.arange(len(unwanted)), 2), np.r_[elements[unwanted], n + items[unwanted]]
    rows.append(sparse.csr_array((np.repeat([1.0, -1.0], len(unwanted)), places), shape=(len(unwanted), n + m)))
    affordable = costs * (costs <= room)
    unit = max(int(np.gcd.reduce(affordable)), int(affordable.max()) // 10**6, 1)
    limit = room // unit if not (affordable % unit).any() else room / unit
    profits = np.r_[sets.linear_terms, sets.item_weights].astype(float)
    return {
        "c": -profits / max(1.0, np.abs(profits).max() / 1e9),
        "integrality": np.r_[np.ones(n), np.zeros(m)],
        "bounds": Bounds(0, np.r_[worth_choosing(task, costs, room), np.ones(m)]),
        "constraints": [
            LinearConstraint(sparse.vstack(rows), ub=0),
            LinearConstraint(sparse.csr_array(np.r_[affordable / unit, np.zeros(m)][None]), ub=limit),
        ],
    }


def _highs(program: dict[str, object], seconds: float, control: Control) -> OptimizeResult | None:
    """HiGHS cannot be interrupted, so it gets a thread that Ctrl-C can leave behind."""
    from scipy.optimize import milp

    answer: Future[OptimizeResult] = Future()

    def work() -> None:
        try:
            answer.set_result(milp(**program, options={"time_limit": seconds, "mip_rel_gap": 0}))
        except BaseException as error:
            answer.set_exception(error)

    threading.Thread(target=work, daemon=True).start()
    while wait([answer], 0.05).not_done:
        if control.interrupted:
            return None
    return answer.result()


def _exact_trace(task: Task, control: Control, costs: np.ndarray, spent: int) -> Trace:
    sets, budget, trace = task.sets, task.instance.budget, greedy_trace(task, control, costs, spent)
    seconds = DEFAULT_SECONDS if math.isinf(control.deadline) else max(control.deadline - time.perf_counter(), 0.01)
    outcome, proven = _highs(_program(task, costs, budget - spent), seconds, control), False
    if outcome is not None and outcome.x is not None:
        elements = np.flatnonzero(outcome.x[: sets.n] > 0.5)
        value, cost = sets.value_of(elements), spent + sum(costs[elements].tolist())
        # HiGHS has tolerances; we have none.
        proven = outcome.status == 0 and cost <= budget and value >= trace.values[-1]
        if cost <= budget and value > trace.values[-1]:
            trace = ending_in(trace, budget, value, cost, elements)
    control.cut_short |= not proven
    return replace(trace, times=np.zeros_like(trace.times))


EXACT = Algorithm(
    "exact",
    "HiGHS",
    run=lambda task, control: for_each_cost_row(task, control, _exact_trace),
    guarantee=lambda task: Guarantee(1.0, "HiGHS proved it optimal"),
    needs_kernels=True,
)
