"""What each file in this folder tells `solve` about its algorithm."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

from gpusub.algorithms.theory import Guarantee
from gpusub.backends.task import Schedule, Task, Trace
from gpusub.model.control import Control
from gpusub.solving.effort import Effort


def no_guarantee(task: Task) -> Guarantee:
    return Guarantee(None, "gpusub states no ratio for this algorithm")


def on_backend(task: Task, control: Control) -> list[Trace]:
    return control.run_batches(task, task.backend.search)


def at_full_budget(budget: int, effort: Effort) -> Schedule:
    """One epoch, with no bound below the budget."""
    return Schedule(True, budget, effort.step, 0, effort.evaluations, effort.evaluations)


@dataclass(frozen=True)
class Algorithm:
    name: str
    title: str
    schedule: Callable[[int, Effort], Schedule] = at_full_budget
    run: Callable[[Task, Control], list[Trace]] = on_backend
    guarantee: Callable[[Task], Guarantee] = no_guarantee
    steps_per_cost: int = 1  # the default step is the median cost over this
    has_epochs: bool = False
    uses_step: bool = False  # although it has no epochs
    needs_kernels: bool = False
    runs_on_gpu: bool = False
