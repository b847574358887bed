"""The `search` of a user's algorithm: compiled, as plain Python, and on its twin."""

import itertools
import math
import os
import signal
import subprocess
import sys

import numba
import numpy as np
import pytest

import gpusub
from gpusub.algorithms.user import supervision
from tests import seeded
from tests.algorithms.user import examples

GRAPH, N = gpusub.generated_graph(300), seeded.N
GROUPS = {"groups": np.arange(N) % 4, "per_group": {0: 1, 1: 2, 2: 3}}
LIMITS = [{}, GROUPS | {"start": [2, 3]}, {"include": [5], "exclude": [6, 7]}]
JOBS = [(*pair, LIMITS[j % 3]) for j, pair in enumerate(itertools.product(seeded.OBJECTIVES, seeded.COSTS))]
BACKENDS = pytest.mark.parametrize("backend", ["numpy", "numpy-pure"])
pytestmark = pytest.mark.filterwarnings("ignore:This job runs in a Python loop")


def forms_of(function):
    """Compiled, plain, and on the twin."""
    return [(function, "numpy"), (function.py_func, "numpy"), (function, "numpy-pure")]


def facts(result):
    histories = [[one.tolist() for one in result.history(run)] for run in range(result.runs)]
    findings = {name: numbers.tolist() for name, numbers in result.findings.items()}
    return result.solutions.tolist(), result.values.tolist(), result.costs.tolist(), histories, findings


@numba.njit
def everything(search):
    """Uses every method, and adds up all that it is told."""
    x, y, total = search.new(), search.new(), 0.0
    while search.running():
        flips = search.mutate(1 / search.n if search.spent > 60 else search.random() / 9, plus=search.spent > 30)
        if search.random() < 0.1:
            flips = np.append(search.positions(search.integer(7)), flips)
        value, cost = search.score(x, flips, search.value(x) if search.spent % 3 else -np.inf)
        if value >= search.value(x) and cost <= search.budget or search.random() < 0.01:
            search.apply(x, flips[::-1])
        if search.spent % 150 == 0:
            search.free(y)
            x, y = search.copy(x), x
            search.apply(y, [1, 2, 1])
        total += max(value, -1.0) + min(cost, 99.0) + min(search.cost(y), 99.0) + search.has(x, 3) + search.size(y)
    return {"total": total, "size": search.bits(x).sum(), "run": search.run, "spent": search.spent}


@pytest.mark.parametrize("objective, costs, limits", JOBS)
def test_every_form_gives_the_same_bits_and_the_example_those_of_one_plus_one(objective, costs, limits):
    def solved(algorithm, backend="numpy"):
        problem = seeded.objective_named(objective), 9.5, seeded.costs_named(costs)
        return gpusub.solve(*problem, algorithm, 400, runs=2, seed=7, backend=backend, **limits)

    results = [solved(*form) for form in forms_of(everything)]
    assert facts(results[0]) == facts(results[1]) == facts(results[2])
    assert [result.loop for result in results] == ["compiled", "python", "python"]
    assert solved(examples.one_plus_one).values.tolist() == solved("one-plus-one").values.tolist()


def _oddities():
    rng, matrix = np.random.default_rng(1), np.random.default_rng(2).random((N, 150)) < 0.05
    costs = np.where(np.arange(N) % 9, rng.random(N), 1e4)
    yield gpusub.Coverage(matrix, rng.integers(0, 3, 150) / 10), costs, lambda x: costs[x].sum()
    yield gpusub.MaxCut(matrix[:, :N] | matrix[:, :N].T), None, np.sum
    yield gpusub.Coverage(matrix) - 2 * gpusub.Coverage(matrix[::-1]), np.full(N, 1 / 3), lambda x: x.sum() / 3
    yield gpusub.DenseFacilityLocation(rng.random((N, 9))), (chance := seeded.costs_named("chance")), chance.evaluate
    size = gpusub.Function(lambda rows: rows.sum(axis=1) ** 0.9, N, batched=True)
    yield gpusub.Function(lambda rows: np.sin(rows @ costs), N, batched=True), size, size.evaluate


