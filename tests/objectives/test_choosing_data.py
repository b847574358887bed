"""Facility location and feature-based functions, as users meet them."""

import itertools
import pickle
import sys
import tracemalloc

import numpy as np
import pandas as pd
import polars as pl
import pytest
from scipy import sparse

import gpusub
from gpusub import FacilityLocation, FeatureBased, InputError, solve
from gpusub.experiments.store.checksums import checksum
from gpusub.objectives.base import form_of
from tests.cases import assert_same
from tests.tables import METRICS, TABLES, clusters, served, similarities, table_case


def assert_defined_by(objective, definition):
    bits = np.random.default_rng(0).random((12, objective.n)) < np.linspace(0, 1, 12)[:, None] ** 2
    for backend in ("numpy", "numpy-pure"):
        assert objective.evaluate(bits, backend) == pytest.approx(list(map(definition, bits)), rel=1e-10)


@pytest.mark.parametrize("name", TABLES)
def test_the_value_is_that_of_the_definition(name):
    objective, definition = table_case(name)
    assert_defined_by(objective, definition)
    assert_defined_by(pickle.loads(pickle.dumps(objective)), definition)
    assert_defined_by(2.5 * objective, lambda bits: 2.5 * definition(bits))
    assert_defined_by(objective - gpusub.Linear(np.ones(45)), lambda bits: definition(bits) - bits.sum())


@pytest.mark.parametrize("metric", METRICS)
@pytest.mark.parametrize("density", [0.04, 0.5])
def test_all_pairs_of_sparse_features(metric, density):
    points = sparse.random(30, 200, density, random_state=1)
    objective = FacilityLocation.from_features(points, "all", metric)
    assert_defined_by(objective, served(similarities(points.toarray(), metric)))


@pytest.mark.parametrize("metric", ["manhattan", "hamming"])
@pytest.mark.parametrize(("dimensions", "container"), [(3, np.array), (20, np.array), (20, sparse.csr_array)])
def test_the_nearest_neighbours_in_other_metrics(metric, dimensions, container):
    points = np.random.default_rng(1).integers(0, 4, (40, dimensions))
    objective = FacilityLocation.from_features(container(points), 5, metric)
    levels, true = (
        objective._form.user_values(objective._form.function.levels.block(np.arange(40))),
        similarities(points, metric),
    )
    assert np.sort(levels, axis=0)[-5:] == pytest.approx(np.sort(true, axis=0)[-5:])
    assert levels[levels > 0] == pytest.approx(true[levels > 0]) and np.count_nonzero(levels) == 200


@pytest.mark.parametrize("metric", METRICS)
def test_approximate_neighbours_are_nearly_the_exact_ones_and_repeat(metric):
    points = clusters(800, 24, 10)[0]
    points = points > 0 if metric == "hamming" else points * 1e30 + (metric not in ("cosine", "correlation")) * 1e36
    points = points * 1e-30 if metric in ("euclidean", "manhattan") else points
    exact, first, second = (
        FacilityLocation.from_features(points, 8, metric, approximate=one) for one in (False, True, True)
    )
    singles = np.eye(800, dtype=bool)
    assert np.array_equal(first.evaluate(singles), second.evaluate(singles))
    assert 0.99 < first.evaluate(singles).sum() / exact.evaluate(singles).sum() <= 1 + 1e-9
    assert first.evaluate(np.ones(800, bool)) == pytest.approx(800)


def test_approximate_neighbours_name_their_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "faiss", None)
    with pytest.raises(InputError, match="extra `approximate`"):
        FacilityLocation.from_features(np.eye(3), 2, approximate=True)


def test_few_neighbours_say_what_the_result_is_about(recwarn):
    points, which = clusters(600, 16, 12)
    everything = solve(FacilityLocation.from_features(points, "all", "cosine"), 12, algorithm="greedy")
    assert everything.scope is None and len(set(which[everything.selected])) == 12
    enough = solve(FacilityLocation.from_features(points, 100, "cosine"), 12, algorithm="greedy")
    assert not recwarn and "100 nearest" in enough.scope
    with pytest.warns(UserWarning, match=r"reach only \d\d% of the points.*neighbours='all'"):
        few = solve(FacilityLocation.from_features(points, metric="cosine"), 12, algorithm="greedy")
    assert "10 nearest neighbours" in few.guarantee.reason and few.to_dict()["scope"] == few.scope


