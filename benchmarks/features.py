"""Objectives, readers and sweeps: python -m benchmarks.features [PART ...]"""

from __future__ import annotations

import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd
import scipy.sparse

import gpusub
from benchmarks.harness import data_file, fastest, graph, in_own_process, report, run_parts, seconds, timer, yardstick
from gpusub.experiments.paper.reproduce import published
from gpusub.experiments.sweep.axes import budget_for
from gpusub.formats.datasets import PAPER_GRAPHS


def function_overhead() -> None:
    profits, inside = np.random.default_rng(0).random(1000), []

    def profit(bits: np.ndarray) -> np.ndarray:
        began = time.perf_counter()
        values = bits @ profits
        inside.append(time.perf_counter() - began)
        return values

    def overhead(**job: object) -> float:
        inside.clear()
        result = gpusub.solve(gpusub.Function(profit, 1000, batched=True), 50, seed=1, backend="numpy", **job)
        return 1e6 * (result.seconds - sum(inside)) / (result.evaluations * result.runs)

    for algorithm, size in (("lambda", {"lambda_": 1000}), ("archive", {"evaluations": 2000, "runs": 1000})):
        least = min(overhead(algorithm=algorithm, **size) for _ in range(3))
        report(f"{algorithm} on a batched function: overhead for each evaluation", least, "µs", most=2)


def influence() -> None:
    ours, theirs = fastest(
        timer(gpusub.load, data_file("ca-CondMat"), "influence", samples=1e6),
        lambda: yardstick("ca-CondMat", "archive", 1068, 1e6, 30),
        repeats=2,
    )
    report("1e6 reverse-reachable sets, over 3e7 yardstick evaluations", ours / theirs, most=1)


def thresholds() -> None:
    cascade, threshold = fastest(
        *(
            timer(gpusub.load, data_file("ca-CondMat"), "influence", samples=1e6, model=one)
            for one in ("cascade", "threshold")
        )
    )
    report("1e6 samples of the threshold model", threshold, "s")
    report("the same, against the cascade", threshold / cascade)


def siting() -> None:
    code = """import time, warnings; warnings.simplefilter("ignore")
sites, demand = np.split(np.random.default_rng(0).uniform([47, 6], [55, 15], (1_050_000, 2)), [50_000])
began = time.perf_counter()
objective = gpusub.Coverage.from_points(sites, demand, 6, metric="haversine")
print(time.perf_counter() - began, objective.entries)"""
    peak, printed = in_own_process(code)
    took, pairs = printed.split()
    report(f"50,000 sites and 1,000,000 points, with {int(pairs):,} pairs", float(took), "s")
    report("the same, peak memory", peak, "MB")


def _chance_problems() -> Iterator[tuple[str, gpusub.Objective, float, np.ndarray, np.ndarray]]:
    import ioh

    folder = Path(ioh.__file__).parent / "static" / "example_graphs"
    frb = gpusub.load(folder / "example_graph0")
    yield "ioh's first graph", frb, 10, np.ones(frb.n), np.full(frb.n, 0.25)
    for name, budget in (("ca-GrQc", 207), ("ca-CondMat", 146), ("ca-CondMat", 1068)):
        rng, n = np.random.default_rng(0), graph(name).n
        yield name, graph(name), budget, rng.uniform(0.5, 1.5, n), rng.uniform(0, 0.25, n)
    yield "ca-GrQc, no variance", graph("ca-GrQc"), 1000, np.ones(graph("ca-GrQc").n), np.zeros(graph("ca-GrQc").n)


def chance() -> None:
    for name, objective, budget, means, variances in _chance_problems():
        kinds = means, gpusub.ChanceConstraint(means, variances, 1.645)
        for algorithm in ("archive", "lambda", "one-plus-one", "gsemo"):
            job = {"evaluations": 1e6 if algorithm == "gsemo" else 1e7, "seed": 1, "threads": 1}
            linear, uncertain = fastest(
                *(timer(gpusub.solve, objective, budget, one, algorithm, **job) for one in kinds)
            )
            report(f"{name}, B = {budget}, {algorithm}: chance against linear costs", uncertain / linear, most=10)


def facility() -> None:
    code = "gpusub.solve(gpusub.FacilityLocation.from_features(np.random.default_rng(0).random((100_000, 8))), 100)"
    report("peak memory, facility location on 100,000 points", in_own_process(code)[0], "MB", most=2000)


def _with_pandas(path: Path, skipped: int) -> None:
    sources, targets = pd.read_csv(path, sep=" ", header=None, skiprows=skipped).to_numpy().T
    n = max(sources.max(), targets.max()) + 1
    one_way = scipy.sparse.coo_array((np.ones(len(sources), bool), (sources, targets)), (n, n))
    (one_way + one_way.T).tocsr()


def reading() -> None:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "graph"
        for kind, skipped in (("Matrix Market", 2), ("edge list", 0)):
            times = []
            for edges in (10**6, 10**7):
                n = edges // 10
                path.write_text(f"%%MatrixMarket matrix coordinate pattern general\n{n} {n} {edges}\n" * bool(skipped))
                table = pd.DataFrame(np.random.default_rng(0).integers(1, n + 1, (edges, 2)))
                table.to_csv(path, sep=" ", header=False, index=False, mode="a")
                ours, theirs = fastest(timer(gpusub.load, path), timer(_with_pandas, path, skipped), repeats=2)
                times.append(ours)
            report(f"{kind}, 1e7 edges, over pandas and SciPy", ours / theirs, most=2)
            report(f"{kind}, 1e7 edges over 1e6", times[1] / times[0])
            report(f"{kind}, peak memory", in_own_process(f"gpusub.load({str(path)!r})")[0], "MB", most=1000)


def small_cells() -> None:
    graph, budgets, lambdas = gpusub.generated_graph(200), range(1, 101), range(10, 110)

    def loop() -> None:
        for budget in budgets:
            for lambda_ in lambdas:
                gpusub.solve(graph, budget, None, "lambda", lambda_=lambda_, runs=2, seed=1)

    def sweep() -> None:
        with tempfile.TemporaryDirectory() as folder:
            gpusub.sweep({"g": graph}, budgets, lambda_=lambdas, runs=2, seed=1, out=folder)

    ours, theirs = fastest(timer(sweep), timer(loop), repeats=2)
    report("a sweep of 10,000 small cells, over a loop of solve calls", ours / theirs, most=1.5)
    for cells in (1000, 10_000):
        code = f"gpusub.sweep(gpusub.generated_graph(200), range(1, 101), lambda_=range(1, {cells // 100 + 1}), "
        report(f"peak memory with {cells:,} cells", in_own_process(code + "runs=2, out='out')")[0], "MB")


def reproduction() -> None:
    """The yardstick does 2 of each cell's 30 runs, and its time is scaled up."""
    with tempfile.TemporaryDirectory() as folder:
        ours = seconds(lambda: gpusub.reproduce(folder, data_file("paper"), backend="numpy", threads=2))
        print((Path(folder) / "verdict.txt").read_text(), f"{ours:.0f} s", flush=True)
    theirs = sum(
        15
        * yardstick(
            cell.graph, name, budget_for(cell.budget_rule, PAPER_GRAPHS[cell.graph][0]), cell.evaluations, 2, cell.costs
        )
        for cell in published().itertuples()
        for name in ("archive", "lambda")
    )
    report("reproduce on two threads, over the yardstick's time", ours / theirs, most=0.2)


if __name__ == "__main__":
    run_parts(function_overhead, influence, thresholds, siting, chance, facility, reading, small_cells, reproduction)
