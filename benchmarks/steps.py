"""Runs commands side by side under a time limit, and keeps what each has printed."""

from __future__ import annotations

import os
import re
import signal
import subprocess
import tempfile
import time
from collections.abc import Iterator
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import NamedTuple


class Step(NamedTuple):
    title: str
    command: list[str]
    symptom: str | None = None  # a pattern in its output that shows a failure, whatever its status


class Finished(NamedTuple):
    title: str
    fault: str  # empty if it passed
    seconds: float
    output: str


def _end(process: subprocess.Popen[bytes]) -> None:
    """With all that it has started."""
    if process.poll() is None:
        with suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL) if hasattr(os, "killpg") else process.kill()
        with suppress(subprocess.TimeoutExpired):  # a hung GPU can hold it
            process.wait(2)


def _fault(step: Step, status: int | None, output: str) -> str:
    if status is None:
        return "FAILED to end in time"
    return (
        f"FAILED with status {status}" if status else "FAILED" * bool(step.symptom and re.search(step.symptom, output))
    )


def side_by_side(steps: list[Step], seconds: float, folder: Path, environment: dict[str, str]) -> Iterator[Finished]:
    """In the order in which they end."""
    began, running = time.monotonic(), []
    with ExitStack() as stack:
        for step in steps:
            log = Path(stack.enter_context(tempfile.TemporaryDirectory(ignore_cleanup_errors=True)), "log")
            try:
                with log.open("wb") as out:
                    process = subprocess.Popen(
                        step.command, stdout=out, stderr=out, cwd=folder, env=environment, start_new_session=True
                    )
            except OSError as error:
                yield Finished(step.title, "FAILED to start", 0, f"{step.command[0]}: {error.strerror}")
                continue
            stack.callback(_end, process)
            running.append((step, process, log))
        while running:
            time.sleep(0.02)
            for step, process, log in running.copy():
                taken = time.monotonic() - began
                if (status := process.poll()) is not None or taken > seconds:
                    _end(process)
                    running.remove((step, process, log))
                    output = log.read_text("utf-8", "replace")
                    yield Finished(step.title, _fault(step, status, output), taken, output)
