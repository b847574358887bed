import warnings
from itertools import combinations

import numpy as np
import pytest
from hypothesis import given, settings

import gpusub
from gpusub.algorithms.bounds.relaxation import relax
from gpusub.algorithms.greedy import greedy_trace, picks_of
from gpusub.model import ragged
from gpusub.model.control import Control
from gpusub.model.cut_graph import CutGraph
from gpusub.objectives.base import form_of
from gpusub.solving.planning import Machine, Method, make_plan
from gpusub.solving.problem import Problem
from tests.cases import cases
from tests.questions import questions, random_question


@settings(max_examples=150)
@given(asked=questions(sizes=(2, 5, 8)))
def test_the_relaxation_never_rules_out_every_optimum(asked):
    if asked.target is not None and asked.least_cost is None:
        return
    target = None if asked.target is None else float(asked.target)
    problem = Problem(asked.case.objective(), runs=range(1), seed=0, target=target, **asked.arguments)
    if (n := problem.instance.n) == 0:
        return
    plan, own = make_plan(problem, Method("greedy"), Machine()), problem.instance.costs_in(0)
    problem, picks = problem.instance.with_costs(*own), picks_of(greedy_trace(plan, Control(), *own))
    merits = {x: problem.merit(np.array(x, int)) for size in range(n + 1) for x in combinations(range(n), size)}
    optimum = max(merits.values())
    for work in (0, 1e5, 1e7):  # however far it has converged
        relaxation = relax(problem, picks, plan.backend, work)
        free, held = map(set, relaxation.decided(optimum))
        assert relaxation.ceiling >= optimum
        assert any(held <= set(x) <= held | free for x, merit in merits.items() if merit == optimum)


@settings(max_examples=60)
@given(asked=questions(shares=[None]))
def test_the_upper_bound_with_groups(asked):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert gpusub.upper_bound(asked.case.objective(), **asked.arguments) >= float(asked.most_value)
    if asked.case.objective().monotone:
        function = asked.case.as_function(monotone=True, submodularity_ratio=1)
        assert gpusub.upper_bound(function, **asked.arguments) >= float(asked.most_value)


@pytest.mark.parametrize(
    ("asked", "optimum"),
    [
        (random_question(4217711787, 25, 7, "signed", "with zeros", False, True, None), 10),
        (random_question(71129551, 25, 17, "wide", "decimal", True, False, "1"), 3.4),
    ],
    ids=["an element that only its rivals make useful", "a target beside huge weights"],
)
@pytest.mark.parametrize("algorithm", ["best", "exact"])
def test_bounds_hold_on_awkward_weights(asked, optimum, algorithm):
    result = asked.solve(algorithm)
    assert result.upper_bound >= optimum if asked.target is None else result.lower_bound <= optimum


def test_groups_tighten_the_bound():
    graph, groups = gpusub.generated_graph(300), np.arange(300) // 100
    limited = gpusub.solve(graph, 30, algorithm="exact", groups=groups, per_group=2).value
    assert limited <= gpusub.upper_bound(graph, 30, groups=groups, per_group=2) <= 1.02 * limited


@pytest.mark.filterwarnings("error")
def test_fractional_weights_raise_no_warning():
    for seed in range(40):
        rng = np.random.default_rng(seed)
        sets = gpusub.Coverage(rng.random((6, 8)) < 0.3, rng.random(8))
        assert gpusub.upper_bound(sets, 2) >= gpusub.solve(sets, 2, algorithm="exact").value


@pytest.mark.parametrize("n", [51, 601])  # a dense and a sparse eigenvalue
def test_the_spectral_bound_is_near_its_known_value(n):
    ring = gpusub.MaxCut([(v, (v + step) % n) for v in range(n) for step in (1, 2, 5)])
    angles = 2 * np.pi * np.arange(n) / n
    known = n / 4 * (6 - 2 * sum(np.cos(step * angles) for step in (1, 2, 5))).max()
    assert int(known) <= gpusub.upper_bound(ring) <= 1.005 * known < 0.9 * 3 * n


@pytest.mark.parametrize(("n", "density", "seed"), [(800, 0.06, 0), (800, 0.06, 1), (300, 0.2, 2), (450, 0.5, 3)])
def test_on_a_dense_graph_the_corrections_beat_the_plain_eigenvalue(n, density, seed):
    upper = np.triu(np.random.default_rng(seed).random((n, n)) < density, 1).astype(int)
    plain = upper.sum() / 2 - n * np.linalg.eigvalsh(upper + upper.T)[0] / 4
    assert gpusub.upper_bound(gpusub.MaxCut(upper + upper.T)) < plain


@pytest.mark.parametrize("count", [1, 8, 13, 16])
def test_cuts_weigh_the_same_together_as_alone(count):
    rng = np.random.default_rng(count)
    graph = CutGraph.from_edges(30, *rng.integers(0, 30, (2, 99)), rng.integers(-(2**55), 2**55, 99))
    cuts = rng.choice(np.int16([-1, 1]), (30, count))
    assert graph.weight_of(cuts).tolist() == [graph.weight_of(cut) for cut in cuts.T]


@settings(max_examples=60)
@given(case=cases(sizes=(1, 5, 9, 33)))
def test_condensing_keeps_every_value(case):
    sets, rng = form_of(case.objective()).sets, np.random.default_rng(case.seed)
    roles = rng.choice(3, sets.n, p=[0.7, 0.15, 0.15])
    free, included = np.flatnonzero(roles == 0), np.flatnonzero(roles == 1)
    part = sets.condensed(free, included)
    columns = [tuple(part.elements_of(np.array([item]))[0]) for item in range(part.item_count)]
    assert len(set(columns)) == len(columns) and all(columns)
    for bits in rng.random((10, len(free))) < 0.4:
        assert part.value_of(np.flatnonzero(bits)) == sets.value_of(np.r_[free[bits], included])


def test_rows_whose_hashes_collide_stay_apart(monkeypatch):
    monkeypatch.setattr(ragged, "scrambled", lambda numbers: np.zeros(len(numbers), np.uint64))
    starts, entries = np.array([0, 2, 4, 6, 7]), np.array([1, 2, 0, 3, 1, 2, 1])
    assert ragged.first_equal_rows(starts, entries).tolist() == [0, 1, 0, 3]


def test_with_equal_costs_the_rest_of_the_budget_does_not_loosen_the_bound():
    graph = gpusub.generated_graph(200)
    assert gpusub.upper_bound(graph, 7.9) == gpusub.upper_bound(graph, 7) < gpusub.upper_bound(graph, 8)
