import csv
import json
import math
import pickle
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings

import gpusub
from tests.cases import assert_same, cases, random_case
from tests.questions import questions

SETS = gpusub.Coverage.from_sets(
    {"a": {1, 2, 3, 4}, "b": {1, 2, 5}, "c": {3, 4, 6}, "d": {7}}, dict.fromkeys(range(1, 11), 1)
)
DISTRICTS = {"a": "north", "b": "south", "c": "south", "d": "east"}


def plain_greedy(asked):
    """Without the best single element, and without dropping needless picks."""
    case, x = asked.case, list(asked.include)
    ceiling = math.inf if asked.target is None else asked.target
    while True:
        gains = {v: min(case.f([*x, v]), ceiling) - case.f(x) for v in range(len(case.sets)) if v not in x}
        gains = {v: gain for v, gain in gains.items() if gain > 0 and asked.allows([*x, v])}
        if not gains:
            return x
        x.append(max(gains, key=lambda v: Fraction(gains[v]) / case.c([v]) if case.c([v]) else math.inf))


@settings(max_examples=120)
@given(asked=questions(sizes=(2, 5, 9, 33)))
def test_greedy_keeps_to_the_question(asked):
    picks, case = plain_greedy(asked), asked.case
    try:
        result = asked.solve("greedy")
    except gpusub.InputError:
        assert case.f(picks) < asked.target
        return
    asked.check(result)
    assert_same(result, pure := asked.solve("greedy", backend="numpy-pure"))
    assert result.evaluations == pure.evaluations
    if asked.target is None:
        assert result.selected == sorted(picks) or len(result.selected) == len(asked.include) + 1
    elif len(case.sets) < 10:
        assert result.lower_bound <= float(asked.least_cost) <= result.cost
    refined = asked.solve("greedy", refine=800)
    asked.check(refined)
    assert_same(refined, asked.solve("greedy", refine=800, backend="numpy-pure"))
    assert refined.value >= result.value if asked.target is None else refined.cost <= result.cost


@pytest.mark.parametrize("algorithm", ["archive", "lambda", "one-plus-one", "gsemo", "sw-gsemo"])
@pytest.mark.parametrize("scoring", ["delta", "matrix"])
def test_an_ea_rejects_what_overfills_a_group(algorithm, scoring):
    case = random_case(4, 20, 40, "small", "decimal", budget=6, rate=0.15)
    groups = [v % 3 for v in range(20)]
    penalised = lambda bits: 99 if max(bits[g::3].sum() for g in range(3)) > 2 else float(case.c(np.flatnonzero(bits)))  # noqa: E731
    result = case.solve(algorithm, groups=groups, per_group=2, scoring=scoring)
    assert_same(result, case.solve(algorithm, costs=penalised))
    assert result.value < case.solve(algorithm).value


@pytest.mark.parametrize(
    ("algorithm", "costs", "ratio"), [("greedy", "unit", 0.5), ("greedy", "random", None), ("archive", "unit", None)]
)
def test_only_guarantees_that_hold_with_groups(algorithm, costs, ratio):
    result = gpusub.solve(
        SETS, 3, costs, algorithm, "theory" if algorithm == "archive" else None, groups=DISTRICTS, per_group=1
    )
    assert result.guarantee.ratio == ratio


@pytest.mark.parametrize(
    "groups", [DISTRICTS, list(DISTRICTS.values()), pd.Series(DISTRICTS)[::-1], np.array([5, 7, 7, 9])]
)
def test_groups_come_in_many_forms_and_bind_under_any_budget(groups):
    for budget in (None, 100):
        assert gpusub.solve(SETS, budget, algorithm="best", groups=groups, per_group=1).value == 6
    assert gpusub.solve(SETS, algorithm="best", groups=DISTRICTS, per_group={"north": 0}).selected == ["b", "c", "d"]


def test_an_element_without_a_group_has_no_limit():
    with pytest.warns(UserWarning, match="no group.*'b', 'c'"):
        assert gpusub.solve(SETS, algorithm="best", groups=["x", None, math.nan, "x"], per_group=0).selected == [
            "b",
            "c",
        ]


@pytest.mark.parametrize("algorithm", ["best", "greedy", "exact", "archive", "lambda", "gsemo"])
def test_a_share_counts_demand_that_nothing_reaches(algorithm):
    result = gpusub.solve(SETS, algorithm=algorithm, target="55%", evaluations=5000, seed=1)
    assert (result.target, result.lower_bound) == (6, 2) and result.value >= 6 and result.cost <= 3
    with pytest.raises(gpusub.InputError, match=r"target of 8 \(80%\) is out of reach.* is 7 \(70%\)"):
        gpusub.solve(SETS, algorithm=algorithm, target="80%")


def test_the_best_run_is_the_cheapest_that_reaches_the_target():
    graph = gpusub.generated_graph(200)
    result = gpusub.solve(graph, costs="random", target=120, evaluations=2e4, runs=6, seed=1)
    assert result.cost == result.costs.min() < result.costs.max() and (result.values >= 120).all()
    assert result.value == graph.evaluate(result.solutions[result.best_run]) and 0 < result.lower_bound <= result.cost
    assert result.at(2).cost <= 2 and result.at(2).target is None


