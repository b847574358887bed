"""`gpusub demo`."""

from __future__ import annotations

import typer

from gpusub import generated_graph
from gpusub.cli import options
from gpusub.cli.output import number, print_json, print_pairs, summary
from gpusub.cli.solve import solve_showing_progress

_NODES, _BUDGET, _RUNS = 5000, 100, 10


def demo(
    seed: options.Seed = "1",
    evaluations: options.Evaluations = "5e5",
    backend: options.Backend = "auto",
    json: options.Json = False,
) -> None:
    """Solve a generated graph, with no download."""
    job = {"budget": _BUDGET, "evaluations": evaluations, "runs": _RUNS, "seed": seed, "backend": backend}
    result, interrupted = solve_showing_progress(generated_graph(_NODES), job)
    if json:
        print_json(result.to_dict())
    else:
        print(f"Which {_BUDGET} of a generated graph's {_NODES:,} nodes cover the most nodes?\n")
        print_pairs(summary(result))
        print("\nThe same runs answer for every smaller budget:\n")
        print_pairs((f"budget {bound}", number(result.at(bound).value)) for bound in (1, 10, 25, 50, _BUDGET))
        print("\nFor a graph of your own: gpusub solve FILE --budget B")
    if interrupted:
        raise typer.Exit(130)
