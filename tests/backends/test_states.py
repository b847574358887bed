"""The compiled engine equals the Python loops for every objective and constraint, however the work is cut up."""

import threading
from collections import Counter

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import gpusub
from tests import seeded
from tests.cases import assert_same, random_case, tuned
from tests.tables import table_case

N = 45
RANDOM = np.random.default_rng(0)
SIGNED = random_case(1, N, 60, "signed", linear=True)
PROFITS = RANDOM.random(N)
OBJECTIVES = {
    **{name: table_case(name)[0] for name in ("dense", "sparse fine", "pairs cosine", "sqrt dense", "cap sparse")},
    "coverage": gpusub.generated_graph(N),
    "signed": SIGNED.objective(),
    "facility + Linear": table_case("sparse fine")[0] + gpusub.Linear(100 * PROFITS),
    "facility - Linear": table_case("dense")[0] - gpusub.Linear(20 * PROFITS),
    "Linear - facility": gpusub.Linear(300 * PROFITS) - table_case("dense")[0],
    "a rounded sum": 1 / 3 * table_case("pairs cosine")[0]
    + 0.0123 * table_case("log dense")[0]
    + gpusub.generated_graph(N),
    "features + signed": table_case("sqrt sparse")[0] + SIGNED.objective(),
    "function": SIGNED.as_function(),
    "submodular function": gpusub.Function(lambda x: np.log1p(PROFITS @ x) - 9, N, submodularity_ratio=1),
}
COSTS = {
    "unit": None,
    "random": "random",
    "chance": gpusub.ChanceConstraint(RANDOM.random(N), RANDOM.random(N), 1),
    "chance on the bounds": gpusub.ChanceConstraint(np.full(N, 0.1), np.ones(N), 1),
    "chance without means": gpusub.ChanceConstraint(np.zeros(N), 4 * RANDOM.random(N), 1),
    "Linear": gpusub.Linear(RANDOM.integers(0, 15, N) / 10),
    "Linear in thirds": gpusub.Linear(RANDOM.integers(1, 5, N) / 3),
    "features": gpusub.FeatureBased(RANDOM.random((N, 3)) / 2),
    "function": lambda x: x.sum() % 3 + x.sum() / 2,
}
MORE = [{}, {"include": [3], "exclude": [0]}, {"start": [2]}, {"mutation": "heavy"}, {"mutation": "standard"}]


@settings(max_examples=200)
@given(
    algorithm=st.sampled_from(seeded.ALGORITHMS),
    objective=st.sampled_from(list(OBJECTIVES)),
    costs=st.sampled_from(list(COSTS)),
    per_group=st.sampled_from([None, 1, 3]),
    more=st.sampled_from(MORE),
    seed=st.integers(0, 99),
)
def test_the_compiled_loops_equal_those_in_python(vector_levels, algorithm, objective, costs, per_group, more, seed):
    job = {"runs": 1 + seed % 2, "seed": seed, "per_group": per_group, "groups": per_group and np.arange(N) % 4} | more
    sizes = [{}, {"chunk": 5, "journal_limit": 1}, {"slice_length": 37}][seed % 3]
    backend = tuned("numpy", 1 + seed % 4, vector_level=vector_levels[seed % len(vector_levels)], **sizes)
    compiled, plain = (
        gpusub.solve(OBJECTIVES[objective], 6, COSTS[costs], algorithm, 600, backend=one, **job)
        for one in (backend, "numpy-pure")
    )
    assert (compiled.loop, plain.loop) == ("compiled", "python")
    assert_same(compiled, plain)
    assert np.array_equal(compiled.history(0), plain.history(0))
    assert (compiled.order, compiled.gains) == (plain.order, plain.gains)


@pytest.mark.parametrize("costs", ["Linear", "Linear in thirds", "features"])
@pytest.mark.parametrize("algorithm", seeded.ALGORITHMS)
def test_an_objective_as_the_cost_equals_a_function_that_evaluates_it(costs, algorithm):
    job = {"algorithm": algorithm, "evaluations": 900, "seed": 1, "include": [1]}
    as_function = gpusub.Function(COSTS[costs].evaluate, N, batched=True)
    assert_same(*(gpusub.solve(OBJECTIVES["coverage"], 7, one, **job) for one in (COSTS[costs], as_function)))


