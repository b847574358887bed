"""The least that each group must give, against enumeration."""

import itertools
import json

import numpy as np
import pytest

import gpusub
from gpusub import InputError, solve
from tests import reference, seeded
from tests.algorithms.user import examples
from tests.cases import assert_same, random_case
from tests.tables import clusters, table_case

GRAPH, CLASSES = gpusub.generated_graph(60), np.minimum(np.arange(60) // 15, 2)


def question(seed, n=13):
    """The arguments, and the subsets that keep to them."""
    rng = np.random.default_rng(seed)
    groups = rng.permutation(np.r_[0, 0, 0, 1, 1, 1, 2, 2, 2, rng.integers(3, size=n - 9)])
    least, most = rng.integers(0, 3, 3), rng.choice([2, 3, n], 3)
    include, exclude = [0][: seed % 2], [1][: seed % 3]
    job = {"budget": int(least.sum() + len(include) + rng.integers(3)), "include": include, "exclude": exclude}
    job |= {"groups": groups, "at_least": dict(enumerate(least)), "per_group": dict(enumerate(most))}
    subsets = np.array(list(itertools.product([False, True], repeat=n)))
    counts = subsets @ np.eye(3, dtype=int)[groups]
    keeps = ((least <= counts) & (counts <= most)).all(axis=1) & (counts.sum(axis=1) <= job["budget"])
    return job, subsets[keeps & subsets[:, include].all(axis=1) & ~subsets[:, exclude].any(axis=1)]


def objective_for(seed, n=13):
    kinds = ["dense fine", "pairs cosine", "sqrt dense"]
    return table_case(kinds[seed // 2 % 3], n, seed)[0] if seed % 2 else random_case(seed, n, 17, "small").objective()


@pytest.mark.parametrize("seed", range(24))
def test_best_and_exact_find_the_optimum_and_the_bound_holds(seed):
    (job, subsets), objective = question(seed), objective_for(seed)
    most = objective.evaluate(subsets).max()
    assert gpusub.upper_bound(objective, **job) >= most * (1 - 1e-12)
    for algorithm in ["best", "greedy", "exact"][: 3 - seed % 2]:
        result = solve(objective, algorithm=algorithm, seed=1, evaluations=9000, **job)
        assert (subsets == result.solutions).all(axis=1).any() and result.cost == len(result.selected)
        assert objective.evaluate(result.solutions[0]) == result.value >= most * result.guarantee.ratio
        assert algorithm == "greedy" or result.value == pytest.approx(most)


@pytest.mark.parametrize("algorithm", [*seeded.ALGORITHMS, examples.one_plus_one])
@pytest.mark.parametrize("seed", range(4))
def test_every_algorithm_keeps_to_it_on_every_backend(algorithm, seed, vector_levels):
    (job, subsets), objective = question(seed + 1), objective_for(seed)
    job |= {
        "algorithm": algorithm,
        "evaluations": (20, 400)[seed > 0],
        "runs": 3,
        "seed": seed,
        "refine": 200 * (seed > 1),
    }
    result = solve(objective, backend="numpy", **job)
    assert all((subsets == row).all(axis=1).any() for row in result.solutions)
    assert np.array_equal(result.values, objective.evaluate(result.solutions))
    assert_same(result, solve(objective, backend="numpy-pure", **job))


def test_the_veto_is_the_sum_over_the_groups():
    case, groups = random_case(3, 30, 64, runs=1, budget=6), np.arange(30) % 3

    def c(x):
        return len(x) if np.maximum(np.bincount(groups[list(x)], minlength=3), [0, 1, 3]).sum() <= 6 else 99

    plain = reference.ALGORITHMS["archive"](case.f, c, 6, 1, 3000, reference.mutator(30, 1, 0, "plus"))[6]
    result = solve(case.objective(), 6, evaluations=3000, seed=1, groups=groups, at_least={1: 1, 2: 3})
    assert len(plain) == 6 and set(result.selected) == plain


def test_a_rare_class_gets_its_picks_although_they_add_nothing():
    sets = gpusub.Coverage.from_sets({"a": {1, 2}, "b": {3}, "c": {4}, "x": set(), "y": {1}})
    result = solve(sets, 7.5, [2.5] * 5, "greedy", groups=list("pppqq"), at_least={"q": 2})
    assert (result.selected, result.value, result.cost) == (["a", "x", "y"], 2, 7.5)
    with pytest.raises(InputError, match="no solution for a bound below 7.5"):
        result.at(5)


def test_the_bound_knows_the_least():
    graph, groups = gpusub.generated_graph(600), np.arange(600) >= 580
    job = {"budget": 20, "groups": groups, "at_least": 8}
    best, exact = (solve(graph, algorithm=one, seed=1, evaluations=1e6, **job) for one in ("best", "exact"))
    assert exact.gap == 0 and best.value == exact.value <= gpusub.upper_bound(graph, **job) < 1.01 * exact.value


@pytest.mark.parametrize(
    ("job", "message"),
    [
        ({"at_least": 4}, "12 picks in all, and the budget buys 9"),
        ({"at_least": 16, "budget": 60}, "16 of the group 0, which has only 15.*1 more"),
        ({"per_group": 1}, "which may give at most 1"),
        ({"include": range(6)}, "included elements hold 1 too many"),
        ({"start": range(6)}, "start holds 1 too many"),
        ({"at_least": {7: 1}}, "at_least names unknown groups: 7"),
        ({"at_least": -1}, "whole number"),
        ({"groups": None}, "Give both"),
        ({"budget": None}, "No budget"),
        ({"costs": "random"}, "cost the same"),
        ({"costs": np.arange(60) % 2 + 1}, "cost the same"),
        ({"target": 5}, "not go with a target"),
        ({"objective": gpusub.MaxCut([(v, v + 1) for v in range(59)])}, "monotone"),
        ({"objective": gpusub.Influence([(v, v + 1) for v in range(59)]), "algorithm": "best"}, "fixed number"),
    ],
)
def test_the_error_says_why(job, message):
    with pytest.raises(InputError, match=message):
        solve(**{"objective": GRAPH, "budget": 9, "groups": CLASSES, "at_least": 2} | job)


def test_in_a_sweep(tmp_path):
    job = {"budget": 9, "groups": CLASSES, "evaluations": 300, "runs": 2, "seed": 1}
    table = gpusub.sweep({"g": GRAPH}, at_least=[None, 3], out=tmp_path, curves=True, **job)
    assert table["at_least"].tolist() == ["none", "none", 3, 3] == gpusub.read_sweep(tmp_path)["at_least"].tolist()
    assert table["value"][2:].tolist() == solve(GRAPH, at_least=3, **job).values.tolist()
    for plot in ("budget", "evaluations"):
        assert len(gpusub.plot_sweep(table, plot).axes) >= 2


def test_on_the_command_line(cli, write):
    rows = write("name,x,class\na,0,common\nb,1,common\nc,50,common\nd,2,rare\ne,51,common\n", "rows.csv")
    flags = (
        "--objective facility --metric euclidean --groups class --budget 2 --algorithm best --plot p.png --json".split()
    )
    assert "d" in json.loads(cli("solve", rows, *flags, "--at-least", "rare=1").stdout)["selected"]
    assert "budget buys 2" in cli("solve", rows, *flags, "--at-least", "1,common=2", status=2).stderr


def test_a_note_says_when_nothing_more_adds_value(recwarn):
    copies = gpusub.FacilityLocation.from_features(np.tile(clusters(6, 3, 2)[0], (3, 1)), "all")
    solve(copies, 6, algorithm="greedy")
    solve(copies, 9, algorithm="greedy", groups=np.arange(18) % 2, per_group=3)
    assert not recwarn
    with pytest.warns(UserWarning, match="chose 6 elements, not the 9 that the budget buys"):
        solve(copies, 9, algorithm="greedy")