@BACKENDS
@pytest.mark.parametrize("objective, costs, cost_of", list(_oddities()))
@pytest.mark.parametrize("limits", LIMITS)
def test_scores_the_best_and_the_history_are_those_of_the_whole_subsets(objective, costs, cost_of, limits, backend):
    """The walk goes far over the budget and the groups' limits, and stays on one subset long enough to get tables."""
    free = np.setdiff1d(np.arange(N), [*limits.get("include", ()), *limits.get("exclude", ())])
    rises, rng = [], np.random.default_rng(3)

    def truth(bits):
        whole = np.isin(np.arange(N), [*free[bits], *limits.get("include", ())])
        is_allowed = (
            "groups" not in limits or (np.bincount(GROUPS["groups"][whole], minlength=4)[:3] <= [1, 2, 3]).all()
        )
        return objective.evaluate(whole), cost_of(whole) if is_allowed else math.inf

    def walk(search):
        x = search.new()
        rises.append((0, search.value(x)))
        while search.running():
            flips, bits = rng.integers(search.n, size=rng.integers(6)), search.bits(x)
            assert (search.value(x), search.cost(x)) == pytest.approx(truth(bits)) and search.size(x) == bits.sum()
            value, cost = truth(bits ^ (np.bincount(flips, minlength=search.n) % 2 == 1))
            needed = rng.choice([-math.inf, search.value(x) + 1e-6, math.inf])
            assert search.score(x, flips, needed) == pytest.approx((value if value >= needed else -math.inf, cost))
            if cost <= 4.1 and value > rises[-1][1] + 1e-9:
                rises.append((search.spent, value))
            if rng.random() < (0.3 if search.spent > 120 else 0.02):
                search.apply(x, flips.tolist())

    result = gpusub.solve(objective, 4.1, costs, walk, 200, seed=1, backend=backend, **limits)
    assert np.column_stack(result.history(0)) == pytest.approx(np.array([*dict([*rises, (200, rises[-1][1])]).items()]))
    assert (result.value, result.cost) == pytest.approx(truth(result.solutions[0][free]))


@BACKENDS
def test_a_cost_is_on_the_true_side_of_the_budget(backend):
    def two(search):
        return dict(
            zip("ab", (search.score(search.new(), flips)[1] <= 0.3 for flips in ([0, 1], [0, 1, 2])), strict=True)
        )

    for costs in ([0.1, 0.2, 1e-16], lambda x: x @ [0.1, 0.2, 1e-13]):
        result = gpusub.solve(gpusub.Linear([1, 1, 1]), 0.3, costs, two, backend=backend)
        assert (result.findings, result.value, result.evaluations) == ({"a": [1], "b": [0]}, 2, 2)


@pytest.mark.parametrize("n", [1, 2, 33, 64, 1000, 20_000])
def test_the_kth_mutation_is_that_of_solve_at_any_rate(n):
    """The kernel works its tables out in doubles. It must know when those cannot be trusted, as with halves."""
    rates = [1 / n, 0.5, 0.25, 1.0, 1e-30, *(np.random.default_rng(n).random(40) ** 3 * min(1, 30 / n))]
    parents = gpusub.Parents(objective := gpusub.Linear(np.ones(n)), 1, first_run=4)

    def draws(search):
        for rate, plus, count in [(1 / n, True, 1500), *itertools.product(rates, (True, False), [3])]:
            ours = [search.mutate(rate, plus) for _ in range(count)]  # they must outlast later calls
            theirs = parents.mutate(count, 5, "plus" if plus else "standard", None if rate == 1 / n else rate)[0]
            assert [row.tolist() for row in ours] == [row[row >= 0].tolist() for row in theirs]
        assert [search.random() for _ in range(5)] == np.append(parents.random(3), parents.random(2)).tolist()
        return {"finished": 1}

    assert gpusub.solve(objective, 1, algorithm=draws, seed=5, first_run=4).findings == {"finished": [1]}


