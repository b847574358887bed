"""The median, judged by adding up distances."""

import itertools
import json
import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import sparse
from scipy.spatial.distance import cdist

import gpusub
from gpusub import InputError, Median
from gpusub.algorithms.registry import ALGORITHMS
from tests.objectives.test_siting import great_circles

RANDOM = np.random.default_rng(3)
DISTANCES, DEMAND = RANDOM.integers(1, 900, (9, 25)), RANDOM.integers(0, 50, 25)
SUBSETS = np.array(list(itertools.product([False, True], repeat=9))[1:])


def totals(distances, weights=DEMAND, subsets=SUBSETS):
    return np.array([distances[bits].min(axis=0) @ weights for bits in subsets])


@pytest.mark.parametrize("scale", [1, 0.001, np.pi * 1e7])
def test_its_value_is_minus_the_total_distance(scale):
    median = Median(DISTANCES * scale, DEMAND)
    assert median.evaluate(SUBSETS) == pytest.approx(-totals(DISTANCES * scale), rel=1e-13)
    assert median.evaluate(np.zeros(9, bool)) < median.evaluate(SUBSETS).min()


@pytest.mark.parametrize(("metric", "measure"), [("euclidean", cdist), ("haversine", great_circles)])
def test_from_points(metric, measure):
    sites, demand = np.split(RANDOM.uniform(-80, 80, (34, 2)), [9])
    median = Median.from_points(sites, demand, DEMAND, metric)
    assert median.evaluate(SUBSETS) == pytest.approx(-totals(measure(sites, demand)), rel=1e-12)


@pytest.mark.parametrize("algorithm", ALGORITHMS)
@pytest.mark.parametrize("backend", ["numpy", "numpy-pure"])
def test_every_algorithm_answers_in_distances(algorithm, backend):
    median, least = Median(DISTANCES, DEMAND), totals(DISTANCES)[SUBSETS.sum(axis=1) <= 3].min()
    effort = {} if algorithm in ("best", "exact", "greedy") else {"evaluations": 3000}
    result = gpusub.solve(median, 3, algorithm=algorithm, seed=1, backend=backend, **effort)
    assert result.value == -totals(DISTANCES, subsets=result.solutions)[0] == result.history(0)[1][-1]
    assert sum(result.gains) == result.value - median.evaluate(np.zeros(9, bool))
    if algorithm in ("best", "exact"):
        assert result.value == -least <= result.upper_bound <= gpusub.upper_bound(median, 3) < 0
    assert result.guarantee.ratio is None or result.value == -least


def first_site(search):
    x, flips = search.new(), np.zeros(1, np.int32)
    value, _ = search.score(x, flips, -1e9)
    search.apply(x, flips)
    return {"scored": value, "held": search.value(x)}


@pytest.mark.parametrize("backend", ["numpy", "numpy-pure"])
def test_a_user_s_algorithm_sees_distances(backend):
    result = gpusub.solve(Median(DISTANCES, DEMAND), 3, algorithm=first_site, evaluations=9, backend=backend)
    assert result.findings["scored"] == result.findings["held"] == result.value == -DISTANCES[0] @ DEMAND


def test_limits_targets_and_sums():
    median, each, sizes = Median(DISTANCES, DEMAND), totals(DISTANCES), SUBSETS.sum(axis=1)
    fixed = gpusub.solve(median, 3, algorithm="best", include=[0], exclude=[4])
    assert fixed.value == -each[(sizes <= 3) & SUBSETS[:, 0] & ~SUBSETS[:, 4]].min()
    goal = each[sizes == 4].min()
    assert gpusub.solve(median, target=-goal, algorithm="best").cost == sizes[each <= goal].min()
    assert gpusub.solve(median, 4, stop_at=-2 * goal, seed=1).value >= -2 * goal
    opening = RANDOM.integers(5000, 30000, 9)
    for total in (median - gpusub.Linear(opening), gpusub.Linear(-opening) + 0.5 * median + median * 0.5):
        assert total.evaluate(SUBSETS) == pytest.approx(-each - SUBSETS @ opening)
        assert gpusub.solve(total, 9, algorithm="exact").value == (-each - SUBSETS @ opening).max()
    mixed = median + gpusub.FeatureBased(np.ones((9, 1)))
    assert pickle.loads(pickle.dumps(mixed)).evaluate(SUBSETS) == pytest.approx(np.sqrt(sizes) - each)


