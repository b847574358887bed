"""`best` for facility location, by way of each point's nearest sites."""

import math
from itertools import combinations

import numpy as np
import pytest
from scipy.optimize import LinearConstraint, milp
from scipy.sparse import eye_array, hstack, kron
from scipy.spatial.distance import cdist

import gpusub
from gpusub.algorithms.searches.nearest_sites import nearest_sites
from gpusub.model.level_table import LevelTable
from gpusub.model.levels import SparseLevels
from tests.cases import assert_same, tuned


@pytest.mark.parametrize("seed", range(10))
def test_floors_only_raise_what_a_subset_is_worth(seed):
    rng = np.random.default_rng(seed)
    levels, picks = rng.integers(1, 30, (8, 20)), np.array([1, 4, 6])
    table = LevelTable(SparseLevels.of(*np.nonzero(levels), levels.ravel(), levels.shape))
    floors = np.sort(levels[picks], axis=0)[-2]
    near = nearest_sites(table, floors, picks, rng.permutation(8), math.inf)
    assert near.sites.tolist() == list(range(8))
    for subset in map(list, combinations(range(8), 3)):
        assert near.sets.value_of(np.array(subset)) == np.maximum(levels[subset].max(axis=0), floors).sum()
    assert near.sets.value_of(picks) == levels[picks].max(axis=0).sum()


def least_distance(distances, costs, budget):
    """By the textbook program: y[v] opens a site, and x[v, p] has it serve a point."""
    n, pairs = len(distances), distances.size
    once = hstack([np.zeros((n, n)), kron(np.ones((1, n)), eye_array(n))])
    only_if_open = hstack([-kron(eye_array(n), np.ones((n, 1))), eye_array(pairs)])
    rows = [(once, 1, 1), (only_if_open, -1, 0), (np.r_[costs, np.zeros(pairs)], 0, budget)]
    program = {"integrality": np.arange(n + pairs) < n, "bounds": (0, 1), "options": {"mip_rel_gap": 0}}
    terms = np.r_[np.zeros(n), distances.ravel()]
    return round(milp(terms, constraints=[LinearConstraint(*row) for row in rows], **program).fun)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.usefixtures("vector_levels")  # which needs the kernels
def test_medians_with_many_picks_are_optimal_and_proven(seed):
    rng = np.random.default_rng(seed)
    places = rng.random((150, 2))
    distances, costs = (10**5 * cdist(places, places)).astype(int), rng.integers(2, 3 + 2 * (seed % 2), 150)
    served, least = gpusub.FacilityLocation(distances.max() - distances), least_distance(distances, costs, 100)
    one, other = (gpusub.solve(served, 100, costs, "best", seed=1, backend=tuned("numpy", count)) for count in (1, 3))
    assert_same(one, other)
    assert distances[one.selected].min(axis=0).sum() == least and one.cost <= 100 and one.gap == 0
