"""One seed, one answer: every CPU path equals the literal transcription."""

from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import gpusub
from tests.cases import assert_same, cases, graph_case, random_case, tuned

both_algorithms = pytest.mark.parametrize("algorithm", ["lambda", "archive"])
small_sizes = st.fixed_dictionaries(
    {
        "chunk": st.sampled_from([None, 5, 64, 700]),
        "batch_runs": st.sampled_from([None, 1, 2]),
        "slice_length": st.sampled_from([None, 37, 513]),
        "journal_limit": st.sampled_from([1, 2**15]),
    }
)


@both_algorithms
@settings(max_examples=60)
@given(case=cases(), sizes=small_sizes, threads=st.integers(1, 3))
def test_compiled_delta(algorithm, vector_levels, case, sizes, threads):
    for level in vector_levels:
        assert case.check(algorithm, backend=tuned("numpy", threads, vector_level=level, **sizes)).backend == "numpy"


@both_algorithms
@pytest.mark.parametrize(
    ("backend", "scoring"), [("numpy", "matrix"), ("numpy-pure", "delta"), ("numpy-pure", "matrix")]
)
@settings(max_examples=15)
@given(case=cases(600), sizes=small_sizes)
def test_array_paths(algorithm, backend, scoring, case, sizes):
    case.check(algorithm, backend=tuned(backend, **sizes), scoring=scoring)


@both_algorithms
def test_a_graph_with_hubs_whose_gains_overflow_a_hint(algorithm, vector_levels):
    case = graph_case(gpusub.generated_graph(1500, 9000), budget=12, evaluations=6000)
    assert max(map(len, case.sets)) > 450
    for level in vector_levels:
        case.check(algorithm, backend=tuned("numpy", vector_level=level))


@both_algorithms
@pytest.mark.parametrize("costs", [None, "random"])
def test_long_searches_agree_between_backends(algorithm, costs, vector_levels):
    graph = gpusub.generated_graph(800, seed=3)
    job = {"budget": 60.5, "costs": costs, "algorithm": algorithm, "evaluations": 60_000, "runs": 3, "seed": 9}
    plain = gpusub.solve(graph, backend="numpy-pure", **job)
    for level in vector_levels:
        assert_same(gpusub.solve(graph, backend=tuned("numpy", vector_level=level, journal_limit=8), **job), plain)


@pytest.mark.parametrize("threads", [2, 3, 7])
def test_threads_share_one_large_epoch(threads):
    random_case(5, 40, 60, runs=1, evaluations=4000).check("lambda", backend=tuned("numpy", threads, chunk=16))


@both_algorithms
def test_a_run_does_not_depend_on_the_others(algorithm):
    graph, job = (
        gpusub.generated_graph(200),
        {"costs": "random", "algorithm": algorithm, "evaluations": 5000, "seed": 4},
    )
    together = gpusub.solve(graph, 10, runs=5, **job)
    assert np.array_equal(gpusub.solve(graph, 10, runs=2, first_run=3, **job).solutions, together.solutions[3:])
    assert len({row.tobytes() for row in together.solutions}) == 5
    as_table = job | {"costs": gpusub.random_costs(200, 5, 4), "step": together.step}
    assert_same(gpusub.solve(graph, 10, runs=5, **as_table), together)


def test_a_plateau_does_not_grow_the_journal(vector_levels):
    flat = gpusub.Linear(np.zeros(50))
    result = gpusub.solve(flat, 25, evaluations=2e6, step=25, seed=1, backend="numpy")
    assert len(result._traces[0].journal) < 2**16


@pytest.mark.parametrize("algorithm", ["archive", "lambda"])
def test_runs_that_take_long_turns_equal_runs_in_step(algorithm, vector_levels):
    graph = gpusub.generated_graph(500)
    job = {"costs": "random", "algorithm": algorithm, "evaluations": 2e6, "runs": 7, "seed": 1}
    in_step = gpusub.solve(graph, 20, backend=tuned("numpy", 1, slice_length=10**6), **job)
    hurried = tuned("numpy", 3, longest_call=0.002)  # so that most runs miss their turn
    assert_same(gpusub.solve(graph, 20, backend=hurried, **job), in_step)


@both_algorithms
@pytest.mark.parametrize(("lambda_", "epochs"), [(7, 85), (50, 12), (250, 2), (600, 1)])
def test_lambda_and_the_evaluations_together_set_the_epochs(algorithm, lambda_, epochs):
    case = random_case(3, 40, 60, runs=1, step=Fraction(4, epochs), evaluations=epochs * lambda_)
    result = gpusub.solve(case.objective(), 4, None, algorithm, 600, lambda_=lambda_, seed=3)
    assert (result.lambda_, result.evaluations, len(result.curve()[0])) == (lambda_, epochs * lambda_, epochs + 1)
    for bound, x in case.transcribed(algorithm)[0].items():
        assert set(result.at(float(bound)).selected) == x
