"""Nearest neighbours and distances, against SciPy's distances of all pairs."""

import numpy as np
import pytest
import scipy.sparse as sp
from scipy.spatial.distance import cdist

from gpusub import FacilityLocation
from gpusub.objectives import neighbours
from gpusub.objectives.approximate_neighbours import approximate_neighbours

N = 150


def with_outlier(rows, size):
    rows[7, 0] = size
    return rows


# Their numbers have few binary digits, so that any order of adding gives the same distances, and the same ties.
KINDS = {
    "bits": lambda random, width: random.integers(0, 2, (N, width)),
    "halves": lambda random, width: random.integers(0, 3, (N, width)) / 2,
    "copies": lambda random, width: random.integers(0, 9, (4, width))[random.integers(0, 4, N)] / 4,
    "one-hot": lambda random, width: np.eye(width)[random.integers(0, width, N)] / 4,
    "far from 0": lambda random, width: random.integers(0, 9, (N, width)) / 4 + 2**40,
    "far apart": lambda random, width: random.integers(0, 9, (N, width)) / 4 + 2**40 * (np.arange(N) % 2)[:, None],
    "outlier": lambda random, width: with_outlier(random.integers(0, 9, (N, width)) / 4, 2**20 + 0.5),
}


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("metric", ["euclidean", "manhattan", "hamming"])
def test_the_nearest_by_distance_and_then_by_index(kind, metric):
    for width in (2, 24):
        rows = KINDS[kind](np.random.default_rng(width), width).astype(float)
        distances = cdist(rows, rows, metric.replace("manhattan", "cityblock"))
        for k, given in ((1, rows), (10, rows), (10, sp.csr_array(rows)), (N, rows)):
            expected = np.sort(np.argsort(distances, kind="stable")[:, :k])
            assert np.array_equal(np.sort(neighbours.exact_neighbours(given, k, metric)[0]), expected)


@pytest.mark.parametrize("size", [1e11, 1e30, 1e200])
@pytest.mark.parametrize("width", [3, 24])
@pytest.mark.parametrize("search", [neighbours.exact_neighbours, approximate_neighbours])
def test_an_outlier_spoils_no_other_row(size, width, search):
    rows = with_outlier(np.random.default_rng(0).normal(size=(N, width)), size)
    others = np.delete(np.arange(N), 7)
    assert np.sort(search(rows, 5, "euclidean")[1])[others] == pytest.approx(np.sort(cdist(rows, rows))[others, :5])


@pytest.mark.parametrize("share", [0.1, 0.6, 1])
def test_sparse_rows_keep_their_digits(share):
    random = np.random.default_rng(0)
    times = (1.7e9 + random.integers(0, 30, N)) * (random.random(N) < share)
    rows = np.c_[times, np.eye(300)[random.integers(0, 300, N)]]
    values = FacilityLocation.from_features(sp.csr_array(rows), "all").evaluate(np.eye(N, dtype=bool))
    assert values == pytest.approx((1 / (1 + cdist(rows, rows))).sum(axis=1), abs=1e-9)


def test_ties_under_the_cosine_do_not_follow_the_products(monkeypatch):
    rows = sp.csr_array(np.random.default_rng(0).random((N, 60)) < 0.04) + sp.eye_array(N, 60, dtype=bool)
    rows = rows[np.flatnonzero(rows.sum(axis=1))]
    alone = np.eye(rows.shape[0], dtype=bool)
    before, plain = FacilityLocation.from_features(rows, 10, "cosine").evaluate(alone), neighbours.Products.with_columns

    def rounded_otherwise(*given):
        return (products := plain(*given)) + np.random.default_rng(1).integers(-2, 3, products.shape) * 2.0**-53

    monkeypatch.setattr(neighbours.Products, "with_columns", rounded_otherwise)
    assert np.array_equal(FacilityLocation.from_features(rows, 10, "cosine").evaluate(alone), before)


@pytest.mark.parametrize("form", [np.asarray, sp.csr_array])
@pytest.mark.parametrize("width", [2, 12])
def test_copies_are_searched_once(monkeypatch, form, width):
    sizes, rows = [], np.tile(np.eye(width), (3000, 1))
    for name in ("_by_a_tree", "_by_products"):
        search = getattr(neighbours, name)
        monkeypatch.setattr(
            neighbours, name, lambda *given, f=search: sizes.append(len(given[1]) * len(given[2])) or f(*given)
        )
    assert FacilityLocation.from_features(form(rows), 10).evaluate(np.arange(len(rows)) < width) == len(rows)
    assert sizes == [width * 10 * width]
