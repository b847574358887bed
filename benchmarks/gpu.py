"""A real GPU against all cores of the CPU: python -m benchmarks.gpu

It needs no data. Each job must give the same answer on both, and is timed after a first call that compiles it.
"""

from __future__ import annotations

import sys
import time
import warnings
from collections.abc import Callable
from functools import partial
from itertools import pairwise

import numpy as np

import gpusub
from benchmarks.choosing import embeddings
from benchmarks.harness import fastest, report, run_parts, timer
from gpusub.backends.cuda.probe import diagnose, gpu_name
from gpusub.experiments.doctor.race import choose_rows

NODES, EVALUATIONS, RUNS = 20_000, 10**6, 1000
_FULL = {"seed": 1, "sampling": "full"}


def _compare(title: str, job: Callable[[str], object]) -> np.ndarray:
    """The job takes a backend's name, and returns numbers. Returns those of the GPU."""
    began = time.perf_counter()
    on_gpu = job("cuda")
    first = time.perf_counter() - began
    if not np.array_equal(on_gpu, job("numpy")):
        sys.exit(f"{title}: the GPU's answer differs from the CPU's.")
    cpu, gpu = fastest(timer(job, "numpy"), timer(job, "cuda"), repeats=2)
    report(f"{title}: CPU time over GPU time", cpu / gpu)
    print(f"    CPU {cpu:.3g} s, GPU {gpu:.3g} s, the GPU's first call {first:.3g} s")
    return np.asarray(on_gpu)


def _solved(objective: gpusub.Objective, backend: str, **job: object) -> np.ndarray:
    """A row for each run, with its value and its subset."""
    result = gpusub.solve(objective, backend=backend, **_FULL | job)
    return np.c_[result.values, np.packbits(result.solutions, axis=1)]


def search() -> None:
    solved, budget = partial(_solved, gpusub.generated_graph(NODES)), NODES // 20
    for runs in (1, 30, RUNS):
        _compare(f"archive, runs = {runs:,}", partial(solved, budget=budget, evaluations=EVALUATIONS, runs=runs))
    for lambda_ in (EVALUATIONS // 10, 10 * EVALUATIONS):
        _compare(f"lambda, λ = {lambda_:,}", partial(solved, budget=10, algorithm="lambda", lambda_=lambda_))


def matrix() -> None:
    graph, lambda_ = gpusub.generated_graph(NODES), EVALUATIONS // 100
    solved = partial(_solved, graph, budget=10, scoring="matrix")
    _compare("lambda, matrix scoring", partial(solved, algorithm="lambda", lambda_=lambda_))
    _compare("archive, matrix scoring", partial(solved, evaluations=20, runs=RUNS))


def thinned() -> None:
    """Thinned runs have other random numbers, so they are compared by their values."""
    graph, runs = gpusub.generated_graph(NODES), 3
    for lambda_ in (EVALUATIONS, 100 * EVALUATIONS):
        job = partial(_solved, graph, budget=10, algorithm="lambda", lambda_=lambda_, runs=runs)
        values = _compare(f"lambda, λ = {lambda_:,}, {runs} runs", job)[:, 0]
        thin = partial(job, "numpy", sampling="thinned", threads=1)
        gpu, one_core = fastest(timer(job, "cuda"), timer(thin), repeats=2)
        report(f"λ = {lambda_:,}: the time thinned on one core over GPU time", one_core / gpu)
        print(f"    thinned {one_core:.3g} s for the values {thin()[:, 0]}, GPU {gpu:.3g} s for {values}")


def evaluate() -> None:
    """From the host's memory, where `auto` keeps to the CPU."""
    for nodes, count in ((NODES // 10, EVALUATIONS // 10), (10 * NODES, EVALUATIONS // 100)):
        graph, random = gpusub.generated_graph(nodes), np.random.default_rng(1)
        bits = np.tile(random.random((count // 20, nodes)) < 0.05, (20, 1))
        for kind, subsets in (("bools", bits), ("packed", gpusub.Population(bits))):
            _compare(f"evaluate, {count:,} × {nodes:,} {kind}", partial(graph.evaluate, subsets))


def function() -> None:
    counted = gpusub.Function(lambda bits: bits[:, ::2].sum(axis=1), NODES // 20, batched=True)
    _compare("a batched function", partial(_solved, counted, budget=10, algorithm="lambda", lambda_=EVALUATIONS // 20))


def sweep() -> None:
    graphs = {str(nodes): gpusub.generated_graph(nodes) for nodes in (NODES // 10, NODES // 2, NODES)}
    grid = {"algorithm": "archive,lambda", "costs": "unit,random", "evaluations": EVALUATIONS, "runs": RUNS // 33}
    _compare(
        "a sweep of 36 cells",
        lambda backend: gpusub.sweep(graphs, "log2,sqrt,n/20", backend=backend, **_FULL, **grid)[["value", "cost"]],
    )


def _picks(features: dict[str, np.ndarray], neighbours: int | str, backend: str) -> list[float]:
    result = choose_rows(features[backend], neighbours, {"backend": backend})
    return [result.value, *result.selected]


def _choosing(title: str, neighbours: int | str, sizes: list[int]) -> None:
    """For the GPU the features lie there already, in half precision, as a model leaves them."""
    import cupy

    for rows in sizes:
        features = {"numpy": (halves := embeddings(rows)[0].astype(np.float16)), "cuda": cupy.asarray(halves)}
        with warnings.catch_warnings(action="ignore", category=UserWarning):  # that few neighbours reach few rows
            _compare(f"{title} of {rows:,} rows", partial(_picks, features, neighbours))


def neighbours() -> None:
    _choosing("greedy on 10 nearest neighbours", 10, [NODES // 2, 3 * NODES // 2])


def all_pairs() -> None:
    _choosing("greedy over all pairs", "all", [NODES // 2, 2 * NODES])


def _longest_wait(objective: gpusub.Objective, **job: object) -> float:
    moments = [time.perf_counter()]
    _solved(objective, "cuda", progress=lambda _: moments.append(time.perf_counter()), **job)
    return max(later - earlier for earlier, later in pairwise(moments))


def watchdog() -> None:
    """A display's watchdog ends a kernel after about 2 s. No launch is longer than the wait between two reports."""
    dense = gpusub.Coverage(np.random.default_rng(1).random((NODES // 10, NODES)) < 0.25)
    for algorithm in ("archive", "lambda"):
        job = {"budget": 10, "algorithm": algorithm, "runs": RUNS // 33}
        _solved(dense, "cuda", evaluations=20, **job)
        longest = _longest_wait(dense, evaluations=EVALUATIONS // 100, **job)
        report(f"{algorithm} on dense rows: the longest wait for the GPU", longest, "s", most=1)


PARTS = search, thinned, sweep, matrix, evaluate, function, neighbours, all_pairs, watchdog

if __name__ == "__main__":
    if (found := diagnose()).cause:
        sys.exit(f"No GPU can be used: {found.cause}. {found.cure}")
    print(gpu_name(0), end=" against ")
    run_parts(*PARTS)
