"""Cuts a search's limit into rounds that grow, so that an easy problem is done with soon."""

from __future__ import annotations

import time
from collections.abc import Iterator
from typing import NamedTuple

from gpusub.algorithms.searches.incumbent import Incumbent
from gpusub.algorithms.searches.search_limit import STEPS_A_SECOND, SearchLimit
from gpusub.model.control import seconds_for

_FIRST_SHARE, _FIRST_SECONDS, _GROWTH, _WALKING = 0.1, 0.1, 4, 0.9


class Round(NamedTuple):
    number: int
    steps: float
    seconds: float  # what counts instead where there is a deadline; it leaves some time to combine the results


def rounds(limit: SearchLimit, best: Incumbent, entries: int) -> Iterator[Round]:
    """Two for a count of steps. Otherwise as many as fill the time, while it has room for their overhead.

    Until the overhead has been seen, it is taken to be a pass over so many entries.
    """
    number, seconds, overhead = 0, _FIRST_SECONDS, seconds_for(entries) if limit.by_clock else 0
    while not best.is_settled and (limit.by_clock or number < 2) and not limit.must_stop():
        began = time.perf_counter()
        if (left := limit.deadline - began) < 1.5 * overhead:
            return
        seconds = max(seconds, 5 * overhead)
        seconds = seconds if left > 2 * seconds else min(_WALKING * left, left - overhead)
        share = 1 - _FIRST_SHARE if number else _FIRST_SHARE
        yield Round(number, STEPS_A_SECOND * seconds if limit.by_clock else share * limit.steps, seconds)
        overhead = max(time.perf_counter() - began - seconds, 0.002) if limit.by_clock else 0
        number, seconds = number + 1, _GROWTH * seconds
