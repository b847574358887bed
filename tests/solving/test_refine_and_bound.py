import csv
import json
from unittest.mock import Mock

import numpy as np
import pytest
from hypothesis import given, settings
from typer.testing import CliRunner

import gpusub
from gpusub.cli import app
from tests.cases import assert_same, cases, random_case


@settings(max_examples=60)
@given(case=cases(200))
def test_refine_is_never_worse_or_infeasible_and_has_one_answer(case):
    plain, refined = case.solve("lambda"), case.solve("lambda", refine=1500, threads=2)
    assert_same(refined, case.solve("lambda", refine=1500, backend="numpy-pure"))
    assert (refined.values >= plain.values).all()
    for run in range(refined.runs):
        chosen = refined.selected_in(run)
        assert case.c(chosen, run) <= case.budget and refined.values[run] == float(case.f(chosen))


@pytest.mark.parametrize("weights", ["unit", "small", "decimal", "signed"])
@pytest.mark.parametrize("costs", ["unit", "decimal", "with zeros"])
def test_refine_reaches_what_highs_proves(weights, costs):
    case = random_case(6, 40, 60, weights, costs, runs=1, budget=5)
    assert case.solve("greedy", refine=True).value == case.solve("exact").value


def test_refine_improves_on_a_function():
    sets = gpusub.Coverage.from_sets([{1, 2, 3, 4}, {1, 2, 5}, {3, 4, 6}])
    function = gpusub.Function(sets.evaluate, 3, batched=True)
    assert gpusub.solve(function, 2, algorithm="greedy").value == 5
    assert gpusub.solve(function, 2, algorithm="greedy", refine=True, seed=1).selected == [1, 2]


def test_a_time_limit_in_place_of_steps():
    graph = gpusub.generated_graph(3000)
    result = gpusub.solve(graph, 400, algorithm="greedy", refine=True, time_limit=1, seed=1)
    assert result.value > gpusub.solve(graph, 400, algorithm="greedy").value and result.cost <= 400


@settings(max_examples=60)
@given(case=cases(sizes=(1, 3, 5, 9)))
def test_the_bound_is_never_below_the_optimum(case):
    objective, costs, optimum = case.objective(), np.array(case.costs[0], float), float(case.optimum())
    assert gpusub.upper_bound(objective, float(case.budget), costs) >= optimum
    if objective.monotone:
        function = case.as_function(monotone=True, submodularity_ratio=1)
        assert gpusub.upper_bound(function, float(case.budget), costs) >= optimum


def test_the_bound_by_marginals_says_something():
    graph = gpusub.generated_graph(200)
    function = gpusub.Function(graph.evaluate, 200, batched=True, monotone=True, submodularity_ratio=1)
    greedy = gpusub.solve(graph, 4, algorithm="greedy").value
    assert greedy <= gpusub.upper_bound(function, 4) < min(greedy / (1 - 1 / np.e), 200)


def test_where_no_bound_is_valid_it_says_so():
    with pytest.raises(gpusub.InputError, match="No valid bound"):
        gpusub.upper_bound(gpusub.Function(sum, 3), 1)
    with pytest.raises(gpusub.InputError, match="Give the seed"):
        gpusub.upper_bound(gpusub.Linear([1]), 1, "random")


def test_the_command_line_shows_the_gap(cli, write):
    write("1 2 3 4\n1 2 5\n3 4 6\n")
    command = "solve input --format sets --budget 2 --algorithm greedy --bound".split()
    assert "6: within 16.67% of optimal" in cli(*command).stdout
    printed = json.loads(cli(*command, "--refine", "--json").stdout)
    assert (printed["value"], printed["upper_bound"], printed["gap"]) == (6, 6, 0)


def test_ctrl_c_during_the_bound_keeps_the_answer(write, monkeypatch):
    monkeypatch.setattr(gpusub, "upper_bound", Mock(side_effect=KeyboardInterrupt))
    done = CliRunner().invoke(app, ["solve", str(write("1 2\n2 3\n")), *"--budget 1 --bound --json".split()])
    assert (done.exit_code, json.loads(done.stdout)["value"]) == (130, 3)


@pytest.mark.parametrize("row", [3, 6, 12])  # the benchmark has all 24
def test_close_to_the_known_optima(data, row):
    with (data / "optima.csv").open() as file:
        name, budget, best, ceiling = list(csv.reader(file))[1 + row]
    graph = gpusub.load(data / f"paper/{name}.mtx")
    assert (
        0.9995 * int(best) <= gpusub.solve(graph, budget, algorithm="greedy", refine=True, seed=1).value <= int(ceiling)
    )
    assert int(best) <= gpusub.upper_bound(graph, budget) <= 1.006 * int(best)
