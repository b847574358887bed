"""How long a local search may go on."""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import TypeVar

from gpusub.model.control import Control, in_threads

T = TypeVar("T")
STEPS_A_SECOND = 4e7  # roughly, for planning what the clock ends


class SearchLimit:
    """A count of steps, so that a seed repeats; or the seconds until a deadline, with `steps` as a rough guess.

    `share` is where it begins on the progress bar and how much of that it takes. Only the main thread may report.
    """

    def __init__(
        self, control: Control, steps: int, deadline: float = math.inf, share: tuple[float, float] | None = None
    ) -> None:
        self.control, self.steps, self.deadline, self.share = control, max(steps, 1), deadline, share
        self.began, self.done = time.perf_counter(), 0
        self._done_before, self.rises = 0, list[tuple[int, float]]()

    @property
    def by_clock(self) -> bool:
        return math.isfinite(self.deadline)

    @property
    def seconds_left(self) -> float:
        return self.deadline - time.perf_counter()

    @property
    def size(self) -> float:
        """In steps."""
        return STEPS_A_SECOND * max(self.deadline - self.began, 0) if self.by_clock else self.steps

    @property
    def spent(self) -> float:
        if self.by_clock:
            return (time.perf_counter() - self.began) / max(self.deadline - self.began, 1e-9)
        return self.done / self.steps

    def charge(self, steps: float) -> None:
        """For other work that takes about as long, as far as steps are left."""
        self.done = max(self.done, min(self.done + int(steps), self.steps))

    def note_rise(self, value: float) -> None:
        """Keeps a new best value, with the steps taken by then. A limit and its parts share the list."""
        self.rises.append((self._done_before + self.done, value))

    def must_stop(self) -> bool:
        """Whether Ctrl-C or the clock ends the work, whatever steps are left."""
        if self.by_clock:
            return self.control.interrupted or time.perf_counter() >= self.deadline
        return self.control.should_stop()

    def pieces(self, until: float, most: int) -> Iterator[int]:
        """Numbers of steps to take, until that share of the limit is spent."""
        while (spent := self.spent) < until:
            piece = most if self.by_clock else min(most, round(until * self.steps) - self.done)
            if piece <= 0 or self.must_stop():
                return
            if self.share:
                self.control.report(self.share[0] + self.share[1] * spent)
            self.done += piece
            yield piece

    def part(self, steps: float, seconds: float, reports: bool = True) -> SearchLimit:
        """So many of the steps, or if the clock counts, of the seconds. The caller adds what it has `done`."""
        spent, length = min(self.spent, 1), max(self.deadline - self.began, 1e-9)
        size = min(seconds / length if self.by_clock else steps / self.steps, 1 - spent)
        share = (self.share[0] + self.share[1] * spent, self.share[1] * size) if self.share and reports else None
        deadline = min(time.perf_counter() + seconds, self.deadline) if self.by_clock else math.inf
        part = SearchLimit(self.control, int(steps), deadline, share)
        part._done_before, part.rises = self._done_before + self.done, self.rises
        return part

    def share_of_the_rest(self, share: float) -> SearchLimit:
        return self.part(share * (self.steps - self.done), share * self.seconds_left)

    def side_by_side(
        self, jobs: Sequence[Callable[[SearchLimit], T]], steps: float, seconds: float, threads: int
    ) -> list[T]:
        """The jobs share these steps, or seconds, evenly."""
        results, turns = list[T](), math.ceil(len(jobs) / threads)
        for first in range(0, len(jobs), threads):
            group = jobs[first : first + threads]
            parts = [self.part(steps / len(jobs), seconds / turns, reports=j == 0) for j in range(len(group))]
            results += in_threads([partial(job, part) for job, part in zip(group, parts, strict=True)])
            self.done += sum(part.done for part in parts)
        return results
