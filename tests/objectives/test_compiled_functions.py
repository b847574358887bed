"""A function that Numba compiles, as the objective or the cost."""

import numba
import numpy as np
import pytest

import gpusub
from tests import seeded

WEIGHTS = np.random.default_rng(1).random(40)


@numba.njit
def root(x):
    return np.sqrt(WEIGHTS[x].sum())


@numba.njit("int64(boolean[::1])")
def spoiling(x):
    size = np.count_nonzero(x)
    x[:] = True
    return size


@pytest.mark.parametrize("algorithm", [*seeded.ALGORITHMS, "best"])
def test_it_gives_the_answers_of_the_plain_function(algorithm):
    def solved(objective, costs):
        job = {"runs": 3, "seed": 1, "threads": 2, "include": [3], "exclude": [4]}
        return gpusub.solve(gpusub.Function(objective, 40), 6, costs, algorithm, 500, **job).solutions.tolist()

    assert solved(root, spoiling) == solved(root.py_func, spoiling.py_func)


@pytest.mark.parametrize("function", [root, spoiling])
def test_the_loops_call_it_without_python(function, monkeypatch):
    from gpusub.objectives import forms

    arrays = []
    monkeypatch.setattr(forms.PlainFunction, "_new_bits", staticmethod(lambda: arrays.append(1) or np.empty(40, bool)))
    for own, expected in ((function, 0), (function.py_func, 100)):
        assert gpusub.solve(gpusub.Function(own, 40), 40, None, "one-plus-one", 100, seed=1).loop == "compiled"
        assert len(arrays) == expected


@numba.njit
def failing(x):
    if x[0] and x[1]:
        raise KeyError("mine")
    return np.nan if x[2] and x[3] else x.sum()


@pytest.mark.parametrize("exclude, error, message", [(2, KeyError, "mine"), (0, gpusub.InputError, "returned NaN")])
def test_its_failures_come_through_from_any_thread(exclude, error, message):
    with pytest.raises(error, match=message):
        gpusub.solve(gpusub.Function(failing, 8), 7, runs=4, threads=2, exclude=[exclude], evaluations=10**4, seed=1)


def test_one_that_returns_a_tuple_says_that_it_is_slow():
    with pytest.warns(UserWarning, match="through Python"):
        assert gpusub.solve(gpusub.Function(numba.njit(lambda x: (len(x) - x[0],)), 3), 1, evaluations=9).value == 3