def test_all_pairs_past_the_memory_are_refused_but_can_be_scored(monkeypatch, vector_levels):
    monkeypatch.setattr("gpusub.model.memory.bytes_at_hand", lambda: 10**5)
    points = clusters(400, 5, 3)[0]
    objective = FacilityLocation.from_features(points, "all")
    with pytest.raises(InputError, match="all pairs of 400 rows would take.*neighbours=100"):
        solve(objective, 3, algorithm="greedy")
    bits = np.arange(400) < 3
    assert objective.evaluate(bits) == pytest.approx(served(similarities(points, "euclidean"))(bits))


def test_a_dense_matrix_takes_memory_for_one_copy():
    matrix = np.random.default_rng(0).random((1200, 1200))
    tracemalloc.start()
    result = solve(FacilityLocation(matrix), 5, algorithm="greedy")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 1.5 * matrix.nbytes and result.value == pytest.approx(served(matrix)(result.solutions[0]))
    with pytest.raises(InputError, match="'exact' needs facility location as a set system"):
        solve(FacilityLocation(matrix), 5, algorithm="exact")


def test_facility_location_still_serves_as_a_set_system():
    objective = table_case("dense fine", n=24)[0]
    coverage = gpusub.Coverage(objective.matrix, objective.weights)
    for job in ({"algorithm": "exact"}, {"sampling": "thinned", "evaluations": 1e4}, {"evaluations": 1000}):
        assert solve(objective, 3, seed=1, **job).selected == solve(coverage, 3, seed=1, **job).selected
    assert isinstance(objective + objective, gpusub.Coverage)


@pytest.mark.parametrize("name", ["dense", "sparse fine"])
def test_a_sweep_stored_for_the_set_system_resumes(name):
    objective = table_case(name)[0]
    assert checksum(objective) == checksum(gpusub.Coverage(form_of(objective).as_coverage("A test")))
    assert checksum(objective) != checksum(table_case(name, seed=1)[0])


def optimum(definition, n, costs, budget, groups=None, target=None):
    subsets = (np.isin(np.arange(n), one) for k in range(5) for one in itertools.combinations(range(n), k))
    allowed = [
        x for x in subsets if costs @ x <= budget and (groups is None or np.bincount(groups[x], minlength=1).max() <= 1)
    ]
    if target is None:
        return max(map(definition, allowed))
    return min(costs @ x for x in allowed if definition(x) >= target)


@pytest.mark.parametrize("name", ["dense fine", "floats fine", "pairs cosine", "sqrt sparse", "log dense", "cap dense"])
@pytest.mark.parametrize("question", ["equal costs", "costs", "groups", "target"])
def test_best_finds_the_optimum_and_bounds_it(name, question):
    objective, definition = table_case(name, n=22, seed=3)
    costs = np.random.default_rng(1).integers(4, 9, 22) if question != "equal costs" else np.full(22, 4)
    groups, job = np.arange(22) % 3 if question == "groups" else None, {"seed": 1, "evaluations": 6000}
    job |= {} if groups is None else {"groups": groups, "per_group": 1}
    most = optimum(definition, 22, costs, 17, groups)
    job |= {"target": 0.97 * most} if question == "target" else {"budget": 17}
    result = solve(objective, costs=costs, algorithm="best", **job)
    assert_same(result, pure := solve(objective, costs=costs, algorithm="best", backend="numpy-pure", **job))
    assert result.gap == pure.gap and result.value == pytest.approx(definition(result.solutions[0]))
    if question == "target":
        assert result.lower_bound <= result.cost == optimum(definition, 22, costs, 17, target=job["target"])
    else:
        assert result.value == pytest.approx(most) and most * (1 - 1e-12) <= result.upper_bound < 1.25 * most
    assert sum(result.gains) == pytest.approx(result.value) and result.gains == sorted(result.gains, reverse=True)


