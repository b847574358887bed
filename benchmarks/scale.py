"""Time for each evaluation and peak memory as the work grows: python -m benchmarks.scale [PART ...]"""

from __future__ import annotations

import math

import numpy as np

import gpusub
from benchmarks.harness import graph, in_own_process, report, run_parts
from gpusub.inputs.network import Network

_USUAL = {"budget": 1000, "evaluations": 1e6, "runs": 2}


def build(kind: str, n: int) -> gpusub.Coverage:
    if kind == "web-sk-2005":
        return graph("large/web-sk-2005.mtx")
    if kind == "power-law":
        return gpusub.generated_graph(n)
    nodes, side = np.arange(n), math.isqrt(n)
    if kind == "grid":
        ends = np.r_[nodes[:-1], nodes[:-side]], np.r_[nodes[1:], nodes[side:]]
    else:  # a path, and a hub next to half of it
        ends = np.r_[nodes[:-1], nodes[::2]], np.r_[nodes[1:], 0 * nodes[::2]]
    return gpusub.Coverage.from_graph(Network(*ends, range(n), one_way=False))


def nanoseconds(objective: gpusub.Coverage, algorithm: str, **job: float) -> float:
    results = [
        gpusub.solve(objective, algorithm=algorithm, seed=1, threads=1, backend="numpy", **_USUAL | job)
        for _ in range(2)
    ]
    return min(1e9 * result.seconds / (result.evaluations * result.runs) for result in results)


def print_row(kind: str, n: int) -> None:
    objective = build(kind, n)
    for job in ({}, *({name: 10 * size} for name, size in _USUAL.items())):
        print(" / ".join(f"{nanoseconds(objective, name, **job):.0f}" for name in ("archive", "lambda")), end=" | ")


def growth() -> None:
    print("ns for each evaluation, archive / lambda, one thread, with", _USUAL)
    print("| Graph | Nodes | As given | 10× budget | 10× evaluations | 10× runs | Peak MB |")
    for kind, n in [
        ("web-sk-2005", 121_422),
        *((kind, 10**k) for kind in ("power-law", "grid", "hub") for k in (5, 6, 7)),
    ]:
        peak, row = in_own_process(f"from benchmarks.scale import print_row; print_row({kind!r}, {n}); print()")
        print(f"| {kind} | {n:,} | {row}{peak:.0f} |", flush=True)


def memory() -> None:
    code = "gpusub.solve(gpusub.generated_graph(10**6, 10**7), 1000, 'random', evaluations=1e6, runs=30).solutions"
    report("peak memory, 1e6 nodes, 1e7 edges, 30 runs", in_own_process(code)[0], "MB", most=2000)
    for evaluations in (1e6, 1e8):
        code = f"gpusub.solve(gpusub.Linear(np.ones(1000)), 500, None, 'one-plus-one', {evaluations})"
        report(f"peak memory on a plateau, {evaluations:.0e} evaluations", in_own_process(code)[0], "MB")


if __name__ == "__main__":
    run_parts(growth, memory)