def test_random_numbers_are_uniform():
    from scipy.stats import chisquare, kstest

    def draws(search):
        pairs = np.array([search.positions(2) for _ in range(6000)])
        assert chisquare(np.bincount(pairs @ [4, 1], minlength=16)[np.arange(16) % 5 > 0]).pvalue > 1e-3
        assert chisquare(np.bincount([search.integer(7) for _ in range(6000)])).pvalue > 1e-3
        assert kstest([search.random() for _ in range(6000)], "uniform").pvalue > 1e-3
        return {"all": sorted(search.positions(4)) == [0, 1, 2, 3]}

    assert gpusub.solve(gpusub.Linear(np.ones(4)), 1, algorithm=draws, seed=1).findings == {"all": [1]}


def test_a_run_does_not_depend_on_the_threads_or_the_split():
    job = {"budget": 12, "costs": "random", "algorithm": everything, "evaluations": 3000, "seed": 2}
    whole = gpusub.solve(GRAPH, runs=7, threads=3, **job)
    assert facts(whole) == facts(gpusub.solve(GRAPH, runs=7, threads=1, **job))
    assert (
        whole.findings["total"][5:].tolist()
        == gpusub.solve(GRAPH, runs=2, first_run=5, **job).findings["total"].tolist()
    )
    assert len(set(whole.findings["total"])) == 7 and whole.to_dict()["findings"]["run"] == list(range(7))


@numba.njit
def misbehaves(search, how):
    x = search.new()
    if how == 0:
        search.value(x)
        search.free(x)
        search.new()
        search.value(x)
    elif how == 1:
        for _ in range(90):
            search.score(x, [0])
        search.apply(x, [0])
        search.score(-(2**62) * 2, [0])
    elif how < 4:
        for _ in range(90):
            search.score(x, [0])
        search.score(x, np.array([1, 2**32 + 2 if how == 2 else -1]))
    elif how == 4:
        search.has(x, search.n)
    elif how == 5:
        search.mutate(np.nan)
    elif how == 6:
        search.positions(search.n + 1)
    elif how == 7:
        search.integer(0)
    elif how == 8:
        raise KeyError("mine")
    while how == 9 or how == 10:
        search.score(x, (0,)) if how == 9 else (search.copy(x) * 1.0, 0.0)
    while how == 11:
        search.apply(x, (0,))


@pytest.mark.parametrize("function, backend", forms_of(misbehaves))
def test_misuse_is_a_clear_error(function, backend, monkeypatch):
    monkeypatch.setattr(supervision, "bytes_at_hand", lambda: 0)
    messages = ["was freed", "no handle", "4294967298 is out of range", "-1 is out of range", "which is 299", "not nan"]
    messages += ["no 301 distinct", "k of 1 or more", "mine", "more than its 100 evaluations", r"search.free\(x\)"]
    for how, message in enumerate(messages):
        with pytest.raises(KeyError if how == 8 else gpusub.InputError, match=message):
            gpusub.solve(GRAPH, 5, None, gpusub.Algorithm(function, (how,)), 100, runs=3, backend=backend)


