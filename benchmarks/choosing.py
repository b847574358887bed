"""Choosing data, beside plain NumPy, apricot and submodlib: python -m benchmarks.choosing [PART ...]

The parts `all_pairs`, `feature_based`, `queries` and `diversity` need `pip install -r benchmarks/peers.txt`.
"""

from __future__ import annotations

import heapq
import json
import os
import time
import warnings
from collections.abc import Callable, Iterable
from functools import partial

import numpy as np

import gpusub
from benchmarks.harness import fastest, in_own_process, report, run_parts, seconds, timer
from gpusub.model.memory import bytes_at_hand
from gpusub.objectives.base import form_of

PICKS = 500


def embeddings(n: int = 20_000, dimensions: int = 128, clusters: int = 100) -> tuple[np.ndarray, np.ndarray]:
    """In single precision, with each one's cluster."""
    rng = np.random.default_rng(0)
    centres, which = rng.standard_normal((clusters, dimensions), np.float32), rng.integers(clusters, size=n)
    return centres[which] + np.float32(0.7) * rng.standard_normal((n, dimensions), np.float32), which


def _cosines(points: np.ndarray) -> np.ndarray:
    unit = points / np.linalg.norm(points, axis=1)[:, None]
    cosines = unit @ unit.T.copy()  # with the copy NumPy makes a general product, which is the quicker here
    return np.maximum(cosines, 0, out=cosines)


def facility_by_numpy(points: np.ndarray) -> list[int]:
    cosines, best, picks = _cosines(points), np.zeros(len(points), np.float32), []
    heapq.heapify(offers := [(-gain, v, 0) for v, gain in enumerate(cosines.sum(axis=1).tolist())])
    while len(picks) < PICKS:
        _, v, scored_at = heapq.heappop(offers)
        if scored_at == len(picks):
            np.maximum(best, cosines[v], out=best)
            picks.append(v)
        else:
            heapq.heappush(offers, (-float(np.maximum(cosines[v] - best, 0).sum()), v, len(picks)))
    return picks


def facility_by_gpusub(points: np.ndarray) -> list[int]:
    objective = gpusub.FacilityLocation.from_features(points, "all", "cosine")
    return gpusub.solve(objective, PICKS, algorithm="greedy", threads=1).selected


def facility_by_apricot(points: np.ndarray) -> Iterable[int]:
    """Its own metric "cosine" is the square of the cosine, so it gets the matrix."""
    from apricot import FacilityLocationSelection

    return FacilityLocationSelection(PICKS, "precomputed", optimizer="lazy").fit(_cosines(points)).ranking


def _submodlib_picks(function: object, picks: int = PICKS) -> list[int]:
    return [v for v, _ in function.maximize(picks, optimizer="LazyGreedy", show_progress=False)]


def facility_by_submodlib(points: np.ndarray) -> list[int]:
    from submodlib import FacilityLocationFunction

    return _submodlib_picks(FacilityLocationFunction(len(points), "dense", data=points, metric="cosine"))


def counts(n: int = 20_000) -> np.ndarray:
    """Features that span 0 to 1, since submodlib would rescale any others and so solve another problem."""
    features = np.abs(embeddings(n)[0]).astype(float)
    return (features - features.min(axis=0)) / np.ptp(features, axis=0)


def roots_by_gpusub(features: np.ndarray) -> list[int]:
    return gpusub.solve(gpusub.FeatureBased(features), PICKS, algorithm="greedy", threads=1).selected


def roots_by_a_function(features: np.ndarray) -> list[int]:
    declared = {"monotone": True, "submodularity_ratio": 1}
    roots = gpusub.Function(lambda bits: np.sqrt(bits @ features).sum(axis=1), len(features), True, **declared)
    return gpusub.solve(roots, PICKS, algorithm="greedy").selected


def roots_by_apricot(features: np.ndarray) -> Iterable[int]:
    from apricot import FeatureBasedSelection

    return FeatureBasedSelection(PICKS, "sqrt").fit(features).ranking


def roots_by_submodlib(features: np.ndarray) -> list[int]:
    from submodlib import FeatureBasedFunction
    from submodlib_cpp import FeatureBased

    n, width = features.shape
    return _submodlib_picks(FeatureBasedFunction(n, features, width, False, mode=FeatureBased.squareRoot))


