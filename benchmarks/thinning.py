"""Thinned against full sampling in the same run, on one thread: python -m benchmarks.thinning [PART ...]"""

from __future__ import annotations

from collections.abc import Callable
from statistics import geometric_mean
from unittest.mock import patch

import numpy as np

import gpusub
from benchmarks.harness import data_file, fastest, graph, report, run_parts, timer
from gpusub.experiments.paper.reproduce import published, z_score
from gpusub.experiments.sweep.axes import budget_for
from gpusub.model import thinning

_GRAPHS = ("ca-GrQc", "ca-HepPh", "ca-CondMat")
_JOB = {"budget": 100, "seed": 1, "threads": 1, "backend": "numpy"}


def _solving(objective: gpusub.Objective, sampling: str, **job: object) -> Callable[[], float]:
    return timer(gpusub.solve, objective, sampling=sampling, **_JOB | job)


def _speed_up(objectives: list[gpusub.Objective], repeats: int, **job: object) -> float:
    pairs = [
        fastest(_solving(one, "full", **job), _solving(one, "thinned", **job), repeats=repeats) for one in objectives
    ]
    print("   ", ", ".join(f"{full:.3g} s against {thinned:.3g} s" for full, thinned in pairs))
    return geometric_mean(full / thinned for full, thinned in pairs)


def one_plus_lambda() -> None:
    graphs = [graph(name) for name in _GRAPHS]
    for lambda_, least in ((1e2, 1 / 1.2), (1e3, 1 / 1.2), (1e4, 1 / 1.2), (1e5, None), (1e6, 15), (1e8, 200)):
        for costs in ("unit", "random"):
            repeats = 15 if lambda_ < 1e6 else 3 if lambda_ < 1e8 else 1
            ratio = _speed_up(graphs, repeats, algorithm="lambda", lambda_=lambda_, costs=costs)
            report(f"lambda, λ = {lambda_:.0e}, {costs} costs, over full sampling", ratio, least=least)


def archive() -> None:
    graphs = [graph(name) for name in _GRAPHS]
    for evaluations, least in ((1e8, 5), (1e9, None)):
        for costs in ("unit", "random"):
            ratio = _speed_up(graphs, 3 if least else 1, evaluations=evaluations, costs=costs)
            report(f"archive, {evaluations:.0e} evaluations, {costs} costs, over full sampling", ratio, least=least)


def beyond_full_sampling() -> None:
    for lambda_ in (1e10, 1e12):
        for costs in ("unit", "random"):
            job = _JOB | {"algorithm": "lambda", "lambda_": lambda_, "costs": costs, "sampling": "thinned"}
            results = [gpusub.solve(graph(name), **job) for name in _GRAPHS]
            report(f"λ = {lambda_:.0e}, {costs} costs: one run", geometric_mean(one.seconds for one in results), "s")
            report("    offspring for each one scored", geometric_mean(one.evaluations / one.scored for one in results))


def other_problems() -> None:
    cut = gpusub.load(data_file("instances/G14.txt"), objective="cut")
    for title, objective, job in (
        ("a cut of G14, B = 400", cut, {"budget": 400}),
        ("ca-GrQc, B = 415", graph("ca-GrQc"), {"budget": 415}),
        ("10⁶ nodes, random costs", gpusub.generated_graph(10**6), {"costs": "random"}),
    ):
        for algorithm in ("lambda", "archive"):
            report(f"{algorithm}, λ = 1e6, {title}", _speed_up([objective], 1, algorithm=algorithm, lambda_=1e6, **job))


def paper() -> None:
    """The paper's epochs are mostly short enough to be drawn plainly, so here they are thinned regardless."""
    scores = []
    with patch.multiple(thinning, LEAST_EPOCH={"lambda": 0}, LEAST_PER_ELEMENT=0, DRAW_PRICE=0):
        for cell in published().to_dict("records"):
            objective = graph(cell["graph"])
            job = budget_for(cell["budget_rule"], objective.n), cell["costs"], "lambda", cell["evaluations"]
            values = gpusub.solve(objective, *job, runs=30, seed=1, step=1, sampling="thinned").values
            scores.append(z_score(values, cell["lambda_mean"], cell["lambda_std"]))
    report(f"root mean square z of the {len(scores)} lambda cells", np.sqrt(np.mean(np.square(scores))), "", most=1.5)
    report("cells beyond |z| = 3.5", 100 * np.mean(np.abs(scores) > 3.5), "%", most=3)


if __name__ == "__main__":
    run_parts(one_plus_lambda, archive, beyond_full_sampling, other_problems, paper)
