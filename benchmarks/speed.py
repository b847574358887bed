"""CPU speed and memory, as ratios to baselines timed in the same run: python -m benchmarks.speed [PART ...]"""

from __future__ import annotations

import compileall
import signal
import subprocess
import sys
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from statistics import geometric_mean

import numpy as np

import gpusub
from benchmarks.harness import (
    GRAPHS,
    data_file,
    fastest,
    graph,
    in_own_process,
    report,
    run_parts,
    seconds,
    timer,
    yardstick,
)
from gpusub.backends.choice import cpu_backend
from gpusub.backends.cpu import extension
from gpusub.backends.layout import mutation_struct
from gpusub.model.control import in_threads
from gpusub.model.mutation import Mutation

# Ten epochs, since n/20 of them would take a quarter of an hour.
_LARGE_LAMBDA = {"algorithm": "lambda", "evaluations": None, "lambda_": 1e7, "budget": 10}


def _solving(name: str, **how: object) -> Callable[[], float]:
    job = {"budget": graph(name).n // 20, "evaluations": 1e6, "step": 1, "seed": 1, "backend": "numpy"} | how
    return timer(gpusub.solve, graph(name), **job)


def _against_yardstick(algorithm: str, costs: str, runs: int, repeats: int, **how: object) -> float:
    ratios = []
    for name in GRAPHS:
        baseline = partial(yardstick, name, algorithm, graph(name).n // 20, 1e6, 3, costs)
        theirs, ours = fastest(
            baseline, _solving(name, algorithm=algorithm, costs=costs, runs=runs, **how), repeats=repeats
        )
        print(f"    {name:<12} {1e3 * theirs / 3:6.1f} ns against {1e3 * ours / runs:7.2f} ns for each evaluation")
        ratios.append(theirs / 3 / (ours / runs))
    return geometric_mean(ratios)


def one_thread() -> None:
    for algorithm, least in (("archive", 9), ("lambda", 6.5)):
        for costs in ("unit", "random"):
            ratio = _against_yardstick(algorithm, costs, runs=10, repeats=3, threads=1)
            report(
                f"{algorithm}, {costs} costs, one thread ({cpu_backend().level}), over the yardstick",
                ratio,
                least=least,
            )


def pure() -> None:
    for algorithm in ("archive", "lambda"):
        ratio = _against_yardstick(algorithm, "unit", runs=30, repeats=1, backend="numpy-pure")
        report(f"{algorithm} on numpy-pure, 30 runs, over the yardstick", ratio, least=1 / 15)


def own_loop(objective: gpusub.Objective, budget: int, lambda_: int, runs: int, costs: str) -> None:
    """The (1+λ)-EA as a user writes it."""
    parents, each = gpusub.Parents(objective, runs, costs, backend="numpy", threads=1), np.arange(runs)
    for bound in range(1, budget + 1):
        flips = parents.mutate(lambda_, seed=1)
        values, spent = parents.score(flips)
        values = np.where(spent <= bound, values, -1)
        best = lambda_ - 1 - values[:, ::-1].argmax(axis=1)
        is_better = values[each, best] >= parents.values
        parents.apply(np.where(is_better[:, None], flips[each, best], -1))


def parents() -> None:
    lambda_ = 20_000
    for runs, budget, costs in ((1, 100, "unit"), (1, 100, "random"), (30, 10, "unit")):
        ratios = []
        for name in GRAPHS:
            baseline = partial(yardstick, name, "lambda", budget, budget * lambda_, runs, costs)
            theirs, ours = fastest(baseline, timer(own_loop, graph(name), budget, lambda_, runs, costs))
            each = 1e9 / (runs * budget * lambda_)
            print(f"    {name:<12} {each * theirs:6.1f} ns against {each * ours:6.1f} ns for each offspring")
            ratios.append(ours / theirs)
        title = f"a loop on Parents, {runs} runs, B = {budget}, {costs} costs, over the yardstick"
        report(title, geometric_mean(ratios), most=2)
        report("    on its worst graph", max(ratios), most=2)


def heavy() -> None:
    for algorithm in ("archive", "lambda"):
        job = {"algorithm": algorithm, "threads": 1, "evaluations": 2e5}
        pairs = [fastest(*(_solving(name, mutation=one, **job) for one in ("heavy", "plus"))) for name in GRAPHS]
        report(f"{algorithm}: the mutation heavy, over plus", geometric_mean(a / b for a, b in pairs))
        report("    for each evaluation", geometric_mean(1e6 * a / 2e5 for a, _ in pairs), "µs")


def _drawing(n: int) -> Callable[[], float]:
    mutation = Mutation(1, n)
    return timer(extension.kernels.draw_only, mutation_struct(mutation).bytes, cpu_backend().level, 10**8)


def two_threads() -> None:
    pairs = [fastest(_drawing(1000), timer(in_threads, [_drawing(1000)] * 2)) for _ in GRAPHS]
    report("this machine's ceiling: two threads that only draw", geometric_mean(2 * a / b for a, b in pairs))
    jobs = {f"{name}, 30 runs": {"algorithm": name, "runs": 30} for name in ("archive", "lambda")}
    jobs["one run with λ = 1e7"] = _LARGE_LAMBDA
    for title, job in jobs.items():
        for costs in ("unit", "random"):
            pairs = [fastest(*(_solving(name, threads=t, costs=costs, **job) for t in (1, 2))) for name in GRAPHS]
            report(f"{title}, {costs} costs: two threads over one", geometric_mean(a / b for a, b in pairs), least=1.8)


def large_lambda() -> None:
    for costs in ("unit", "random"):
        ratios = []
        for name in GRAPHS:
            drawn, solved = fastest(_drawing(graph(name).n), _solving(name, threads=1, costs=costs, **_LARGE_LAMBDA))
            print(f"    {name:<12} drawing {10 * drawn:.2f} ns, solving {10 * solved:.2f} ns for each evaluation")
            ratios.append(solved / drawn)
        report(f"one run with λ = 1e7, {costs} costs, over drawing alone", geometric_mean(ratios), most=1.5)


def evaluate() -> None:
    packed, unpacked = [], []
    for name in GRAPHS:
        bits = np.random.default_rng(0).random((4096, graph(name).n), np.float32) < 0.05
        adjacency, columns = graph(name).matrix.astype(np.float32), np.ascontiguousarray(bits.T, np.float32)
        scipy, population, array = fastest(
            timer(lambda a, x: (a @ x > 0).sum(axis=0), adjacency, columns),
            *(timer(graph(name).evaluate, form, "numpy", 1) for form in (gpusub.Population(bits), bits)),
        )
        print(f"    {name:<12} SciPy {1e3 * scipy:.1f}, Population {1e3 * population:.2f}, bool {1e3 * array:.2f} ms")
        packed.append(scipy / population)
        unpacked.append(scipy / array)
    report("evaluate from a Population, over SciPy", geometric_mean(packed), least=100)
    report("evaluate from a bool array, over SciPy", geometric_mean(unpacked), least=25)


def start_up() -> None:
    compileall.compile_dir(Path(gpusub.__file__).parent, quiet=1)  # as pip does for an install that is not editable
    solving = [Path(sys.executable).with_name("gpusub"), "solve", data_file("ca-CSphd"), "--budget", "94"]
    commands = solving, [sys.executable, "-c", "import numpy, scipy.sparse"]
    ours, theirs = fastest(
        *(timer(subprocess.run, one, check=True, capture_output=True) for one in commands), repeats=10
    )
    report("gpusub solve on ca-CSphd, over importing NumPy and scipy.sparse", ours / theirs, most=1.5)


def ctrl_c() -> None:
    jobs = ["--evaluations 1e12 --runs 30", "--algorithm lambda --lambda 1e9", "--evaluations 1e9 --backend numpy-pure"]
    jobs += ["--evaluations 1e9 --scoring matrix", "--algorithm gsemo --evaluations 1e10", "--algorithm exact"]
    delays = []
    signal.signal(signal.SIGINT, signal.default_int_handler)  # a shell's background job ignores it, as would these
    for job in jobs:
        command = [sys.executable, "-m", "gpusub", "solve", data_file("ca-CondMat"), "--budget", "1068", *job.split()]
        with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as process:
            time.sleep(3)
            process.send_signal(signal.SIGINT)
            delays.append(seconds(process.wait))
            assert process.returncode == 130 and b"value" in process.communicate()[0], job
    report("the longest wait from Ctrl-C to the best so far", max(delays), "s", most=1)


def memory() -> None:
    start = f"gpusub.solve(gpusub.load({str(data_file('ca-CondMat'))!r}), backend='numpy', "
    for title, job in {
        "λ = 1e8": "budget=14, algorithm='lambda', lambda_=1e8",
        "1,000 runs": "budget=1068, evaluations=1e6, runs=1000, costs='random'",
    }.items():
        report(f"peak memory on ca-CondMat, {title}", in_own_process(f"{start}{job}).solutions")[0], "MB", most=1000)


if __name__ == "__main__":
    run_parts(one_thread, two_threads, large_lambda, parents, heavy, evaluate, start_up, ctrl_c, memory, pure)
