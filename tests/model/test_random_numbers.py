import itertools
from collections import Counter
from fractions import Fraction

import numpy as np
import pytest
from scipy import stats

import gpusub
from gpusub.backends.choice import cpu_backend
from gpusub.model.mutation import Mutation
from gpusub.model.philox import philox
from tests import reference

# The known answers for philox4x32 with 10 rounds that Random123 publishes: counter, key, output.
VECTORS = [
    ([0] * 4, [0] * 2, [0x6627E8D5, 0xE169C58D, 0xBC57AC4C, 0x9B00DBD8]),
    ([0xFFFFFFFF] * 4, [0xFFFFFFFF] * 2, [0x408F276D, 0x41C83B0E, 0xA20BC7C6, 0x6D5451FD]),
    (
        [0x243F6A88, 0x85A308D3, 0x13198A2E, 0x03707344],
        [0xA4093822, 0x299F31D0],
        [0xD16CFE09, 0x94FDCCEB, 0x5001E420, 0x24126EA1],
    ),
]
DRAWS = 200_000


@pytest.mark.parametrize(("counter", "key", "output"), VECTORS)
def test_philox_gives_the_published_answers(vector_levels, counter, key, output):
    seed, time = key[0] + (key[1] << 32), counter[1] + (counter[2] << 32)
    assert list(reference.philox(counter, key)) == output
    assert np.concatenate(philox(seed, counter[0], time, counter[3])).tolist() == output
    assert cpu_backend().random_blocks(seed, counter[0], time, 1, counter[3])[0].tolist() == output


def offspring(n, plus, rate=None):
    return Mutation(5, n, "plus" if plus else "standard", rate).draw(np.array(0), np.arange(DRAWS))


@pytest.mark.parametrize("plus", [True, False])
@pytest.mark.parametrize(("n", "rate"), [(2, None), (3, None), (5, None), (6, 0.6)])
def test_every_subset_of_flips_has_its_exact_probability(n, rate, plus):
    seen = Counter(((1 << offspring(n, plus, rate)) % (1 << n)).sum(axis=0).tolist())
    p, subsets = rate or 1 / n, range(plus, 2**n)
    weights = np.array([p ** x.bit_count() * (1 - p) ** (n - x.bit_count()) for x in subsets])
    assert set(seen) == set(subsets)
    assert stats.chisquare([seen[x] for x in subsets], DRAWS * weights / weights.sum()).pvalue > 0.001


@pytest.mark.parametrize("plus", [True, False])
def test_counts_and_positions_for_a_large_n(plus):
    n, flips = 1000, offspring(1000, plus)
    counts = np.bincount(np.minimum((flips < n).sum(axis=0), 6))[plus:]
    exact = [float(reference.count_probability(n, Fraction(1, n), plus, k)) for k in range(plus, 6)]
    assert stats.chisquare(counts, DRAWS * np.append(exact, 1 - sum(exact))).pvalue > 0.001
    for row in flips[:4]:
        assert stats.chisquare(np.bincount(row[row < n] // 10)).pvalue > 0.001


def test_the_counter_carries_past_32_bits():
    times = np.arange(2**32 - 20, 2**32 + 20)
    mutate, drawn = reference.mutator(50, 7, 3), Mutation(7, 50).draw(np.array(3), times)
    assert [set(column) - {50} for column in drawn.T.tolist()] == [mutate(frozenset(), t) for t in times.tolist()]


def test_random_costs_are_uniform_and_fresh_for_each_run(monkeypatch):
    costs = gpusub.random_costs(20_000, 3, seed=1)
    assert costs.min() >= 0.5 and costs.max() <= 1.5
    assert all(stats.kstest(row, "uniform", (0.5, 1)).pvalue > 0.001 for row in costs)
    assert all(abs(np.corrcoef(a, b)[0, 1]) < 0.03 for a, b in itertools.combinations(costs, 2))
    monkeypatch.setattr("gpusub.backends.choice.CANNOT_RUN", "as if not built")
    assert np.array_equal(gpusub.random_costs(20_000, 3, seed=1), costs)


def test_a_drawn_seed_is_reported_and_no_global_generator_is_touched():
    graph, before = gpusub.generated_graph(100), np.random.get_state()[1].copy()
    first, second = (gpusub.solve(graph, 5, "random", evaluations=500) for _ in range(2))
    assert first.seed != second.seed
    assert gpusub.solve(graph, 5, "random", evaluations=500, seed=first.seed).cost == first.cost
    assert np.array_equal(np.random.get_state()[1], before)
