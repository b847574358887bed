"""The log-determinant, against NumPy's and against exact fractions."""

import itertools
import json
import math
import pickle
import tracemalloc
from fractions import Fraction

import numpy as np
import pytest
from scipy import sparse

import gpusub
from gpusub import InputError, LogDeterminant, solve
from gpusub.model.determinant import Determinant
from gpusub.model.similarity import closeness
from tests import reference, seeded
from tests.cases import assert_same, tuned
from tests.tables import METRICS, clusters, log_determinant

N = 40


def rows_for(metric, n=N, width=6):
    """With copies, whose gains tie."""
    points = clusters(n, width, 4)[0]
    points[-5:] = points[:5]
    return np.rint(points) if metric == "hamming" else points


@pytest.mark.parametrize("metric", METRICS)
@pytest.mark.parametrize("ridge", [1, 1e-3, 50])
def test_the_value_is_that_of_the_definition(metric, ridge):
    points, bits = rows_for(metric), np.random.default_rng(0).random((6, N)) < np.linspace(0, 1, 6)[:, None]
    objective = pickle.loads(pickle.dumps(LogDeterminant.from_features(sparse.csr_array(points), metric, ridge)))
    values = objective.evaluate(bits, "numpy")
    assert values == pytest.approx(list(map(log_determinant(points, metric, ridge), bits)), rel=1e-11, abs=1e-11)
    assert np.array_equal(values, objective.evaluate(bits, "numpy-pure"))
    assert objective.monotone and objective.submodular


def test_every_decimal_is_right_where_doubles_lose_half_of_them():
    function = LogDeterminant.from_features(rows_for("cosine", 12, 3), ridge=1e-8)._form.function
    entries = closeness("cosine", function.pairs.features, function.pairs.features) / 1e-8
    matrix, product = np.vectorize(Fraction)(entries), Fraction(1)
    np.fill_diagonal(matrix, 1 + Fraction(1 / 1e-8))
    while len(matrix):
        product, matrix = product * matrix[0, 0], matrix[1:, 1:] - np.outer(matrix[0, 1:], matrix[0, 1:]) / matrix[0, 0]
    assert abs(function.values(np.ones((1, 12), bool))[0] - 1e12 * math.log(product)) < 0.52


@pytest.mark.parametrize(("metric", "ridge"), [("cosine", 1), ("cosine", 1e-8), ("euclidean", 1e-4), ("hamming", 1)])
@pytest.mark.parametrize("doubt", [None, 1e-3])
def test_the_order_of_the_flips_changes_no_bit(metric, ridge, doubt, vector_levels, monkeypatch):
    """With much doubt, every value comes from the definition."""
    function = LogDeterminant.from_features(rows_for(metric), metric, ridge)._form.function
    if doubt:
        monkeypatch.setattr(Determinant, "doubt", doubt)
    for level in vector_levels:
        rng, x, tracker = (
            np.random.default_rng(0),
            np.zeros(N, bool),
            tuned("numpy", vector_level=level).tracker(function),
        )
        for _ in range(4):
            for v in rng.integers(N, size=500).tolist():
                tracker.flip([v])
                x[v] ^= True
            tracker, others, flips = tracker.copy(), np.flatnonzero(~x), rng.permutation(N)[:5]
            expected = function.values(np.array([x, x ^ np.isin(np.arange(N), flips)]))
            assert [tracker.value, *tracker.after([flips])] == expected.tolist()
            assert np.array_equal(added := tracker.with_each(others), function.values_with_each(x, others))
            assert (tracker.ceilings_with_each(others) >= added).all()


