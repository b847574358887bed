"""Settles the step, the number of epochs and the evaluations."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from gpusub._errors import InputError, real_number, whole_number
from gpusub.algorithms.theory import theory_epoch_length, theory_step
from gpusub.solving.problem import Problem

_MOST_EPOCHS = 10**7
_LEAST_DEFAULT, _MOST_DEFAULT = 10**6, 10**9


@dataclass(frozen=True)
class Effort:
    step: int
    epochs: int
    evaluations: int


def _epochs(problem: Problem, step: int) -> int:
    return max(1, -(-problem.budget // step))  # even a budget of 0 buys the elements that are free


def _default_step(problem: Problem, steps_per_cost: int, most_epochs: int) -> int:
    if (median := problem.median_cost()) is not None:
        step = median if problem.uniform_cost else -(-median // steps_per_cost)
    elif 1 <= problem.user_budget <= 8 * problem.n:  # a user's function is not probed, so take the paper's step
        step = int(problem.grid.units(1.0))
    else:
        step = problem.budget // min(problem.n, 100) + 1
    return max(step, -(-problem.budget // min(most_epochs, 8 * problem.n + 1024)))


def settle_effort(
    problem: Problem, algorithm: str, steps_per_cost: int, step: Any, evaluations: Any, lambda_: Any
) -> Effort:
    if evaluations is not None and lambda_ is not None:
        raise InputError("Both the evaluations and lambda are set, but each fixes the other. Give one of them.")
    by_theory = isinstance(evaluations, str) and evaluations == "theory"
    asked = None if evaluations is None or by_theory else whole_number(evaluations, "The evaluations (or 'theory')")
    if step is not None:
        size = int(problem.grid.units(real_number(step, "The step", positive=True)))
    else:
        size = (by_theory and theory_step(problem)) or _default_step(problem, steps_per_cost, asked or _MOST_DEFAULT)
    epochs = _epochs(problem, size)
    if asked is not None and asked < epochs:
        raise InputError(
            f"{asked:,} evaluations are fewer than the {epochs:,} epochs that a step of {step} makes. "
            "Raise the evaluations, or widen the step or leave it out."
        )
    if epochs > _MOST_EPOCHS:
        raise InputError(f"The step makes {epochs:,} epochs, and at most {_MOST_EPOCHS:,} are kept. Widen the step.")
    if lambda_ is not None:
        asked = epochs * whole_number(lambda_, "Lambda", 1, 2**61 // epochs)
    elif by_theory:
        asked = epochs * theory_epoch_length(problem, algorithm, epochs)
    elif asked is None:
        asked = min(max(problem.n * epochs, _LEAST_DEFAULT), _MOST_DEFAULT)
        if problem.everything_fits and problem.objective.monotone:  # the answer is known: only the curve is sought
            asked = max(epochs, min(problem.n * epochs, _LEAST_DEFAULT))
    return Effort(size, epochs, asked)
