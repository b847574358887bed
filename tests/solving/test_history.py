"""Every algorithm records its best value so far."""

import pickle
from functools import partial

import numpy as np
import pytest

import gpusub
from gpusub.algorithms.registry import ALGORITHMS

GRAPH = gpusub.generated_graph(150)
solve = partial(gpusub.solve, GRAPH, 12, "random", seed=3)


@pytest.mark.parametrize("algorithm", ALGORITHMS)
@pytest.mark.parametrize("more", [{}, {"include": [140, 141], "start": [100]}])
def test_it_rises_to_the_answer(algorithm, more):
    result = solve(algorithm, 3000, **more)
    times, values = result.history(0)
    assert len(set(times)) > 5 and (np.diff(times) >= 0).all() and (np.diff(values) >= 0).all()
    assert (times[-1], values[-1]) == (result.evaluations, result.value)
    assert np.array_equal(pickle.loads(pickle.dumps(result)).history(0), (times, values))


@pytest.mark.parametrize("algorithm", ["one-plus-one", "gsemo", "pomc", "eamc"])
def test_each_point_is_the_answer_of_a_run_that_stops_there(algorithm):
    times, values = solve(algorithm, 700).history(0)
    assert values[0] == times[0] == 0
    assert [solve(algorithm, time).value for time in times[1:].tolist()] == values[1:].tolist()
    if algorithm != "one-plus-one":  # which looks at milestones alone
        assert [solve(algorithm, time - 1).value for time in times[2:-1].tolist()] == values[1:-2].tolist()


@pytest.mark.parametrize("algorithm", ["one-plus-one", "gsemo", "sw-gsemo", "pomc", "eamc"])
@pytest.mark.parametrize("costs", ["random", gpusub.ChanceConstraint(np.ones(150), np.arange(150) / 300, 1)])
def test_it_is_the_same_on_every_backend(algorithm, costs):
    compiled, pure = (
        gpusub.solve(GRAPH, 12, costs, algorithm, 900, runs=2, seed=1, backend=name) for name in ("numpy", "numpy-pure")
    )
    assert np.array_equal(compiled.history(1), pure.history(1)) and np.array_equal(compiled.solutions, pure.solutions)


@pytest.mark.parametrize("scoring", ["delta", "matrix"])
def test_and_on_a_gpu(gpu, scoring):
    on_the_gpu = solve("one-plus-one", 100, runs=2, backend="cuda", scoring=scoring)
    assert np.array_equal(on_the_gpu.history(1), solve("one-plus-one", 100, runs=2, backend="numpy").history(1))


@pytest.mark.parametrize("algorithm", ["archive", "gsemo", "one-plus-one"])
def test_what_refine_added_is_told_apart(algorithm):
    plain, refined = (solve(algorithm, 300, runs=2, refine=steps) for steps in (False, 5000))
    assert np.array_equal(refined.refine_gains, refined.values - plain.values) and refined.refine_gains.all()
    assert not plain.refine_gains.any()
    assert np.array_equal(np.array(refined.history(1))[:, :-1], plain.history(1))


def test_best_records_what_its_search_finds_after_greedy():
    graph = gpusub.MaxCut(np.argwhere(np.triu(np.random.default_rng(1).random((300, 300)) < 0.03, 1)))
    greedy, best = (gpusub.solve(graph, algorithm=name, evaluations=1e5, seed=1) for name in ("greedy", "best"))
    times, values = best.history(0)
    assert values[times <= greedy.evaluations][-1] >= greedy.value and (values[:-1] > greedy.value).any()


def test_with_a_target_it_ends_where_that_is_reached():
    result = gpusub.solve(GRAPH, 20, algorithm="gsemo", evaluations=2e4, seed=1, target=70)
    values = result.history(0)[1]
    assert values.max() == values[-1] == result.value >= 70
