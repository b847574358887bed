"""The paper's theorems hold at their stated effort, on instances solved by enumeration."""

import itertools
import math

import numpy as np
import pytest

from gpusub import Coverage, Function, Linear, MaxCut, solve, submodularity_ratio

N = 10
SUBSETS = np.array(list(itertools.product([False, True], repeat=N)))


def instance(seed):
    rng = np.random.default_rng(seed)
    return rng, Coverage(rng.random((N, 25)) < 0.2, rng.integers(1, 20, 25))


def optimum(objective, costs, bound):
    return objective.evaluate(SUBSETS)[costs <= bound].max()


@pytest.mark.parametrize("algorithm", ["lambda", "archive"])
def test_a_uniform_constraint(algorithm):
    for seed in range(60):
        objective, budget = instance(seed)[1], 1 + seed % 5
        result = solve(objective, budget, None, algorithm, "theory", runs=5, seed=seed, mutation="standard")
        assert result.evaluations == budget * math.ceil(2 * math.e * N * math.log(N))
        assert result.guarantee.ratio == 1 - 1 / math.e
        assert result.values.min() >= result.guarantee.ratio * optimum(objective, SUBSETS.sum(axis=1), budget)


@pytest.mark.parametrize("submodular", [True, False])
@pytest.mark.parametrize("linear_cost", [True, False])
def test_the_archive_at_every_bound(submodular, linear_cost):
    for seed in range(40 if submodular and linear_cost else 5):
        rng, objective = instance(seed)
        alpha, prices = 1, np.append(1, rng.integers(1, 5, N - 1))
        if not submodular:

            def f(bits, coverage=objective):
                return coverage.evaluate(bits) + 2 * bits.sum(axis=1) ** 1.5

            alpha = submodularity_ratio(Function(f, N, batched=True))
            objective = Function(f, N, batched=True, monotone=True, submodularity_ratio=alpha)
            assert 0 < alpha < 1

        def cost(bits, prices=prices):
            return bits @ prices + (0 if linear_cost else bits.sum(axis=1) ** 2 // 3)

        costs = prices if linear_cost else Function(cost, N, batched=True)
        result = solve(
            objective, 8, costs, evaluations="theory", runs=4, seed=seed, mutation="standard", backend="numpy"
        )
        assert result.evaluations == 8 * math.ceil(math.e * N * math.log(N * 8**2))
        assert result.guarantee.ratio == alpha / 2 * (1 - math.exp(-alpha))
        for bound in range(9):
            assert result.at(bound).values.min() >= result.guarantee.ratio * optimum(objective, cost(SUBSETS), bound)


def test_the_knapsack_traps_lambda_and_not_the_archive():
    n = 30
    job = {"budget": n - 1, "costs": [1] * (n - 1) + [n - 1], "evaluations": "theory", "runs": 20, "seed": 1}
    knapsack = Linear([1] * (n - 1) + [2**n])
    trapped = solve(knapsack, algorithm="lambda", **job)
    assert trapped.values.max() <= n - 1 and not trapped.guarantee
    assert solve(knapsack, algorithm="archive", **job).values.min() == 2**n


@pytest.mark.parametrize(
    ("objective", "settings", "why"),
    [
        (Linear(np.ones(N)), {"evaluations": 50}, "the theorem needs 126"),
        (Linear(np.ones(N)), {"rate": 0.3}, "rate 1/n"),
        (Linear(np.ones(N)), {"costs": "random"}, "whole multiples"),
        (Linear(np.ones(N)), {"step": 2}, "whole multiples"),
        (MaxCut([(1, 2), (2, 3), (3, 4)]), {}, "monotone"),
        (Function(np.sum, 4), {"evaluations": "theory"}, "declare"),
    ],
)
def test_no_guarantee_says_why(objective, settings, why):
    guarantee = solve(objective, 3, **{"evaluations": 10_000} | settings).guarantee
    assert guarantee.ratio is None and why in guarantee.reason


def test_the_submodularity_ratio():
    assert submodularity_ratio(instance(0)[1]) == 1
    assert submodularity_ratio(Function(lambda x: x.sum() ** 2, 4)) == pytest.approx(1 / 7)
    assert submodularity_ratio(Function(lambda x: x.all(), 3)) == 0
