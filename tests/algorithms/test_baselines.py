"""Greedy, the (1+1)-EA, GSEMO, SW-GSEMO, POMC, EAMC and HiGHS."""

import json
from fractions import Fraction
from functools import partial

import numpy as np
import pytest
from hypothesis import given, settings

import gpusub
from gpusub.algorithms.registry import ALGORITHMS
from tests import reference
from tests.cases import cases, random_case

BACKENDS = ["numpy", "numpy-pure"]


@pytest.mark.parametrize("algorithm", reference.BASELINES)
@settings(max_examples=15)
@given(case=cases(400))
def test_evolutionary_baselines_equal_their_transcriptions(algorithm, case):
    for backend in BACKENDS:
        case.check(algorithm, backend=backend)


@pytest.mark.parametrize("algorithm", reference.BASELINES)
def test_they_take_functions_as_objective_and_cost(algorithm):
    case = random_case(2, 20, 30, "small", "with zeros", evaluations=300)
    functions = {"objective": case.as_function(), "costs": lambda x: case.c(np.flatnonzero(x))}
    for backend, loop in zip(BACKENDS, ("compiled", "python"), strict=True):
        case.check(algorithm, loop, **functions, backend=backend)


@pytest.mark.parametrize("margin", ["0", "0.3", "2.5", "1000"])
@pytest.mark.parametrize("budget", ["0", "0.05", "0.9", "2.5"])
def test_pomc_keeps_offspring_up_to_its_margin(margin, budget, monkeypatch):
    monkeypatch.setitem(reference.BASELINES, "pomc", partial(reference.gsemo, margin=Fraction(margin)))
    case = random_case(3, 12, 30, "small", "decimal", budget=budget, evaluations=300, mutation="heavy")
    for backend in BACKENDS:
        case.check("pomc", backend=backend, margin=float(margin))


def test_pomc_never_answers_over_the_budget():
    result = gpusub.solve(gpusub.Linear([5, 1, 9]), 0.29999999999999, [0.3, 0.2, 1e7], "pomc", 200, margin=1e7)
    assert result.selected == [1]


def test_a_margin_counts_or_is_refused():
    graph = gpusub.generated_graph(40)
    with pytest.raises(gpusub.InputError, match="Leave out the margin"):
        gpusub.solve(graph, 3, algorithm="gsemo", margin=1)
    with pytest.raises(gpusub.InputError, match="The margin must be"):
        gpusub.solve(graph, 3, algorithm="pomc", margin=-1)
    with pytest.raises(gpusub.InputError, match="smaller margin"):
        gpusub.solve(graph, 3, lambda x: x.sum(), "pomc", margin=1e30)


@pytest.mark.parametrize("algorithm, mutation", [("pomc", "standard"), ("eamc", "standard"), ("gsemo", "plus")])
def test_each_has_its_own_default_mutation(algorithm, mutation):
    solve = partial(gpusub.solve, gpusub.generated_graph(200), 9, "random", algorithm, 500, runs=3, seed=1)
    other = {"standard": "plus", "plus": "standard"}[mutation]
    assert solve().values.tolist() == solve(mutation=mutation).values.tolist() != solve(mutation=other).values.tolist()


@pytest.mark.parametrize("algorithm", ["pomc", "eamc"])
def test_included_elements_count_in_cost_and_surrogate(algorithm):
    case = random_case(6, 15, 40, "small", "decimal", runs=1, budget=5, evaluations=500)
    mutate = reference.mutator(14, case.seed, 0)
    f, c = (lambda x, of=of: of(x | {14}) for of in (case.f, case.c))
    expected = reference.BASELINES[algorithm](f, c, case.budget, 1, 500, mutate)[case.budget]
    for backend in BACKENDS:
        assert set(case.solve(algorithm, include=[14], backend=backend).selected) == expected | {14}


@settings(max_examples=60)
@given(case=cases(sizes=(1, 2, 5, 9, 33)))
def test_greedy_equals_naive_greedy(case):
    expected = [
        reference.greedy(case.f, lambda x, run=run: case.c(x, run), len(case.sets), case.budget)
        for run in range(len(case.costs))
    ]
    for backend in BACKENDS:
        result = case.solve("greedy", backend=backend)
        assert [set(result.selected_in(run)) for run in range(result.runs)] == expected


@pytest.mark.parametrize("declared", [{}, {"monotone": True, "submodularity_ratio": 1}])
def test_greedy_on_a_function_is_lazy_only_where_that_is_sound(declared):
    case = random_case(4, 40, 200, "small", "decimal", budget=6)
    result, compiled = case.solve("greedy", case.as_function(**declared)), case.solve("greedy")
    assert np.array_equal(result.solutions, compiled.solutions)
    assert (result.evaluations > 2 * compiled.evaluations) == (not declared)


def test_greedy_falls_back_on_the_best_single_element():
    assert gpusub.solve(gpusub.Linear([2, 10]), 10, [1, 10], "greedy").selected == [1]


@settings(max_examples=60)
@given(case=cases(sizes=(1, 3, 5, 9)))
def test_exact_finds_the_enumerated_optimum(case):
    result = case.solve("exact")
    assert result.values.tolist() == [float(case.optimum(run)) for run in range(result.runs)]
    assert all(case.c(result.selected_in(run), run) <= case.budget for run in range(result.runs))


def test_exact_claims_no_proof_when_its_time_runs_out():
    graph = gpusub.generated_graph(3000)
    result = gpusub.solve(graph, 400, algorithm="exact", time_limit=0.01)
    assert result.stopped_early and not result.guarantee
    assert result.value >= gpusub.solve(graph, 400, algorithm="greedy").value
    assert gpusub.solve(gpusub.Linear([1, 2]), 1, algorithm="exact").guarantee.ratio == 1


@pytest.mark.parametrize("algorithm", ALGORITHMS)
@pytest.mark.parametrize("budget", [0, 4.5, 1e9])
def test_every_algorithm_gives_a_whole_result(algorithm, budget):
    graph = gpusub.generated_graph(40)
    result = gpusub.solve(graph, budget, "random", algorithm, 2000, runs=3, seed=1, exclude=[0], refine=500)
    assert np.array_equal(graph.evaluate(result.solutions), result.values) and not result.solutions[:, 0].any()
    assert np.allclose((result.solutions * gpusub.random_costs(40, 3, 1)).sum(axis=1), result.costs)
    assert (result.costs <= budget).all()


def test_on_a_gpu_machine_auto_keeps_cpu_algorithms_on_the_cpu(gpu):
    graph = gpusub.generated_graph(40)
    assert gpusub.solve(graph, 3, algorithm="gsemo", evaluations=10, runs=200).backend == "numpy"
    assert gpusub.solve(graph, 3, algorithm="one-plus-one", evaluations=10, runs=200).backend == "cuda"
    with pytest.raises(gpusub.InputError, match="greedy runs on the CPU only"):
        gpusub.solve(graph, 3, algorithm="greedy", backend="cuda")


def test_compare(cli, write, tmp_path):
    write("hub,a\nhub,b\nhub,c\nx,y\n")
    printed = json.loads(cli(*"compare input --budget 2 --evaluations 1e4 --seed 1 --json --plot c.png".split()).stdout)
    rows = {row["algorithm"]: row for row in printed["results"]}
    assert rows.keys() == ALGORITHMS.keys() - {"exact"} | {"greedy --refine"}
    assert printed["upper_bound"] == 6 and all((row["value"], row["gap"]) == (6, 0) for row in rows.values())
    assert (tmp_path / "c.png").read_bytes().startswith(b"\x89PNG")
