"""`solve` and its result, as a user meets them."""

import os
import pickle
import signal
import subprocess
import sys
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import gpusub
from gpusub import InputError, Linear, solve
from tests.cases import assert_same

GRAPH = gpusub.generated_graph(120)
N = GRAPH.n


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"budget": -1}, "budget must be a finite number of 0 or more"),
        ({"budget": float("nan")}, "budget must be"),
        ({"budget": "many"}, "budget must be"),
        ({"costs": [-1] * N}, r"not negative.*index \[0\]"),
        ({"costs": [1] * (N - 1) + [np.nan]}, "is nan"),
        ({"costs": [1, 2]}, r"shape \(2,\).*\(120,\)"),
        ({"costs": np.ones((3, N))}, r"\(1, 120\)"),
        ({"costs": "rnadom"}, "Did you mean 'random'"),
        ({"costs": "file"}, "no costs of its own"),
        ({"costs": {0: 1, "x": 2}}, "unknown: 'x'; missing: 1, 2"),
        ({"evaluations": 4, "step": 1}, "fewer than the 5 epochs.*Raise the evaluations"),
        ({"evaluations": 1.5}, "whole number"),
        ({"evaluations": 1e30}, "too large"),
        ({"evaluations": 100, "lambda_": 10, "step": 1}, "Leave one out"),
        ({"evaluations": "theory", "lambda_": 10}, "Leave one out"),
        ({"evaluations": 1e9, "lambda_": 10}, "Raise lambda"),
        ({"step": 0}, "above 0"),
        ({"step": 1e-12}, "Widen the step"),
        ({"runs": 0}, "1 or more"),
        ({"seed": -1}, "seed"),
        ({"threads": 0}, "threads"),
        ({"rate": 1.5}, "at most 1"),
        ({"algorithm": "archiv"}, "Did you mean 'archive'"),
        ({"mutation": "x"}, "plus, standard"),
        ({"backend": "tpu"}, "Unknown backend"),
        ({"scoring": "x"}, "Unknown scoring"),
        ({"backend": "numpy", "device": 0}, "Leave one of them out"),
        ({"include": [1], "exclude": [1]}, "both included and excluded: 1"),
        ({"include": ["nobody"]}, "unknown elements: 'nobody'"),
        ({"include": range(6)}, "cost more than the budget"),
        ({"objective": np.eye(3)}, "gpusub.Coverage"),
    ],
)
def test_bad_input_names_cause_and_cure(arguments, message):
    with pytest.raises(InputError, match=message):
        solve(**{"objective": GRAPH, "budget": 5} | arguments)


@pytest.mark.parametrize("algorithm", ["archive", "lambda"])
@pytest.mark.parametrize("costs", [None, "random", np.arange(N) / 7])
def test_a_budget_of_nothing_or_of_everything(algorithm, costs):
    nothing = solve(GRAPH, 0, costs, algorithm, seed=1)
    assert (nothing.cost, nothing.selected) == (0, [0] if isinstance(costs, np.ndarray) else [])
    everything = solve(GRAPH, 1e300, costs, algorithm, step=1, seed=1)
    assert everything.value == N and everything.evaluations <= 10**6
    assert 0 < everything.at(3).value < N


@pytest.mark.parametrize(
    ("costs", "budget", "count"),
    [
        ([0.1, 0.2], 0.3, 2),
        ([1 / 3] * 4, 1, 3),
        ([0.1] * 9, 0.7, 7),
        ([1, 1e-12], 1, 1),
        ([10**15, 1], 10**15, 1),
        ([1e308, 1], 2, 1),
    ],
)
def test_costs_add_up_as_decimals(costs, budget, count):
    result = solve(Linear(np.ones(len(costs))), budget, costs, evaluations=5000, seed=1)
    assert len(result.selected) == count and result.cost <= budget


@given(st.lists(st.floats(1e-6, 1e6), min_size=1, max_size=8), st.floats(1e-6, 1e6))
def test_never_over_budget_by_more_than_float_noise(costs, budget):
    result = solve(Linear(costs), budget, costs, evaluations=300, seed=1)
    assert sum(Fraction(costs[v]) for v in result.selected) <= Fraction(budget) * (1 + Fraction(2, 10**15))
    assert result.cost <= budget


