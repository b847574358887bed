"""The bound for a monotone submodular function: Lemma 1 of Neumann and Rudolph, along greedy's path."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from gpusub.algorithms.bounds.knapsack import ROUNDING, knapsack, least_cost
from gpusub.algorithms.greedy import with_each_added
from gpusub.algorithms.task import Task

_PREFIXES = 8


def marginal_ceiling(task: Task, costs: np.ndarray, spent: int, picks: np.ndarray, stop: Callable[[], bool]) -> float:
    """On the merit. No subset beats f(X) plus the best gains at X that its cost buys."""
    instance, room = task.instance, task.instance.budget - spent
    target, fits = instance.target, costs <= room
    least = task.values(fits[None].copy())[0] if target is None else 0.0
    for size in np.unique(np.linspace(0, len(picks), _PREFIXES).astype(int)):
        if stop():
            break
        chosen = np.isin(np.arange(instance.n), picks[:size])
        others, value = np.flatnonzero(~chosen & fits), task.values(chosen[None].copy())[0]
        gains, prices = with_each_added(task.values, chosen, others) - value, costs[others].astype(float)
        if target is not None:
            least = min(least, -least_cost(gains, prices, target - value - ROUNDING * abs(target)))
            continue
        if instance.groups:
            by_gain = np.argsort(-gains, kind="stable")
            allowed = np.isin(others, instance.groups.first_allowed(others[by_gain]))
            least = min(least, value + np.maximum(gains[allowed], 0).sum())
        least = min(least, value + knapsack(gains, prices, float(room))[0])
    least = float(least + ROUNDING * abs(least))
    if target is None:
        return least
    unit = int(np.gcd.reduce(costs[fits], initial=0)) or 1
    return math.floor(least / unit) * unit - spent
