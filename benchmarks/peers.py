"""The same jobs on other libraries, on one thread: python -m benchmarks.peers [PART ...]

It needs `pip install -r benchmarks/peers.txt`, and draws build/peers.png.
"""

from __future__ import annotations

import array
import itertools
import random
import tempfile
import time
from collections.abc import Callable, Iterable
from pathlib import Path

import numpy as np
from scipy.sparse import csr_matrix, triu

import gpusub
from benchmarks.harness import ROOT, fastest, graph, report, run_parts, seconds, timer
from gpusub.experiments.report.figures import new_figure, saved

GRAPH, BUDGET = graph("ca-CondMat"), 1068
N, MATRIX = GRAPH.n, GRAPH.matrix
SETS = [set(row) for row in MATRIX.tolil().rows]
FIGURE, (RATES, VALUES) = new_figure(2)


def _covered(bits: np.ndarray) -> np.ndarray:
    return (MATRIX @ bits.T > 0).sum(axis=0)


def _deap() -> float:
    from deap import algorithms, base, creator, tools

    def fitness(individual: list[int]) -> tuple[int]:
        chosen = list(itertools.compress(SETS, individual))
        return (len(set().union(*chosen)) if len(chosen) <= BUDGET else BUDGET - len(chosen),)

    creator.create("Fitness", base.Fitness, weights=(1.0,))
    creator.create("Individual", array.array, typecode="b", fitness=creator.Fitness)  # lists are cloned slowly
    toolbox = base.Toolbox()
    toolbox.register("evaluate", fitness)
    toolbox.register("mutate", tools.mutFlipBit, indpb=1 / N)
    toolbox.register("select", tools.selBest)
    random.seed(1)
    start = [creator.Individual([0] * N)]
    return 1000 / seconds(lambda: algorithms.eaMuPlusLambda(start, toolbox, 1, 100, 0, 1, 10, verbose=False))


def _pymoo() -> float:
    from pymoo.algorithms.soo.nonconvex.ga import GA
    from pymoo.core.problem import Problem
    from pymoo.operators.crossover.pntx import TwoPointCrossover
    from pymoo.operators.mutation.bitflip import BitflipMutation
    from pymoo.optimize import minimize

    class Cover(Problem):
        def _evaluate(self, bits: np.ndarray, out: dict[str, np.ndarray], *_: object, **__: object) -> None:
            out["F"], out["G"] = -_covered(bits), bits.sum(axis=1) - BUDGET

    problem, mutation = Cover(n_var=N, n_ieq_constr=1, xl=0, xu=1, vtype=bool), BitflipMutation(prob_var=1 / N)
    start = np.random.default_rng(0).random((100, N)) < 0.025
    method = GA(100, start, crossover=TwoPointCrossover(), mutation=mutation, eliminate_duplicates=False)
    return 2000 / seconds(lambda: minimize(problem, method, ("n_eval", 2000), seed=1))


def _ioh() -> float:
    """It brings the problem and no algorithm, so this times its scoring alone, on a batch within the budget."""
    import ioh

    with tempfile.TemporaryDirectory() as name:
        folder, edges = Path(name), zip(*triu(MATRIX, 1).coords, strict=True)
        (folder / "graph").write_text("0\n" + "".join(f"{u + 1} {v + 1}\n" for u, v in edges))
        (folder / "costs").write_text("1\n" * N + f"{BUDGET}\n")
        (folder / "list").write_text("graph|NULL|NULL|costs\n")
        (number,) = ioh.problem.MaxCoverage.load_instances(folder / "list")
        problem = ioh.get_problem(number, problem_class=ioh.ProblemClass.GRAPH)
    bits = np.random.default_rng(0).random((1000, N)) < 0.025
    assert problem(bits[0].astype(np.int32)) == GRAPH.evaluate(bits[0])
    return 1000 / fastest(timer(problem, bits.astype(np.int32)))[0]


def evaluations() -> None:
    bits = np.random.default_rng(0).random((4096, N), np.float32) < 0.05
    adjacency, columns = MATRIX.astype(np.float32), np.ascontiguousarray(bits.T, np.float32)
    job = {"budget": BUDGET, "algorithm": "lambda", "evaluations": 1e7, "threads": 1, "backend": "numpy"}
    rates = {
        "DEAP, search": _deap(),
        "pymoo, search": _pymoo(),
        "ioh, scoring": _ioh(),
        "SciPy, scoring": 4096 / fastest(timer(lambda: (adjacency @ columns > 0).sum(axis=0)))[0],
        "gpusub, scoring": 4096 / fastest(timer(GRAPH.evaluate, gpusub.Population(bits), "numpy", 1))[0],
        "gpusub, search": 1e7 / fastest(timer(gpusub.solve, GRAPH, **job))[0],
    }
    for name, rate in rates.items():
        report(f"{name}: evaluations a second", rate, "")
    RATES.barh(list(rates), list(rates.values()), color=["C0" if "gpusub" in name else "0.6" for name in rates])
    RATES.set(xscale="log", xlabel="evaluations a second")


def _selectors() -> dict[str, Callable[[], Iterable[int]]]:
    """Each starts from its own library's form of the graph, made beforehand."""
    import networkit
    from apricot import MaxCoverageSelection
    from submodlib import SetCoverFunction

    networkit.setNumberOfThreads(1)
    network, features, function = networkit.Graph(N), csr_matrix(MATRIX, dtype=float), SetCoverFunction(N, SETS, N)
    for u, v in zip(*triu(MATRIX, 1).coords, strict=True):
        network.addEdge(u, v)

    def ours(**job: object) -> Callable[[], Iterable[int]]:
        return lambda: np.flatnonzero(
            gpusub.solve(GRAPH, BUDGET, seed=1, threads=1, backend="numpy", **job).solutions[0]
        )

    return {
        "submodlib-py": lambda: [v for v, _ in function.maximize(BUDGET, "LazyGreedy", show_progress=False)],
        "apricot": lambda: MaxCoverageSelection(BUDGET, optimizer="lazy").fit(features).ranking,
        "NetworKit": lambda: networkit.centrality.GroupDegree(network, BUDGET, True).run().groupMaxDegree(),
        "greedy": ours(algorithm="greedy"),
        "greedy, refine": ours(algorithm="greedy", refine=True),
        "archive, 1e6": ours(evaluations=1e6),
        "archive, default": ours(),
    }


def value_against_time() -> None:
    selectors = _selectors()
    values, times = {}, {}
    for name, select in selectors.items():
        began, values[name] = time.perf_counter(), GRAPH.evaluate(np.isin(np.arange(N), list(select())))
        times[name] = time.perf_counter() - began
    quick = [name for name in selectors if times[name] < 10]
    times |= zip(quick, fastest(*(timer(selectors[name]) for name in quick), repeats=7), strict=True)
    for name, value in values.items():
        report(f"{name}: value {value:,} in", 1e3 * times[name], "ms")
        VALUES.plot(times[name], value, "o", color="C0" if name.startswith(("greedy", "archive")) else "0.6")
        VALUES.annotate(
            name,
            (times[name], value),
            (0, -12 if name == "submodlib-py" else 6),
            textcoords="offset points",
            ha="center",
            size=8,
        )
    VALUES.set(xscale="log", xlabel="seconds", ylabel="nodes covered", xmargin=0.1, ymargin=0.1)
    report("greedy over submodlib-py's lazy greedy", times["submodlib-py"] / times["greedy"], least=3)


if __name__ == "__main__":
    run_parts(evaluations, value_against_time)
    (ROOT / "build").mkdir(exist_ok=True)
    saved(FIGURE, ROOT / "build" / "peers.png")
