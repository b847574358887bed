"""One seed, one answer with thinned sampling: the kernels equal `numpy-pure`, whatever the threads and slices."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import gpusub
from gpusub.solving.result import scored_in_each_run
from tests.backends.test_equality import both_algorithms, small_sizes
from tests.cases import assert_same, cases, thinning_always, tuned


def assert_same_work(result, other):
    assert_same(result, other)
    assert np.array_equal(scored_in_each_run(result), scored_in_each_run(other))


@both_algorithms
@settings(max_examples=40)
@given(
    case=cases(sizes=(1, 2, 3, 5, 9, 33, 65)).filter(lambda case: case.mutation != "heavy"),
    sizes=small_sizes,
    threads=st.integers(1, 3),
    draw_price=st.sampled_from([0, 4, 64]),
)
def test_small_cases(algorithm, vector_levels, case, sizes, threads, draw_price):
    with thinning_always(draw_price):
        plain = case.solve(algorithm, sampling="thinned", backend=tuned("numpy-pure", **sizes))
        assert_same_work(case.solve(algorithm, sampling="thinned", backend=tuned("numpy", threads, **sizes)), plain)
        assert_same_work(case.solve(algorithm, sampling="thinned", backend=tuned("numpy", 1)), plain)
        times, values = plain.history(0)
        job = {"sampling": "thinned", "stop_at": values[place := case.seed % max(len(values) - 1, 1)]}
        stopped = case.solve(algorithm, backend=tuned("numpy-pure", **sizes), **job)
        assert_same_work(case.solve(algorithm, backend=tuned("numpy", threads, **sizes), **job), stopped)
    assert np.array_equal(stopped.history(0), (times[: place + 1], values[: place + 1]))
    assert case.f(stopped.selected_in(0)) == pytest.approx(values[place])
    for run, bits in enumerate(plain.solutions):
        x = np.flatnonzero(bits).tolist()
        assert (plain.values[run], plain.costs[run]) == (float(case.f(x)), float(case.c(x, run)))
        assert case.c(x, run) <= case.budget


def _graph_job(kind):
    graph, rng = gpusub.generated_graph(300, seed=3), np.random.default_rng(1)
    edges = np.triu(graph.matrix.toarray(), 1) * rng.choice([-1, 1, 2] if kind == "signed cut" else [1, 2], (300, 300))
    return {
        "coverage": lambda: {"objective": graph, "budget": 8},
        "random costs": lambda: {"objective": graph, "budget": 4.5, "costs": "random", "step": 1},
        "linear term": lambda: {"objective": graph + gpusub.Linear(rng.integers(-9, 3, 300)), "budget": 6},
        "huge weights": lambda: {"objective": gpusub.Coverage(graph.matrix, rng.integers(1, 2**51, 300)), "budget": 5},
        "limits": lambda: {"objective": graph, "budget": 8, "include": [5], "exclude": [0, 1], "start": [5, 7, 9]},
        "high rate": lambda: {"objective": graph, "budget": 5, "mutation": "standard", "rate": "4/n"},
    }.get(kind, lambda: {"objective": gpusub.MaxCut(edges + edges.T), "budget": 12, "step": 2})()


@both_algorithms
@pytest.mark.parametrize(
    "kind", ["coverage", "random costs", "linear term", "huge weights", "limits", "high rate", "cut", "signed cut"]
)
def test_long_epochs_on_a_graph(algorithm, kind, vector_levels):
    job = _graph_job(kind) | {"algorithm": algorithm, "lambda_": 1e6, "seed": 9, "sampling": "thinned"}
    plain = gpusub.solve(backend="numpy-pure", **job)
    assert plain.scored < plain.evaluations / 2
    for level in vector_levels:
        backend = tuned("numpy", 2, vector_level=level, journal_limit=1, slice_length=99_991)
        assert_same_work(gpusub.solve(backend=backend, **job), plain)


@both_algorithms
def test_a_run_does_not_depend_on_the_others(algorithm):
    job = _graph_job("random costs") | {"algorithm": algorithm, "lambda_": 1e6, "seed": 4, "sampling": "thinned"}
    together, apart = gpusub.solve(runs=5, **job), gpusub.solve(runs=2, first_run=3, threads=1, **job)
    assert np.array_equal(apart.solutions, together.solutions[3:])
    assert np.array_equal(scored_in_each_run(apart), scored_in_each_run(together)[3:])