def print_timed(name: str) -> None:
    """The libraries are loaded first, which is not timed."""
    points, job = counts() if name.startswith("roots") else embeddings()[0], globals()[name]
    if (library := name.rpartition("_")[2]) in ("apricot", "submodlib"):
        __import__(library)
    began = time.perf_counter()
    picks = [int(v) for v in job(points)]
    print(json.dumps([time.perf_counter() - began, picks]))


def _race(objective: gpusub.Objective, repeats: dict[str, int]) -> dict[str, tuple[float, float]]:
    """Each job's best seconds and its peak memory, in a process of its own with one thread."""
    os.environ |= dict.fromkeys(("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "NUMBA_NUM_THREADS"), "1")
    runs: dict[str, list[tuple[float, float, list[int]]]] = {name: [] for name in repeats if repeats[name]}
    for name in (name for turn in range(max(repeats.values())) for name in repeats if turn < repeats[name]):
        peak, printed = in_own_process(f"from benchmarks.choosing import print_timed\nprint_timed({name!r})")
        took, picks = json.loads(printed.splitlines()[-1])
        runs[name].append((took, peak, picks))
    for name, (took, peak, picks) in (best := {name: min(own) for name, own in runs.items()}).items():
        value = objective.evaluate(np.isin(range(objective.n), picks))
        print(f"{name:<24} {took:7.2f} s {peak:7.0f} MB   value {value:.3f}")
    return {name: one[:2] for name, one in best.items()}


def all_pairs() -> None:
    repeats = {"facility_by_gpusub": 5, "facility_by_numpy": 5, "facility_by_apricot": 2}
    repeats["facility_by_submodlib"] = int(bytes_at_hand() > 22e9)  # it takes 20 GB
    ours, plain, *_ = _race(gpusub.FacilityLocation.from_features(embeddings()[0], "all", "cosine"), repeats).values()
    report("facility location over all pairs, time against plain NumPy", ours[0] / plain[0], most=0.5)
    report("the same, peak memory", ours[1] / plain[1], most=1)


def feature_based() -> None:
    repeats = {"roots_by_gpusub": 3, "roots_by_submodlib": 3, "roots_by_apricot": 2, "roots_by_a_function": 1}
    ours, theirs, *_ = _race(gpusub.FeatureBased(counts()), repeats).values()
    report("square roots of features, time against submodlib", ours[0] / theirs[0], most=1)
    features = counts(100_000)
    report(
        "100 of 100,000 rows",
        seconds(lambda: gpusub.solve(gpusub.FeatureBased(features), 100, algorithm="greedy")),
        "s",
        most=5,
    )


def _in_turns(objective: gpusub.Objective, jobs: dict[str, Callable[[], list[int]]]) -> list[float]:
    """Each job's best seconds, from the features to the picks."""
    times = fastest(*map(timer, jobs.values()), repeats=5)
    for (name, job), took in zip(jobs.items(), times, strict=True):
        print(f"{name:<24} {took:7.3f} s   value {objective.evaluate(np.isin(range(objective.n), job())):.6f}")
    return times


def queries() -> None:
    """submodlib calls the queries the represented set."""
    from sklearn.datasets import load_digits
    from submodlib import FacilityLocationFunction

    def race(rows: np.ndarray, asked: np.ndarray, picks: int) -> None:
        ours = partial(gpusub.FacilityLocation.from_features, rows, "all", "cosine", queries=asked)
        theirs = partial(FacilityLocationFunction, len(rows), "dense", True, len(asked), data=rows, data_rep=asked)
        jobs = {
            "gpusub": lambda: gpusub.solve(ours(), picks, algorithm="greedy").selected,
            "submodlib": lambda: _submodlib_picks(theirs(metric="cosine"), picks),
        }
        times = _in_turns(ours(), jobs)
        report(
            f"{picks} of {len(rows):,} rows for {len(asked):,} queries, against submodlib", times[0] / times[1], most=1
        )

    race(*np.split(load_digits().data, [1500]), 100)
    race(*np.split(embeddings(22_000)[0].astype(float), [20_000]), PICKS)


def diverse_by_numpy(points: np.ndarray, count: int) -> list[int]:
    """Greedy with an incremental Cholesky factor, for the cosine and a ridge of 1."""
    unit = points / np.linalg.norm(points, axis=1)[:, None]
    factor, pivots, picks = np.empty((count, len(unit))), np.full(len(unit), 2.0), []
    for step in range(count):
        picks.append(v := int(pivots.argmax()))
        factor[step] = (unit @ unit[v] - factor[:step, v] @ factor[:step]) / np.sqrt(pivots[v])
        pivots -= factor[step] ** 2
        pivots[v] = -np.inf
    return picks


def diversity() -> None:
    """submodlib needs the matrix of all pairs, so it runs on the digits alone."""
    from sklearn.datasets import load_digits
    from submodlib import LogDeterminantFunction

    def race(rows: np.ndarray, picks: int, most: float | None, **others: Callable[[], list[int]]) -> None:
        ours = partial(gpusub.LogDeterminant.from_features, rows)
        jobs = {"gpusub": lambda: gpusub.solve(ours(), picks, algorithm="greedy").selected}
        times = _in_turns(ours(), jobs | {"NumPy": partial(diverse_by_numpy, rows, picks)} | others)
        report(f"log-determinant, {picks} of {len(rows):,} rows, against NumPy", times[0] / times[1], most=most)

    digits = load_digits().data
    theirs = partial(LogDeterminantFunction, len(digits), "dense", 1, data=digits, metric="cosine")
    race(digits, 100, None, submodlib=lambda: _submodlib_picks(theirs(), 100))
    race(embeddings()[0].astype(float), PICKS, 1)


def few_neighbours() -> None:
    warnings.simplefilter("ignore")
    points, which = embeddings()
    true = gpusub.FacilityLocation.from_features(points, "all", "cosine")
    for neighbours in (10, 100, 400, "all"):
        result = gpusub.solve(
            gpusub.FacilityLocation.from_features(points, neighbours, "cosine"), 100, algorithm="greedy"
        )
        values = f"reported {result.value:,.0f}, true {true.evaluate(result.solutions[0]):,.0f}"
        print(f"100 picks with {neighbours} neighbours: {values}, from {len(set(which[result.selected]))} clusters")
    best = gpusub.solve(true, 100, algorithm="best", seed=1)
    print(f"best over all pairs: {best.value:,.0f}, within {best.gap:.2%} of optimal, in {best.seconds:.1f} s")


def approximate() -> None:
    points, total = embeddings(40_000, 25)[0], {}
    for is_approximate in (False, True):
        began = time.perf_counter()
        objective = gpusub.FacilityLocation.from_features(points, approximate=is_approximate)
        report(f"10 neighbours of 40,000 rows of 25, approximate={is_approximate}", time.perf_counter() - began, "s")
        total[is_approximate] = (form := form_of(objective)).user_values(form.function.levels.row_levels).sum()
    report("the similarity that the approximate ones keep", 100 * total[True] / total[False], "%")
    code = """import time, warnings; from benchmarks.choosing import embeddings; warnings.simplefilter("ignore")
points, began = embeddings(10**6, 25)[0], time.perf_counter()
gpusub.solve(gpusub.FacilityLocation.from_features(points, approximate=True), 10_000, algorithm="greedy")
print(time.perf_counter() - began)"""
    peak, printed = in_own_process(code)
    report("10,000 of 1,000,000 rows of 25, with approximate neighbours", float(printed), "s", most=600)
    report("the same, peak memory", peak, "MB")


def searches() -> None:
    points = embeddings(2000)[0]
    matrix = _cosines(points).astype(float)
    objectives = {
        "all pairs": gpusub.FacilityLocation.from_features(points, "all", "cosine"),
        "dense matrix": gpusub.FacilityLocation(matrix),
        "DenseFacilityLocation": gpusub.DenseFacilityLocation(matrix),
        "100 neighbours": gpusub.FacilityLocation.from_features(points, 100, "cosine"),
        "FeatureBased": gpusub.FeatureBased(np.abs(points)),
        "from scratch": gpusub.Function(lambda x: matrix[x].max(axis=0, initial=0).sum(), 2000),
    }
    for name, objective in objectives.items():
        count = 10**4 if name == "from scratch" else 2 * 10**5
        job = {"evaluations": count, "seed": 1, "threads": 1}
        algorithms = "archive", "lambda", "gsemo"
        times = fastest(*(timer(gpusub.solve, objective, 50, algorithm=one, **job) for one in algorithms), repeats=2)
        print(
            f"{name:<22}", *(f"{one} {1e6 * took / count:7.2f} µs" for one, took in zip(algorithms, times, strict=True))
        )


if __name__ == "__main__":
    run_parts(all_pairs, feature_based, queries, diversity, few_neighbours, approximate, searches)
