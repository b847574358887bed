"""The fractional knapsack, which ends every bound."""

from __future__ import annotations

import numpy as np

ROUNDING = 1e-11  # far more than floats lose in the bounds' sums


def knapsack(profits: np.ndarray, costs: np.ndarray, room: float) -> tuple[float, float]:
    """The optimum, and the price of a unit of cost. It is taken from the dual, where any price gives a bound."""
    priced = np.flatnonzero((profits > 0) & (costs > 0))
    ratios = profits[priced] / costs[priced]
    if len(priced) and (most := room / costs[priced].min() + 2) < len(priced):
        among_the_best = ratios >= np.partition(ratios, -int(most))[-int(most)]
        priced, ratios = priced[among_the_best], ratios[among_the_best]
    order = np.argsort(-ratios, kind="stable")
    price = float(next(iter(ratios[order[costs[priced[order]].cumsum() > room]]), 0.0))
    return price * room + float(np.maximum(profits - price * costs, 0).sum()), price


def least_cost(profits: np.ndarray, costs: np.ndarray, needed: float) -> float:
    """Of fractions of elements whose profits add up to what is needed, or of all if they fall short."""
    useful = np.flatnonzero(profits > 0)
    useful = useful[np.argsort(costs[useful] / profits[useful], kind="stable")]
    shares = np.clip((needed - profits[useful].cumsum()) / profits[useful] + 1, 0, 1)
    return float((shares * costs[useful]).sum())
