"""How many bits an offspring flips, as a table of 31-bit thresholds that is the same on every machine.

There are more than k flips when 31 random bits exceed entry k. A table ends where less than 2⁻³² is left.
"""

from __future__ import annotations

import math
from decimal import MIN_EMIN, Decimal, localcontext

import numpy as np

LEVELS = 2**31
_FIRST_SMOOTH_COUNT = 100


def binomial_thresholds(n: int, rate: float | None, plus: bool, longest: int) -> list[int]:
    """Each bit flips with probability `rate`, 1/n for None; with `plus`, given that one does."""
    if n == 1 and (rate is None or plus) or rate == 1:
        return [-1] * longest
    with localcontext(prec=50 if rate is None else 400 if rate < 1e-20 else 70, Emin=MIN_EMIN):
        p = 1 / Decimal(n) if rate is None else Decimal(rate)
        term = (1 - p) ** n
        scale, total = LEVELS / (1 - term * plus), term * (not plus)
        thresholds: list[int] = []
        while len(thresholds) < longest and round(total * scale) < LEVELS:
            thresholds.append(round(total * scale) - 1)
            term *= (n - len(thresholds) + 1) * p / (len(thresholds) * (1 - p))
            total += term
    return thresholds


def _reach(alpha: int) -> int:
    """At the rate α/n, a count further than this from α has a chance below 10⁻¹⁴."""
    return 8 * math.isqrt(alpha) + 25


def _binomial_row(n: int, alpha: int) -> tuple[slice, np.ndarray]:
    low, high, odds = max(0, alpha - _reach(alpha)), min(n, alpha + _reach(alpha)), alpha / (n - alpha)
    counts = np.arange(low, high)
    row = np.append(1.0, np.cumprod((n - counts) / (counts + 1) * odds))
    return slice(low, high + 1), row / row.cumsum()[-1]


def heavy_thresholds(n: int, longest: int) -> list[int]:
    """The rate is α/n, where α from 1 to n/2 has a chance in proportion to α^-1.5.

    Only operations that IEEE 754 rounds exactly are used, and sums run in order.
    """
    if n == 1:
        return [-1]
    top, alphas = n // 2, np.arange(1.0, n // 2 + 1)
    weights = 1 / (alphas * np.sqrt(alphas))
    weights /= weights.cumsum()[-1]
    # For the counts that neither end of α's range reaches, the sum over α equals a beta integral.
    smooth = range(_FIRST_SMOOTH_COUNT, max(_FIRST_SMOOTH_COUNT, top - _reach(top)))
    low_end, high_end = 4 * smooth.start, smooth.stop - _reach(top)
    chances = np.zeros(n + 1)
    for alpha in [*range(1, min(low_end, top) + 1), *range(max(low_end + 1, high_end), top + 1)]:
        if alpha - _reach(alpha) < longest:
            counts, row = _binomial_row(n, alpha)
            chances[counts] += weights[alpha - 1] * row
    if smooth:
        ks = np.arange(smooth.start, smooth.stop)
        chances[ks] = chances[smooth.start - 1] * np.cumprod((ks - 1.5) / ks)
    levels = np.rint(chances[:longest].cumsum() * LEVELS).astype(np.int64)
    return (levels[levels < LEVELS] - 1).tolist()