def test_the_objectives_own_exception_comes_through_compiled_code():
    objective = gpusub.Function(lambda x: 1 // int(2 - x.sum()), 30)
    with pytest.raises(ZeroDivisionError):
        gpusub.solve(objective, 5, algorithm=examples.one_plus_one, runs=2, seed=1)


def test_what_numba_cannot_compile():
    with pytest.raises(gpusub.InputError, match=r"(?s)cannot compile.*Unknown attribute 'mutant'.*py_func"):
        gpusub.solve(GRAPH, 5, algorithm=numba.njit(lambda search: search.mutant(1)))
    with pytest.raises(gpusub.InputError, match="whole numbers"):
        gpusub.solve(GRAPH, 5, algorithm=numba.njit(lambda search: search.apply(search.new(), np.ones(2))))


@pytest.mark.parametrize(
    "algorithm, more, message",
    [
        (lambda search: search.score(search.new(), search.bits(search.new())), {}, "whole numbers"),
        (lambda search: search.apply(search.new(), [[1], [2]]), {}, "whole numbers"),
        (lambda search: 7, {}, "a dict of numbers"),
        (lambda search: {"a": [1]}, {}, "one number for each run"),
        (lambda search, size: None, {}, r"Algorithm\(function, args\)"),
        (lambda search: None, {"rate": "2/n"}, "own mutation and rate"),
        (lambda search: None, {"target": 9}, "cannot aim at a target"),
        (lambda search: None, {"sampling": "thinned"}, "Thinned sampling serves"),
        (lambda search: None, {"backend": "cuda"}, "CPU only"),
        (lambda search: None, {"costs": np.r_[1e30, np.ones(299)]}, "Exclude the dearest"),
    ],
)
def test_refusals(algorithm, more, message):
    with pytest.raises(gpusub.InputError, match=message):
        gpusub.solve(GRAPH, 5, algorithm=algorithm, **more)


def test_the_answer_is_what_was_scored_even_where_everything_fits():
    result = gpusub.solve(GRAPH, 1e9, algorithm=lambda search: search.apply(search.new(), [1, 2]))
    assert (result.value, result.evaluations, result.guarantee.ratio) == (0, 0, None)


def test_a_function_is_not_asked_again_for_the_offspring_that_was_just_scored():
    calls = []
    objective = gpusub.Function(lambda x: calls.append(1) or x.sum(), 50)
    gpusub.solve(objective, 9, algorithm=examples.one_plus_one, evaluations=200, seed=1)
    assert len(calls) <= 200 + 2


@pytest.mark.parametrize("function, backend", forms_of(examples.one_plus_one))
def test_time_limit_progress_and_ctrl_c(function, backend):
    job, shares = {"algorithm": function, "evaluations": 1e13, "runs": 5, "backend": backend}, []
    result = gpusub.solve(GRAPH, 5, time_limit=0.1, progress=shares.append, **job)
    assert result.stopped_early and result.value > 0 and result.runs < 5 and 0 < result.evaluations < 1e13
    assert shares == sorted(shares) and 0 < shares[0] < 1 == shares[-1]
    with pytest.raises(gpusub.Interrupted) as stopped:
        gpusub.solve(GRAPH, 5, progress=lambda share: os.kill(os.getpid(), signal.SIGINT), **job)
    assert stopped.value.result.value > 0


def test_a_loop_that_never_asks_is_ended(monkeypatch):
    monkeypatch.setattr(supervision, "_SECONDS_TO_WIND_UP", 0.02)
    for how in (9, 11):
        assert gpusub.solve(GRAPH, 5, None, gpusub.Algorithm(misbehaves, (how,)), 1e13, time_limit=0.05).stopped_early


def test_compiled_runs_overlap():
    """With the GIL held, a second run could not begin before the first had used up the time."""
    result = gpusub.solve(GRAPH, 5, None, examples.one_plus_one, 1e13, runs=2, threads=2, time_limit=0.3)
    assert result.runs == 2 and result.values.min() > 0


def test_numbas_cache_serves_another_process(tmp_path):
    (tmp_path / "cached.py").write_text(
        "import gpusub, numba\n@numba.njit(cache=True)\ndef f(search):\n"
        "    search.score(search.new(), search.mutate(0.1))\n"
        "print(gpusub.solve(gpusub.generated_graph(50), 40, algorithm=f, seed=1).value, len(f.stats.cache_hits))"
    )
    first, second = (subprocess.check_output([sys.executable, "cached.py"], cwd=tmp_path).split() for _ in range(2))
    assert first[0] == second[0] != b"0" and (first[1], second[1]) == (b"0", b"1")


@pytest.mark.parametrize(
    "name, args", [("two_rate", (10,)), ("one_plus_lambda_lambda", ()), ("map_elites", ()), ("changing_pomc", (500,))]
)
def test_the_manuals_examples_reach_the_optimum_and_agree_in_both_forms(name, args):
    graph, function = gpusub.generated_graph(40), getattr(examples, name)
    compiled, plain = (
        gpusub.solve(graph, 3, None, gpusub.Algorithm(one, args), 6000, runs=3, seed=1)
        for one in (function, function.py_func)
    )
    optimum = graph.evaluate(np.eye(40, dtype=bool)[list(itertools.combinations(range(40), 3))].any(axis=1)).max()
    assert facts(compiled) == facts(plain) and compiled.value == optimum and compiled.evaluations == 6000
