"""The trackers of objectives on a table, and every search on them, against scoring from scratch."""

from fractions import Fraction

import numpy as np
import pytest

import gpusub
from gpusub.backends.cpu.sketch import sketch_of
from gpusub.model.layers import is_thin
from gpusub.objectives.base import form_of
from tests import reference
from tests.cases import assert_same, tuned
from tests.tables import TABLES, clusters, table_case


def scratch(objective):
    """In the search's own numbers, from the whole table of levels."""
    table = form_of(objective).function
    levels = table.levels.block(np.arange(objective.n))

    def f(subset):
        rows = levels[sorted(subset)]
        return (table.concave.worths(rows.sum(axis=0)) if table.concave else rows.max(axis=0, initial=0)).sum().item()

    return f


@pytest.fixture
def backends(vector_levels):
    return [tuned("numpy-pure"), *(tuned("numpy", 2, vector_level=level) for level in vector_levels)]


@pytest.mark.parametrize("name", TABLES)
def test_a_tracker_follows_any_flips(name, backends):
    objective = table_case(name)[0]
    f, n, table = scratch(objective), objective.n, form_of(objective).function
    assert not is_thin(table)
    for backend in backends:
        rng, tracker, x = np.random.default_rng(0), backend.tracker(table), set()
        for _ in range(25):
            flips = [rng.choice(n, rng.integers(8), replace=False).tolist() for _ in range(6)]
            flips.append(sorted(x)[:3])
            rows = [row + [-1] * (8 - len(row)) for row in flips]
            assert tracker.after(rows).tolist() == [f(x ^ set(row)) for row in flips]
            members, others = np.array(sorted(x), int), np.array(sorted(set(range(n)) - x)[:4])
            expected = [[f(x ^ {u, v}) for u in members] + [f(x | {v})] for v in others]
            assert np.allclose(tracker.swaps(others, members), expected, rtol=0, atol=0 if table.is_whole else 1e-9)
            assert (tracker.ceilings_with_each(others) >= np.array(expected)[:, -1]).all()
            before, tracker, step = tracker, tracker.copy(), flips[-1 if len(x) > 9 else 0]
            tracker.flip(np.array(step, int))
            assert (before.value, tracker.value) == (f(x), f(x := x ^ set(step)))


@pytest.mark.parametrize("metric", ["cosine", "euclidean", "manhattan"])
@pytest.mark.parametrize(
    ("dimensions", "scale", "offset"), [(1, 1, 0), (3, 1e-9, 1), (9, 1e4, 0), (9, 1, 1e9), (300, 1, 0), (5, 1e100, 0)]
)
def test_the_sketch_is_never_below_a_similarity(metric, dimensions, scale, offset, vector_levels):
    points = clusters(600, dimensions, 5, spread=np.geomspace(1e-8, 1, 600)[:, None])[0] * scale + offset
    for level, queries in zip(vector_levels * 2, [None] * len(vector_levels) + [points[::-1][:520]], strict=False):
        levels = form_of(gpusub.FacilityLocation.from_features(points, "all", metric, queries=queries)).function.levels
        entries, shift = sketch_of(levels, level, 2)
        rows = np.r_[:40, 500:530, 590:600]
        assert ((entries[rows] == 0xFFFF) | (entries[rows].astype(np.int64) << shift >= levels.block(rows))).all()


def test_the_sketch_is_tight_however_far_apart_the_points_lie(vector_levels):
    points = np.random.default_rng(0).normal(size=(100, 30)) * 1e4
    levels = form_of(gpusub.FacilityLocation.from_features(points, "all")).function.levels
    (entries, shift), apart = sketch_of(levels, vector_levels[0], 1), ~np.eye(100, dtype=bool)
    assert ((entries.astype(np.int64) << shift) / levels.block(np.arange(100)))[apart].max() < 1.001


# The algorithms with a population ask the same of a state, so they take turns.
POPULATIONS = ["gsemo", "sw-gsemo", "pomc", "eamc"]
SEARCHES = [
    (name, algorithm)
    for turn, name in enumerate(TABLES)
    for algorithm in ("archive", "lambda", "one-plus-one", "greedy", POPULATIONS[turn % 4])
]


@pytest.mark.parametrize(("name", "algorithm"), SEARCHES)
def test_a_search_equals_the_reference(name, algorithm, vector_levels):
    seed = TABLES.index(name)
    objective, mutation = table_case(name, seed=seed)[0], ("plus", "standard", "heavy")[seed % 3]
    quarters = np.random.default_rng(seed).integers(2, 7, objective.n) if seed % 2 else np.full(objective.n, 4)
    f, results = scratch(objective), []

    def c(subset):
        return Fraction(int(quarters[list(subset)].sum()), 4)

    for backend, scoring in [("numpy", "auto"), ("numpy-pure", "auto"), ("numpy", "matrix")]:
        job = {"runs": 2, "seed": seed, "step": 1, "mutation": mutation, "backend": backend, "scoring": scoring}
        results.append(gpusub.solve(objective, 6, quarters / 4, algorithm, 500, **job))
        assert_same(results[0], results[-1])
        assert results[0].evaluations == results[-1].evaluations
    assert results[0].loop == ("python" if name.startswith("floats") else "compiled")
    if algorithm == "greedy":
        assert set(results[0].selected) == reference.greedy(f, c, objective.n, 6)
        return
    plain = (reference.ALGORITHMS | reference.BASELINES)[algorithm]
    for bound, x in plain(f, c, 6, 1, 500, reference.mutator(objective.n, seed, 1, mutation)).items():
        assert set(results[0].at(float(bound)).selected_in(1)) == x


@pytest.mark.parametrize("name", ["dense fine", "sparse fine", "pairs cosine", "sqrt dense", "log sparse"])
@pytest.mark.parametrize("algorithm", ["archive", "lambda"])
def test_old_gains_stay_ceilings_through_a_long_search(name, algorithm):
    objective = table_case(name, n=120)[0]
    job = {"runs": 3, "seed": 1, "include": [3], "exclude": [4], "start": [5, 6, 7, 8], "rate": "3/n"}
    delta, matrix = (
        gpusub.solve(objective, 12, "random", algorithm, 8000, scoring=s, **job) for s in ("delta", "matrix")
    )
    assert_same(delta, matrix)


@pytest.mark.parametrize("costs", [None, np.arange(120) % 7 / 2, 1 + np.arange(120) % 2 * 1e-13])
def test_greedy_in_batches_looks_beyond_its_leaders(costs, monkeypatch, vector_levels):
    monkeypatch.setattr("gpusub.algorithms.batch_greedy._LEADERS", 2)
    objective = table_case("pairs hamming", n=120)[0]
    assert_same(*(gpusub.solve(objective, 30, costs, "greedy", backend=one) for one in ("numpy", "numpy-pure")))


@pytest.mark.parametrize("name", TABLES)
def test_parents_score_exactly(name):
    objective = table_case(name)[0]
    parents = gpusub.Parents(objective, runs=3, backend="numpy")
    for _ in range(6):
        flips = parents.mutate(40, seed=1, mutation="standard", rate="2/n")
        bits = np.pad(parents.bits, ((0, 0), (0, 1)))[:, None].repeat(40, axis=1)
        np.put_along_axis(bits, flips, ~np.take_along_axis(bits, flips, 2), 2)
        assert np.array_equal(parents.score(flips)[0].ravel(), objective.evaluate(bits[..., :-1].reshape(120, -1)))
        parents.apply(flips[:, 0])
    assert np.array_equal(parents.values, objective.evaluate(parents.bits))
