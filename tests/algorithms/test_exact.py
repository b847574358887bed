import json
import subprocess
import sys
from itertools import product

import numpy as np
import pytest

import gpusub

SUBSETS = np.array(list(product([False, True], repeat=14)))


@pytest.mark.parametrize("algorithm", ["exact", "best"])
def test_an_answer_a_cent_over_the_budget_is_cut_off(algorithm):
    for seed in range(12):
        rng = np.random.default_rng(seed)
        sets, cents = gpusub.Coverage(rng.random((14, 150)) < 0.08), 10**6 + rng.integers(-2, 4, 14)
        result = gpusub.solve(sets, 70_000, cents / 100, algorithm)
        assert result.value == sets.evaluate(SUBSETS[SUBSETS @ cents <= 7 * 10**6]).max()
        assert result.guarantee.ratio == 1 and not result.stopped_early


def test_so_is_one_a_hair_short_of_the_target():
    profits = 10**8 + np.random.default_rng(0).integers(-3, 3, 14)
    costs = np.where(profits < 10**8, 1, 2)
    result = gpusub.solve(gpusub.Linear(profits), costs=costs, algorithm="exact", target=6 * 10**8)
    assert result.cost == (SUBSETS @ costs)[SUBSETS @ profits >= 6 * 10**8].min() == result.lower_bound


@pytest.mark.parametrize("algorithm", ["exact", "best"])
@pytest.mark.parametrize("huge", [1e5, 1e8, 1e10, 1e13, 1e15, 1e17])
def test_a_proof_is_claimed_only_where_it_holds(algorithm, huge):
    for seed in range(6):
        rng = np.random.default_rng(seed)
        matrix = rng.random((14, 40)) < 0.15
        matrix[:, 0] = np.arange(14) < 2
        sets = gpusub.Coverage(matrix, np.r_[huge, rng.integers(1, 4, 39)])
        result, optimum = gpusub.solve(sets, 4, algorithm=algorithm), sets.evaluate(SUBSETS[SUBSETS.sum(1) <= 4]).max()
        assert result.value <= optimum <= result.upper_bound and not result.stopped_early
        assert result.value == optimum or result.guarantee.ratio != 1
        assert huge > 1e8 or result.guarantee.ratio == 1


def test_weights_that_are_no_short_decimals_still_get_a_proof():
    rng = np.random.default_rng(0)
    sets = gpusub.Coverage(rng.random((14, 40)) < 0.15, rng.random(40))
    result = gpusub.solve(sets, 4, algorithm="exact")
    assert result.value == sets.evaluate(SUBSETS[SUBSETS.sum(1) <= 4]).max() and result.guarantee.ratio == 1


def test_what_c_code_prints_does_not_spoil_the_output(write):
    program = """
import ctypes, sys, scipy.optimize
from gpusub.cli import main
milp = scipy.optimize.milp
scipy.optimize.milp = lambda **program: ctypes.CDLL(None).puts(b"stray") and milp(**program)
main()
"""
    arguments = ["solve", write("a,b\nb,c\n"), *"--budget 1 --algorithm exact --json".split()]
    assert json.loads(subprocess.check_output([sys.executable, "-c", program, *arguments]))["value"] == 3
