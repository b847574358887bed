"""`best` on influence, judged by a forward simulation that shares no code with the sampler."""

from __future__ import annotations

import json
from collections.abc import Iterable
from statistics import geometric_mean

import numpy as np
from scipy.sparse import coo_array, csr_array
from scipy.sparse.csgraph import breadth_first_order

import gpusub
from benchmarks.harness import GRAPHS, data_file, fastest, in_own_process, report, run_parts, timer
from gpusub.backends.choice import cpu_backend
from gpusub.backends.sampling import pieces_of
from gpusub.model.cascade import Pool
from gpusub.objectives.influence import spread_of

WEB, HEPT = "large/web-sk-2005.mtx", "large/NetHEPT.txt"
_AS_HEPT = {"directed": True, "probability": "weights"}


def _arcs(name: str, probability: float | None = None) -> coo_array:
    """By the numbers in the file. Without a probability they have their own, or else the weighted cascade's."""
    if name == HEPT:
        sources, targets, chances = np.loadtxt(data_file(name), skiprows=1).T
        n = int(max(sources.max(), targets.max())) + 1
        return coo_array((chances, (sources.astype(int), targets.astype(int))), shape=(n, n))
    edges = np.loadtxt(data_file(name), int, comments="%", usecols=(0, 1))[1:]
    sources, targets = np.unique(np.r_[edges, edges[:, ::-1]][np.tile(edges[:, 0] != edges[:, 1], 2)], axis=0).T
    n = gpusub.load(data_file(name)).n + 1
    chances = np.full(len(targets), probability) if probability else 1 / np.bincount(targets)[targets]
    return coo_array((chances, (sources, targets)), shape=(n, n))


def _simulated(arcs: coo_array, *answers: Iterable[object], trials: int = 1000) -> np.ndarray:
    """How many nodes each answer activates in each trial. A last node, which leads to the seeds, starts it."""
    n, rng, spreads = arcs.shape[0], np.random.default_rng(0), []
    for _ in range(trials):
        is_live = rng.random(arcs.nnz) < arcs.data
        for seeds in ([int(str(label)) for label in answer] for answer in answers):
            ends = np.r_[arcs.row[is_live], [n] * len(seeds)], np.r_[arcs.col[is_live], seeds]
            live = csr_array((np.ones(len(ends[0])), ends), shape=(n + 1, n + 1))
            spreads.append(len(breadth_first_order(live, n, return_predecessors=False)) - 1)
    return np.reshape(spreads, (trials, -1)).T


def _solved(name: str, reading: dict[str, object], **question: object) -> tuple[dict[str, object], float]:
    """In a process of its own, whose peak memory comes too."""
    load = f"gpusub.load({str(data_file(name))!r}, 'influence', **{reading})"
    code = f"import json; print(json.dumps(gpusub.solve({load}, algorithm='best', seed=1, **{question}).to_dict()))"
    megabytes, printed = in_own_process(code)
    return json.loads(printed), megabytes


def _report_truth(title: str, arcs: coo_array, result: dict, least: float | None, trials: int) -> None:
    (spreads,) = _simulated(arcs, result["selected"], trials=trials)
    report(f"{title}: value", result["value"], "")
    report(f"{title}: true spread, ± {spreads.std() / trials**0.5:.1f}", spreads.mean(), "", least=least)


def web() -> None:
    result, megabytes = _solved(WEB, {"probability": 0.01}, budget=200)
    _report_truth("web-sk-2005, 200 seeds", _arcs(WEB, 0.01), result, 445, 1000)
    report("web-sk-2005: certified", 100 * (1 - result["gap"]), "%")
    report("web-sk-2005: time", result["seconds"], "s", most=10)
    report("web-sk-2005: memory", megabytes, "MB", most=2000)


def hept() -> None:
    result = _solved(HEPT, _AS_HEPT, budget=50)[0]
    _report_truth("NetHEPT, 50 seeds", _arcs(HEPT), result, None, 4000)
    report("NetHEPT: certified", 100 * (1 - result["gap"]), "%", least=95)
    report("NetHEPT: time", result["seconds"], "s", most=1)
    result = _solved(HEPT, _AS_HEPT, target="10%")[0]
    _report_truth(f"NetHEPT, 10% with {result['cost']:g} seeds", _arcs(HEPT), result, result["target"], 4000)
    report("NetHEPT, 10%: time", result["seconds"], "s")


def against_greedy() -> None:
    for name in GRAPHS:
        chosen, fixed = (gpusub.load(data_file(name), "influence", samples=count) for count in (None, 10**6))
        for budget in (50, 2000):
            best, greedy = (
                gpusub.solve(chosen, budget, None, "best", seed=1),
                gpusub.solve(fixed, budget, None, "greedy"),
            )
            ours, theirs = _simulated(_arcs(name), best.selected, greedy.selected, trials=600)
            error = 100 * (ours - theirs).std() / len(ours) ** 0.5 / theirs.mean()
            title = f"{name}, {budget} seeds, {100 * (1 - best.gap):.1f}% in {best.seconds:.1f} s: over greedy"
            report(title, 100 * (ours.mean() / theirs.mean() - 1), "%", least=-2 * error)


def sampling() -> None:
    """Against drawing a number for each edge and storing every sample, on one thread."""
    jobs = {name: {} for name in GRAPHS} | {WEB: {"probability": 0.01}, HEPT: _AS_HEPT}
    ratios = []
    for name, reading in jobs.items():
        cascade = spread_of(gpusub.load(data_file(name), "influence", **reading)).cascade
        pools = Pool(cascade, 0, 0, False), Pool(cascade, 0, 0, True, np.ones(cascade.n, bool))

        def draw(pool: Pool, threads: int) -> None:
            sum(count for count, _ in pieces_of(pool, range(10**6), cpu_backend(threads)))

        plain, skipping = fastest(timer(draw, pools[0], 1), timer(draw, pools[1], 2))
        report(f"{name}: 1e6 samples in {skipping:.3f} s on two threads", plain / skipping)
        ratios.append(plain / skipping)
    report("drawing samples, geometric mean", geometric_mean(ratios), least=5)


if __name__ == "__main__":
    run_parts(web, hept, against_greedy, sampling)
