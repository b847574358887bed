"""The algorithm `best`: python -m benchmarks.best [PART ...]

The part `solvers` needs OR-Tools, which is in benchmarks/peers.txt.
"""

from __future__ import annotations

from statistics import mean
from typing import Any

import numpy as np

import gpusub
from benchmarks.harness import data_file, data_rows, graph, report, run_parts

SEEDS, SECONDS = (1, 2, 3), 10


def best(objective: gpusub.Objective, budget: float | None = None, **job: Any) -> gpusub.Result:
    return gpusub.solve(objective, budget, **{"algorithm": "best", "seed": 1, "threads": 2} | job)


def _published(kind: str) -> list[tuple[str, gpusub.Objective, int]]:
    rows = [row for row in data_rows("instances/best-known.csv") if row["objective"] == kind]
    return [
        (row["file"], gpusub.load(data_file(f"instances/{row['file']}"), kind), int(row["best_known"])) for row in rows
    ]


def _shortfalls(name: str, known: float, results: list[gpusub.Result]) -> list[float]:
    found = ", ".join(f"{one.value} in {one.seconds:.1f} s" for one in results)
    print(f"    {name:<32} known {known}, bound {results[0].upper_bound}: {found}", flush=True)
    return [100 * max(1 - one.value / known, 0) for one in results]


def paper() -> None:
    shortfalls, results = [], []
    for row in data_rows("optima.csv"):
        results += (own := [best(graph(row["graph"]), int(row["budget"]), seed=seed) for seed in SEEDS])
        shortfalls += _shortfalls(f"{row['graph']}, B = {row['budget']}", int(row["best_known"]), own)
    report("the paper's graphs, worst shortfall", max(shortfalls), "%", most=0.03)
    report("answers that are proven optimal", 100 * mean(one.gap == 0 for one in results), "%")
    report("longest time", max(one.seconds for one in results), "s")


def bmcp() -> None:
    shortfalls = []
    for name, objective, known in _published("coverage"):
        shortfalls += _shortfalls(name, known, [best(objective, seed=seed) for seed in range(10)])
    report("BMCP with 10 seeds, worst shortfall", max(shortfalls), "%", most=0)


def gset() -> None:
    for title, job in (("the default effort", {}), (f"{SECONDS} s", {"time_limit": SECONDS})):
        shortfalls = [_shortfalls(name, known, [best(cut, **job)])[0] for name, cut, known in _published("cut")]
        report(f"Gset with {title}, mean shortfall", mean(shortfalls), "%", most=0.05)
        report("worst shortfall", max(shortfalls), "%", most=0.2)


def large() -> None:
    nodes, overruns = gpusub.generated_graph(10**6), []
    influence = gpusub.load(data_file("ca-CondMat"), "influence", samples=10**6, seed=1)
    for objective, budget in ((nodes, 1), (nodes, 50), (nodes, 5000), (nodes, 100_000), (influence, 50)):
        greedy, found = best(objective, budget, algorithm="greedy"), best(objective, budget)
        print(f"    {objective}, B = {budget}: greedy {greedy.value}, best {found.value}, gap {found.gap:.3%}")
        report("its time", found.seconds, "s")
        overruns.append(best(objective, budget, time_limit=3).seconds / 3)
    report("longest time with a limit of 3 s, over that limit", max(overruns), most=1.1)
    greedy = best(nodes, 5000, algorithm="greedy").value
    for algorithm in ("archive", "lambda"):
        result = best(nodes, 5000, algorithm=algorithm, time_limit=3)
        report(f"{algorithm}, B = 5,000, in 3 s ({result.seconds:.1f} s), of greedy", 100 * result.value / greedy, "%")


def _sites(seed: int) -> tuple[gpusub.Coverage, dict[str, Any]]:
    """300 sites in 12 districts, and 5,000 points of which most lie in towns."""
    rng = np.random.default_rng(seed)
    sites, towns = rng.random((300, 2)), rng.random((12, 2))
    in_towns = towns[rng.integers(0, 12, 5000)] + rng.normal(0, 0.07, (5000, 2))
    points = np.where(rng.random((5000, 1)) < 0.6, in_towns, rng.random((5000, 2)))
    reach = gpusub.Coverage(np.linalg.norm(sites[:, None] - points, axis=2) < 0.08, rng.integers(1, 100, 5000))
    districts = (sites * [4, 3]).astype(int) @ [3, 1]
    return reach, {"budget": 300, "costs": rng.integers(50, 150, 300) / 10, "groups": districts, "per_group": 3}


def groups() -> None:
    shortfalls = []
    for seed in range(5):
        reach, job = _sites(seed)
        exact = best(reach, **job, algorithm="exact")
        title = f"sites {seed}, HiGHS {'proves' if exact.guarantee else 'stops'} in {exact.seconds:.0f} s"
        shortfalls += _shortfalls(title, exact.value, [best(reach, **job, seed=one) for one in SEEDS])
    report("limits on groups, worst shortfall from HiGHS", max(shortfalls), "%", most=0.1)


def _cp_sat(objective: gpusub.Coverage, budget: int | None, hint: np.ndarray) -> int:
    """With the eight workers that its docs advise as the least, and greedy's answer as a hint."""
    from ortools.sat.python import cp_model

    model, columns = cp_model.CpModel(), objective.matrix.T.tolil().rows
    x, y = ([model.new_bool_var("") for _ in range(count)] for count in (objective.n, objective.items))
    is_cut = isinstance(objective, gpusub.MaxCut)
    for counts, coverers in zip(y, columns, strict=True):
        if is_cut:
            model.add_bool_xor([~counts, *(x[v] for v in coverers)])
        else:
            model.add_bool_or([~counts, *(x[v] for v in coverers)])
        model.add_hint(counts, bool(hint[coverers].sum() == 1 if is_cut else hint[coverers].any()))
    for chosen, bit in zip(x, hint.tolist(), strict=True):
        model.add_hint(chosen, bit)
    if not is_cut:
        costs = np.ones(objective.n) if objective.costs is None else objective.costs
        model.add(cp_model.LinearExpr.weighted_sum(x, costs.astype(int).tolist()) <= int(budget or objective.budget))
    model.maximize(cp_model.LinearExpr.weighted_sum(y, objective.weights.tolist()))
    solver = cp_model.CpSolver()
    solver.parameters.max_time_in_seconds, solver.parameters.num_workers = SECONDS, 8
    has_answer = solver.solve(model) in (cp_model.OPTIMAL, cp_model.FEASIBLE)
    return objective.evaluate([solver.boolean_value(chosen) for chosen in x] if has_answer else hint)


def solvers() -> None:
    jobs = [
        (f"{name}, B = {budget}", graph(name), budget)
        for name, budget in (("ca-GrQc", 415), ("ca-HepPh", 105), ("ca-CondMat", 1068))
    ]
    jobs += [(name, objective, None) for name, objective, _ in (_published("coverage")[0], *_published("cut")[1::3])]
    print("| Problem | greedy | HiGHS | CP-SAT | best |")
    for name, objective, budget in jobs:
        greedy, highs, found = (
            best(objective, budget, algorithm=one, time_limit=SECONDS) for one in ("greedy", "exact", "best")
        )
        values = greedy.value, highs.value, _cp_sat(objective, budget, greedy.solutions[0]), found.value
        print(f"| {name} |", " | ".join(f"{value:,}" for value in values), "|", flush=True)


if __name__ == "__main__":
    run_parts(paper, bmcp, gset, large, groups, solvers)
