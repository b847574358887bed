"""`best` on set cover, domination, hitting set and siting: python -m benchmarks.covers [PART ...]"""

from __future__ import annotations

from statistics import mean

import numpy as np
from scipy.sparse.csgraph import shortest_path
from scipy.spatial.distance import cdist

import gpusub
from benchmarks.best import SECONDS, SEEDS, best
from benchmarks.harness import data_file, data_rows, graph, report, run_parts

_PMED = {"pmed9": 2734, "pmed15": 1729, "pmed19": 2845, "pmed30": 1989}
_RL1304 = {100: 491_639, 300: 177_326, 500: 97_024}


def _published_covers(title: str, seeds: tuple[int, ...], most: float, time_limit: float | None = None) -> float:
    """Returns by how many allowances it is behind the specialists at worst. One is a set, or 0.1%."""
    shortfalls, behind, seconds = [], [], []
    for row in data_rows("covers/best-known.csv"):
        flags, known = row["flags"].split(), int(row["best_known"])
        job = {flag[2:]: value for flag, value in zip(flags[::2], flags[1::2], strict=True)}
        budget = int(job.pop("budget")) if "budget" in job else None
        results = [
            best(graph(f"covers/{row['file']}"), budget, **job, seed=one, time_limit=time_limit) for one in seeds
        ]
        found = [one.value if budget else one.cost for one in results]
        shortfalls += [100 * max((known - one if budget else one - known) / known, 0) for one in found]
        seconds += [one.seconds for one in results]
        if row["specialist"]:
            behind.append((max(found) - (theirs := int(row["specialist"]))) / max(1, theirs / 1000))
        bound = results[0].upper_bound if budget else results[0].lower_bound
        texts = ", ".join(f"{value:g} in {one.seconds:.1f} s" for value, one in zip(found, results, strict=True))
        print(f"    {row['file']} {row['flags']}: known {known}, bound {bound:g}: {texts}", flush=True)
    report(f"covers {title}, mean shortfall", mean(shortfalls), "%", most=most)
    report("worst shortfall", max(shortfalls), "%")
    report("mean time", mean(seconds), "s")
    return max(behind)


def default() -> None:
    _published_covers("by default", SEEDS, most=1)
    for name, known in (("scp41.txt", 429), ("rail516", 182)):
        results = [best(graph(f"wild/{name}"), costs="file", target="100%", seed=seed) for seed in SEEDS]
        title = f"{name}: at least {results[0].lower_bound:g}, in {max(one.seconds for one in results):.1f} s"
        report(title, 100 * (max(one.cost for one in results) / known - 1), "%", most=0)


def timed() -> None:
    behind = _published_covers(f"in {SECONDS} s", (1,), most=0.5, time_limit=SECONDS)
    report("furthest behind the specialists, in sets or thousandths", behind, "", most=1)


def _median(name: str, distances: np.ndarray, picks: int, optimum: int, time_limit: float | None = None) -> float:
    """Returns the worst excess over the least sum of distances, in percent."""
    served = gpusub.FacilityLocation(distances.max() - distances)
    results = [best(served, picks, seed=seed, time_limit=time_limit) for seed in SEEDS]
    sums = [int(distances[one.selected].min(axis=0).sum()) for one in results]
    texts = (
        f"{own} in {one.seconds:.1f} s{', proven' * (one.gap == 0)}" for own, one in zip(sums, results, strict=True)
    )
    print(f"    {name}, {picks} picks: optimum {optimum}:", "; ".join(texts), flush=True)
    return 100 * (max(sums) / optimum - 1)


def _pmed(name: str) -> float:
    (n, _, picks), *edges = np.loadtxt(data_file(f"siting/{name}.txt"), int).tolist()
    lengths = np.zeros((n, n))
    for u, v, length in edges:  # of a repeated edge the last counts
        lengths[u - 1, v - 1] = lengths[v - 1, u - 1] = length
    return _median(name, shortest_path(lengths).astype(int), picks, _PMED[name])


def siting() -> None:
    report("pmed, worst excess", max(map(_pmed, _PMED)), "%", most=0)
    holes = np.loadtxt(data_file("siting/pcb3038.csv"), delimiter=",", skiprows=1)
    for picks, optimum in ((17, 2468), (20, 2736)):
        results = [best(gpusub.Coverage.from_points(holes, holes, 400), picks, seed=seed) for seed in SEEDS]
        title = f"pcb3038, {picks} picks, in {max(one.seconds for one in results):.1f} s, worst shortfall"
        report(title, 100 * (1 - min(one.value for one in results) / optimum), "%", most=0)
    cities = np.loadtxt(data_file("siting/rl1304.tsp"), skiprows=6, max_rows=1304)[:, 1:]
    for title, limit in (("by default", None), (f"in {SECONDS} s", SECONDS)):
        excess = [_median("rl1304", cdist(cities, cities).astype(int), *job, limit) for job in _RL1304.items()]
        report(f"rl1304 {title}, worst excess", max(excess), "%", most=limit and 0.05)


if __name__ == "__main__":
    run_parts(default, timed, siting)
