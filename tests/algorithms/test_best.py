import csv
import json
import os
import signal
from contextlib import nullcontext
from itertools import count
from unittest.mock import patch

import numpy as np
import pytest
from hypothesis import given, settings

import gpusub
from gpusub.algorithms.searches.prover import Prover
from gpusub.backends.base import Backend
from gpusub.backends.cpu.backend import CompiledBackend
from tests.cases import assert_same, tuned
from tests.questions import questions


def without_highs():
    return patch.object(Prover, "suits", lambda *_: False)


def with_twins_only():
    return patch.object(CompiledBackend, "covers", Backend.covers)


def outcome(solve):
    try:
        return solve()
    except gpusub.InputError as error:
        assert "The target of" in str(error)
        return None


@settings(max_examples=120)
@given(asked=questions())
@pytest.mark.parametrize("algorithm", ["best", "exact"])
def test_small_problems_are_solved(algorithm, asked):
    if asked.target is not None and asked.least_cost is None:
        with pytest.raises(gpusub.InputError, match="The target of"):
            asked.solve(algorithm)
        return
    asked.check(result := asked.solve(algorithm))
    if asked.target is None:
        assert result.value == float(asked.most_value) <= result.upper_bound
    else:
        assert result.cost == float(asked.least_cost) >= result.lower_bound
    assert (result.gap == 0) == (result.guarantee.ratio == 1) and not result.stopped_early
    assert result.gap == 0 or max(asked.case.weights, default=0) >= 10**6 or max(asked.case.costs[0]) == 10**4


@settings(max_examples=40)
@given(asked=questions())
def test_small_functions_are_solved(asked):
    result = outcome(lambda: asked.solve("best", asked.case.as_function()))
    if asked.target is not None and asked.least_cost is None:
        assert result is None
    else:
        asked.check(result)
        found, optimum = (result.value, asked.most_value) if asked.target is None else (result.cost, asked.least_cost)
        assert (found, result.gap) == (float(optimum), 0)


@settings(max_examples=50)
@given(asked=questions(sizes=(33, 65)))
@pytest.mark.filterwarnings("ignore:.*searches for covers")
def test_one_answer_that_greedy_does_not_beat(asked):
    with without_highs() if asked.case.seed % 3 else nullcontext(), with_twins_only():
        backends = tuned("numpy", 1), tuned("numpy", 3), "numpy-pure"
        results = [outcome(lambda: asked.solve("best", evaluations=6000, backend=one)) for one in backends]  # noqa: B023
    greedy = outcome(lambda: asked.solve("greedy"))
    if results[0] is None:
        assert results == [None] * 3 and greedy is None
        return
    for result in results:
        asked.check(result)
        assert_same(result, results[0])
    assert greedy is None or (result.value >= greedy.value if asked.target is None else result.cost <= greedy.cost)


def test_a_run_does_not_depend_on_the_others():
    graph, job = gpusub.generated_graph(300), {"costs": "random", "algorithm": "best", "evaluations": 1e4, "seed": 2}
    assert gpusub.solve(graph, 30, runs=3, **job).selected_in(2) == gpusub.solve(graph, 30, first_run=2, **job).selected


def test_it_stops_once_the_bound_is_met():
    result = gpusub.solve(gpusub.generated_graph(20_000), 5, algorithm="best", time_limit=3600)
    assert (result.gap, result.upper_bound, result.guarantee.ratio) == (0, result.value, 1)
    assert result.evaluations < 10**5 and result.at(2).upper_bound is None


def hard_problem():
    return gpusub.Coverage(np.random.default_rng(0).random((300, 300)) < 0.05)


def test_it_uses_its_time_limit():
    shares = []
    result = gpusub.solve(hard_problem(), 15, algorithm="best", time_limit=0.5, progress=shares.append)
    assert result.seconds > 0.3 and not result.stopped_early
    assert result.value > gpusub.solve(hard_problem(), 15, algorithm="greedy").value
    assert shares == sorted(shares) and shares[-1] == 1 and len(set(shares)) > 5
    assert result.guarantee.ratio == result.value / result.upper_bound == pytest.approx(1 - result.gap)


def test_greedy_ends_however_short_the_time():
    graph = gpusub.generated_graph(50_000)
    result = gpusub.solve(graph, 9000, algorithm="best", time_limit=1e-4)
    assert result.upper_bound >= result.value >= gpusub.solve(graph, 9000, algorithm="greedy").value


def test_ctrl_c_keeps_the_best_so_far():
    calls = count()

    def progress(_):
        if next(calls) == 3:
            os.kill(os.getpid(), signal.SIGINT)

    with pytest.raises(gpusub.Interrupted) as stop:
        gpusub.solve(hard_problem(), 15, algorithm="best", evaluations=1e13, progress=progress)
    assert stop.value.result.value >= gpusub.solve(hard_problem(), 15, algorithm="greedy").value


def test_functions_and_chance_constraints_too_large_to_enumerate():
    graph = gpusub.Coverage(np.random.default_rng(0).random((40, 120)) < 0.1)
    function = gpusub.Function(graph.evaluate, 40, batched=True, monotone=True, submodularity_ratio=1)
    optimum, result = (
        gpusub.solve(graph, 8, algorithm="exact").value,
        gpusub.solve(function, 8, algorithm="best", seed=1),
    )
    assert gpusub.solve(graph, 8, algorithm="greedy").value < result.value <= optimum < result.upper_bound
    chance = gpusub.ChanceConstraint(np.ones(40), np.linspace(0, 1, 40), 1)
    result = gpusub.solve(graph, 8, chance, "best", seed=1)
    assert gpusub.solve(graph, 8, chance, "greedy").value <= result.value <= optimum <= result.upper_bound
    assert chance.evaluate(result.solutions[0]) <= 8
    assert gpusub.solve(gpusub.Function(graph.evaluate, 40, batched=True), 8, algorithm="best").upper_bound is None


def test_the_command_points_to_best_only_when_it_was_given_no_algorithm(cli, write):
    write("1 2 3 4\n1 2 5\n3 4 6\n")
    command = "solve input --format sets --budget 2 --json".split()
    done = cli(*command)
    assert json.loads(done.stdout)["algorithm"] == "archive" and "--algorithm best" in done.stderr.splitlines()[-1]
    assert "best" not in cli(*command, "--algorithm", "archive").stderr
    assert "6: proven optimal" in cli(*command[:-1], "--algorithm", "best").stdout


def test_a_sweep_takes_it(tmp_path):
    graphs = {"g": gpusub.generated_graph(200)}
    runs = gpusub.sweep(graphs, budget=20, algorithm="best,greedy", evaluations=1e4, runs=2, seed=1, out=tmp_path)
    assert runs.groupby("algorithm")["value"].min().is_monotonic_decreasing and len(runs) == 4


@pytest.mark.parametrize("row", [0, 3, 6])  # the benchmark has them all
def test_the_published_values(data, row):
    with (data / "instances/best-known.csv").open() as file:
        name, objective, known = list(csv.reader(file))[1 + row]
    result = gpusub.solve(gpusub.load(data / "instances" / name, objective), algorithm="best", evaluations=2e7, seed=1)
    assert result.value == int(known) <= result.upper_bound
