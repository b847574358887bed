"""The CUDA kernels equal the literal transcription."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import gpusub
from tests.cases import assert_same, cases, graph_case, random_case, tuned

both_algorithms = pytest.mark.parametrize("algorithm", ["lambda", "archive"])
both_scorings = pytest.mark.parametrize("scoring", ["delta", "matrix"])


@both_algorithms
@both_scorings
@settings(max_examples=15)
@given(
    case=cases(400).filter(lambda case: (case.rate, case.mutation == "heavy") == (None, False) or len(case.sets) <= 16),
    sizes=st.fixed_dictionaries(
        {
            "chunk": st.sampled_from([None, 7, 100]),
            "batch_runs": st.sampled_from([None, 2]),
            "grid_blocks": st.sampled_from([None, 3]),
            "slice_length": st.sampled_from([None, 37]),
            "journal_limit": st.sampled_from([1, 2**15]),
            "launch_turns": st.sampled_from([None, 200]),
        }
    ),
    order=st.integers(0, 9),
)
def test_random_set_systems(gpu, algorithm, scoring, case, sizes, order):
    if gpu:
        gpu.shuffle_seed = order
    assert case.check(algorithm, scoring=scoring, backend=tuned("cuda", **sizes)).backend == "cuda"


@pytest.mark.parametrize("block_size", [32, 256])
@pytest.mark.slow
def test_block_sizes(gpu, block_size):
    case = random_case(7, 65, 200, "small", "decimal", evaluations=300)
    for algorithm in ("lambda", "archive"):
        for scoring in ("delta", "matrix"):
            case.check(algorithm, scoring=scoring, backend=tuned("cuda", block_size=block_size))


@both_algorithms
@both_scorings
@pytest.mark.parametrize("how", [{"rate": 0.5}, {"mutation": "heavy"}])
@pytest.mark.slow
def test_more_flips_than_a_thread_holds(gpu, algorithm, scoring, how):
    case = random_case(1, 130, 200, "signed", "decimal", budget=70, step=10, evaluations=140, linear=True, **how)
    case.check(algorithm, scoring=scoring, backend=tuned("cuda", grid_blocks=2))


@both_algorithms
def test_thousands_of_flips(gpu, algorithm):
    graph = gpusub.generated_graph(5000)
    job = {"budget": 4000, "algorithm": algorithm, "mutation": "heavy", "step": 2000, "evaluations": 300, "seed": 1}
    result = gpusub.solve(graph, backend="cuda", **job)
    assert result.cost > 1024
    assert_same(result, gpusub.solve(graph, backend="numpy", **job))


@both_algorithms
@both_scorings
def test_ca_csphd(gpu, data, algorithm, scoring):
    case = graph_case(gpusub.load(data / "paper/ca-CSphd.mtx"), 10, 10_000 if scoring == "delta" else 300, runs=2)
    case.check(algorithm, scoring=scoring, backend="cuda")


@both_algorithms
def test_long_searches_with_full_journals_and_included_elements(gpu, algorithm):
    graph = gpusub.generated_graph(150)
    job = {
        "costs": "random",
        "algorithm": algorithm,
        "evaluations": 8000,
        "runs": 3,
        "seed": 2,
        "include": [3, 9],
        "step": 30,
    }
    assert_same(
        gpusub.solve(graph, 100, backend=tuned("cuda", journal_limit=1), **job),
        gpusub.solve(graph, 100, backend="numpy", **job),
    )


@both_algorithms
def test_a_hub_of_100_000_neighbours_far_beyond_shared_memory(gpu, algorithm):
    star = gpusub.Coverage.from_graph([(0, leaf) for leaf in range(1, 100_001)])
    job = {"algorithm": algorithm, "evaluations": 500_000, "seed": 2}
    result = gpusub.solve(star, 2, backend="cuda", **job)
    assert result.value == 100_001
    assert_same(result, gpusub.solve(star, 2, backend="numpy", **job))


@pytest.mark.parametrize("individuals", [0, 1, 64, 65, 600])
@pytest.mark.parametrize("factor", [1, 3, 0.1])
def test_evaluate_from_host_and_device(gpu, individuals, factor):
    import cupy

    objective = factor * random_case(3, 70, 700, "unit" if factor == 1 else "signed", linear=factor == 3).objective()
    bits = np.random.default_rng(1).random((individuals, 70)) < 0.2
    expected = objective.evaluate(bits, "numpy")
    for form in (bits, gpusub.Population(bits)):
        assert np.array_equal(objective.evaluate(form, "cuda"), expected)
    for form in (cupy.asarray(bits), cupy.asarray(np.asfortranarray(bits))):
        values = objective.evaluate(form)
        assert isinstance(values, cupy.ndarray) and values.dtype == expected.dtype
        assert np.array_equal(values.get(), expected)


@pytest.mark.parametrize("weight", [2**32 - 1, 2**31, -(2**31) - 1, 10**15 + 1])
def test_sums_carry_into_the_high_word(gpu, weight):
    objective = gpusub.Coverage(np.eye(300), np.full(300, weight))
    bits = np.tri(300, dtype=bool)
    assert objective.evaluate(bits, "cuda").tolist() == [weight * count for count in range(1, 301)]


def test_a_dlpack_tensor_makes_no_trip_through_the_host(machine):
    import cupy

    class Tensor:
        def __init__(self, array):
            self.__dlpack__, self.__dlpack_device__ = array.__dlpack__, array.__dlpack_device__

    graph, bits = gpusub.generated_graph(90), np.eye(90, dtype=bool)
    tensor = Tensor(cupy.asarray(bits))
    graph.evaluate(tensor)
    machine.calls.clear()
    values = graph.evaluate(tensor)
    assert set(machine.calls) == {"launches", "synchronisations"}
    assert np.array_equal(values.get(), graph.matrix.sum(axis=1))
