"""Runs a search in short slices, which gives progress, Ctrl-C and time limits in one place."""

from __future__ import annotations

import math
import signal
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from gpusub._errors import InputError, real_number
from gpusub.backends.task import Search, Task, Trace
from gpusub.model.tuning import TUNING

_SLICE_SECONDS = 0.05


def in_threads(jobs: list[Callable[[], Any]]) -> list[Any]:
    """For kernels that release the GIL. The first job stays on this thread, where progress is reported."""
    from concurrent.futures import ThreadPoolExecutor

    with ThreadPoolExecutor(len(jobs)) as pool:
        others = [pool.submit(job) for job in jobs[1:]]
        return [jobs[0](), *(other.result() for other in others)]


class Control:
    def __init__(self, progress: Callable[[float], None] | None = None, time_limit: Any = None) -> None:
        self.began = time.perf_counter()
        if progress is not None and not callable(progress):
            raise InputError("progress must be a function. It is called with the share that is done, from 0 to 1.")
        self.limit = math.inf if time_limit is None else real_number(time_limit, "The time limit", positive=True)
        self.interrupted = self.cut_short = False
        self._progress = progress
        self.begin(0, 1)

    def begin(self, start: float, end: float) -> None:
        """Starts a phase that makes up this part of the whole job, and of its time limit."""
        self._share, self.deadline = (start, end - start), self.began + end * self.limit

    def report(self, fraction: float) -> None:
        if self._progress and not self.interrupted:
            self._progress(self._share[0] + fraction * self._share[1])

    def should_stop(self) -> bool:
        """Ask only while there is work left: a yes marks the result as cut short."""
        stop = self.interrupted or time.perf_counter() >= self.deadline
        self.cut_short |= stop
        return stop

    @contextmanager
    def deferring_ctrl_c(self) -> Iterator[None]:
        """The first Ctrl-C waits for the slice's end, where the state is whole. A second one acts at once."""

        def note(*_: Any) -> None:
            self.interrupted = True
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

    def in_slices(self, advance: Callable[[int], int], total: int, length: int, share: tuple[float, float]) -> int:
        """Calls advance(until) with lengths that adapt to about 50 ms. Returns the time reached."""
        reached, length = 0, TUNING.slice_length or length
        while reached < total and not (reached and self.should_stop()):
            began, before = time.perf_counter(), reached
            reached = advance(min(total, reached + length))
            if not TUNING.slice_length and reached > before:
                pace = (reached - before) / max(time.perf_counter() - began, 1e-9)
                length = max(1, min(int(pace * _SLICE_SECONDS), 16 * length))
            self.report(share[0] + share[1] * reached / total)
        return reached

    def run_batches(self, task: Task, start: Callable[[Task, range], Search]) -> list[Trace]:
        """A trace for every run, or for those that had begun when the search was stopped."""
        traces: list[Trace] = []
        runs = task.problem.runs
        while len(traces) < len(runs) and not (traces and self.should_stop()):
            search = start(task, runs[len(traces) :])
            share = len(traces) / len(runs), len(search.runs) / len(runs)
            self.in_slices(search.advance, task.schedule.evaluations, search.first_slice, share)
            traces += search.finish()
            del search  # before the next batch takes its memory
        return traces
