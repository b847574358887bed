"""The arithmetic of thinning against exact values. The kernels have the same bits: see test_thinned_equality.py."""

import math
from decimal import Decimal

import numpy as np
import pytest

from gpusub.backends.arrays.thinning.ceilings import plus_times
from gpusub.backends.arrays.thinning.chances import UNREACHABLE, Lottery, failures_before, hypergeometric, natural_log


def test_the_logarithm_is_within_a_few_last_bits():
    rng = np.random.default_rng(0)
    for x in [*rng.random(2000), *2 ** -rng.uniform(0, 53, 500), 1 - 2**-53, 2**-53, 0.7071, 0.5]:
        assert abs(Decimal(natural_log(x)) / Decimal(x).ln() - 1) < 2**-50
    assert natural_log(1.0) == 0


@pytest.mark.parametrize("chance", [0.999, 0.5, 0.25, 0.2499, 1e-3, 1e-12, 1e-17])
def test_a_skip_is_the_inverse_of_the_geometric_distribution(chance):
    for uniform in [0.0, 2**-53, 1 - 2**-53, *(np.random.default_rng(1).integers(2**53, size=200) / 2**53)]:
        exact = math.log1p(-uniform) / math.log1p(-chance)
        assert exact * (1 - 2**-49) - 1 <= failures_before(chance, uniform) <= exact * (1 + 2**-49)


def test_a_certain_trial_and_a_hopeless_one():
    assert failures_before(1.0, 0.9) == failures_before(1 + 2**-52, 0.9) == 0
    assert failures_before(0.0, 0.0) == failures_before(1e-300, 0.5) == UNREACHABLE


@pytest.mark.parametrize("sizes", [(1, 1, 1), (3, 2, 9), (5, 4, 2), (6, 3, 3), (12, 10**9, 7), (2000, 10**4, 10**4)])
def test_the_shares_of_a_split(sizes):
    count, lower, upper = sizes
    ways = [math.comb(lower, k) * math.comb(upper, count - k) for k in range(0, count + 1, 1 + count // 50)]
    exact = [one / math.comb(lower + upper, count) for one in ways]
    assert hypergeometric(*sizes)[:: 1 + count // 50] == pytest.approx(exact, rel=count * 2**-51, abs=1e-300)


def test_a_lottery_forgets_a_large_chance_without_a_trace():
    lottery = Lottery()
    tickets = [lottery.add(chance) for chance in (1e-20, 0.9, 3e-20, 0.1)]
    lottery.remove(tickets[1])
    lottery.remove(tickets[3])
    assert lottery.total == 1e-20 + 3e-20
    assert [lottery.pick(uniform) for uniform in (0, 0.24, 0.26, 1 - 2**-53)] == [0, 0, 2, 2]


def test_a_ceiling_that_overflows_is_rounded_up():
    assert plus_times(5, 3, -2) == -1
    assert plus_times(plus_times(0, 8, 2**60), 1, -(2**61)) == UNREACHABLE
    assert plus_times(-5, 8, -(2**60)) == -UNREACHABLE
