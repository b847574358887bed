import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import gpusub
from gpusub import Coverage, InputError, Population
from tests.cases import cases, tuned


@settings(max_examples=60)
@given(case=cases(), individuals=st.sampled_from([0, 1, 63, 64, 65, 512, 513, 1100]), threads=st.integers(1, 3))
def test_every_path_equals_the_definition(vector_levels, monkeypatch, case, individuals, threads):
    objective = pickle.loads(pickle.dumps(case.objective()))
    bits = np.random.default_rng(case.seed).random((individuals, objective.n)) < 0.15
    expected = [float(case.f(np.flatnonzero(row))) for row in bits]
    assert objective.evaluate(bits, "numpy-pure").tolist() == expected
    for level in vector_levels:
        monkeypatch.setenv("GPUSUB_VECTOR", level)
        population = Population(bits)
        assert np.array_equal(population.unpack(), bits)
        for form in (bits, np.asfortranarray(bits), bits.astype(np.float32), population):
            assert objective.evaluate(form, "numpy", threads).tolist() == expected
    assert objective.evaluate(population, "numpy-pure").tolist() == expected


def test_many_items_and_long_rows(vector_levels):
    graph = gpusub.generated_graph(70_000)
    bits = np.random.default_rng(0).random((70, graph.n)) < np.linspace(0, 1, 70)[:, None]
    expected = (bits @ graph.matrix > 0).sum(axis=1)
    for level in vector_levels:
        assert np.array_equal(graph.evaluate(bits, tuned("numpy", vector_level=level)), expected)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Coverage(np.eye(3)).evaluate(np.ones((2, 4), bool)), r"shape \(individuals, 3\)"),
        (lambda: Coverage(np.eye(3)).evaluate(Population(np.eye(4))), "shape"),
        (lambda: Coverage(np.eye(3)).evaluate([0, 1, 2]), "not as labels or indices"),
        (lambda: Coverage([{1}, {2}]), "from_sets"),
        (lambda: Coverage([[1, np.nan]]), "finite"),
        (lambda: Coverage(np.zeros((0, 3))), "no elements"),
        (lambda: Coverage(np.eye(2), [1]), "one for each of 2 items"),
        (lambda: Coverage(np.eye(2), [1e300, 1]), "too wide a range"),
        (lambda: Coverage(np.eye(2), [1.7e308, 1.7e308]), "Scale them down"),
        (lambda: Coverage(np.eye(2), labels="aa"), "repeated: 'a'"),
    ],
)
def test_bad_input(make, message):
    with pytest.raises(InputError, match=message):
        make()


@pytest.mark.parametrize("weights", [[1e300, 3e300], [1e-300, 3e-300], [2**52, 1], [0.1, 0.2]])
def test_weights_of_any_magnitude(weights):
    assert Coverage(np.eye(2), weights).evaluate(np.eye(2)).tolist() == pytest.approx(weights, rel=1e-15, abs=0)