@pytest.mark.parametrize("name", ["pairs euclidean", "sqrt dense"])
def test_refine_and_the_bound_keep_to_what_is_included(name):
    objective, definition = table_case(name, n=200)
    job = {"include": [5, 6], "exclude": list(range(20, 120))}
    weak = solve(objective, 8, evaluations=50, seed=1, **job)
    refined = solve(objective, 8, evaluations=50, seed=1, refine=3000, **job)
    assert {5, 6} <= set(refined.selected) and not set(job["exclude"]) & set(refined.selected) and refined.cost == 8
    assert weak.value < refined.value == pytest.approx(definition(refined.solutions[0]))
    assert refined.value <= gpusub.upper_bound(objective, 8, **job) < 1.02 * refined.value


@pytest.mark.parametrize("frame", [pd.DataFrame, pl.DataFrame])
def test_a_column_of_names_gives_the_labels(frame):
    table = frame({"x": [9.0, 7, 0], "name": ["a", "b", "c"], "y": [0, 4, 1]})
    assert FacilityLocation.from_features(table, "all").labels == ["a", "b", "c"]
    assert solve(FeatureBased(table, weights={"y": 10, "x": 1}), 2, algorithm="greedy").order == ["b", "c"]
    assert FeatureBased(table, concave=[10, 2]).evaluate([True] * 3) == 12


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: FeatureBased([[1, -1]]), "not negative"),
        (lambda: FeatureBased(sparse.csr_array([[1, -1]])), "not negative"),
        (lambda: FeatureBased([[1, np.nan]]), "finite"),
        (lambda: FeatureBased([1, 2]), "a row for each"),
        (lambda: FeatureBased([[1, 2]], "sqr"), "Did you mean 'sqrt'"),
        (lambda: FeatureBased([[1, 2]], -1), "caps must be"),
        (lambda: FeatureBased([[1, 2]], np.sqrt), "caps must be"),
        (lambda: FeatureBased([[1, 2]], weights=[1]), "each of 2 features"),
        (lambda: FeatureBased([[1e308], [1e308]]), "Scale the features"),
        (lambda: FeatureBased(pd.DataFrame({"x": [1, 2], "kind": ["a", "a"]})), "hold text: 'kind'"),
        (lambda: FacilityLocation([[1, -1], [1, 1]]), "not negative"),
        (lambda: FacilityLocation([[1, np.nan], [1, 1]]), "finite"),
        (lambda: FacilityLocation.from_features([[1, 0], [0, 0]], "all", "cosine"), "Row 1 is all zero"),
        (lambda: FacilityLocation.from_features(np.eye(3), "every"), r"or 'all'"),
        (lambda: FacilityLocation.from_features(np.eye(3), "all", approximate=True), "Give a number"),
        (lambda: FacilityLocation.from_features(2 * np.eye(3), 2, "hamming", approximate=True), "0 and 1 alone"),
        (lambda: solve(FeatureBased([[1]]), 1, algorithm="exact"), "Use 'best'"),
        (lambda: solve(FeatureBased([[1]]), 1, sampling="thinned"), "set system"),
    ],
)
def test_a_mistake_names_its_cure(make, message):
    with pytest.raises(InputError, match=message):
        make()


@pytest.mark.parametrize("algorithm", ["greedy", "best", "archive", "gsemo"])
@pytest.mark.parametrize(
    "objective",
    [
        FeatureBased(np.zeros((25, 2))),
        FacilityLocation(np.zeros((25, 2))),
        FacilityLocation.from_features(np.ones((25, 2)), "all"),
    ],
)
def test_data_with_nothing_to_choose_between(objective, algorithm):
    result = solve(objective, 2, algorithm=algorithm, evaluations=300, seed=1)
    assert result.value == objective.evaluate(np.ones(25, bool)) == sum(result.gains)


def test_lazy_greedy_scores_a_function_in_batches_and_shows_progress():
    features, sizes, shares = np.random.default_rng(0).random((400, 16)), [], []

    def roots(bits):
        sizes.append(len(bits))
        return [np.sqrt(features[row].sum(axis=0)).sum() for row in bits]

    declared = {"monotone": True, "submodularity_ratio": 1}
    result = solve(gpusub.Function(roots, 400, True, **declared), 20, algorithm="greedy", progress=shares.append)
    assert 8 * len(sizes) < sum(sizes) <= result.evaluations + 1 < 20 * 400 / 2
    assert result.selected == solve(FeatureBased(features), 20, algorithm="greedy").selected
    assert shares == sorted(shares) and len(set(shares)) >= 20
