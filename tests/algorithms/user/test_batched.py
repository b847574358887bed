"""A user's algorithm on `Parents`, and what `Parents` has for it."""

import ioh
import numpy as np
import pytest

import gpusub
from tests import seeded
from tests.algorithms.user import examples
from tests.algorithms.user.test_search import GRAPH, JOBS, facts


def batched(parents):
    """Its rate differs between the runs, and it now and then walks over the limits."""
    xp = parents.xp
    each, total = xp.arange(parents.runs), 0
    while parents.running():
        numbers = parents.random(2)
        flips = parents.mutate(5, rate=(1 + (3 * numbers[:, 0]).astype(int)) / 64)
        values, costs = parents.score(xp.concatenate([flips, flips[..., :1], flips[..., :1]], axis=2))
        best = xp.where(costs <= parents.budget, values, -xp.inf).argmax(axis=1)
        is_taken = (costs[each, best] <= parents.budget) & (values[each, best] >= parents.values) | (
            numbers[:, 1] < 0.1
        )
        parents.apply(xp.where(is_taken[:, None], flips[each, best], -1))
        total += xp.minimum(parents.costs, 99)
    return {"total": total, "n": parents.n}


def one_by_one(search):
    x, total = search.new(), 0
    while search.running():
        first, second = search.random(), search.random()
        flips = [search.mutate((1 + int(3 * first)) / 64) for _ in range(5)]
        values, costs = np.array([search.score(x, one) for one in flips]).T
        best = np.where(costs <= search.budget, values, -np.inf).argmax()
        if costs[best] <= search.budget and values[best] >= search.value(x) or second < 0.1:
            search.apply(x, flips[best])
        total += min(search.cost(x), 99)
    return {"total": total, "n": search.n}


BATCHED = gpusub.Algorithm(batched, batched=True)


@pytest.mark.parametrize("objective, costs, limits", JOBS)
def test_it_keeps_the_books_of_a_search(objective, costs, limits):
    problem = seeded.objective_named(objective), 9.5, seeded.costs_named(costs)
    job = {"evaluations": 100, "runs": 3, "first_run": 2, "seed": 7} | limits
    expected = facts(gpusub.solve(*problem, one_by_one, **job))
    for backend in ("numpy", "numpy-pure"):
        assert facts(gpusub.solve(*problem, BATCHED, backend=backend, **job)) == expected


def test_on_a_gpu_and_in_a_sweep(gpu):
    job = {"budget": 9, "costs": "random", "evaluations": 20, "runs": 2, "first_run": 3, "seed": 1, "start": [4]}
    result = gpusub.solve(GRAPH, algorithm=BATCHED, backend="cuda", **job)
    assert result.backend == "cuda" and facts(result) == facts(gpusub.solve(GRAPH, algorithm=one_by_one, **job))
    table = gpusub.sweep({"g": GRAPH}, algorithm=BATCHED, backend="cuda", **job)
    assert table["total"].tolist() == result.findings["total"].tolist()
    assert gpusub.solve(GRAPH, 9, None, BATCHED, 5, runs=400).backend == "numpy"
    with pytest.raises(gpusub.InputError, match="groups runs on the CPU only"):
        gpusub.solve(GRAPH, 9, None, BATCHED, backend="cuda", groups=np.arange(300) % 2, per_group=1)


def test_a_time_limit_and_progress():
    wide, shares = gpusub.Algorithm(examples.one_plus_lambda, (50,), batched=True), []
    result = gpusub.solve(GRAPH, 9, None, wide, 1e13, runs=4, time_limit=0.1, progress=shares.append)
    assert result.stopped_early and result.values.min() > 0 and len(shares) > 1


@pytest.mark.parametrize(
    "function, message",
    [
        (lambda parents: parents.score(parents.mutate(11)), "11 more offspring after 0 of its 10"),
        (lambda parents: parents.mutate(1, seed=2), "Leave the seed out"),
        (lambda parents: parents.mutate(1, rate=[0.1] * 3), "one for each of 2 runs"),
        (lambda parents: {"a": [1, 2, 3]}, "a number for each run"),
    ],
)
def test_misuse(function, message):
    with pytest.raises(gpusub.InputError, match=message):
        gpusub.solve(GRAPH, 9, None, gpusub.Algorithm(function, batched=True), 10, runs=2, seed=1)


def test_parents_take_a_first_run_and_a_rate_for_each_run(gpu):
    rates = ["2/n", 0.3, "2/n"]  # the second has more flips than a GPU's thread holds
    for backend in ("numpy", "numpy-pure", "cuda"):
        later = gpusub.Parents(GRAPH, 3, "random", backend=backend, first_run=2)
        flips = later.mutate(40 if backend == "numpy" else 2, seed=1, rate=rates)
        for run, rate in enumerate(rates):
            whole = gpusub.Parents(GRAPH, 5, "random", backend="numpy")
            expected = whole.mutate(flips.shape[1], seed=1, rate=rate)
            assert flips[run, :, : expected.shape[2]].tolist() == expected[2 + run].tolist()
            assert later.score(flips)[1][run].tolist() == whole.score(expected)[1][2 + run].tolist()


def test_parents_take_a_problem_of_ioh():
    problem = ioh.get_problem(2100, problem_class=ioh.ProblemClass.GRAPH)
    parents = gpusub.Parents(problem, 1, start=[3, 7])
    assert parents.values[0] == problem(parents.bits[0].astype(int)) > 0 and parents.costs[0] == 2