def test_a_target_in_decimals_and_on_a_function():
    assert gpusub.solve(gpusub.Linear([0.1, 0.2, 0.05]), algorithm="greedy", target=0.3).selected == [0, 1]
    weights = np.random.default_rng(0).random(50)
    assert gpusub.solve(gpusub.Linear(weights), algorithm="best", target=weights.sum() * (1 + 1e-15)).cost == 50
    function = gpusub.Function(SETS.evaluate, 4, batched=True, monotone=True, submodularity_ratio=1)
    result = gpusub.solve(function, algorithm="greedy", target="100%", refine=True, seed=1)
    assert result.selected == [1, 2, 3] and 2 <= result.lower_bound <= 3


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"target": "120%"}, "at most 100%"),
        ({"target": "most"}, "share such as"),
        ({"target": -1}, "0 or more"),
        ({"target": 7, "exclude": ["d"]}, "can be reached is 6"),
        ({"target": 7, "budget": 2, "algorithm": "best"}, "can be reached is 6. Lower the target, or raise the budget"),
        ({"target": 6, "budget": 2, "algorithm": "greedy"}, "found is 5.*algorithm 'best'"),
        ({"target": 7, "groups": DISTRICTS, "per_group": 1, "algorithm": "exact"}, "is 6.*raise per_group"),
        ({"target": 5, "algorithm": "one-plus-one"}, "cannot aim at a target"),
        ({"groups": DISTRICTS}, "Give both"),
        ({"groups": "abcd", "per_group": 1}, "a group for each element"),
        ({"groups": [1, 2], "per_group": 1}, "2 entries for 4"),
        ({"groups": {"a": 1}, "per_group": 1}, "missing: 'b'"),
        ({"groups": DISTRICTS, "per_group": 1.5}, "whole number"),
        ({"groups": DISTRICTS, "per_group": {"west": 1}}, "unknown groups: 'west'"),
        ({"groups": DISTRICTS, "per_group": 1, "include": ["b", "c"]}, "included elements hold 2 of the group 'south'"),
        ({"groups": DISTRICTS, "per_group": 1, "start": ["b", "c"]}, "start holds 2"),
        ({"groups": DISTRICTS, "per_group": 1, "sampling": "thinned"}, "cannot run a search with limits on groups"),
        ({"groups": DISTRICTS, "per_group": 1, "backend": "cuda"}, "CPU only"),
    ],
)
def test_mistakes(arguments, message):
    with pytest.raises(gpusub.InputError, match=message):
        gpusub.solve(SETS, **arguments)


def test_a_share_of_a_cut_is_refused():
    with pytest.raises(gpusub.InputError, match="Give a number"):
        gpusub.solve(gpusub.MaxCut([(1, 2), (2, 3)]), target="50%")


@pytest.mark.parametrize(("name", "most"), [("scp41.txt", 429), ("rail516", 185)])
def test_set_cover(data, name, most):
    result = gpusub.solve(
        sets := gpusub.load(data / "wild" / name), costs="file", algorithm="best", target="100%", seed=1
    )
    assert result.value == sets.items and 0.95 * most <= result.lower_bound <= result.cost <= most


@settings(max_examples=60)
@given(case=cases(200, sizes=(1, 5, 9, 33)))
def test_each_in_the_order_adds_most_to_those_before_it(case):
    case = replace(case, mutation="plus", rate=None)
    for result in (
        case.solve("lambda"),
        case.solve("lambda", backend="numpy-pure"),
        case.solve("lambda", case.as_function()),
    ):
        order = result.order
        assert sorted(order) == result.selected
        for place, gain in enumerate(result.gains):
            gains = [case.f([*order[:place], v]) - case.f(order[:place]) for v in order[place:]]
            assert gains[0] == max(gains) and gain == pytest.approx(float(gains[0]))


def test_the_order_calls_a_function_only_on_request_and_survives_pickling():
    calls = []
    function = gpusub.Function(lambda x: calls.append(x) or SETS.evaluate(x), 4, monotone=True, submodularity_ratio=1)
    result, built_in = gpusub.solve(function, 3, algorithm="greedy"), gpusub.solve(SETS, 3, algorithm="greedy")
    calls.clear()
    assert result.to_dict()["order"] is None and pickle.loads(stored := pickle.dumps(result)).value == 6 and not calls
    with pytest.raises(gpusub.InputError, match="before you pickle"):
        _ = pickle.loads(stored).order
    assert result.gains == pickle.loads(pickle.dumps(result)).gains == [4, 1, 1]
    assert pickle.loads(pickle.dumps(built_in)).order == ["a", "b", "c"] and built_in.at(1).gains == [4]


def test_the_questions_on_the_command_line(cli, write, tmp_path):
    write(
        "set,item\n"
        + "".join(
            f"{name},{item}\n"
            for name, items in {"d": "7", "b": "125", "c": "346", "a": "1234"}.items()
            for item in items
        )
    )
    write("site,district\na,north\nb,south\nc,south\nd,east\n", "districts.csv")
    command = "solve input --algorithm best --json".split()
    printed = json.loads(cli(*command, "--target", "100%", "--out", "plan.csv").stdout)
    assert (printed["order"], printed["gains"], printed["lower_bound"], printed["gap"]) == (
        ["b", "c", "d"],
        [3, 3, 1],
        3,
        0,
    )
    rows = list(csv.reader((tmp_path / "plan.csv").read_text("utf-8-sig").splitlines()))
    assert rows == [["label", "order", "gain"], ["d", "3", "1"], ["b", "1", "3"], ["c", "2", "3"]]
    grouped = [*command, "--budget", "3", "--groups", "districts.csv", "--per-group"]
    assert json.loads(cli(*grouped, "1").stdout)["value"] == 6
    assert json.loads(cli(*grouped, "0,south=2").stdout)["selected"] == ["b", "c"]
    assert "Pass both" in cli(*grouped[:-1], status=2).stderr
    assert "costs at least 2: proven optimal" in cli(*command[:-1], "--target", "6").stdout