@pytest.mark.filterwarnings("ignore:No pick reaches", "ignore:No site reaches")
@pytest.mark.parametrize("algorithm", ["best", "exact"])
@pytest.mark.parametrize("seed", range(6))
def test_with_missing_pairs_it_first_serves_all_that_it_can(seed, algorithm):
    distances = np.where(np.random.default_rng(seed).random((9, 25)) < 0.45, DISTANCES * 1.37, np.inf)
    nearest = [distances[bits].min(axis=0)[DEMAND > 0] for bits in SUBSETS]
    ranks = [(np.isinf(own).sum(), np.nan_to_num(own, posinf=0) @ DEMAND[DEMAND > 0]) for own in nearest]
    budget = 2 + seed % 3
    result = gpusub.solve(Median(distances, DEMAND), budget, algorithm=algorithm, seed=seed)
    rank = ranks[SUBSETS.tolist().index(result.solutions[0].tolist())]
    assert rank == min(own for own, bits in zip(ranks, SUBSETS, strict=True) if bits.sum() <= budget)
    assert "penalty" in result.scope and (rank[0] or result.value == pytest.approx(-rank[1]))


def test_who_is_left_unserved_gets_a_warning():
    apart = Median(sparse.coo_array(([0.0, 2.0, 1.0], ([0, 0, 1], [0, 1, 2]))))
    assert apart.evaluate([True, True]) == -3
    with pytest.warns(UserWarning, match=r"No pick reaches 1 of the 3 points \(2\)"):
        assert gpusub.solve(apart, 1, algorithm="best").selected == [0]
    with pytest.warns(UserWarning, match="No pick reaches 1 of the 1"):
        gpusub.solve(Median([[4]]), 0.5, algorithm="best")
    assert gpusub.solve(Median([[0]]), 1, algorithm="best").selected == [0]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: Median([[1, -1]]), "from 0 to 1 is -1"),
        (lambda: Median([[1, 2]], [1, -1]), "not negative"),
        (lambda: Median([[1, 2]], [1]), "one for each of 2"),
        (lambda: Median([[1, 2]], "people"), "no row or column 'people'"),
        (lambda: Median([[np.nan]]), "no distances"),
        (lambda: gpusub.solve(Median([[1, 2]]), target=5), "target below 0"),
        (lambda: gpusub.solve(Median([[1, 2]]), target="90%"), "target below 0"),
        (lambda: gpusub.solve(Median([[1, 2]]), target=-2), "most that can be reached is -3"),
        (lambda: gpusub.solve(gpusub.Linear([1]), 1, costs=Median([[1]])), "must not be negative"),
    ],
)
def test_a_mistake_names_its_cure(call, message):
    with pytest.raises(InputError, match=message):
        call()


def test_a_store_tells_medians_apart(tmp_path):
    job = {"budget": 2, "algorithm": "greedy", "runs": 1, "out": tmp_path}
    runs = gpusub.sweep({"city": Median(DISTANCES, DEMAND)}, **job)
    assert runs["value"].tolist() == [gpusub.solve(Median(DISTANCES, DEMAND), 2, algorithm="greedy").value]
    with pytest.raises(InputError, match="city"):
        gpusub.sweep({"city": Median(DISTANCES + 1, DEMAND)}, **job)


def test_the_published_optima(data, cli):
    job = "solve", data / "siting/sf-distances.csv", "--weights", "demand", "--algorithm", "best", "--json"
    median = json.loads(cli(*job, "--objective", "median", "--budget", 4).stdout)
    assert round(median["mean_distance"], 2) == 2982.13 and median["total_distance"] == -median["value"]
    stores = gpusub.Coverage.from_distances(pd.read_csv(job[1]), 5000, "demand")
    assert gpusub.solve(stores, 4, algorithm="best").value == 875_247
    assert gpusub.solve(stores, target="100%", algorithm="best").cost == 8
    assert gpusub.solve(gpusub.load(data / "siting/pmed9.txt", "median"), 40, algorithm="best", seed=1).value == -2734


@pytest.mark.parametrize("seed", [2, 3])
def test_the_penalty_does_not_loosen_the_bound(seed):
    random = np.random.default_rng(seed)
    distances = cdist(random.random((100, 2)), random.random((600, 2)))
    median = Median(np.where(distances < 0.25, distances, np.inf), random.integers(1, 5000, 600))
    assert gpusub.solve(median, 14, algorithm="best", seed=1).gap < 0.01
