"""ioh's submodular problems, as they are. ioh itself judges every answer."""

import pickle

import ioh
import numpy as np
import pytest

import gpusub
from gpusub.objectives.ioh_problems import as_objective


def problem(number):
    return ioh.get_problem(number, problem_class=ioh.ProblemClass.GRAPH)


def assert_ioh_agrees(own, result):
    for bits, value, cost in zip(result.solutions.astype(int), result.values, result.costs, strict=True):
        assert own(bits) == pytest.approx(value) and own.constraints[0].is_feasible(bits)
        assert own.constraints[0].violation() == pytest.approx(cost)


@pytest.mark.parametrize("number", [2000, 2100, 2104, 2109, 2112, 2120, 2128, 2130, 2139])
def test_cuts_and_coverage_take_the_fast_path(number):
    result = gpusub.solve(own := problem(number), evaluations=2e4, runs=2, seed=1)
    assert result.scoring == "delta" and own.state.evaluations == 0 and result.value > 0
    assert result.budget == min(own.graph.meta.constraint_limit, own.meta_data.n_variables if number < 2100 else np.inf)
    assert_ioh_agrees(own, result)


def test_influence_agrees_with_ioh_s_simulation():
    result = gpusub.solve(own := problem(2204), algorithm="greedy")
    bits = result.solutions[0].astype(int)
    assert own.constraints[0].is_feasible(bits) and own.constraints[0].violation() == result.cost
    assert result.value == pytest.approx(np.mean([own(bits) for _ in range(10)]), rel=0.1)


def test_influence_with_node_weights_takes_the_fast_path_too(write):
    (
        write("1\n1 2\n2 3\n4 3\n3 5\n", "arcs"),
        write("0.5\n0.5\n0.2\n1\n", "chances"),
        write("1\n5\n2\n0.5\n3\n", "of_nodes"),
    )
    numbers = ioh.problem.MaxInfluence.load_instances(str(write("arcs|chances|of_nodes|NULL\n", "list")))
    if numbers is None:
        pytest.skip("this release of ioh does not register the instances that it loads")
    objective = as_objective(own := problem(*numbers))
    assert isinstance(objective, gpusub.Influence) and objective.estimate([0])[0] == pytest.approx(4.75, rel=0.01)
    assert np.mean([own([1, 0, 0, 0, 0]) for _ in range(100)]) == pytest.approx(4.75, rel=0.05)


def test_packing_while_travelling_is_called_as_a_function():
    result = gpusub.solve(own := problem(2300), evaluations=600, runs=2, seed=1)
    assert result.budget == 25936 and result.cost > 0
    assert_ioh_agrees(own, result)
    with pytest.raises(gpusub.InputError, match="without a cluster"):
        pickle.dumps(as_objective(own))


@pytest.mark.parametrize("kind", ["MaxCut", "MaxCoverage"])
@pytest.mark.parametrize("directed", [0, 1])
def test_a_graph_of_one_s_own_with_weights_loops_and_repeats(kind, directed, write):
    write(f"{directed}\n1 2\n2 1\n1 2\n3 3\n3 4\n4 2\n5 1\n", "edges")
    write("1\n2\n0.5\n7\n0\n3\n4\n", "of_edges"), write("1\n5\n2\n0.5\n3\n", "of_nodes")
    numbers = getattr(ioh.problem, kind).load_instances(str(write("edges|of_edges|of_nodes|NULL\n", "list")))
    if numbers is None:
        pytest.skip("this release of ioh does not register the instances that it loads")
    (number,) = numbers
    subsets = np.arange(32)[:, None] >> np.arange(5) & 1
    assert as_objective(own := problem(number)).evaluate(subsets.astype(bool)).tolist() == list(own(subsets))


def test_a_sweep_gives_each_its_own_costs_and_budget(tmp_path):
    problems, job = [problem(2104), problem(2120), problem(2000)], {"evaluations": 5000, "runs": 2, "seed": 1}
    table = gpusub.sweep(problems, out=tmp_path, **job)
    assert table["graph"].unique().tolist() == ["MaxCoverage2104", "MaxCoverage2120", "MaxCut2000"]
    assert table["value"].tolist() == [value for one in problems for value in gpusub.solve(one, **job).values]
    assert not gpusub.sweep(problems, out=tmp_path, dry_run=True, **job)["missing"].any()
    assert gpusub.sweep(problems[0], 3, costs="unit", **job)["cost"].tolist() == [3, 3]
    assert gpusub.upper_bound(problems[0]) >= table["value"][0]


def test_other_problems_are_refused_with_a_cure():
    with pytest.raises(gpusub.InputError, match="gpusub.Function"):
        gpusub.solve(ioh.get_problem(1, 1, 9, ioh.ProblemClass.PBO), 3)


def test_an_old_ioh_is_named_as_the_cause():
    without_a_graph = type("GraphProblem", (), {"__module__": "ioh.iohcpp.problem"})
    with pytest.raises(gpusub.InputError, match="ioh>=0.3.22"):
        gpusub.solve(without_a_graph())
