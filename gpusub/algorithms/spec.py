"""What each file in this folder tells `solve` about its algorithm."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

from gpusub._types import Number
from gpusub.algorithms.plan import Plan
from gpusub.algorithms.theory import Guarantee
from gpusub.model.control import Control
from gpusub.model.integer_problem import IntegerProblem
from gpusub.model.schedule import Effort, Schedule
from gpusub.model.trace import Trace


def no_guarantee(plan: Plan) -> Guarantee:
    return Guarantee(None, "gpusub states no ratio for this algorithm")


def at_full_budget(B: int, effort: Effort) -> Schedule:
    """One epoch, with no bound below the budget."""
    t_max = effort.evaluations
    return Schedule(B, effort.step, epochs=0, opening=t_max, epoch_length=t_max, evaluations=t_max, slots=1)


class Setting(NamedTuple):
    name: str
    parse: Callable[[Number], Number | None]  # checks a value, and gives the one spelling that a store knows it by
    help: str
    metavar: str = "N"
    default: Number = math.nan  # as a sweep's table shows it; for an algorithm's own setting, the value itself
    changes_answer: bool = True


@dataclass(frozen=True)
class AlgorithmSpec:
    name: str
    title: str
    run: Callable[[Plan, Control], list[Trace]]
    schedule: Callable[[int, Effort], Schedule] = at_full_budget
    guarantee: Callable[[Plan], Guarantee] = no_guarantee
    proven_epoch_length: Callable[[IntegerProblem, int], int] | None = None  # for so many epochs
    steps_per_cost: int = 1  # the default step is the median cost over this
    has_epochs: bool = False
    uses_step: bool = False  # although it has no epochs
    needs_linear_coverage: bool = False
    can_thin: bool = False
    aims_at_targets: bool = False  # the others reach one on their way up to the budget, if they keep a curve
    keeps_a_curve: bool = True
    improves_on_greedy: bool = False  # at the full budget alone, so its curve below that is greedy's
    bounds_its_answer: bool = False  # so well that the share of the bound is its guarantee
    proof: str = "it meets the bound"  # why an answer that does so is optimal
    rules: str | None = None  # the name of its twin in the kernels; without one it runs in Python
    mutation: str = "plus"  # its default
    settings: tuple[Setting, ...] = ()  # its own, which it finds in `plan.settings`
    users_code: str | None = None  # for a user's own: "compiled" or "python"

    def siblings(self, schedule: Schedule) -> int:
        """How many offspring share a parent."""
        return schedule.epoch_length if self.rules == "lambda" else 1

    @property
    def defaults(self) -> dict[str, Number]:
        return {setting.name: setting.default for setting in self.settings}
