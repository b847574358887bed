"""Every algorithm records its best value so far."""

import itertools
import pickle
from functools import cache, partial

import ioh
import numpy as np
import pytest

import gpusub
from gpusub.algorithms.registry import ALGORITHMS
from gpusub.objectives.ioh_problems import as_objective
from tests import reference
from tests.cases import tuned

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
    assert [solve(algorithm, time - 1).value for time in times[2:-1].tolist()] == values[1:-2].tolist()


@pytest.mark.parametrize("algorithm", ["one-plus-one", "gsemo", "sw-gsemo", "pomc", "eamc"])
@pytest.mark.parametrize("costs", ["random", gpusub.ChanceConstraint(np.ones(150), np.arange(150) / 300, 1)])
def test_it_is_the_same_on_every_backend(algorithm, costs):
    compiled, pure = (
        gpusub.solve(GRAPH, 12, costs, algorithm, 900, runs=2, seed=1, backend=name) for name in ("numpy", "numpy-pure")
    )
    assert np.array_equal(compiled.history(1), pure.history(1)) and np.array_equal(compiled.solutions, pure.solutions)


def test_it_equals_the_log_of_ioh(tmp_path):
    """ioh scores the offspring of the literal transcription, and logs each that is the best so far."""
    problem = ioh.get_problem(2100, problem_class=ioh.ProblemClass.GRAPH)
    result, n = gpusub.solve(problem, evaluations=2000, seed=5), problem.meta_data.n_variables
    graph, draw = as_objective(problem).matrix.tolil().rows, reference.mutator(n, 5, 0)
    problem.attach_logger(log := ioh.logger.Analyzer([ioh.logger.trigger.ON_IMPROVEMENT], root=str(tmp_path)))

    def mutate(x, time):
        y = draw(x, time)
        problem([int(v in y) for v in range(n)])
        return y

    mutate.answers = []
    f = cache(lambda x: len(set().union(*(graph[v] for v in x))))
    reference.one_plus_one_with_archive(f, len, 10, 1, 2000, mutate)
    problem.reset(), log.close()
    logged = np.loadtxt(next(tmp_path.rglob("*.dat")), skiprows=1)[:-1]  # its last line is the last evaluation
    assert len(logged) > 10 and np.array_equal(logged.T, np.array(result.history(0))[:, 1:-1])


def test_greedy_holds_the_best_single_element_from_its_first_pick():
    result = gpusub.solve(gpusub.Linear([2, 2, 9]), 10, [1, 1, 10], "greedy")
    assert np.array_equal(result.hitting_times([0, 2, 9, 10]), [[0, 3, 3, np.inf]])


@pytest.mark.parametrize("algorithm", ["greedy", "best", "exact"])
def test_a_start_is_held_from_the_first(algorithm):
    start = solve("best", 3000)
    assert solve(algorithm, 3000, start=start.selected).hitting_times([start.value]).item() == 0
    assert solve(algorithm, 3000, start=start.selected, stop_at=start.value).evaluations == 0


@pytest.mark.parametrize("backend", ["numpy", "numpy-pure"])
@pytest.mark.parametrize("algorithm", ["archive", "lambda"])
def test_a_function_that_rises_with_every_call(algorithm, backend):
    calls = itertools.count()
    function = gpusub.Function(lambda x: next(calls), 9)
    result = gpusub.solve(function, 9, None, algorithm, 900, step=9, backend=tuned(backend, journal_limit=1))
    assert result.history(0)[0].tolist() == list(range(901))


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
