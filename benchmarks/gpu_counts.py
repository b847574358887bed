"""What can be counted without a GPU: python -m tests.virtual_gpu benchmarks/gpu_counts.py

Instructions are PTX instructions, summed over all threads. The longest path counts those that must follow one another
in a block: a thread that waits for others goes on from the highest count among them. It is summed over the launches.
None of this is a time.
"""

from __future__ import annotations

import statistics

import gpusub
from benchmarks.harness import GRAPHS, graph, report, run_parts
from gpusub.experiments.paper.reproduce import published
from tests.virtual_gpu import cuda_api
from tests.virtual_gpu.offline import compile_for, occupancy_on_sm_86

machine = cuda_api.install()
_PATH_WHEN_A_THREAD_SCORES = 33.1  # each survivor, by the same count


def kernels() -> None:
    for name, used in sorted(compile_for(86).items()):
        title = "{}: {registers} registers, {shared} B shared, {spilled} B spilled".format(name, **used)
        report(title, 100 * occupancy_on_sm_86(used), "%", least=50)


def _count(title: str, most: int | None = None, longest: float | None = None, **job: object) -> None:
    machine.work.clear()
    machine.calls.clear()
    result = gpusub.solve(graph("ca-CondMat"), **{"budget": 1068, "seed": 1, "backend": "cuda"} | job)
    evaluations = result.evaluations * result.runs
    report(f"{title}: instructions for each evaluation", _total("instructions") / evaluations, "", most=most)
    report(f"{title}: global bytes for each evaluation", _total("global_bytes") / evaluations, "B")
    report(f"{title}: longest path for each evaluation", _total("longest_path") / result.evaluations, "", most=longest)
    for name, work in machine.work.items():
        instructions, moved = work["instructions"] / evaluations, work["global_bytes"] / evaluations
        path = work["longest_path"] / result.evaluations
        print(f"    {name}: {instructions:.1f} instructions, {moved:.1f} B, a path of {path:.2f}")
    print("   ", ", ".join(f"{count:,} {what}" for what, count in sorted(machine.calls.items())))


def _total(what: str) -> int:
    return sum(work[what] for work in machine.work.values())


def delta() -> None:
    _count("lambda, delta", 300, algorithm="lambda", evaluations=1e6)
    _count("archive, delta", 600, _PATH_WHEN_A_THREAD_SCORES / 3, algorithm="archive", evaluations=1e6)
    _count("lambda, delta, B = 10, λ = 1e5", algorithm="lambda", budget=10, lambda_=1e5)


def matrix() -> None:
    machine.watched_argument = {"score_tiles": 1}
    _count("lambda, matrix, B = 2, λ = 1024", algorithm="lambda", scoring="matrix", budget=2, lambda_=1024)
    coalesced = 100 * _total("useful_bytes") / _total("fetched_bytes")
    report("score_tiles: bytes asked for, of the matrix's sectors fetched", coalesced, "%", least=99)
    machine.watched_argument = {}
    _count("archive, matrix, B = 2, 512 runs", 150_000, scoring="matrix", budget=2, evaluations=4, runs=512)


def grid() -> None:
    """The paper's 288 cells of 30 runs, with a fortieth of its evaluations: the virtual GPU is slow."""
    paper, machine.launched = published(), []
    job = {"algorithm": "archive,lambda", "costs": "unit,random", "step": 1, "runs": 30, "seed": 1, "backend": "cuda"}
    graphs = {name: graph(name) for name in GRAPHS}
    gpusub.sweep(graphs, paper["budget_rule"].unique(), evaluations=paper["evaluations"].unique() // 40, **job)
    launches = [launch for launch in machine.launched if launch.kernel.endswith("_delta")]
    blocks = [launch.blocks for launch in launches]
    report("the paper's grid: blocks in a launch, median", statistics.median(blocks), "", least=1000)
    wide = next(at for at, count in enumerate([*blocks, 0]) if count < 1000)
    print(f"    The first {wide} of {len(blocks)} launches have 1,000 or more. The others: {blocks[wide:]}")
    busy = sum(launch.block_paths for launch in launches) / sum(launch.longest_path for launch in launches)
    report("the paper's grid: all blocks' paths over the launches' longest", busy, "")


if __name__ == "__main__":
    run_parts(kernels, delta, matrix, grid)
