"""A value that no subset within the budget exceeds."""

from __future__ import annotations

import math

import numpy as np

from gpusub._errors import InputError, whole_number
from gpusub._types import Selection
from gpusub.algorithms.greedy import greedy_trace, with_each_added
from gpusub.algorithms.task import Task
from gpusub.model.control import Control
from gpusub.model.philox import checked_seed
from gpusub.model.set_system import SetSystem
from gpusub.model.trace import final_elements
from gpusub.objectives.base import Objective, form_of
from gpusub.objectives.costs import Costs
from gpusub.objectives.forms import FunctionForm
from gpusub.solving.outcome import only_the_included
from gpusub.solving.problem import Problem
from gpusub.solving.request import Machine, Method, prepare

_STEPS, _PATIENCE, _PREFIXES = 1500, 30, 8
_ROUNDING = 1e-11  # far more than floats lose in these sums


def _knapsack(profits: np.ndarray, costs: np.ndarray, room: float) -> tuple[float, np.ndarray]:
    """The fractional knapsack's optimum, and its shares. It is taken from the dual, where any price gives a bound."""
    shares = ((profits > 0) & (costs == 0)).astype(float)
    priced = np.flatnonzero((profits > 0) & (costs > 0))
    ratios = profits[priced] / costs[priced]
    if len(priced) and (most := room / costs[priced].min() + 2) < len(priced):
        best = np.argpartition(-ratios, int(most))[: int(most)]
        priced, ratios = priced[best], ratios[best]
    order = np.argsort(-ratios)
    priced, ratios = priced[order], ratios[order]
    shares[priced] = np.clip((room - costs[priced].cumsum()) / costs[priced] + 1, 0, 1)
    price = next(iter(ratios[shares[priced] < 1]), 0.0)
    return price * room + float(np.maximum(profits - price * costs, 0).sum()), shares


def _lagrangian(sets: SetSystem, costs: np.ndarray, room: int, known: int) -> int:
    """Pays u[i] for each cover of item i in place of demanding one. Deflected subgradient steps lower the total."""
    from scipy.sparse import csr_array

    affordable = np.flatnonzero(costs <= room)
    rows = csr_array((np.ones(len(sets.row_items)), sets.pairs()), shape=(sets.n, sets.item_count))[affordable]
    # Leaving out an item of negative weight can only raise a value.
    weights = np.maximum(sets.item_weights, 0) * (rows.sum(axis=0) > 0).astype(float)
    linear, costs = sets.linear_terms[affordable], costs[affordable]
    unit = int(np.gcd.reduce(costs, initial=0)) or 1
    prices, spendable, target = (costs // unit).astype(float), float(room // unit), known - sets.offset
    best, u, direction, pace, stalled = math.inf, weights / 2, np.zeros(len(weights)), 1.0, 0
    for _ in range(_STEPS):
        worth = rows @ u
        packed, shares = _knapsack(worth + linear, prices, spendable)
        total = packed + float((weights - u).sum())
        margin = _ROUNDING * (total + (float(worth.sum()) if sets.linear is not None else 0))
        best, stalled = min(best, total + margin), 0 if total + margin < best else stalled + 1
        if stalled >= _PATIENCE:
            pace, stalled = pace * 0.7, 0
        taken = np.flatnonzero(shares)
        direction = 0.7 * direction + 0.3 * (shares[taken] @ rows[taken] - 1)
        move = direction * weights * np.where(direction > 0, u > 0, u < weights)
        if best < target + 1 or not move.any():
            break
        u = np.clip(u - pace * (total - target) / float((move * direction).sum()) * move, 0, weights)
    return sets.offset + min(
        math.floor(best), sum(np.maximum(sets.item_weights, 0).tolist()) + int(np.maximum(linear, 0).sum())
    )


def _by_marginals(task: Task, costs: np.ndarray, room: int, picks: np.ndarray) -> float:
    """The paper's Lemma 1: no subset beats f(X) plus the best gains at X that the budget buys."""
    bounds = [task.values((costs <= room)[None])[0]]
    for size in np.unique(np.linspace(0, len(picks), _PREFIXES).astype(int)):
        chosen = np.isin(np.arange(task.instance.n), picks[:size])
        others, value = np.flatnonzero(~chosen & (costs <= room)), task.values(chosen[None].copy())[0]
        gains = with_each_added(task.values, chosen, others) - value
        bounds.append(value + _knapsack(gains, costs[others].astype(float), float(room))[0])
    return min(bounds) + _ROUNDING * abs(min(bounds))


def upper_bound(
    objective: Objective,
    budget: float | None = None,
    costs: Costs = None,
    *,
    seed: int | None = None,
    run: int = 0,
    include: Selection | None = None,
    exclude: Selection | None = None,
) -> float:
    """A bound on the optimum. With `costs="random"`, it is for the costs of this `seed` and `run`.

    >>> import gpusub
    >>> gpusub.upper_bound(gpusub.Coverage.from_sets([{1, 2}, {2, 3}, {4}]), budget=2)
    3
    """
    if isinstance(costs, str) and costs == "random" and seed is None:
        raise InputError("Random costs differ with the seed. Give the seed and the run that the bound is for.")
    run = whole_number(run, "The run", 0, 2**32 - 8)
    form = form_of(costs) if isinstance(costs, Objective) else None
    if isinstance(form, FunctionForm) and form.linear_floor is not None:
        costs = form.linear_floor
    elif isinstance(costs, np.ndarray) and costs.ndim == 2:
        costs = costs[whole_number(run, "The run", 0, len(costs) - 1)]
    problem = Problem(objective, budget, costs, range(run, run + 1), checked_seed(seed), include, exclude)
    instance = problem.instance
    if instance.cost_function or not (instance.sets or (objective.monotone and objective.submodular)):
        raise InputError(
            "No valid bound is known here. One needs linear costs, and a built-in objective or a "
            "Function(..., monotone=True, submodularity_ratio=1)."
        )
    task = prepare(problem, Method("greedy"), Machine())
    if instance.n == 0:
        return problem.whole.user_values(only_the_included(problem, task)[0].values).item()
    rows, spent = instance.cost_rows(problem.runs)
    trace, room = greedy_trace(task, Control(), rows[0], int(spent[0])), instance.budget - int(spent[0])
    if instance.sets is None:
        return float(_by_marginals(task, rows[0], room, trace.journal[: len(final_elements(trace))]))
    return problem.whole.user_values(np.array([_lagrangian(task.sets, rows[0], room, int(trace.values[-1]))])).item()


def gap(value: float, bound: float) -> float:
    """How far below the optimum a value can be, as a share of the bound."""
    return (bound - value) / abs(bound) if bound else 0.0