@pytest.mark.parametrize("algorithm", seeded.ALGORITHMS)
def test_a_function_is_called_on_this_thread_for_no_more_subsets_than_in_python(algorithm, vector_levels):
    def seen_on(backend):
        seen = Counter()

        def size(x, role):
            seen[role, x.tobytes(), threading.get_ident()] += 1
            return x.sum()

        objective = gpusub.Function(lambda x: size(x, "objective") % 5, N)
        job = {"runs": 3, "seed": 1, "groups": np.arange(N) % 4, "per_group": 1, "exclude": [0], "backend": backend}
        gpusub.solve(objective, 3, lambda x: size(x, "cost"), algorithm, 300, threads=2, **job)
        return seen

    assert seen_on("numpy") <= seen_on("numpy-pure")


@pytest.mark.parametrize("backend", ["numpy", "numpy-pure"])
def test_greedy_stays_lazy_under_a_chance_constraint(backend):
    lazy = gpusub.solve(graph := gpusub.generated_graph(N), 9, COSTS["chance"], "greedy", backend=backend)
    eager = gpusub.solve(gpusub.Function(graph.evaluate, N, batched=True), 9, COSTS["chance"], "greedy")
    assert lazy.selected == eager.selected and 2 * lazy.evaluations < eager.evaluations


@pytest.mark.parametrize("kind", ["sparse fine", "dense fine", "pairs cosine", "sqrt dense"])
@pytest.mark.parametrize("factor", [1, -0.3, 1e-9 / 3, 1e7])
def test_a_sum_in_integers_has_the_value_of_its_terms(kind, factor):
    table, f = table_case(kind)
    total, bits = gpusub.Linear(PROFITS) + factor * table, RANDOM.random((70, N)) < 0.1
    expected = [PROFITS @ x + factor * f(x) for x in bits]
    for backend in ("numpy", "numpy-pure"):
        assert total.evaluate(bits, backend) == pytest.approx(expected, rel=1e-9, abs=1e-6)


@pytest.mark.parametrize("name", ["facility + Linear", "facility - Linear", "Linear - facility"])
def test_a_sum_of_facility_location_is_a_set_system_too(name, gpu):
    total, job = OBJECTIVES[name], {"budget": 4, "algorithm": "lambda", "evaluations": 200, "seed": 1}
    assert_same(on_gpu := gpusub.solve(total, backend="cuda", **job), gpusub.solve(total, backend="numpy", **job))
    assert on_gpu.loop == "gpu" and total.matrix.shape == (N, total.items)
    pairs = np.eye(N, dtype=bool)[:12, None] | np.eye(N, dtype=bool)[:12]
    exact = gpusub.solve(total, 2, algorithm="exact", exclude=range(12, N))
    assert exact.value == max(total.evaluate(pairs.reshape(-1, N)).max(), 0) and exact.gap == 0


def test_greedy_compares_a_functions_ratios_exactly():
    profits = np.array([np.nextafter(3.0, 0), 1, 1e-300, 1e300])
    objective = gpusub.Function(lambda x: profits @ x, 4)
    assert gpusub.solve(objective, 4, [3, 1, 2, 5], "greedy").at(1).selected == [1]


@pytest.mark.parametrize("costs", ["chance", "Linear", "Linear in thirds", "features"])
@pytest.mark.parametrize("objective", ["signed", "facility - Linear", "a rounded sum"])
def test_parents_score_exactly(objective, costs):
    parents = gpusub.Parents(OBJECTIVES[objective], 2, COSTS[costs], start=[1, 2], backend="numpy")
    for _ in range(5):
        values, spent = parents.score(flips := parents.mutate(9, seed=1, rate="3/n"))
        parents.apply(flips[:, 4])
        assert np.array_equal(values[:, 4], OBJECTIVES[objective].evaluate(parents.bits))
        assert np.array_equal(spent[:, 4], COSTS[costs].evaluate(parents.bits))


@pytest.mark.parametrize("costs", ["unit", "chance", "features"])
@pytest.mark.parametrize("objective", ["signed", "facility - Linear", "a rounded sum", "features + signed"])
def test_best_and_refine_agree_between_backends(objective, costs):
    for job in ({"algorithm": "best", "evaluations": 600}, {"algorithm": "greedy", "refine": 300}):
        job |= {"budget": 5, "costs": COSTS[costs], "seed": 1, "groups": np.arange(N) % 4, "per_group": 2}
        compiled, plain = (gpusub.solve(OBJECTIVES[objective], backend=one, **job) for one in ("numpy", "numpy-pure"))
        assert compiled.selected == plain.selected and compiled.loop == "compiled"
        assert compiled.value == OBJECTIVES[objective].evaluate(compiled.solutions[0])
