"""The relaxation of a set cover by Lagrangian multipliers. It sees only a core, so many elements hardly slow it."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable

import numpy as np

from gpusub.algorithms.bounds.knapsack import ROUNDING
from gpusub.algorithms.bounds.relaxation import Relaxation
from gpusub.backends.covers import CoverKernels
from gpusub.model.ragged import row_numbers
from gpusub.model.set_system_problem import SetSystemProblem

_MOST_STEPS = 30  # between two choices of the core


def _relaxation(problem: SetSystemProblem, prices: np.ndarray) -> Relaxation:
    """Any prices that are not negative give a bound."""
    sets = problem.sets
    worth = np.bincount(row_numbers(sets.row_start), prices[sets.row_items], sets.n)
    profits = np.where(problem.choosable, worth - problem.costs, -np.inf)
    terms = [float(np.maximum(profits, 0).sum()), -float(prices.sum()), -problem.spent]
    margin = ROUNDING * (sum(map(abs, terms)) + 1e-2 * float(worth.sum()))
    return Relaxation(sum(terms) + margin, profits, np.zeros(sets.n), profits, 0, item_prices=prices)


def lagrangian(
    problem: SetSystemProblem, known: float, kernels: CoverKernels, work: float, stop: Callable[[], bool]
) -> Relaxation:
    """`known` is the merit of some cover. Groups are left out of account."""
    multipliers, cost, highest = kernels.multipliers(problem), -known - problem.spent, -math.inf
    for turn in itertools.count():
        if (bound := multipliers.price()) > highest:
            highest, prices = bound, multipliers.prices()
        if multipliers.has_converged or multipliers.work > work or bound > cost - 0.99 * problem.cost_unit or stop():
            break
        multipliers.steps(min(5 + 2 * turn, _MOST_STEPS), cost)  # the first cores are soon out of date
    return _relaxation(problem, prices)
