import numpy as np
import pytest
from hypothesis import given, settings

import gpusub
from tests.cases import cases, random_case
from tests.parents import check_against_the_definition, check_mutation, one_plus_lambda

GRAPH = gpusub.generated_graph(120)


@settings(max_examples=15)
@given(case=cases())
def test_scores_equal_the_definition(gpu, case):
    check_against_the_definition(case, "cuda", widths=(0, 1, 5, 16, 300))


@pytest.mark.parametrize(
    ("n", "how"), [(1, {}), (3, {"mutation": "standard"}), (130, {}), (130, {"mutation": "heavy"})]
)
def test_mutate_equals_the_transcription(gpu, n, how):
    check_mutation(n, "cuda", counts=(3, 0, 200), **how)


def test_a_loop_of_ones_own_stays_on_the_gpu(gpu):
    parents = gpusub.Parents(GRAPH, 2, "random", backend="cuda", cost_seed=4)
    result = gpusub.solve(GRAPH, 4, "random", "lambda", lambda_=150, step=1, runs=2, seed=4, backend="numpy")
    assert parents.backend == "cuda" and np.array_equal(one_plus_lambda(parents, 4, 150, seed=4), result.solutions)
    if gpu:
        gpu.calls.clear()
        flips = parents.mutate(100, seed=4)
        scores = parents.score(flips)
        parents.apply(flips[:, 0])
        assert all(isinstance(one, parents.xp.ndarray) for one in (flips, *scores, parents.bits, parents.values))
        assert (gpu.calls["uploads"], gpu.calls["downloads"]) == (0, 4)  # the least and greatest position, twice


def test_host_arrays_and_functions(gpu):
    import cupy

    case = random_case(2, 33, 64, "small", "with zeros")
    batched = gpusub.Function(lambda bits: case.objective().evaluate(bits.get()), 33, batched=True)
    check_against_the_definition(case, "auto", widths=(5,), objective=batched)
    check_against_the_definition(case, "cuda", widths=(5,), costs=lambda x: case.c(np.flatnonzero(x)))
    assert gpusub.Parents(case.as_function()).backend == "numpy"
    assert isinstance(gpusub.Parents(GRAPH, 1, backend="cuda").score([[[1]]])[0], np.ndarray)
    assert isinstance(gpusub.Parents(GRAPH, 1, backend="numpy").score(cupy.asarray([[[1]]]))[0], cupy.ndarray)


@pytest.mark.parametrize("row", [[3, 120], [-2, 3], [3.0, 1.0], [[3]]])
def test_wrong_flips_leave_the_parents_unchanged(gpu, row):
    parents = gpusub.Parents(GRAPH, 1, start=[5], backend="cuda")
    with pytest.raises(gpusub.InputError):
        parents.apply(parents.xp.asarray([row]))
    assert np.flatnonzero(parents.bits.get()).tolist() == [5]
