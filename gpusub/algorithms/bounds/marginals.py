"""The bound for a monotone submodular function: Lemma 1 of Neumann and Rudolph, along greedy's path."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

import numpy as np

from gpusub.algorithms.bounds.knapsack import ROUNDING, knapsack, least_cost
from gpusub.algorithms.plan import Plan
from gpusub.model.integer_problem import IntegerProblem
from gpusub.model.set_function import with_each_added

PREFIXES = 8


class Tangent(NamedTuple):
    """A linear function that is nowhere below the objective. Other elements than these gain nothing, or do not fit."""

    value: float
    elements: np.ndarray
    gains: np.ndarray


class Ceiling(NamedTuple):
    merit: float
    tangent: Tangent | None = None  # the one that gave it, for an objective that is no set system


def prefix_sizes(picks: np.ndarray) -> list[int]:
    return np.unique(np.linspace(0, len(picks), PREFIXES).astype(int)).tolist()


def function_tangents(plan: Plan, fits: np.ndarray, picks: np.ndarray) -> Iterator[Tangent]:
    for size in prefix_sizes(picks):
        chosen = np.isin(np.arange(plan.instance.n), picks[:size])
        others, value = np.flatnonzero(~chosen & fits), plan.values(chosen[None].copy())[0]
        yield Tangent(value, others, with_each_added(plan.values, chosen, others) - value)


def most_value(instance: IntegerProblem, costs: np.ndarray, room: int, tangent: Tangent) -> float:
    value, others, gains = tangent
    most = knapsack(gains, costs[others].astype(float), float(room))[0]
    if instance.groups:
        allowed = np.isin(others, instance.groups.first_allowed(others[np.argsort(-gains, kind="stable")]))
        most = min(most, np.maximum(gains[allowed], 0).sum())
        if instance.uniform_cost:
            most = min(most, knapsack(gains[allowed], costs[others[allowed]].astype(float), float(room))[0])
    return value + most


def marginal_ceiling(
    plan: Plan, costs: np.ndarray, spent: int, tangents: Iterable[Tangent], stop: Callable[[], bool]
) -> Ceiling:
    """No subset beats a tangent's value plus the best gains that its cost buys."""
    instance, room = plan.instance, plan.instance.budget - spent
    target, fits, waiting = instance.target, costs <= room, iter(tangents)
    if target is not None:
        everything = 0.0
    elif (function := instance.set_function) and not function.is_quick_for_all:
        everything = function.largest_value
    else:
        everything = plan.values(fits[None].copy())[0].item()
    least, tightest = everything, None
    while not stop() and (tangent := next(waiting, None)):
        if target is None:
            own = most_value(instance, costs, room, tangent)
        else:
            needed = target - tangent.value - ROUNDING * abs(target)
            own = -least_cost(tangent.gains, costs[tangent.elements].astype(float), needed)
        least, tightest = min(least, own), tangent if own < least or tightest is None else tightest
    least = float(least + ROUNDING * abs(least))
    if target is None:
        return Ceiling(min(math.floor(least), everything) if instance.in_integers else least, tightest)
    unit = int(np.gcd.reduce(costs[fits], initial=0)) or 1
    return Ceiling(math.floor(least / unit) * unit - spent, tightest)
