"""`gpusub reproduce`."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated, Any

import typer

import gpusub
from gpusub.cli import options
from gpusub.cli.options import option
from gpusub.cli.output import note, progress_bar, resumable
from gpusub.formats.datasets import PAPER_GRAPHS


def reproduce(
    out: Annotated[Path, option("The folder for the results.", "DIR")],
    data: Annotated[Path | None, option("A folder with the graphs, which are otherwise downloaded.", "DIR")] = None,
    graphs: Annotated[str, option("Some of the six.", "LIST")] = ",".join(PAPER_GRAPHS),
    runs: options.Runs = "30",
    seed: options.Seed = "1",
    sampling: options.Sampling = None,
    backend: options.Backend = "auto",
    threads: options.Threads = None,
    scheduler: options.Scheduler = None,
    gpus: options.Gpus = None,
) -> None:
    """Run the paper's experiments, and compare with its tables. Exits with 1 if they disagree."""
    where: dict[str, Any] = {"backend": backend, "threads": threads, "scheduler": scheduler, "gpus": gpus}
    with resumable(), progress_bar("Reproducing") as progress:
        outcome = gpusub.reproduce(
            out, data, graphs=graphs, runs=runs, seed=seed, sampling=sampling or "full", **where, progress=progress
        )
    print(outcome.verdict, end="")
    note(f"The tables, the figure and results.csv are in {out}.")
    if not outcome.agrees:
        raise typer.Exit(1)
