"""Runs a search in short slices, which gives progress, Ctrl-C and time limits in one place."""

from __future__ import annotations

import functools
import math
import signal
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Protocol, TypeVar

import numpy as np

from gpusub._errors import InputError, real_number
from gpusub._types import Number, Progress
from gpusub.model.integer_problem import SearchSpec
from gpusub.model.trace import Trace

T = TypeVar("T")
_SLICE_SECONDS = 0.05


def in_threads(jobs: Sequence[Callable[[], T]]) -> list[T]:
    """For kernels that release the GIL. The first job stays on this thread, where progress is reported."""
    if len(jobs) == 1:
        return [jobs[0]()]
    from concurrent.futures import ThreadPoolExecutor

    with ThreadPoolExecutor(len(jobs)) as pool:
        others = [pool.submit(job) for job in jobs[1:]]
        return [jobs[0](), *(other.result() for other in others)]


@functools.cache
def _seconds_for_an_entry() -> float:
    """What sorting and gathering take here, with a factor for arrays that outgrow the cache."""
    keys, times = np.arange(2**14) * 0x9E3779B1 % 2**14, []
    for _ in range(5):
        began = time.perf_counter()
        keys[np.sort(keys[keys] << 32 | keys) >> 32].cumsum()
        times.append(time.perf_counter() - began)
    return 3 * min(times) / len(keys)


def seconds_for(entries: float) -> float:
    """A guess, for work on arrays that cannot be interrupted. Count each entry once for each pass over it."""
    return entries * _seconds_for_an_entry()


def has_time_for(entries: float, deadline: float) -> bool:
    return math.isinf(deadline) or time.perf_counter() + seconds_for(entries) < deadline


class Search(Protocol):
    """A batch of runs that is ready to go."""

    runs: range
    first_slice: int  # a number of evaluations for each run that is surely quick

    def run(self, pace: Pace) -> list[Trace]:
        """Where the pace stops it early, the best so far counts."""


class Control:
    def __init__(
        self, progress: Progress | None = None, time_limit: Number | None = None, ctrl_c: threading.Event | None = None
    ) -> None:
        self.began = time.perf_counter()
        if progress is not None and not callable(progress):
            raise InputError("progress must be a function. It is called with the share that is done, from 0 to 1.")
        self.limit = math.inf if time_limit is None else real_number(time_limit, "The time limit", positive=True)
        self.cut_short, self._ctrl_c = False, ctrl_c or threading.Event()
        self._progress, self._shown = progress, 0.0
        self._is_late: Callable[[float], bool] | None = None
        self.begin(0, 1)

    def begin(self, start: float, end: float) -> None:
        """Starts a phase that makes up this part of the whole job, and of its time limit."""
        self._share, self.deadline = (start, end - start), self.began + end * self.limit

    def report(self, fraction: float) -> None:
        if self._is_late:
            self.deadline = -math.inf if self._is_late(fraction) else self.deadline
            fraction = min((time.perf_counter() - self.began) / self.limit / self._share[1], 1)
        if self._progress and not self.interrupted:
            self._shown = max(self._shown, self._share[0] + fraction * self._share[1])
            self._progress(self._shown)

    @contextmanager
    def attempt(self, is_late: Callable[[float], bool]) -> Iterator[None]:
        """It is stopped once it `is_late` with the share that is done. Meanwhile the progress is that of the clock."""
        self._is_late, deadline = is_late, self.deadline
        try:
            yield
        finally:
            self._is_late, self.deadline = None, deadline

    def for_optional_work(self, deadline: float | None = None) -> Control:
        """It hears Ctrl-C too, but reports nothing, and its stopping does not mark the result as cut short."""
        other = Control(ctrl_c=self._ctrl_c)
        other.deadline = self.deadline if deadline is None else deadline
        return other

    @property
    def interrupted(self) -> bool:
        return self._ctrl_c.is_set()

    def should_stop(self) -> bool:
        """Ask only while there is work left: a yes marks the result as cut short."""
        stop = self.interrupted or time.perf_counter() >= self.deadline
        self.cut_short |= stop
        return stop

    @contextmanager
    def deferring_ctrl_c(self) -> Iterator[None]:
        """The first Ctrl-C waits for the slice's end, where the state is whole. A second one acts at once."""

        def note(*_: object) -> None:
            self._ctrl_c.set()
            signal.signal(signal.SIGINT, signal.default_int_handler)

        on_main_thread = threading.current_thread() is threading.main_thread()
        if not on_main_thread or signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
            yield
            return
        signal.signal(signal.SIGINT, note)
        try:
            yield
        finally:
            signal.signal(signal.SIGINT, signal.default_int_handler)

    def run_batches(self, spec: SearchSpec, start: Callable[[range], Search], slice_length: int | None) -> list[Trace]:
        """A trace for every run, or for those that had begun when the search was stopped.

        `start` takes as many of the first of some runs as suit its memory.
        """
        traces: list[Trace] = []
        while len(traces) < len(spec.runs) and not (traces and self.should_stop()):
            search = start(spec.runs[len(traces) :])
            share = len(traces) / len(spec.runs), len(search.runs) / len(spec.runs)
            length = slice_length or search.first_slice
            traces += search.run(Pace(self, spec.schedule.evaluations, share, length, adapts=not slice_length))
            del search  # before the next batch takes its memory
        return traces


class Pace:
    """Cuts one batch's evaluations into slices whose length adapts to about 50 ms."""

    def __init__(self, control: Control, total: int, share: tuple[float, float], length: int, adapts: bool) -> None:
        self._control, self._total, self._share, self._length, self._adapts = control, total, share, length, adapts
        self._reached, self._looked, self._is_over = 0, time.perf_counter(), False

    def next_stop(self, reached: int) -> int:
        """The time up to which to go on. It is `reached` itself once the search is to end."""
        if reached > self._reached:
            if self._adapts:
                speed = (reached - self._reached) / max(time.perf_counter() - self._looked, 1e-9)
                self._length = max(1, min(int(speed * _SLICE_SECONDS), 16 * self._length))
            self._control.report(self._share[0] + self._share[1] * reached / self._total)
        self._is_over = self._is_over or reached >= self._total or (reached > 0 and self._control.should_stop())
        self._reached, self._looked = reached, time.perf_counter()
        return reached if self._is_over else min(self._total, reached + self._length)
