"""Gives the whole problem to HiGHS. Greedy's answer stands until HiGHS has a better one."""

from __future__ import annotations

import math
import time
from dataclasses import replace

import numpy as np

from gpusub._types import Progress
from gpusub.algorithms.greedy import for_each_cost_row, greedy_trace
from gpusub.algorithms.plan import Plan
from gpusub.algorithms.searches.annealing import worth_choosing
from gpusub.algorithms.searches.highs import ask_highs
from gpusub.algorithms.searches.incumbent import Incumbent
from gpusub.algorithms.spec import AlgorithmSpec
from gpusub.algorithms.theory import Guarantee
from gpusub.model.control import Control
from gpusub.model.set_system_problem import SetSystemProblem
from gpusub.model.trace import Trace, final_elements

DEFAULT_SECONDS = 60.0


def _exact_trace(plan: Plan, control: Control, costs: np.ndarray, spent: int, _: Progress) -> Trace:
    problem, trace = plan.instance.with_costs(costs, spent), greedy_trace(plan, control, costs, spent)
    if trace.values[-1] >= plan.stop_at:
        return trace
    deadline = time.perf_counter() + DEFAULT_SECONDS if math.isinf(control.deadline) else control.deadline
    too_late = deadline + max(1.0, 0.1 * (deadline - time.perf_counter()))  # HiGHS does not always look at the clock
    useful = np.flatnonzero(worth_choosing(problem, plan.backend.host))

    def solved(asked: SetSystemProblem) -> Incumbent:
        best = Incumbent(asked, final_elements(trace), plan.instance.whole_values)
        verdict = ask_highs(
            asked.narrowed(useful), deadline, lambda: control.interrupted or time.perf_counter() > too_late
        )
        if verdict.elements is not None:
            best.offer(useful[verdict.elements])
        best.lower_ceiling(verdict.ceiling)
        control.cut_short |= not verdict.is_finished
        return best

    if (best := solved(problem)).merit == -math.inf:  # the target is out of reach, so find what can be reached
        best = solved(replace(problem, target=None))
    answer = best.as_answer_of(trace)  # which counts as one evaluation after greedy's
    return replace(answer, times=np.append(answer.times[:-1], trace.times[-1] + 1))


EXACT = AlgorithmSpec(
    "exact",
    "HiGHS",
    run=lambda plan, control: for_each_cost_row(plan, control, _exact_trace),
    guarantee=lambda plan: Guarantee(None, "the numbers span more digits than HiGHS's doubles can tell apart"),
    proof="HiGHS proved it optimal",
    needs_linear_coverage=True,
    rules="local search",
    aims_at_targets=True,
    improves_on_greedy=True,
)
