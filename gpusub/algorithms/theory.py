"""The theorems of Neumann and Rudolph: the effort that they ask for, and what a run's settings earn."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from gpusub._errors import InputError
from gpusub.backends.task import Task
from gpusub.objectives.function import Function
from gpusub.solving.problem import Problem, checked_objective

_MOST_ENUMERATED = 20


@dataclass(frozen=True)
class Guarantee:
    """The share of the optimum that is proven for these settings (None if none is), and why."""

    ratio: float | None
    reason: str

    def __bool__(self) -> bool:
        return self.ratio is not None

    def __str__(self) -> str:
        return f"{'none' if self.ratio is None else f'{self.ratio:.1%} of the optimum'}: {self.reason}"


def _uniform_length(n: int) -> int:
    return max(1, math.ceil(2 * math.e * n * math.log(n)))


def _general_length(n: int, epochs: int) -> int:
    return max(1, math.ceil(math.e * n * math.log(n * epochs**2)))


def _declared_ratio(problem: Problem) -> float | None:
    objective = problem.objective
    return objective._ratio if isinstance(objective, Function) else 1.0 if objective.submodular else None


def theory_step(problem: Problem) -> int | None:
    """The theorems count costs in whole steps."""
    if problem.cost_function or problem.single_costs is None:
        return None
    step = int(np.gcd.reduce(problem.single_costs[problem.single_costs <= problem.budget], initial=0))
    return step if step and problem.budget // step <= 10**5 + problem.n else None


def theory_epoch_length(problem: Problem, algorithm: str, epochs: int) -> int:
    if algorithm not in ("lambda", "archive"):
        raise InputError(f"The theorems give no count for {algorithm!r}. Give the evaluations as a number.")
    if algorithm == "lambda" or (problem.uniform_cost and _declared_ratio(problem) in (None, 1)):
        return _uniform_length(max(problem.n, 1))
    return _general_length(max(problem.n, 1), epochs)


def greedy_guarantee(task: Task) -> Guarantee:
    problem = task.problem
    if not (problem.objective.monotone and problem.objective.submodular) or problem.cost_function:
        return Guarantee(None, "greedy is proven for monotone submodular objectives with linear costs only")
    if problem.uniform_cost:
        return Guarantee(1 - 1 / math.e, "greedy, for a monotone submodular objective with equal costs")
    return Guarantee((1 - 1 / math.e) / 2, "the better of greedy and the best single element, with linear costs")


def paper_guarantee(task: Task) -> Guarantee:
    problem, schedule, alpha = task.problem, task.schedule, _declared_ratio(task.problem)
    if not problem.objective.monotone or not alpha:
        cure = "; declare both in Function if they hold" if isinstance(problem.objective, Function) else ""
        return Guarantee(None, f"the theorems need a monotone objective with a known submodularity ratio{cure}")
    if task.start_value < 0:
        return Guarantee(None, "the theorems need an objective that is never negative")
    if task.mutation.rate is not None and not math.isclose(task.mutation.rate * problem.n, 1):
        return Guarantee(None, "the theorems need the mutation rate 1/n")
    likely = "with a probability that tends to 1 as n grows"
    uniform = alpha == 1 and problem.uniform_cost == schedule.step
    # The archive's last epoch runs one step below the budget, so a fractional rest costs it nothing.
    if uniform and schedule.epoch_length >= _uniform_length(problem.n):
        source = "the corollary of Theorem 3" if schedule.archive else "Theorem 2"
        return Guarantee(1 - 1 / math.e, f"{source}, for equal costs, {likely}")
    if not schedule.archive and not uniform:
        return Guarantee(None, "Theorem 2 needs a submodular objective, equal costs, and a step of that cost")
    if not schedule.archive or schedule.epoch_length < _general_length(problem.n, schedule.epochs):
        needed = theory_epoch_length(problem, "archive" if schedule.archive else "lambda", schedule.epochs)
        return Guarantee(
            None,
            f"an epoch has {schedule.epoch_length:,} evaluations and the theorem needs {needed:,}; "
            "ask for the evaluations 'theory'",
        )
    ratio = alpha / 2 * (1 - math.exp(-alpha))
    if problem.cost_function:
        return Guarantee(
            ratio,
            f"Theorem 3, at every bound, {likely}, provided that each element raises the cost by a whole number of "
            "steps, one or more. With a cost that is not linear, the optimum is that of a reduced budget",
        )
    costs = problem.single_costs
    if costs is None or (costs == 0).any() or (costs[costs <= problem.budget] % schedule.step).any():
        return Guarantee(None, "Theorem 3 needs costs that are positive whole multiples of the step")
    return Guarantee(ratio, f"Theorem 3, at every bound, {likely}")


def submodularity_ratio(objective: Any) -> float:
    """The least ratio of an element's gain at a set to its gain at a superset, by enumeration (n ≤ 20).

    It is 1 for a monotone submodular function. Supersets where the gain is not positive are left out.
    """
    n = checked_objective(objective).n
    if n > _MOST_ENUMERATED:
        raise InputError(f"The exact ratio takes all 2^{n} subsets. Use at most {_MOST_ENUMERATED} elements.")
    subsets = (np.arange(2**n)[:, None] >> np.arange(n) & 1).astype(bool)
    values = np.asarray(objective.evaluate(subsets), np.float64).reshape((2,) * n)
    noise, ratio = 1e-12 * np.abs(values).max(), 1.0
    for element in range(n):
        least_below = gains = np.diff(values, axis=element)
        for axis in range(n):
            least_below = np.minimum.accumulate(least_below, axis=axis)
        grown = (gains > noise) & (gains - least_below > noise)
        ratio = min(ratio, (least_below[grown] / gains[grown]).min(initial=1.0))
    return float(max(ratio, 0.0))
