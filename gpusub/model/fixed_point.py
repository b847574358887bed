"""Decimal fixed point: the users' numbers as the integers that the kernels work in."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from gpusub._errors import InputError, warn

_DECIMAL_DIGITS = 13
_FLOAT_NOISE = 6e-16  # what a few float operations add, as in 3 * 1e-9 = 3.0000000000000004e-09
_POWERS = 10 ** np.arange(19, dtype=np.int64)
FLOAT_POWERS = np.array([float(10**k) for k in range(309)])


def _times_ten_to(x: np.ndarray, exponent: int | np.ndarray) -> np.ndarray:
    # Negative powers of ten are not floats, so those divide.
    if isinstance(exponent, int) and abs(exponent) <= 308:
        return x * FLOAT_POWERS[exponent] if exponent >= 0 else x / FLOAT_POWERS[-exponent]
    up, down, further_up, further_down = (
        FLOAT_POWERS[np.clip(k, 0, 308)] for k in (exponent, -exponent, exponent - 308, -exponent - 308)
    )
    return x * up / down * further_up / further_down


def _as_decimals(x: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Digits and exponent of the short decimal nearest to each x, and whether only float noise separates them."""
    whole = (x == np.rint(x)) & (np.abs(x) <= 2**53)
    exponent = np.floor(np.log10(np.abs(x), where=~whole, out=np.zeros(x.shape))).astype(np.int64)
    exponent = np.where(whole, 0, exponent - (_DECIMAL_DIGITS - 1))
    scaled = _times_ten_to(x, -exponent)
    digits = np.rint(scaled)
    return digits.astype(np.int64), exponent, np.abs(scaled - digits) <= np.abs(scaled) * _FLOAT_NOISE


def _scaled(x: np.ndarray, places: int, rounding: Callable[[np.ndarray], np.ndarray]) -> np.ndarray:
    """x * 10**places as integers: exact for short decimals, rounded otherwise."""
    digits, exponent, is_short = _as_decimals(x)
    shift = exponent + places
    up, down = _POWERS[np.clip(shift, 0, 18)], _POWERS[np.clip(-shift, 0, 18)]
    quotient, remainder = np.divmod(digits * up, down)
    return np.where(is_short & (remainder == 0), quotient, rounding(_times_ten_to(x, places)).astype(np.int64))


def _magnitude(x: float) -> int:
    return math.floor(math.log10(x) + 1e-14)


@dataclass(frozen=True)
class CostGrid:
    """Costs in units that give the budget 17 digits. They round up, so no solution slips over the budget."""

    places: int
    divisor: float  # the cost that all elements share, where that is no short decimal (1/3); otherwise 1
    ceiling: float  # far over the budget: larger costs are all alike

    @classmethod
    def for_budget(cls, budget: float, shared_cost: float | None = None) -> CostGrid:
        divisor = shared_cost if shared_cost and not _as_decimals(np.array([shared_cost]))[2][0] else 1.0
        scale = budget / divisor or 1.0
        return cls(16 - _magnitude(scale), divisor, 2 * scale)

    def units(self, costs: float | np.ndarray) -> np.ndarray:
        costs = np.asarray(costs, np.float64)
        units = _scaled(np.minimum(costs / self.divisor, self.ceiling), self.places, np.ceil)
        return np.maximum(units, costs > 0)

    def adds_exactly(self, costs: np.ndarray) -> bool:
        """Whether all sums of these costs are short decimals on this grid, so that their units add up."""
        places = min(self.places, _DECIMAL_DIGITS - 1 - _magnitude(float(costs.sum()) or 1))
        return self.divisor == 1 and np.array_equal(
            _times_ten_to(np.rint(_times_ten_to(costs, places)), -places), costs
        )

    def numbers(self, units: int | np.ndarray) -> np.ndarray:
        """Also of a CuPy array."""
        numbers = _times_ten_to(np.asarray(units * 1.0) if isinstance(units, int) else units, -self.places)
        return numbers if self.divisor == 1 else numbers * self.divisor


class CostScale(NamedTuple):
    """A search's costs count from `base`, and end at `most`, since all that are out of reach are alike."""

    grid: CostGrid
    base: int
    most: int

    def units(self, costs: np.ndarray) -> np.ndarray:
        return np.minimum(self.grid.units(costs) - self.base, self.most)


