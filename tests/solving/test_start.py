"""`start=`. That every backend follows the transcription from a start is among the equality tests' random cases."""

import gc
import json

import numpy as np
import pandas as pd
import pytest
from scipy.sparse import csr_array

import gpusub
from gpusub import InputError, solve
from gpusub.algorithms.registry import ALGORITHMS
from tests.cases import assert_same, random_case, tuned

SETS = gpusub.Coverage.from_sets({"a": {1, 2, 3}, "b": {1, 2, 4, 5}, "c": {4, 5, 6}, "d": {7}, (1, 2): set()})
GRAPH = gpusub.generated_graph(300)


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_a_start_is_kept_unless_it_is_beaten(algorithm):
    assert solve(SETS, 2, algorithm=algorithm, evaluations=2, start=["a", "c"], seed=1).selected == ["a", "c"]
    assert solve(SETS, 1, algorithm=algorithm, evaluations=500, start=["d"], seed=1).selected == ["b"]


def test_every_way_to_give_it():
    mask, job = np.isin(np.arange(300), [4, 70, 200]), {"budget": 6, "evaluations": 300, "runs": 2, "seed": 1}
    expected, both = solve(GRAPH, start=[4, 70, 200], **job), np.array([mask, mask])
    assert expected.selected != solve(GRAPH, **job).selected
    for start in ({4, 70, 200}, ["4", "70", "200"], np.array([200, 4, 70, 4]), mask, mask.tolist(), pd.Series(mask)):
        assert_same(solve(GRAPH, start=start, **job), expected)
    for start in (both, both.tolist(), both.astype(int), list(both), csr_array(both), gpusub.Population(both)):
        assert_same(solve(GRAPH, start=start, **job), expected)
    for start in ([], ~mask & mask):
        assert_same(solve(GRAPH, start=start, **job), solve(GRAPH, **job))
    assert solve(SETS, 1, start=[(1, 2)], evaluations=1, rate=1).selected == [(1, 2)]


@pytest.mark.parametrize("backend", ["numpy", "numpy-pure"])
@pytest.mark.parametrize("algorithm", ["archive", "lambda", "gsemo"])
def test_runs_go_on_from_their_own_solutions(algorithm, backend):
    job = {"budget": 12, "costs": "random", "algorithm": algorithm, "evaluations": 300, "include": [7], "seed": 2}
    first = solve(GRAPH, runs=4, **job)
    job |= {"rate": "2/n", "backend": tuned(backend, batch_runs=3)}
    second = solve(GRAPH, runs=4, start=first.solutions, **job)
    assert (second.values >= first.values).all() and second.values.sum() > first.values.sum()
    assert np.array_equal(GRAPH.evaluate(second.solutions), second.values) and second.solutions[:, 7].all()
    alone = solve(GRAPH, first_run=3, start=first.selected_in(3), **job)
    assert alone.selected == second.selected_in(3)


@pytest.mark.parametrize("algorithm", ["archive", "lambda", "sw-gsemo"])
def test_with_functions(algorithm):
    case = random_case(4, 20, 30, "small", "with zeros", budget=9, evaluations=200, has_start=True)
    assert any(case.starts)
    case.check(algorithm, "compiled", objective=case.as_function(), costs=lambda x: case.c(np.flatnonzero(x)))


def test_the_curve_begins_at_the_start_and_no_theorem_is_claimed():
    result = solve(GRAPH, 9, evaluations="theory", start=range(100, 104), seed=1)
    assert result.curve()[0].tolist() == [4, 5, 6, 7, 8, 9] and "empty set" in result.guarantee.reason
    with pytest.raises(InputError, match="no solution for a bound below 4"):
        result.at(3)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"start": ["a", "b", "c"]}, "The start costs more than the budget of 2"),
        ({"start": ["a", "b"], "include": ["c"]}, "with the included elements"),
        ({"start": np.tri(3, 5, dtype=bool), "runs": 3}, "The start in run 2 costs more"),
        ({"start": ["a"], "costs": lambda x: 3 * x.sum()}, "costs more than the budget"),
        ({"start": ["a", "b"], "costs": [1, 1.0000001, 1, 1, 1]}, "costs more than the budget"),
        ({"start": ["a"], "exclude": ["a"]}, "excluded elements: 'a'"),
        ({"start": ["e"]}, "unknown elements: 'e'"),
        ({"start": np.zeros((2, 5), bool), "runs": 3}, r"shape \(3, 5\)"),
    ],
)
def test_a_wrong_start(settings, message):
    with pytest.raises(InputError, match=message):
        solve(SETS, 2, **settings)


def test_a_call_leaves_no_arrays_to_the_cycle_collector():
    gc.collect()
    gc.set_debug(gc.DEBUG_SAVEALL)
    try:
        solve(GRAPH, 5, "random", evaluations=100, start=[1], exclude=[2])
        gc.collect()
        assert [one for one in gc.garbage if type(one).__module__.startswith("gpusub")] == []
    finally:
        gc.set_debug(0)
        gc.garbage.clear()


def test_on_the_command_line(cli, write):
    write("a b\nb c\nd e\n", "graph.edges")
    flags = "graph.edges --budget 2 --evaluations 2 --seed 1 --start b,d --json".split()
    assert json.loads(cli("solve", *flags, "--mutation", "heavy").stdout)["value"] == 5
    assert {row["value"] for row in json.loads(cli("compare", *flags, "--rate", "2/n").stdout)["results"]} == {5}
    assert "costs more than the budget" in cli("solve", *flags, "--start", "a", status=2).stderr
