"""Calls HiGHS so that it can be stopped. SciPy cannot interrupt it, so a long call gets a process that can be killed.

That process runs this file, which therefore imports nothing of gpusub.
"""

from __future__ import annotations

import atexit
import os
import pickle
import sys
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future, wait
from contextlib import suppress
from typing import TYPE_CHECKING, Any, NamedTuple

if TYPE_CHECKING:
    from scipy.optimize import OptimizeResult

SOLVED, INFEASIBLE = 0, 2
_TRIAL_SECONDS = 0.5  # about what it takes to start a process
_SHORT_SECONDS = 2  # a thread may be left to run for so long
_LARGE_ENTRIES = 200_000  # with more, HiGHS can go on for long without a look at the clock
_IDLE: list[_Helper] = []


class Call(NamedTuple):
    program: dict[str, Any]  # the arguments of `milp`
    options: dict[str, float | None]
    deadline: float  # on the clock that processes share


def _solved(program: dict[str, Any], options: dict[str, float | None], deadline: float) -> OptimizeResult:
    from scipy.optimize import milp

    return milp(**program, options=options | {"time_limit": max(deadline - time.time(), 0.01)})


def _in_a_thread(
    job: Callable[[], OptimizeResult], stop: Callable[[], bool], is_short: bool = False
) -> OptimizeResult | None:
    """Python waits for a short job before it exits, since HiGHS aborts the process if it is cut off."""
    answer: Future[OptimizeResult] = Future()

    def work() -> None:
        try:
            answer.set_result(job())
        except BaseException as error:
            answer.set_exception(error)

    threading.Thread(target=work, daemon=not is_short).start()
    while wait([answer], 0.01).not_done:
        if stop():
            return None
    return answer.result()


class _Helper:
    def __init__(self) -> None:
        import subprocess

        environment = os.environ | {"PYTHONPATH": os.pathsep.join(filter(None, map(str, sys.path)))}
        self._process = subprocess.Popen(
            [sys.executable or "", "-P", __file__],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            env=environment,
            start_new_session=True,  # so that Ctrl-C comes to us alone
        )

    def _exchange(self, call: Call) -> OptimizeResult:
        assert self._process.stdin and self._process.stdout
        pickle.dump(tuple(call), self._process.stdin)
        self._process.stdin.flush()
        return pickle.load(self._process.stdout)

    def answer(self, call: Call, stop: Callable[[], bool]) -> OptimizeResult | None:
        outcome = None
        try:
            outcome = _in_a_thread(lambda: self._exchange(call), stop)
        finally:
            self.end() if outcome is None else _IDLE.append(self)
        return outcome

    def end(self) -> None:
        with suppress(OSError), self._process:
            self._process.kill()


def solved_unless_stopped(call: Call, stop: Callable[[], bool]) -> OptimizeResult | None:
    """Where it runs has no effect on the answer."""
    is_small = sum(row.A.nnz for row in call.program["constraints"]) < _LARGE_ENTRIES
    if is_small and call.deadline - time.time() < _SHORT_SECONDS:
        return _in_a_thread(lambda: _solved(*call), stop, is_short=True)
    if is_small and not _IDLE:
        trial = call._replace(deadline=time.time() + _TRIAL_SECONDS)
        outcome = _in_a_thread(lambda: _solved(*trial), stop, is_short=True)
        if outcome is None or outcome.status in (SOLVED, INFEASIBLE) or time.time() < trial.deadline - 0.1:
            return outcome
    try:
        return _take_a_helper().answer(call, stop)
    except (OSError, EOFError, pickle.UnpicklingError):  # such as where no process may be started
        return _in_a_thread(lambda: _solved(*call), stop)


def _take_a_helper() -> _Helper:
    with suppress(IndexError):
        return _IDLE.pop()
    return _Helper()


@atexit.register
def _end_the_idle() -> None:
    while _IDLE:
        _IDLE.pop().end()


def _serve() -> None:
    """It ends with its caller, even in the middle of a call."""
    import queue

    calls, answers = queue.SimpleQueue[Call](), os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # HiGHS now and then prints a line

    def listen() -> None:
        try:
            while True:
                calls.put(pickle.load(sys.stdin.buffer))
        finally:
            os._exit(0)

    threading.Thread(target=listen, daemon=True).start()
    while True:
        pickle.dump(_solved(*calls.get()), answers)
        answers.flush()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_IDLE.clear)
if __name__ == "__main__":
    _serve()
