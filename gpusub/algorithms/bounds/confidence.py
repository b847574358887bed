"""What a count of samples says about its expectation. docs/methods.md derives these.

Each fails with a chance of at most exp(-surprise).
"""

from __future__ import annotations

import math


def most_expected(count: float, surprise: float) -> float:
    return (math.sqrt(count + surprise / 2) + math.sqrt(surprise / 2)) ** 2


def least_count(expected: float, surprise: float) -> float:
    """The inverse of `most_expected`."""
    return expected - math.sqrt(2 * surprise * expected)


def least_expected(count: float, surprise: float) -> float:
    return max(count + 2 * surprise / 3 - math.sqrt(2 * surprise * count + 4 * surprise**2 / 9), 0)


def most_count(expected: float, surprise: float) -> float:
    """The inverse of `least_expected`."""
    return expected + surprise / 3 + math.sqrt(2 * surprise * expected + surprise**2 / 9)
