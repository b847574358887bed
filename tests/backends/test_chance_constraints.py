"""Chance constraints on the delta path give the answers of the plain cost function."""

import numpy as np
import pytest

import gpusub
from tests.cases import assert_same, tuned
from tests.tables import table_case

ALGORITHMS = ["archive", "lambda", "one-plus-one", "gsemo", "sw-gsemo", "greedy"]
# Many of these put costs exactly on a bound, or within float noise of one.
KINDS = {
    "random": lambda rng, n: (rng.random(n) + 0.5, rng.random(n), 1.645),
    "squares": lambda rng, n: (np.ones(n), np.ones(n), 1),
    "tenths": lambda rng, n: (rng.integers(1, 12, n) * 0.1, rng.integers(0, 2, n) * 0.04, 0.5),
    "certain": lambda rng, n: (np.full(n, 1 / 3), rng.random(n), 0),
    "no means": lambda rng, n: (np.zeros(n), rng.integers(0, 9, n), 1),
    "wide": lambda rng, n: (10.0 ** rng.integers(-20, 3, n), 10.0 ** rng.integers(-200, 200, n), 2),
}


def costs_of(kind, n, scale=1):
    means, variances, a = KINDS[kind](np.random.default_rng(n), n)
    chance = gpusub.ChanceConstraint(means * scale, variances * scale**2, a)
    return chance, gpusub.Function(chance.evaluate, n, True, on_device=False)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_the_answers_are_those_of_the_cost_function(kind, algorithm, vector_levels):
    seed = list(KINDS).index(kind) + ALGORITHMS.index(algorithm)
    graph, scale = gpusub.generated_graph(96, seed=seed), (1, 1e-9, 1e12)[seed % 3]
    chance, plain = costs_of(kind, 96, scale)
    cheap = np.argsort(chance.evaluate(np.eye(96, dtype=bool)))[:3].tolist()
    job = {"algorithm": algorithm, "evaluations": 1500, "runs": 2, "seed": seed, "step": scale / (1, 10)[seed % 2]}
    job |= [{}, {"mutation": "standard", "start": cheap[:1]}, {"mutation": "heavy", "include": cheap, "exclude": [95]}][
        seed // 2 % 3
    ]
    expected = gpusub.solve(graph, 12 * scale, plain, **job)
    small = {"chunk": 7, "slice_length": 333, "journal_limit": 3}
    for backend in [
        "numpy-pure",
        *(tuned("numpy", 2, vector_level=level, **small) for level in vector_levels),
        "numpy",
    ]:
        result = gpusub.solve(graph, 12 * scale, chance, backend=backend, **job)
        assert (result.scoring, result.loop) == ("delta", "python" if backend == "numpy-pure" else "compiled")
        assert_same(result, expected)


@pytest.mark.parametrize("kind", ["random", "tenths", "squares"])
@pytest.mark.parametrize("algorithm", ["archive", "lambda", "one-plus-one"])
def test_rough_costs_do_not_drift_on_a_long_plateau(kind, algorithm, vector_levels):
    graph = gpusub.generated_graph(300, seed=1)
    chance, job = costs_of(kind, 300)[0], {"algorithm": algorithm, "evaluations": 40_000, "seed": 1, "step": 10}
    means, variances, a = KINDS[kind](np.random.default_rng(300), 300)

    def in_full(x):
        return (means * x).cumsum()[-1] + a * np.sqrt((variances * x).cumsum()[-1])

    assert_same(*(gpusub.solve(graph, 120, costs, **job) for costs in (chance, in_full)))


@pytest.mark.parametrize("objective", [table_case("dense")[0], gpusub.generated_graph(45)])
def test_with_groups_with_a_table_and_in_parents(objective):
    chance, plain = costs_of("tenths", 45)
    job = {"evaluations": 800, "runs": 2, "seed": 1, "step": 0.5, "groups": np.arange(45) % 3, "per_group": 2}
    assert_same(gpusub.solve(objective, 5, chance, **job), gpusub.solve(objective, 5, plain, **job))
    all_parents = [
        gpusub.Parents(objective, 3, costs, range(20), backend)
        for costs, backend in [(plain, "numpy"), (chance, "numpy"), (chance, "numpy-pure")]
    ]
    flips = all_parents[0].mutate(50, seed=1, mutation="standard", rate="3/n")
    assert len({np.array(parents.score(flips)).tobytes() for parents in all_parents}) == 1


def test_a_gpu_scores_the_objective_as_a_matrix(gpu):
    graph, chance = gpusub.generated_graph(40), costs_of("random", 40)[0]
    job = {"algorithm": "lambda", "lambda_": 10, "seed": 1}
    assert_same(gpusub.solve(graph, 5, chance, backend="cuda", **job), gpusub.solve(graph, 5, chance, **job))
    with pytest.raises(gpusub.InputError, match="CPU only"):
        gpusub.solve(graph, 5, chance, backend="cuda", scoring="delta", **job)
