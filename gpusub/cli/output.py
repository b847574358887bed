"""Printing: notes, tables, the summary of a result, and the progress bar."""

from __future__ import annotations

import json
import os
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager

from gpusub import Result
from gpusub.algorithms.registry import ALGORITHMS
from gpusub.solving.result import traces_of

_LABELS_SHOWN = 12


def printable(text: str) -> str:
    """A file must not be able to send control codes to the terminal."""
    return "".join(char if char.isprintable() or char == "\n" else repr(char)[1:-1] for char in text)


def note(message: str) -> None:
    print(f"note: {printable(message)}", file=sys.stderr)


def number(value: float) -> str:
    return f"{value:,}" if isinstance(value, int) else f"{value:,.10g}"


def print_json(content: object) -> None:
    print(json.dumps(content, default=str))


def print_pairs(pairs: Iterable[tuple[str, str]]) -> None:
    rows = list(pairs)
    width = max(len(name) for name, _ in rows)
    for name, text in rows:
        print(f"{name:<{width}}  {printable(text)}")


def summary(result: Result) -> list[tuple[str, str]]:
    selected, values = result.selected, result.values
    shown = ", ".join(map(str, selected[:_LABELS_SHOWN])) + ", ... (--json or --out lists all)" * (
        len(selected) > _LABELS_SHOWN
    )
    spread = f"{result.runs}, mean {values.mean():,.6g}, worst {number(values.min().item())}"
    effort = f"{result.evaluations:,} evaluations"
    if result.runs > 1:
        counts = {trace.times[-1] for trace in traces_of(result)}
        effort = "up to " * (len(counts) > 1) + f"{effort} each"
    scored = "up to " * (result.runs > 1) + f"{result.scored:,}"
    method = ALGORITHMS[result.algorithm].title + ", refined" * result.refined
    gained = result.refined and result.target is None
    return [
        (
            "value",
            number(result.value) + ("" if result.target is None else f", for a target of {number(result.target)}"),
        ),
        *([("objective", result.scope)] if result.scope else []),
        ("cost", number(result.cost) + f" of {number(result.budget)}" * (result.target is None)),
        ("selected", f"{len(selected):,} element{'s' * (len(selected) != 1)}" + f": {shown}" * bool(selected)),
        *([("runs", f"{spread}, deviation {values.std(ddof=1):.3g}")] if result.runs > 1 else []),
        ("algorithm", f"{method}, {effort}, seed {result.seed}"),
        *([("refine", f"added {number(result.refine_gains[result.best_run].item())}")] if gained else []),
        *([("sampling", f"thinned: {scored} of those were drawn and scored")] if result.sampling == "thinned" else []),
        *([("guarantee", str(result.guarantee))] if result.guarantee else []),
        ("time", f"{result.seconds:.3g} s on {result.backend}, {result.loop} loop, {result.scoring} scoring"),
    ]


@contextmanager
def without_stray_output() -> Iterator[None]:
    """HiGHS now and then prints a line from C, which would spoil the results on standard output."""
    if os.name != "posix" or sys.stdout is None:
        yield
        return
    import ctypes

    sys.stdout.flush()
    kept = os.dup(1)
    with open(os.devnull, "w") as nowhere:
        os.dup2(nowhere.fileno(), 1)
    try:
        yield
    finally:
        ctypes.CDLL(None).fflush(None)
        os.dup2(kept, 1)
        os.close(kept)


@contextmanager
def resumable() -> Iterator[None]:
    """For a sweep, whose news becomes notes."""
    import logging

    class Notes(logging.Handler):
        def emit(self, record: logging.LogRecord) -> None:
            note(record.getMessage())

    logging.getLogger("gpusub").addHandler(notes := Notes())
    try:
        yield
    except KeyboardInterrupt:
        note("Interrupted. The finished batches are kept, and the same command goes on from there.")
        sys.exit(130)
    finally:
        logging.getLogger("gpusub").removeHandler(notes)


@contextmanager
def progress_bar(title: str) -> Iterator[Callable[[float], None] | None]:
    """Yields a function that takes the share done, or None where standard error is no terminal."""
    if not sys.stderr.isatty():
        yield None
        return
    from rich.console import Console
    from rich.progress import Progress

    with Progress(console=Console(stderr=True), transient=True, redirect_stdout=False) as bar:
        job = bar.add_task(title, total=1)
        yield lambda share: bar.update(job, completed=share)
