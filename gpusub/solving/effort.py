"""Settles the step, the number of epochs and the evaluations."""

from __future__ import annotations

from gpusub._errors import InputError, real_number, whole_number
from gpusub._types import Number
from gpusub.algorithms.spec import AlgorithmSpec
from gpusub.algorithms.theory import theory_step
from gpusub.model.schedule import Effort
from gpusub.solving.problem import Problem

_MOST_EPOCHS = 10**7
_LEAST_DEFAULT, _MOST_DEFAULT = 10**6, 10**9


def _default_step(problem: Problem, steps_per_cost: int, most_epochs: int) -> int:
    if (median := problem.instance.median_cost) is not None:
        step = median if problem.instance.uniform_cost else -(-median // steps_per_cost)
    elif (
        1 <= problem.user_budget <= 8 * problem.instance.n
    ):  # a user's function is not probed, so take the paper's step
        step = int(problem.grid.units(1.0))
    else:
        step = problem.budget // min(problem.instance.n or 1, 100) + 1
    return max(step, -(-problem.budget // min(most_epochs, 8 * problem.instance.n + 1024)))


def _in_epochs_of(lambda_: Number, evaluations: Number, step: Number | None, budget: int) -> Effort:
    """As many whole epochs as the evaluations hold, over which the bound rises evenly."""
    if step is not None or evaluations == "theory":
        third = "the evaluations 'theory' fix" if step is None else "a step fixes"
        raise InputError(f"Lambda and the evaluations together set the epochs, but {third} them too. Leave one out.")
    length, total = whole_number(lambda_, "Lambda"), whole_number(evaluations, "The evaluations")
    if length > total:
        raise InputError(f"{total:,} evaluations hold no epoch of lambda = {length:,}. Lower lambda, or raise them.")
    if (epochs := total // length) > _MOST_EPOCHS:
        raise InputError(
            f"{total:,} evaluations make {epochs:,} epochs of lambda = {length:,}, and at most {_MOST_EPOCHS:,} are "
            "kept. Raise lambda, or lower them."
        )
    size = max(1, -(-budget // epochs))
    epochs = max(1, -(-budget // size))  # fewer only where there is next to nothing to spend
    return Effort(size, epochs, epochs * length)


def settle_effort(
    problem: Problem, algorithm: AlgorithmSpec, step: Number | None, evaluations: Number | None, lambda_: Number | None
) -> Effort:
    if evaluations is not None and lambda_ is not None:
        return _in_epochs_of(lambda_, evaluations, step, problem.budget)
    by_theory = isinstance(evaluations, str) and evaluations == "theory"
    asked = None if evaluations is None or by_theory else whole_number(evaluations, "The evaluations (or 'theory')")
    if step is not None:
        size = int(problem.grid.units(real_number(step, "The step", positive=True)))
    else:
        proven = theory_step(problem.instance) if by_theory else None
        size = proven or _default_step(problem, algorithm.steps_per_cost, asked or _MOST_DEFAULT)
    epochs = max(1, -(-problem.budget // size))  # even a budget of 0 buys the elements that are free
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
        if algorithm.proven_epoch_length is None:
            raise InputError(f"The theorems give no count for {algorithm.name!r}. Give the evaluations as a number.")
        asked = epochs * algorithm.proven_epoch_length(problem.instance, epochs)
    elif asked is None:
        asked = min(max(problem.instance.n * epochs, _LEAST_DEFAULT), _MOST_DEFAULT)
        if problem.wants_everything:  # the answer is known: only the curve is sought
            asked = max(epochs, min(problem.instance.n * epochs, _LEAST_DEFAULT))
    return Effort(size, epochs, asked)