def _fade_gradually(weights: np.ndarray, largest_blurred: float) -> bool:
    """Whether the small weights are the tail of a decay, rather than the data beside a few huge outliers."""
    sizes = np.unique(np.abs(weights[np.abs(weights) >= largest_blurred]))
    return len(sizes) > 1 and bool((sizes[1:] <= 1000 * sizes[:-1]).all())


def _nearest(x: np.ndarray, places: int) -> np.ndarray:
    scaled = _times_ten_to(x, places)  # up to 14 digits, float noise cannot move a short decimal to another integer
    return np.rint(scaled).astype(np.int64) if np.abs(scaled).max() < 1e14 else _scaled(x, places, np.rint)


def _check_range(weights: np.ndarray, places: int, total: float, what: str) -> None:
    count, largest, first, has_whole = 0, 0.0, 0.0, False
    for part in _parts(weights):
        small = part[np.abs(part) < _times_ten_to(np.array(1e6), -places)]
        lost = small[
            np.abs(_times_ten_to(np.rint(_times_ten_to(small, places)), -places) - small) > 1e-6 * np.abs(small)
        ]
        if len(lost):
            count, largest, first = count + len(lost), max(largest, np.abs(lost).max()), first or lost[0]
            has_whole |= bool((lost == np.rint(lost)).any())
    mostly_blurred = 2 * count >= np.count_nonzero(weights)
    if has_whole or (mostly_blurred and not _fade_gradually(weights, largest)):
        raise InputError(
            f"The {what} span too wide a range for exact 64-bit sums: {first:g} would be lost beside "
            f"a total of {total:g}. Cap the largest ones, or set the negligible ones to 0."
        )
    if mostly_blurred:
        warn(f"The {what} span more than 17 digits, so they were rounded to multiples of 1e{-places}.")


def _parts(array: np.ndarray) -> list[np.ndarray]:
    """Views that stay in the cache."""
    return [array[first : first + 2**15] for first in range(0, len(array), 2**15)]


def integer_weights(
    weights: np.ndarray, uses: np.ndarray | int, what: str = "weights", in_place: bool = False
) -> tuple[np.ndarray, Fraction]:
    """Small integers and their unit. Counting each weight `uses` times stays within 64 bits."""
    pairs = zip(_parts(weights), _parts(np.broadcast_to(uses, len(weights))), strict=True)
    with np.errstate(over="ignore"):
        total = float(np.sum([(np.abs(part) * np.maximum(times, 1)).sum() for part, times in pairs]))
    if not math.isfinite(total):
        raise InputError(f"The {what} add up to more than a float holds. Scale them down.")
    if total == 0:
        return np.zeros(len(weights), np.int64), Fraction(1)
    places, common = 17 - _magnitude(total), 0
    _check_range(weights, places, total, what)
    integers = weights.view(np.int64) if in_place else np.empty(len(weights), np.int64)
    for part, own in zip(_parts(weights), _parts(integers), strict=True):
        own[:] = _nearest(part, places)
        if common == 0 or (common > 1 and (own // common * common != own).any()):
            common = math.gcd(common, int(np.gcd.reduce(own)))
    if common > 1:
        integers //= common
    return integers, common / Fraction(10) ** places


def user_scale(unit: Fraction, largest: int) -> tuple[int, float, float]:
    """A whole factor where integers up to `largest` can stay integers; otherwise 0, a numerator and a denominator."""
    if unit.denominator == 1 and max(largest, 1) * unit.numerator < 2**62:
        return unit.numerator, 1.0, 1.0
    if max(unit.numerator, unit.denominator) > 10**22:
        return 0, float(unit), 1.0
    return 0, float(unit.numerator), float(unit.denominator)


def in_user_units(integers: np.ndarray, unit: Fraction, largest: int) -> np.ndarray:
    return scaled_by(user_scale(unit, largest), integers)


def scaled_by(scale: tuple[int, float, float], integers: np.ndarray) -> np.ndarray:
    whole_factor, numerator, denominator = scale
    return integers * whole_factor if whole_factor else integers * numerator / denominator
