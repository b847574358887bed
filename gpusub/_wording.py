"""How shares and claims are worded."""

from __future__ import annotations

import math
from collections.abc import Callable


def percentage(share: float, decimals: int, rounded: Callable[[float], int] = math.floor) -> float:
    """A share is never rounded up to 100, nor a gap down to 0. Round a guarantee down, and a gap up."""
    if not math.isfinite(share):
        return share
    whole = 100 * 10**decimals
    steps = rounded(round(share * whole, 9))
    if 0 < share < 1:
        steps = min(max(steps, rounded is not math.floor), whole - (rounded is not math.ceil))
    return steps / 10**decimals


def with_scope(scope: str | None, claim: str) -> str:
    """A claim that holds only for a stand-in says so in the same line."""
    return f"{claim}; this is about {scope}" if scope else claim


def counted(count: int, what: str) -> str:
    return f"{count:,} {what}{'s' * (count != 1)}"
