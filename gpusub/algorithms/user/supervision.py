"""Progress, the time limit and Ctrl-C for runs whose loop is the user's, and what those runs leave behind."""

from __future__ import annotations

import math
import threading
import time
from collections.abc import Callable, Mapping
from dataclasses import replace
from numbers import Real

import numpy as np

from gpusub._errors import InputError
from gpusub.algorithms.plan import Plan
from gpusub.model.control import Control
from gpusub.model.memory import bytes_at_hand
from gpusub.model.trace import History, Trace, trace_of
from gpusub.model.user_run import Report, misuse

_SECONDS_TO_WIND_UP = 1.0
_MANY_SUBSETS, _RESERVE_BYTES = 1000, 2**29


class _Overdue(BaseException):
    """Ends a function that takes no notice of `running()`, whatever it catches."""


class Supervisor:
    def __init__(self, plan: Plan, control: Control) -> None:
        self._control, self._evaluations, self._thread = control, plan.schedule.evaluations, threading.current_thread()
        self._total, self._done, self._lock = len(plan.runs) * self._evaluations, 0, threading.Lock()
        self._has_failed = False

    def should_stop(self) -> bool:
        return self._has_failed or self._control.should_stop()

    def reporter(self, runs: int = 1) -> Report:
        """For so many runs in step."""
        counted, most_subsets, overdue = 0, _MANY_SUBSETS, math.inf

        def report(spent: int, subsets: int) -> bool:
            nonlocal counted, most_subsets, overdue
            with self._lock:
                self._done, counted = self._done + runs * max(spent - counted, 0), max(spent, counted)
            if threading.current_thread() is self._thread:
                self._control.report(self._done / self._total)
            if subsets > most_subsets and bytes_at_hand() < _RESERVE_BYTES:
                raise misuse("subsets", subsets)
            most_subsets, now = max(most_subsets, subsets), time.perf_counter()
            if now > overdue:
                raise _Overdue
            if must_stop := self.should_stop() if spent < self._evaluations else self._control.interrupted:
                overdue = min(overdue, now + _SECONDS_TO_WIND_UP)
            return must_stop

        return report

    def outcome(self, perform: Callable[[], object]) -> object:
        """What the user's function returns. If it fails, the other runs stop too."""
        try:
            return perform()
        except _Overdue:
            return None
        except BaseException:
            self._has_failed = True
            raise


def checked_findings(returned: object) -> dict[str, float] | None:
    if returned is None:
        return None
    if not isinstance(returned, Mapping) or not all(isinstance(name, str) for name in returned):
        raise InputError(
            f"The algorithm returned {returned!r:.80}. Return nothing, or a dict of numbers by name: "
            "the search itself keeps the best subset."
        )
    for name, number in returned.items():
        if not isinstance(number, Real | np.bool_):
            raise InputError(f"The algorithm returned {number!r:.80} as {name!r}. Return one number for each run.")
    return {name: float(number) for name, number in returned.items()}


def trace_of_best(plan: Plan, spent: int, elements: np.ndarray, cost: int, rises: History, returned: object) -> Trace:
    spent = rises.times[-1] if rises.values[-1] >= plan.stop_at else spent
    trace = trace_of([(plan.instance.budget, rises.values[-1], cost, spent, elements)], rises)
    return replace(trace, findings=checked_findings(returned))
