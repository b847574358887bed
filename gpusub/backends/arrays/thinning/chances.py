"""The arithmetic of thinning. It only adds, multiplies and divides doubles, which every processor rounds alike."""

from __future__ import annotations

import math

UNREACHABLE = 2**62


def uniform_from(high: int, low: int) -> float:
    """A multiple of 2⁻⁵³ in [0, 1)."""
    return ((high << 32 | low) >> 11) * 2.0**-53


def _log_of_ratio(z: float) -> float:
    """ln((1 + z) / (1 - z)) for |z| < 0.18, where the series' twelfth term is below the last bit."""
    total = 0.0
    for odd in range(21, 0, -2):
        total = total * (z * z) + 2 / odd
    return total * z


def natural_log(x: float) -> float:
    fraction, exponent = math.frexp(x)
    if fraction < 0.7071:
        fraction, exponent = fraction * 2, exponent - 1
    return exponent * 0.6931471805599453 + _log_of_ratio((fraction - 1) / (fraction + 1))


def failures_before(chance: float, uniform: float) -> int:
    """How many trials fail before the first success."""
    if chance >= 1:
        return 0
    rate = _log_of_ratio(chance / (2 - chance)) if chance < 0.25 else -natural_log(1 - chance)
    wait = -natural_log(1 - uniform)
    return int(wait / rate) if wait < rate * UNREACHABLE else UNREACHABLE


def hypergeometric(count: int, lower: int, upper: int) -> list[float]:
    """At k, the chance that k of `count` distinct elements lie among the first `lower` of `lower + upper`."""

    def next_over_this(k: int) -> float:
        return float((lower - k) * (count - k)) / float((k + 1) * (upper - count + k + 1))

    mode = (count + 1) * (lower + 1) // (lower + upper + 2)
    shares = [float(k == mode) for k in range(count + 1)]
    for k in range(mode, min(count, lower)):
        shares[k + 1] = shares[k] * next_over_this(k)
    for k in range(mode, max(0, count - upper), -1):
        shares[k - 1] = shares[k] / next_over_this(k - 1)
    total = 0.0
    for share in shares:  # `sum` rounds differently from Python 3.12 on
        total += share
    return [share / total for share in shares]


class Lottery:
    """Picks tickets in proportion to their chances. Each sum is made anew from its two parts."""

    def __init__(self) -> None:
        self._leaves, self._issued = 1, 0
        self._sums = [0.0, 0.0]  # node j is the sum of nodes 2j and 2j + 1
        self._returned: list[int] = []

    @property
    def total(self) -> float:
        return self._sums[1]

    def chance_of(self, ticket: int) -> float:
        return self._sums[self._leaves + ticket]

    def add(self, chance: float) -> int:
        if not self._returned:
            self._returned.append(self._issued)
            self._issued += 1
        if (ticket := self._returned.pop()) == self._leaves:
            self._grow()
        self._set(ticket, chance)
        return ticket

    def remove(self, ticket: int) -> None:
        self._set(ticket, 0.0)
        self._returned.append(ticket)

    def pick(self, uniform: float) -> int:
        place, node, sums = uniform * self.total, 1, self._sums
        while node < self._leaves:
            node *= 2
            if place >= sums[node] and sums[node + 1] > 0:  # rounding must not lead to an empty ticket
                place, node = place - sums[node], node + 1
        return node - self._leaves

    def _set(self, ticket: int, chance: float) -> None:
        node, sums = self._leaves + ticket, self._sums
        sums[node] = chance
        while node := node // 2:
            sums[node] = sums[2 * node] + sums[2 * node + 1]

    def _grow(self) -> None:
        self._sums = sums = [0.0] * 2 * self._leaves + self._sums[self._leaves :] + [0.0] * self._leaves
        self._leaves *= 2
        for node in range(self._leaves - 1, 0, -1):
            sums[node] = sums[2 * node] + sums[2 * node + 1]
