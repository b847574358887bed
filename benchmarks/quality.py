"""Refine, the upper bound and the baselines: python -m benchmarks.quality [PART ...]"""

from __future__ import annotations

import functools
import json
import time

import gpusub
from benchmarks.harness import GRAPHS, ROOT, data_rows, graph, report, run_parts, yardstick

_HIGHS_SECONDS = 60
_CACHE = ROOT / "build" / "highs.json"


def _refined(name: str, budget: float, costs: str = "unit") -> gpusub.Result:
    return gpusub.solve(graph(name), budget, costs, "greedy", refine=True, seed=1, threads=1)


@functools.cache
def _allowance(name: str) -> float:
    return yardstick(name, "archive", graph(name).n // 20, 1e6, 30)


def optima() -> None:
    rows = [(row["graph"], int(row["budget"]), int(row["best_known"])) for row in data_rows("optima.csv")]
    figures = []
    for name, budget, best in rows:
        result, began = _refined(name, budget), time.perf_counter()
        bound = gpusub.upper_bound(graph(name), budget)
        seconds, share = time.perf_counter() - began, result.seconds / _allowance(name)
        print(
            f"    {name:<12} B = {budget:<5} best {best}, refined {result.value} in {result.seconds:.2f} s "
            f"({share:.2f} of the allowance), bound {bound} in {seconds:.1f} s"
        )
        figures.append((100 * (1 - result.value / best), share, 100 * (bound / best - 1), seconds))
    worst = [max(column) for column in zip(*figures, strict=True)]
    report("greedy with refine, worst shortfall", worst[0], "%", most=0.05)
    report("its longest time, over 3e7 yardstick evaluations", worst[1], most=1)
    report("upper bound, worst excess", worst[2], "%", most=0.6)
    report("its longest time", worst[3], "s")


def _highs(name: str, budget: float, costs: str) -> float:
    """Values, unlike times, can be kept from one run to the next."""
    known, key = json.loads(_CACHE.read_text()) if _CACHE.exists() else {}, f"{name} {budget} {costs}"
    if key not in known:
        known[key] = gpusub.solve(graph(name), budget, costs, "exact", seed=1, time_limit=_HIGHS_SECONDS).value
        _CACHE.parent.mkdir(exist_ok=True)
        _CACHE.write_text(json.dumps(known))
    return known[key]


def _jobs_for_highs() -> list[tuple[str, float, str]]:
    jobs = [(name, budget, "random") for name in GRAPHS for budget in (12, graph(name).n // 20)]
    for name in ("wild/scp41.txt", "wild/rail516", "wild/exact_017.gr"):
        for costs in ("unit", "random" if graph(name).costs is None else "file"):
            bounds, (values,) = gpusub.solve(graph(name), 10**4, costs, "greedy", seed=1).curve()
            jobs += [
                (name, round(bounds[values.searchsorted(share * graph(name).items)]), costs) for share in (0.5, 0.9)
            ]
    return jobs


def against_highs() -> None:
    shortfalls = []
    for job in _jobs_for_highs():
        best, result = _highs(*job), _refined(*job)
        print(
            "    {:<18} B = {:<5} {:<6} costs".format(*job),
            f"HiGHS {best}, refined {result.value} in {result.seconds:.2f} s",
            flush=True,
        )
        shortfalls.append(100 * (1 - result.value / best))
    report("greedy with refine, worst shortfall from HiGHS's best", max(shortfalls), "%", most=0.5)


def baselines() -> None:
    algorithms = ("one-plus-one", "gsemo", "pomc", "eamc", "lambda", "archive", "sw-gsemo", "greedy")
    print("| Graph | B |", " | ".join(algorithms), "|")
    for name in GRAPHS:
        budget = graph(name).n // 20
        job = {"evaluations": 1e6, "runs": 10, "seed": 1, "mutation": "plus", "threads": 1}
        results = [gpusub.solve(graph(name), budget, algorithm=one, **job) for one in algorithms]
        print(f"| {name} | {budget} |", " | ".join(f"{one.values.mean():,.0f}" for one in results), "|", flush=True)
    print("| Seconds for a run on the last | |", " | ".join(f"{one.seconds / 10:.2g}" for one in results[:-1]), "| |")


if __name__ == "__main__":
    run_parts(optima, against_highs, baselines)
