"""`stop_at` and `hitting_times`. tests/cases.py also holds every loop against the literal transcriptions."""

import json
import pickle

import numpy as np
import pytest

import gpusub
from gpusub.algorithms.registry import ALGORITHMS
from tests import seeded
from tests.algorithms.user import examples
from tests.algorithms.user.test_batched import BATCHED, one_by_one
from tests.conftest import ROOT
from tests.tables import table_case

GRAPH = gpusub.generated_graph(150)


def assert_it_stops_where_the_whole_run_first_holds_the_value(solve):
    whole = solve()
    goal = whole.history(0)[1][len(whole.history(0)[1]) // 2]
    stopped, hits = solve(stop_at=goal), whole.hitting_times([goal])
    assert hits[0, 0] < whole.evaluations and np.array_equal(stopped.hitting_times([goal]), hits)
    for run, (hit,) in enumerate(hits):
        times, values = whole.history(run)
        assert np.array_equal(stopped.history(run), (times[times <= hit], values[times <= hit]))
    assert not stopped.stopped_early
    return stopped


@pytest.mark.parametrize("job", seeded.JOBS[::13])
@pytest.mark.parametrize("backend", ["numpy", "numpy-pure"])
def test_with_any_objective_and_constraint(job, backend):
    stopped = assert_it_stops_where_the_whole_run_first_holds_the_value(
        lambda **how: seeded.solved(job, backend=backend, **how)
    )
    assert seeded.objective_named(job.split(" | ")[1]).evaluate(stopped.solutions) == pytest.approx(stopped.values)


@pytest.mark.parametrize("algorithm", ["archive", "lambda", "gsemo"])
def test_with_values_in_floats(algorithm):
    objective = table_case("floats fine")[0]
    assert_it_stops_where_the_whole_run_first_holds_the_value(
        lambda **how: gpusub.solve(objective, 5, None, algorithm, 500, runs=2, seed=1, **how)
    )


@pytest.mark.parametrize("backend", ["numpy", "numpy-pure"])
@pytest.mark.parametrize("algorithm", [examples.one_plus_one, one_by_one, BATCHED])
def test_with_a_user_s_algorithm(algorithm, backend):
    stopped = assert_it_stops_where_the_whole_run_first_holds_the_value(
        lambda **how: gpusub.solve(GRAPH, 9, None, algorithm, 300, runs=3, seed=1, backend=backend, **how)
    )
    assert np.array_equal(GRAPH.evaluate(stopped.solutions), stopped.values)


@pytest.mark.parametrize("backend", ["numpy", "numpy-pure"])
@pytest.mark.parametrize("algorithm", [*ALGORITHMS, examples.one_plus_one, BATCHED])
@pytest.mark.filterwarnings("ignore:This job runs in a Python loop")
def test_the_rest_of_the_effort_is_not_spent(algorithm, backend):
    shares, job = [], {"step": 9, "runs": 2, "seed": 1, "sampling": "full", "backend": backend, "refine": 10**13}
    result = gpusub.solve(GRAPH, 9, None, algorithm, 1e14, stop_at=20, progress=shares.append, **job)
    assert result.evaluations <= 150 and result.values.min() >= 20 and shares[-1] == 1 and not result.guarantee


@pytest.mark.parametrize("objective", ["cut", "facility"])
def test_best_stops_within_its_search(objective):
    rng = np.random.default_rng(1)
    edges, table = np.argwhere(np.triu(rng.random((300, 300)) < 0.03, 1)), rng.random((200, 200))
    job = (gpusub.MaxCut(edges), 300) if objective == "cut" else (gpusub.FacilityLocation(table), 9)
    goal = gpusub.solve(*job, algorithm="greedy").value + 1e-6
    whole, stopped = (gpusub.solve(*job, None, "best", 1e5, seed=1, stop_at=value) for value in (None, goal))
    assert stopped.value >= goal and stopped.evaluations < whole.evaluations / 2


def test_a_value_that_is_out_of_reach_changes_nothing():
    whole, stopped = (gpusub.solve(GRAPH, 5, evaluations="theory", seed=1, stop_at=value) for value in (None, 1e300))
    assert stopped.to_dict() | {"seconds": 0} == whole.to_dict() | {"seconds": 0} and stopped.guarantee


def test_decimals_count_as_they_are_written():
    result = gpusub.solve(gpusub.Linear([0.1, 0.7, 0.05]), 3, algorithm="greedy", stop_at=0.8)
    assert (result.selected, result.value) == ([0, 1], 0.8)


def test_what_refine_reached_counts_its_steps():
    result = gpusub.solve(GRAPH, 9, evaluations=50, refine=700, seed=1)
    assert result.refine_gains[0] > 0 and result.hitting_times([result.value]).item() == 750


def test_times_that_may_be_late_are_not_given_as_exact():
    result = gpusub.solve(GRAPH, 9, evaluations=500, seed=1)
    earlier = pickle.loads((ROOT / "tests/stored/0.1.pickle").read_bytes())["cut"][1]
    for coarse in (result.at(5), earlier):
        with pytest.warns(UserWarning, match="may be late"):
            assert coarse.hitting_times([coarse.values.min()]).max() <= coarse.evaluations


@pytest.mark.parametrize("more", [{"stop_at": "95%"}, {"stop_at": np.nan}, {"stop_at": 5, "target": 5}])
def test_refusals(more):
    with pytest.raises(gpusub.InputError, match="stop.at"):
        gpusub.solve(GRAPH, 9, evaluations=50, **more)


def test_on_the_command_line(cli, write):
    job = "solve", write("1 2\n2 3\n4 5\n"), *"--budget 2 --runs 3 --seed 1 --evaluations 1e4 --stop-at".split()
    assert "in 3 of 3 runs" in cli(*job, 5).stdout and "6 was not reached" in cli(*job, 6).stdout
    fields = json.loads(cli(*job, 5, "--json").stdout)
    assert max(fields["hitting_times"]) == fields["evaluations"] < 10**4
