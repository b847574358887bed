"""The theorems of Neumann and Rudolph: the effort that they ask for, and what a run's settings earn."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from gpusub._errors import InputError
from gpusub._wording import percentage
from gpusub.algorithms.plan import Plan
from gpusub.model.integer_problem import IntegerProblem
from gpusub.objectives.base import Objective, checked_objective

_MOST_ENUMERATED = 20
_LIKELY = "with a probability that tends to 1 as n grows"


@dataclass(frozen=True)
class Guarantee:
    """The share of the optimum that is proven for these settings (None if none is), and why."""

    ratio: float | None
    reason: str

    def __bool__(self) -> bool:
        return self.ratio is not None

    def __str__(self) -> str:
        share = "none" if self.ratio is None else f"{percentage(self.ratio, 1):.1f}% of the optimum"
        return f"{share}: {self.reason}"


def lambda_epoch_length(instance: IntegerProblem, epochs: int) -> int:
    n = max(instance.n, 1)
    return max(1, math.ceil(2 * math.e * n * math.log(n)))


def _general_length(instance: IntegerProblem, epochs: int) -> int:
    n = max(instance.n, 1)
    return max(1, math.ceil(math.e * n * math.log(n * epochs**2)))


def archive_epoch_length(instance: IntegerProblem, epochs: int) -> int:
    is_uniform = instance.uniform_cost and instance.ratio in (None, 1)
    return (lambda_epoch_length if is_uniform else _general_length)(instance, epochs)


def theory_step(instance: IntegerProblem) -> int | None:
    """The theorems count costs in whole steps."""
    if instance.cost_function or instance.single_costs is None:
        return None
    step = int(np.gcd.reduce(instance.single_costs[instance.single_costs <= instance.budget], initial=0))
    return step if step and instance.budget // step <= 10**5 + instance.n else None


def greedy_guarantee(plan: Plan) -> Guarantee:
    instance = plan.instance
    if not (instance.monotone and instance.submodular) or instance.cost_function:
        return Guarantee(None, "greedy is proven for monotone submodular objectives with linear costs only")
    if plan.empty_value < 0:
        return Guarantee(None, "greedy is proven for objectives that are never negative")
    if instance.groups and instance.uniform_cost:
        return Guarantee(0.5, "greedy, for a monotone submodular objective with equal costs and limits on groups")
    if instance.groups:
        return Guarantee(None, "greedy has no proven ratio with both unequal costs and limits on groups")
    if instance.uniform_cost:
        return Guarantee(1 - 1 / math.e, "greedy, for a monotone submodular objective with equal costs")
    return Guarantee((1 - 1 / math.e) / 2, "the better of greedy and the best single element, with linear costs")


def _unmet_premise(plan: Plan) -> str | None:
    """Of those that all the paper's theorems share."""
    if not plan.instance.monotone or not plan.instance.ratio:
        cure = "; declare both in Function if they hold" * (plan.instance.sets is None)
        return f"the theorems need a monotone objective with a known submodularity ratio{cure}"
    if plan.instance.groups:
        return "the theorems know no limits on groups"
    if plan.instance.start:
        return "the theorems need the search to start from the empty set"
    if plan.empty_value < 0:
        return "the theorems need an objective that is never negative"
    rate = plan.mutation.rate
    if plan.mutation.kind == "heavy" or (rate is not None and not math.isclose(rate * plan.instance.n, 1)):
        return "the theorems need the mutation rate 1/n"
    return None


def _is_uniform(plan: Plan) -> bool:
    return plan.instance.submodular and plan.instance.uniform_cost == plan.schedule.step


def _too_short(plan: Plan, needed: int) -> Guarantee:
    lack = f"an epoch has {plan.schedule.epoch_length:,} evaluations and the theorem needs {needed:,}"
    return Guarantee(None, f"{lack}; ask for the evaluations 'theory'")


def lambda_guarantee(plan: Plan) -> Guarantee:
    if unmet := _unmet_premise(plan):
        return Guarantee(None, unmet)
    if not _is_uniform(plan):
        return Guarantee(None, "Theorem 2 needs a submodular objective, equal costs, and a step of that cost")
    if plan.schedule.epoch_length < (needed := lambda_epoch_length(plan.instance, plan.schedule.epochs)):
        return _too_short(plan, needed)
    return Guarantee(1 - 1 / math.e, f"Theorem 2, for equal costs, {_LIKELY}")


def archive_guarantee(plan: Plan) -> Guarantee:
    instance, schedule, alpha = plan.instance, plan.schedule, plan.instance.ratio or 0
    if unmet := _unmet_premise(plan):
        return Guarantee(None, unmet)
    # The last epoch runs one step below the budget, so a fractional rest costs it nothing.
    if _is_uniform(plan) and schedule.epoch_length >= lambda_epoch_length(instance, schedule.epochs):
        return Guarantee(1 - 1 / math.e, f"the corollary of Theorem 3, for equal costs, {_LIKELY}")
    if schedule.epoch_length < _general_length(instance, schedule.epochs):
        return _too_short(plan, archive_epoch_length(instance, schedule.epochs))
    ratio, costs = alpha / 2 * (1 - math.exp(-alpha)), instance.single_costs
    if instance.cost_function:
        return Guarantee(
            ratio,
            f"Theorem 3, at every bound, {_LIKELY}, provided that each element raises the cost by a whole number of "
            "steps, one or more. With a cost that is not linear, the optimum is that of a reduced budget",
        )
    if costs is None or (costs == 0).any() or (costs[costs <= instance.budget] % schedule.step).any():
        return Guarantee(None, "Theorem 3 needs costs that are positive whole multiples of the step")
    return Guarantee(ratio, f"Theorem 3, at every bound, {_LIKELY}")


def submodularity_ratio(objective: Objective) -> float:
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