@pytest.mark.parametrize("algorithm", seeded.ALGORITHMS)
def test_every_loop_gives_the_answer_of_the_twin(algorithm, vector_levels):
    seed = seeded.ALGORITHMS.index(algorithm)
    objective = LogDeterminant.from_features(rows_for(METRICS[seed % 5]), METRICS[seed % 5], 0.1)
    served = gpusub.FacilityLocation.from_features(rows_for("cosine"), "all")
    chance = gpusub.ChanceConstraint(np.ones(N), np.arange(N) / N, 1)
    for total, costs in [(objective, "random"), (objective + 0.3 * served, chance)][: 2 - seed % 2]:
        job = {"evaluations": 250, "seed": seed, "include": [3], "exclude": [4]}
        compiled, plain = (solve(total, 6, costs, algorithm, backend=one, **job) for one in ("numpy", "numpy-pure"))
        assert compiled.loop == "compiled"
        assert_same(compiled, plain)


@pytest.mark.parametrize("points", [rows_for("cosine"), np.tile(np.eye(8), (5, 1))])
@pytest.mark.parametrize("metric", ["cosine", "manhattan"])
def test_greedy_takes_the_first_of_equal_gains(points, metric):
    objective = LogDeterminant.from_features(points, metric)

    def f(subset):
        return round(1e12 * objective.evaluate(np.isin(np.arange(N), list(subset))))

    for backend in ("numpy", "numpy-pure"):
        result = solve(objective, 20, algorithm="greedy", backend=backend)
        assert set(result.selected) == reference.greedy(f, len, N, 20)
        assert sum(result.gains) == pytest.approx(result.value)


def test_best_finds_the_optimum_and_bounds_it():
    points = rows_for("euclidean", 22)
    subsets = (np.isin(np.arange(22), one) for one in itertools.combinations(range(22), 3))
    most = max(map(log_determinant(points, "euclidean", 0.1), subsets))
    objective = LogDeterminant.from_features(points, "euclidean", 0.1)
    result = solve(objective, 3, algorithm="best", seed=1)
    assert result.value == pytest.approx(most) and most <= result.upper_bound + 1e-11 < 1.1 * most
    assert solve(objective, target=most - 1e-9, algorithm="best", seed=1, evaluations=3000).cost == 3


def test_many_rows_need_no_matrix_of_all_pairs():
    objective = LogDeterminant.from_features(clusters(30_000, 8, 4)[0])
    tracemalloc.start()
    result = solve(objective, 5, algorithm="best", evaluations=100)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 2e7 and result.value <= result.upper_bound < 1.01 * result.value
    assert solve(objective, target=3, algorithm="greedy").cost == 5
    with pytest.raises(InputError, match="30,000 rows is too large.*target as a number"):
        solve(objective, target="50%", algorithm="greedy")
    with pytest.raises(InputError, match="out of reach"):
        solve(objective, target=1e6, algorithm="greedy")


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: LogDeterminant(np.eye(2)), "from_features"),
        (lambda: LogDeterminant.from_features(np.eye(2), ridge=0), "above 0"),
        (lambda: LogDeterminant.from_features(np.eye(2), ridge=1e-30), "from 1e-08"),
        (lambda: LogDeterminant.from_features([[1, 0], [0, 0]]), "Row 1 is all zero"),
        (lambda: LogDeterminant.from_features(np.eye(2), "cosin"), "Did you mean 'cosine'"),
        (lambda: solve(LogDeterminant.from_features(np.eye(2)), 1, algorithm="exact"), "Use 'best'"),
    ],
)
def test_a_mistake_names_its_cure(make, message):
    with pytest.raises(InputError, match=message):
        make()


def test_from_a_file_and_in_a_stored_sweep(cli, write, tmp_path):
    file = write("name,x,y\na,1,0\nb,2,0\nc,0,1\n", "rows.csv")
    flags = "--objective log-determinant --ridge 0.5 --budget 2 --algorithm greedy --json"
    printed = json.loads(cli("solve", file, *flags.split()).stdout)
    assert printed["selected"] == ["a", "c"] and printed["value"] == pytest.approx(math.log(9))
    job = {"budget": 2, "evaluations": 50, "runs": 2, "out": tmp_path / "out"}
    assert len(gpusub.sweep({"d": gpusub.load(file, "log-determinant")}, **job)) == 2
    with pytest.raises(InputError, match="changed|differ|other"):
        gpusub.sweep({"d": gpusub.load(file, "log-determinant", ridge=2)}, **job)
