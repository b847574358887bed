"""Every algorithm, objective and constraint on one thread: python -m benchmarks.engine [PART ...]"""

from __future__ import annotations

from collections.abc import Callable
from functools import cache, partial

import numpy as np

import gpusub
from benchmarks.harness import fastest, report, run_parts, timer

N, BUDGET, EVALUATIONS = 2000, 50, 10**6
ALGORITHMS = ("archive", "lambda", "one-plus-one", "gsemo", "sw-gsemo", "pomc", "eamc")
OBJECTIVES = ("coverage", "facility", "features")


def _numbers(seed: int, *shape: int) -> np.ndarray:
    return np.random.default_rng(seed).random(shape)


@cache
def _objective(name: str) -> gpusub.Objective:
    return {
        "coverage": partial(gpusub.generated_graph, N),
        "facility": partial(gpusub.FacilityLocation.from_features, _numbers(1, N, 32), 40),
        "features": partial(gpusub.FeatureBased, _numbers(1, N, 32)),
        "all pairs": partial(gpusub.FacilityLocation.from_features, _numbers(1, N, 32), "all"),
        "dense facility": partial(gpusub.FacilityLocation, _numbers(1, N, N)),
    }[name]()


_CHANCE = {"costs": gpusub.ChanceConstraint(0.5 + _numbers(2, N), _numbers(3, N) / 4, 1.645)}
_GROUPS = {"groups": np.arange(N) % 10, "per_group": 4}  # so only 40 of the 50 can be chosen
_CONSTRAINTS = {"linear": {}, "groups": _GROUPS, "chance": _CHANCE, "chance, groups": _CHANCE | _GROUPS}


def _solving(objective: gpusub.Objective, algorithm: str, **how: object) -> Callable[[], float]:
    def solve() -> None:
        job = {"evaluations": EVALUATIONS, "seed": 1, "backend": "numpy", "threads": 1} | how
        assert gpusub.solve(objective, BUDGET, algorithm=algorithm, **job).loop == "compiled"

    return timer(solve)


def _ratio(job: Callable[[], float], baseline: Callable[[], float]) -> float:
    ours, theirs = fastest(job, baseline, repeats=7)
    return ours / theirs


def _table(objectives: tuple[str, ...]) -> float:
    """Prints the nanoseconds for an evaluation. Returns the highest ratio to plain coverage."""
    print(f"    {'':<32}" + "".join(f"{algorithm:>16}" for algorithm in ALGORITHMS))
    worst = 0.0
    for name in objectives:
        for constraint, how in _CONSTRAINTS.items():
            pairs = [
                fastest(_solving(_objective(name), a, **how), _solving(_objective("coverage"), a)) for a in ALGORITHMS
            ]
            cells = (f"{1e9 * ours / EVALUATIONS:.1f} ({ours / plain:.1f}×)" for ours, plain in pairs)
            print(f"    {f'{name}, {constraint}':<32}" + "".join(f"{cell:>16}" for cell in cells), flush=True)
            worst = max(worst, *(ours / plain for ours, plain in pairs))
    return worst


def combinations() -> None:
    report("the slowest of the 84 combinations, over plain coverage", _table(OBJECTIVES), most=15)


def dense() -> None:
    report(
        "the slowest with a full table of similarities, over plain coverage", _table(("all pairs", "dense facility"))
    )


def _worst_change(algorithms: tuple[str, ...], change: Callable[..., Callable[[], float]]) -> float:
    ratios = {
        (name, algorithm): _ratio(change(_objective(name), algorithm), _solving(_objective(name), algorithm))
        for name in OBJECTIVES
        for algorithm in algorithms
    }
    for name in OBJECTIVES:
        print(f"    {name:<10}" + "".join(f"  {a} {ratios[name, a]:.2f}" for a in algorithms))
    return max(ratios.values())


def groups() -> None:
    for title, limit, most in (("never bind", BUDGET, 1.5), ("bind", 4, 3)):
        worst = _worst_change(ALGORITHMS, partial(_solving, **_GROUPS | {"per_group": limit}))
        report(f"groups that {title}, over none, at worst", worst, most=most)


def sums() -> None:
    bonus = gpusub.Linear(_numbers(4, N) / 10)
    worst = _worst_change((*ALGORITHMS, "greedy"), lambda objective, algorithm: _solving(objective + bonus, algorithm))
    report("an objective plus Linear, over the objective, at worst", worst, most=2)


def costs() -> None:
    report(
        "greedy under a chance constraint, over unit costs",
        _worst_change(("greedy",), partial(_solving, **_CHANCE)),
        most=10,
    )
    as_objective = partial(_solving, costs=gpusub.Linear(np.ones(N)))
    report("costs=Linear(ones), over unit costs, at worst", _worst_change((*ALGORITHMS, "greedy"), as_objective))


def functions() -> None:
    for role in ("objective", "cost"):
        each = []
        for algorithm in (*ALGORITHMS, "greedy"):
            calls = [0]

            def size(x: np.ndarray, calls: list[int] = calls) -> int:
                calls[0] += 1
                return np.count_nonzero(x)

            objective, how = (
                (gpusub.Function(size, N), {}) if role == "objective" else (_objective("coverage"), {"costs": size})
            )
            job = _solving(objective, algorithm, evaluations=10**5, **how)
            job()
            count, bits = calls[0], np.arange(N) < BUDGET
            ours, alone = fastest(job, timer(lambda count=count, bits=bits, f=size: [f(bits) for _ in range(count)]))
            each.append(1e6 * (ours - alone) / count)
        print("    " + "".join(f"  {a} {own:.2f}" for a, own in zip((*ALGORITHMS, "greedy"), each, strict=True)))
        report(f"our own time for a call of a plain function as the {role}, at worst", max(each), "µs", most=2)


def without_a_compiler() -> None:
    jobs = {name: {"algorithm": name, "evaluations": EVALUATIONS} for name in ("archive", "lambda", "greedy")}
    jobs |= {"gsemo": {"algorithm": "gsemo", "evaluations": 10**5}, "refine": {"algorithm": "greedy", "refine": 10**6}}
    for title, job in jobs.items():
        solve = partial(timer, gpusub.solve, _objective("coverage"), BUDGET, seed=1, threads=1, **job)
        pure, compiled = fastest(solve(backend="numpy-pure"), solve(backend="numpy"))
        report(f"{title} on numpy-pure, over numpy", pure / compiled)


if __name__ == "__main__":
    run_parts(combinations, groups, sums, costs, functions, dense, without_a_compiler)