@pytest.mark.parametrize("algorithm", ["archive", "lambda"])
@pytest.mark.parametrize("factor", [1e-9, 1e9])
@pytest.mark.parametrize("kind", ["unit", "whole", "tenths", "arbitrary"])
def test_the_scale_of_the_costs_changes_no_selection(algorithm, factor, kind):
    rng = np.random.default_rng(1)
    costs = {"unit": np.ones(N), "whole": rng.integers(1, 9, N), "tenths": rng.integers(1, 30, N) / 10}.get(
        kind, rng.random(N)
    )
    for budget in (7, 10, 12.3):
        job = {"algorithm": algorithm, "evaluations": 5000, "runs": 3, "seed": 1}
        scaled = solve(GRAPH, budget * factor, costs * factor, **job)
        assert np.array_equal(scaled.solutions, solve(GRAPH, budget, costs, **job).solutions)


def test_default_step_and_effort():
    costs = np.resize([1, 2, 6], N)
    assert solve(GRAPH, 10, np.full(N, 2.5), evaluations=100).step == 2.5
    assert solve(GRAPH, 10, costs, "lambda", 100).step == 2
    assert solve(GRAPH, 10, costs, "archive", 100).step == 0.5
    assert solve(GRAPH, 10, costs, "archive", 4).step == 2.5
    assert solve(GRAPH, 10).evaluations == 10**6
    assert solve(gpusub.generated_graph(20_000), 60).evaluations == 20_000 * 60
    assert solve(GRAPH, 2.5, algorithm="lambda", lambda_=7).evaluations == 21


def test_the_result_describes_itself():
    result = solve(GRAPH, 6.5, "random", evaluations=3000, runs=4, seed=3)
    assert np.array_equal(GRAPH.evaluate(result.solutions), result.values)
    assert np.allclose((result.solutions * gpusub.random_costs(N, 4, 3)).sum(axis=1), result.costs)
    assert result.value == max(result.values)
    assert result.selected == np.flatnonzero(result.solutions[result.best_run]).tolist()
    bounds, values = result.curve()
    assert bounds[-1] == 6.5 and (np.diff(values) >= 0).all()
    assert np.array_equal(result.at(2.1).values, values[:, bounds.tolist().index(2)])
    assert result.at(2.1).evaluations < result.evaluations == 3000
    assert_same(pickle.loads(pickle.dumps(result)), result)
    with pytest.raises(InputError, match="above the budget"):
        result.at(7)


@pytest.mark.parametrize("algorithm", ["archive", "lambda"])
@pytest.mark.parametrize("costs", [None, "random", lambda x: x.sum()])
def test_include_and_exclude(algorithm, costs):
    result = solve(GRAPH, 8, costs, algorithm, 2000, runs=3, seed=1, include=[100, 101], exclude=[0, 1])
    assert result.solutions[:, 100:102].all() and not result.solutions[:, :2].any()
    assert np.array_equal(GRAPH.evaluate(result.solutions), result.values)
    prices = gpusub.random_costs(N, 3, 1) if costs == "random" else 1
    for bound in (5, 8):
        assert np.allclose((result.at(bound).solutions * prices).sum(axis=1), result.at(bound).costs)
        assert (result.at(bound).costs <= bound).all()
    with pytest.raises(InputError, match="no solution for a bound below"):
        result.at(0.9)


def test_nothing_left_to_choose():
    result = solve(Linear([1, 2, 4]), 2, include=[0, 2], exclude=[1], runs=2)
    assert (result.values.tolist(), result.cost, result.selected) == ([5, 5], 2, [0, 2])


@pytest.mark.parametrize("backend", ["numpy", "numpy-pure"])
@pytest.mark.parametrize("algorithm", ["archive", "lambda"])
def test_ctrl_c_keeps_the_best_so_far(algorithm, backend):
    with pytest.raises(gpusub.Interrupted) as stop:
        solve(GRAPH, 5, None, algorithm, 1e14, backend=backend, progress=lambda _: os.kill(os.getpid(), signal.SIGINT))
    result = stop.value.result
    assert result.stopped_early and 0 < result.evaluations < 1e14
    assert 0 < result.value == GRAPH.evaluate(result.solutions[0])
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler


def test_time_limit_and_progress():
    assert solve(GRAPH, 5, evaluations=1e14, time_limit=0.05).stopped_early
    shares = []
    assert not solve(GRAPH, 5, runs=70, evaluations=1e4, time_limit=1e4, progress=shares.append).stopped_early
    assert shares == sorted(shares) and shares[-1] == pytest.approx(1)


def test_import_loads_no_heavy_library():
    heavy = {"pandas", "matplotlib", "typer", "rich", "networkx", "cupy", "pooch"}
    code = f"import gpusub, sys; print({heavy} & set(sys.modules))"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout == "set()\n"
