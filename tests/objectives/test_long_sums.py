"""Sums that are built one term at a time."""

import pickle

import numpy as np
import pytest

import gpusub
from gpusub.objectives import sums

RANDOM = np.random.default_rng(0)
BITS = RANDOM.random((5, 6)) < 0.5


def coverage():
    return gpusub.Coverage(RANDOM.random((6, 9)) < 0.3, RANDOM.integers(1, 9, 9), labels=RANDOM.permutation(6) + 1)


def features():
    return gpusub.FeatureBased(RANDOM.random((6, 3)), labels=RANDOM.permutation(6) + 1)


@pytest.mark.parametrize("term", [coverage, features])
@pytest.mark.parametrize(
    "step", [lambda total, one: total + one, lambda total, one: one + total, lambda total, one: 0.99 * total - one]
)
def test_a_long_sum_has_the_value_of_its_terms(term, step):
    def value_of(objective):
        return objective.evaluate(BITS[:, np.array(objective.labels) - 1])

    expected = value_of(total := term())
    for _ in range(600):
        total, expected = step(total, one := term()), step(expected, value_of(one))
    assert value_of(total) == pytest.approx(expected, rel=1e-9, abs=0)
    assert np.array_equal(value_of(pickle.loads(pickle.dumps(total))), value_of(total))
    assert gpusub.solve(total, 2, algorithm="greedy").value >= 0


def test_each_term_of_a_long_sum_of_coverages_is_copied_a_few_times(monkeypatch):
    built, build = [], sums.sum_of_coverages
    monkeypatch.setattr(sums, "sum_of_coverages", lambda *given: built.append(given) or build(*given))
    assert sum(coverage() for _ in range(300)).items == 2700 and len(built) <= 17
