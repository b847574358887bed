"""Users' algorithms and compiled functions on one thread: python -m benchmarks.own_algorithms [PART ...]"""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from statistics import geometric_mean
from typing import Any

import numba
import numpy as np

import gpusub
from benchmarks.harness import GRAPHS, fastest, graph, report, run_parts, timer, yardstick

EVALUATIONS, RUNS = 10**6, 3


@numba.njit
def one_plus_one(search: Any) -> None:
    x = search.new()
    while search.running():
        flips = search.mutate(1 / search.n)
        value, cost = search.score(x, flips)
        if cost <= search.budget and value >= search.value(x):
            search.apply(x, flips)


@numba.njit
def with_needed(search: Any) -> None:
    x = search.new()
    while search.running():
        flips = search.mutate(1 / search.n)
        value, cost = search.score(x, flips, search.value(x))
        if cost <= search.budget and value >= search.value(x):
            search.apply(x, flips)


@numba.njit
def gsemo(search: Any) -> None:
    """Along the members, cost and value both rise."""
    members = [search.new()]
    costs, values = [search.cost(members[0])], [search.value(members[0])]
    while search.running():
        x, flips = members[search.integer(len(members))], search.mutate(1 / search.n)
        value, cost = search.score(x, flips)
        first, end = 0, len(costs)
        while first < end:
            middle = (first + end) // 2
            first, end = (middle + 1, end) if costs[middle] < cost else (first, middle)
        if cost > search.budget or (first and values[first - 1] >= value):
            continue
        if first < len(costs) and costs[first] == cost and values[first] > value:
            continue
        y = search.copy(x)
        search.apply(y, flips)
        while first < len(values) and values[first] <= value:
            search.free(members.pop(first))
            costs.pop(first), values.pop(first)
        members.insert(first, y), costs.insert(first, cost), values.insert(first, value)


def _solving(name: str, algorithm: object, runs: int = RUNS) -> Callable[[], float]:
    job = {"evaluations": EVALUATIONS, "runs": runs, "seed": 1, "backend": "numpy", "threads": 1}
    once = timer(gpusub.solve, graph(name), graph(name).n // 20, algorithm=algorithm, **job)
    return lambda: once() / runs


def _compared(
    title: str, ours: Callable[[str], Callable[[], float]], theirs: Callable[[str], Callable[[], float]], most: float
) -> None:
    pairs = {name: fastest(ours(name), theirs(name), repeats=5) for name in GRAPHS}
    print(
        "    "
        + ", ".join(
            f"{name} {1e9 * a / EVALUATIONS:.0f} against {1e9 * b / EVALUATIONS:.0f} ns"
            for name, (a, b) in pairs.items()
        )
    )
    report(title, geometric_mean(a / b for a, b in pairs.values()), most=most)
    report("    on its worst graph", max(a / b for a, b in pairs.values()))


def _yardstick(name: str) -> Callable[[], float]:
    return lambda: yardstick(name, "archive", graph(name).n // 20, EVALUATIONS, RUNS) / RUNS


def single_parent() -> None:
    _compared(
        "the (1+1)-EA under Numba, over the yardstick's archive",
        partial(_solving, algorithm=one_plus_one),
        _yardstick,
        1,
    )
    _compared("the same with needed", partial(_solving, algorithm=with_needed), _yardstick, 0.5)
    _compared("the same as plain Python", partial(_solving, algorithm=one_plus_one.py_func, runs=1), _yardstick, 15)


def population() -> None:
    _compared(
        "GSEMO under Numba, over ours", partial(_solving, algorithm=gsemo), partial(_solving, algorithm="gsemo"), 3
    )


def threads() -> None:
    job = {"budget": 200, "algorithm": one_plus_one, "evaluations": EVALUATIONS, "runs": 8, "seed": 1}
    one, two = fastest(*(timer(gpusub.solve, graph("ca-GrQc"), threads=count, **job) for count in (1, 2)))
    report("runs under Numba on two threads, speed over one", one / two)


@numba.njit
def _noise(x: np.ndarray) -> float:
    return np.random.random()


@numba.njit
def _plateau(x: np.ndarray) -> int:
    return x[0] + x[1]


def _each_evaluation(function: Callable[[np.ndarray], float], costs: object = None) -> np.ndarray:
    """In nanoseconds, on as many elements as each graph has."""
    job = {"evaluations": EVALUATIONS, "seed": 1, "threads": 1}
    timers = [
        timer(gpusub.solve, gpusub.Function(function, graph(name).n), graph(name).n, costs, algorithm, **job)
        for name in GRAPHS
        for algorithm in ("one-plus-one", "archive")
    ]
    return 1e9 / EVALUATIONS * np.array(fastest(*timers, repeats=5))


def functions() -> None:
    """These functions take next to no time and see every offspring, so all the time for an evaluation is ours."""
    alone = _each_evaluation(_noise)
    for role, each in {"objective": alone, "cost": _each_evaluation(_noise, _noise) - alone}.items():
        report(f"our own time for a call of a compiled {role}", each.mean(), "ns", most=100)
        report("    at worst", each.max(), "ns")
    report("an evaluation where every offspring replaces its parent", _each_evaluation(_plateau).mean(), "ns")


if __name__ == "__main__":
    run_parts(single_parent, population, threads, functions)
