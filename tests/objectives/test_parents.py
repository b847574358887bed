import copy
import pickle

import numpy as np
import pytest
from hypothesis import given, settings

import gpusub
from gpusub import InputError, Parents
from tests.cases import cases, random_case, tuned
from tests.parents import check_against_the_definition, check_mutation, one_plus_lambda

GRAPH = gpusub.generated_graph(120)
both_backends = pytest.mark.parametrize("backend", ["numpy", "numpy-pure"])


@both_backends
@settings(max_examples=60)
@given(case=cases())
def test_scores_equal_the_definition(backend, case):
    check_against_the_definition(case, backend)


@both_backends
def test_functions_as_the_objective_and_as_the_cost(backend):
    case = random_case(2, 33, 64, "small", "with zeros")
    check_against_the_definition(case, backend, objective=case.as_function())
    check_against_the_definition(case, backend, costs=lambda x: case.c(np.flatnonzero(x)))


@pytest.mark.parametrize("n", [1, 2, 3, 4, 5, 130])
@pytest.mark.parametrize("how", [{}, {"mutation": "standard"}, {"mutation": "heavy"}, {"rate": 0.25}])
def test_mutate_equals_the_transcription(vector_levels, n, how):
    for level in vector_levels:
        check_mutation(n, tuned("numpy", vector_level=level), **how)


EDGES = np.array(GRAPH.matrix.nonzero()).T
OBJECTIVES = {
    "cut": lambda: gpusub.MaxCut(EDGES),
    "influence": lambda: gpusub.Influence(EDGES, samples=300),
    "facility": lambda: gpusub.FacilityLocation.from_features(np.random.default_rng(0).random((120, 3))),
    "dense": lambda: gpusub.DenseFacilityLocation(np.random.default_rng(0).random((120, 7))),
    "sum": lambda: 0.3 * GRAPH - gpusub.Linear(np.arange(120) / 7),
}
COSTS = {
    "thirds": np.full(120, 1 / 3),
    "chance": gpusub.ChanceConstraint(np.ones(120), np.arange(120), 1),
    "random": "random",
}


@pytest.mark.parametrize("costs", COSTS)
@pytest.mark.parametrize("name", OBJECTIVES)
def test_every_objective_and_cost_gives_the_same_bits_on_both_backends(name, costs):
    objective, scores = OBJECTIVES[name](), []
    for backend in ("numpy", "numpy-pure"):
        parents = Parents(objective, 3, COSTS[costs], objective.labels[:9], backend)
        flips = parents.mutate(50, seed=1, mutation="heavy")
        scores.append(parents.score(flips))
        parents.apply(flips[:, 7])
        assert np.array_equal(parents.values, objective.evaluate(parents.bits))
    assert np.array_equal(*scores)
    table = gpusub.random_costs(120, 3, 0) if costs == "random" else COSTS[costs]
    expected = table.evaluate(parents.bits) if costs == "chance" else (parents.bits * table).sum(axis=1)
    assert parents.costs == pytest.approx(expected, rel=1e-14)


@pytest.mark.parametrize(
    ("backend", "threads", "lambda_"), [("numpy", 1, 700), ("numpy", 3, 9000), ("numpy-pure", 1, 9000)]
)
def test_a_loop_of_ones_own_equals_solve(backend, threads, lambda_):
    parents = Parents(GRAPH, 3, "random", backend=backend, threads=threads, cost_seed=4)
    result = gpusub.solve(GRAPH, 6, "random", "lambda", lambda_=lambda_, step=1, runs=3, seed=4)
    assert np.array_equal(one_plus_lambda(parents, 6, lambda_, seed=4), result.solutions)
    assert np.array_equal(parents.values, result.values) and np.array_equal(parents.costs, result.costs)


@both_backends
@pytest.mark.parametrize(
    ("row", "message"),
    [
        ([3, 120], "hold 120.*0 to 119"),
        ([3, -2], "hold -2"),
        ([3, 2**32 + 1], "hold 4294967297"),
        (np.array([3, 2**64 - 1], np.uint64), "hold 18446744073709551615"),
        ([3.0, 4.0], "type float64"),
        ([True, False], "type bool"),
        (["3"], "type <U1"),
        (3, "shape"),
        ([[3]], "shape"),
    ],
)
def test_wrong_flips_leave_the_parents_unchanged(backend, row, message):
    parents = Parents(GRAPH, 2, start=[1, 2], backend=backend)
    before = parents.bits, parents.values
    for call, flips in ((parents.apply, [row] * 2), (parents.score, [[row]] * 2)):
        with pytest.raises(InputError, match=message):
            call(np.array(flips))
    for flips in ([[1]] * 3, [[1], [1, 2]], None):
        with pytest.raises(InputError, match=r"shape \(2, k\)"):
            parents.apply(flips)
    assert np.array_equal(parents.bits, before[0]) and np.array_equal(parents.values, before[1])


def test_a_function_that_fails_leaves_the_parents_unchanged():
    parents = Parents(gpusub.Function(lambda x: np.nan if x[3] else x.sum(), 5), 2)
    with pytest.raises(InputError, match="NaN"):
        parents.apply([[1], [3]])
    assert not parents.bits.any() and parents.score([[[1]], [[2]]])[0].tolist() == [[1], [1]]


@both_backends
def test_arrays_of_any_layout_go_in_and_copies_come_out(backend):
    parents = Parents(GRAPH, 2, backend=backend)
    flips = parents.mutate(20)
    expected = parents.score(flips)
    for other in (
        np.asfortranarray(flips),
        flips.astype(np.int8),
        flips[:, :, ::-1],
        flips.astype(">i8"),
        flips.tolist(),
    ):
        assert np.array_equal(parents.score(other), expected)
    assert parents.score(flips[:, :0])[0].shape == (2, 0)
    parents.bits[:], parents.values[:], parents.costs[:] = 1, 1, 1
    assert not (parents.bits.any() or parents.values.any() or parents.costs.any())
    assert np.array_equal(Parents(GRAPH, 2).mutate(20, seed=parents.seed), flips)


@pytest.mark.parametrize("clone", [copy.copy, copy.deepcopy, lambda one: pickle.loads(pickle.dumps(one))])
def test_a_copy_goes_on_by_itself(clone):
    parents = Parents(GRAPH, 2, "random", cost_seed=3)
    parents.apply(parents.mutate(5)[:, 0])
    twin, before = clone(parents), parents.costs
    parents.apply(flips := parents.mutate(1)[:, 0])
    del parents
    assert np.array_equal(twin.costs, before) and np.array_equal(twin.mutate(1)[:, 0], flips)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"costs": [1e30] + [0.1] * 119}, "too wide a range"),
        ({"costs": [1e308] * 120}, "Scale them down"),
        ({"start": [999]}, "unknown elements"),
        ({"start": np.zeros((3, 120), bool)}, r"shape \(30, 120\)"),
        ({"start": [True, False]}, r"shape \(120,\)"),
        ({"start": [[1, 2], [3, 4]]}, "flat list"),
        ({"runs": 0}, "number of runs"),
        ({"backend": "gpu"}, "Unknown backend"),
    ],
)
def test_wrong_settings(settings, message):
    with pytest.raises(InputError, match=message):
        Parents(GRAPH, **settings)


def test_too_many_offspring():
    with pytest.raises(InputError, match="several calls"):
        Parents(GRAPH).mutate(1e17)
