"""The heavy-tailed mutation, rates over n, and offspring with very many flips."""

import numpy as np
import pytest
from scipy import stats

import gpusub
from gpusub.backends.choice import cpu_backend
from gpusub.model.mutation import Mutation
from tests import reference
from tests.cases import assert_same, random_case


@pytest.mark.parametrize("n", [1, 2, 3, 4, 7, 64, 131])
def test_heavy_thresholds_equal_their_definition(n):
    mutation, exact = Mutation(1, n, "heavy"), reference.heavy_thresholds(n)
    assert (mutation.thresholds[: mutation.most_flips] + 1).tolist() == [one for one in exact if one < 2**31]


@pytest.mark.parametrize("n", [400, 580, 900, 1500, 6001])
def test_heavy_thresholds_for_a_large_n_are_the_mixture_of_binomials(n):
    mutation, alphas = Mutation(1, n, "heavy"), np.arange(1, n // 2 + 1)
    counts = np.unique(np.r_[:130, 130 : mutation.most_flips : 17, mutation.most_flips - 1, mutation.most_flips])
    mixture = stats.binom.cdf(counts[:, None], n, alphas / n) @ alphas**-1.5 / (alphas**-1.5).sum()
    assert np.abs(mutation.thresholds[counts] + 1.0 - 2**31 * mixture).max() < 0.51
    for longest in (1, 99, 150, n // 2 - 30):
        assert np.array_equal(
            Mutation(1, n, "heavy", None, longest).thresholds[:longest], mutation.thresholds[:longest]
        )


@pytest.mark.parametrize(("n", "kind", "rate"), [(130, "heavy", None), (1100, "standard", 0.5), (513, "plus", 1.0)])
def test_long_offspring_equal_the_transcription(vector_levels, n, kind, rate):
    mutation, times = Mutation(3, n, kind, rate), np.arange(6 if rate else 300)
    drawn, mutate = mutation.draw(np.array(2), times), reference.mutator(n, 3, 2, kind, rate)
    assert [set(column) - {n} for column in drawn.T.tolist()] == [mutate(frozenset(), t) for t in times.tolist()]
    assert len(drawn) > 60 and np.array_equal(cpu_backend().draw(mutation, np.array(2), times), drawn)


@pytest.mark.parametrize("backend", ["numpy", "numpy-pure"])
@pytest.mark.parametrize("algorithm", ["lambda", "archive", "one-plus-one", "gsemo"])
def test_very_long_offspring_are_scored_and_accepted(algorithm, backend):
    case = random_case(3, 130, 200, "signed", "with zeros", budget=90, step=30, evaluations=150, mutation="heavy")
    case.check(algorithm, backend=backend)
    job = {"algorithm": algorithm, "mutation": "heavy", "step": 5000, "seed": 1, "backend": backend}
    assert gpusub.solve(gpusub.Linear(np.ones(5000)), 5000, evaluations=200, **job).value > 1100


def test_a_rate_over_n_counts_the_free_elements():
    graph, job = gpusub.generated_graph(210), {"budget": 9, "evaluations": 900, "seed": 1, "exclude": range(10)}
    default, double = gpusub.solve(graph, **job), gpusub.solve(graph, rate=0.01, **job)
    assert default.selected != double.selected
    for rate, expected in (("2/n", double), (" 2.0 / N ", double), ("1/100", double), ("1/n", default)):
        assert_same(gpusub.solve(graph, rate=rate, **job), expected)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"rate": "11/n"}, "at most 1, not 11/n with n = 10"),
        ({"rate": "0/n"}, "above 0"),
        ({"rate": "2/m"}, "such as '2/n'"),
        ({"rate": "1/0"}, "above 0"),
        ({"rate": "n/2"}, "such as '2/n'"),
        ({"rate": "2/n", "mutation": "heavy"}, "Leave out the rate"),
    ],
)
def test_a_wrong_rate(settings, message):
    with pytest.raises(gpusub.InputError, match=message):
        gpusub.solve(gpusub.generated_graph(10), 2, **settings)


@pytest.mark.parametrize("settings", [{"mutation": "heavy"}, {"rate": "2/n"}])
def test_the_theorems_are_not_claimed_for_another_rate(settings):
    assert "rate 1/n" in gpusub.solve(gpusub.generated_graph(10), 2, evaluations="theory", **settings).guarantee.reason
