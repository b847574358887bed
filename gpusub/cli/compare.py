"""`gpusub compare`."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Any

import typer

import gpusub
from gpusub._wording import percentage, with_scope
from gpusub.algorithms.registry import ALGORITHMS
from gpusub.cli import options
from gpusub.cli.output import number, print_json
from gpusub.cli.solve import solve_showing_progress
from gpusub.formats.writing import check_figure_path
from gpusub.model.philox import checked_seed
from gpusub.objectives.influence import USUAL_SAMPLES
from gpusub.solving.result import gap

_CONTENDERS: dict[str, dict[str, Any]] = {name: {"algorithm": name} for name in ALGORITHMS if name != "exact"}
_CONTENDERS["greedy --refine"] = {"algorithm": "greedy", "refine": True}


def compare(
    file: options.File,
    budget: options.Budget = None,
    costs: options.Costs = None,
    evaluations: options.Evaluations = "1e6",
    runs: options.Runs = "1",
    seed: options.Seed = None,
    mutation: options.Mutation = None,
    rate: options.Rate = None,
    sampling: options.Sampling = None,
    start: options.Start = None,
    plot: options.Plot = None,
    json: options.Json = False,
    threads: options.Threads = None,
    *,
    chance: options.ChanceFlags,
    reading: options.InputFlags,
) -> None:
    """Run every algorithm on one problem, and show each one's mean value, gap to the bound and time."""
    if plot:
        check_figure_path(plot)
    if reading.objective == "influence" and reading.samples is None:  # so that best has the same samples as the others
        reading = replace(reading, samples=str(USUAL_SAMPLES))
    problem = options.load_input(file, reading)
    job = options.costs_and_budget(costs, budget, problem, reading) | {"seed": checked_seed(seed)}
    job["costs"] = options.uncertain(job["costs"], problem, chance, reading)
    results, effort = {}, {"evaluations": evaluations, "runs": runs, "threads": threads}
    search = effort | {"mutation": mutation, "rate": rate, "start": options.labels(start) or None}
    for name, method in _CONTENDERS.items():
        how = {"sampling": sampling} if ALGORITHMS[method["algorithm"]].can_thin else {}
        how |= {"evaluations": None} if name == "best" else {}  # its steps are no offspring
        results[name], interrupted = solve_showing_progress(problem, job | method | search | how)
        if interrupted:
            raise typer.Exit(130)
    differing = range(results["greedy"].runs if costs == "random" else 1)
    bound = sum(gpusub.upper_bound(problem, **job, run=run) for run in differing) / len(differing)
    rows: list[dict[str, Any]] = [
        {
            "algorithm": name,
            "value": (mean := result.values.mean().item()),
            "gap": gap(mean, bound),
            "seconds": result.seconds,
            "backend": result.backend,
            "sampling": result.sampling,
        }
        for name, result in sorted(results.items(), key=lambda pair: -pair[1].values.mean())
    ]
    scope = results["greedy"].scope
    if json:
        print_json({"upper_bound": bound, "seed": job["seed"], "results": rows} | ({"scope": scope} if scope else {}))
    else:
        print(f"{'algorithm':<16} {'value':>14} {'gap':>8} {'seconds':>9}  backend")
        for row in rows:
            line = "{algorithm:<16} {value:>14,.7g} {0:>7.2f}% {seconds:>9.3f}  {backend}".format(
                percentage(row["gap"], 2, math.ceil), **row
            )
            print(line + ", thinned" * (row["sampling"] == "thinned"))
        print(f"\n{with_scope(scope, f'The optimum is at most {number(bound)}')}. Seed {job['seed']}.")
        print(f"The input is {options.reading_line(problem)}.")
    if plot:
        from gpusub.experiments.report.result_plots import plot_comparison

        plot_comparison(rows, scope, plot)
