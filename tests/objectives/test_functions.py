"""The user's own objectives and costs."""

import numpy as np
import pytest
from hypothesis import given, settings

import gpusub
from gpusub import Function, InputError, solve
from tests.cases import assert_same, cases

both_algorithms = pytest.mark.parametrize("algorithm", ["lambda", "archive"])


@both_algorithms
@settings(max_examples=12)
@given(case=cases(300))
def test_functions_equal_the_transcription(algorithm, case):
    case.costs, n = case.costs[:1] * len(case.costs), len(case.sets)
    case.budget, case.starts = min(case.budget, sum(case.costs[0])), case.starts and case.starts[:1] * len(case.costs)
    coverage = case.objective()
    case.check(
        algorithm, "compiled", objective=Function(lambda x: float(case.f(np.flatnonzero(x))), n), backend="numpy"
    )
    case.check(algorithm, objective=Function(coverage.evaluate, n, batched=True), backend="numpy-pure")
    case.check(
        algorithm, "compiled", costs=lambda x: float(sum(case.costs[0][v] for v in np.flatnonzero(x))), backend="numpy"
    )


@both_algorithms
def test_defaults_give_the_same_answer_as_the_kernels(algorithm):
    graph, job = gpusub.generated_graph(50), {"algorithm": algorithm, "evaluations": 700, "seed": 2, "runs": 2}
    assert_same(solve(Function(graph.evaluate, 50), 6, np.count_nonzero, **job), solve(graph, 6, **job))


@both_algorithms
@pytest.mark.parametrize("batched", [True, False])
def test_a_function_sees_no_more_than_was_asked_for_and_may_spoil_it(algorithm, batched):
    seen = {"objective": 0, "cost": 0}

    def counting(role):
        def f(bits):
            seen[role] += len(bits) if batched else 1
            size = bits.sum(axis=-1)
            bits[...] = True
            return size

        return Function(f, 20, batched)

    result = solve(counting("objective"), 4, counting("cost"), algorithm, 203, runs=3, seed=1, backend="numpy")
    assert 0 < seen["objective"] <= seen["cost"] <= 3 * 203 + 1
    assert result.solutions.sum(axis=1).tolist() == result.values.tolist() == [4, 4, 4]


def test_the_chance_constraint():
    rng, graph = np.random.default_rng(0), gpusub.generated_graph(60)
    means, variances = rng.uniform(0.5, 2, 60), rng.uniform(0, 1, 60)
    result = solve(graph, 10, gpusub.ChanceConstraint(means, variances, 1.645), evaluations=2000, runs=3, seed=1)
    assert result.costs == pytest.approx(result.solutions @ means + 1.645 * np.sqrt(result.solutions @ variances))
    assert (result.costs > 8).all() and (result.costs <= 10).all()


@pytest.mark.parametrize(
    ("f", "batched", "message"),
    [
        (lambda x: np.nan, False, "NaN"),
        (lambda x: None, False, "None"),
        (lambda x: "3", False, "real numbers"),
        (lambda x: x, False, r"shape \(5,\).*one number"),
        (lambda x: x.sum(), True, "one value for each row"),
        (lambda x: x.sum(axis=1, keepdims=True), True, r"shape \(1, 1\)"),
    ],
)
def test_bad_returns(f, batched, message):
    for objective, costs in ((Function(f, 5, batched), None), (gpusub.Linear(np.ones(5)), Function(f, 5, batched))):
        with pytest.raises(InputError, match=message):
            solve(objective, 2, costs, evaluations=10, backend="numpy")


@pytest.mark.parametrize("error", [ValueError("mine"), TypeError("mine"), MemoryError("mine")])
def test_a_functions_own_exception_comes_through(error):
    def f(x):
        if x.any():
            raise error
        return 0

    with pytest.raises(type(error)) as caught:
        solve(Function(f, 5), 2, include=[], exclude=[1], evaluations=10)
    assert caught.value is error


def test_delta_scoring_needs_a_built_in_objective():
    with pytest.raises(InputError, match="built-in objective"):
        solve(Function(np.sum, 3), 2, scoring="delta")
