"""Objectives on a table, scored on the GPU."""

import numpy as np
import pytest

import gpusub
from tests.cases import assert_same, tuned
from tests.tables import TABLES, table_case


@pytest.mark.parametrize("name", TABLES)
def test_populations_score_as_on_the_cpu(name, gpu):
    import cupy

    objective = table_case(name)[0]
    bits = np.random.default_rng(0).random((7, objective.n)) < np.linspace(0, 1, 7)[:, None] ** 3
    expected = objective.evaluate(bits, "numpy-pure")
    assert np.array_equal(objective.evaluate(gpusub.Population(bits), "cuda"), expected)
    assert np.array_equal(objective.evaluate(cupy.asarray(bits.T.copy()).T).get(), expected)
    assert objective.evaluate(cupy.asarray(bits[3])).get() == expected[3]
    assert np.array_equal(objective.evaluate(bits, tuned("cuda", launch_turns=1, block_size=32)), expected)
    assert gpu is None or any("score_columns" in str(one) for one in gpu.launched) != name.startswith("floats")


@pytest.mark.parametrize(("name", "scoring"), [("dense", "auto"), ("dense", "delta"), ("log sparse", "auto")])
def test_a_search_on_the_gpu_equals_that_on_the_cpu(name, scoring, gpu):
    objective = table_case(name)[0]
    job = {"runs": 2, "seed": 1, "include": [3], "exclude": [4], "algorithm": "lambda", "lambda_": 30}
    on_gpu = gpusub.solve(objective, 4, backend="cuda", scoring=scoring, **job)
    assert on_gpu.backend == "cuda"
    assert_same(on_gpu, gpusub.solve(objective, 4, backend="numpy", **job))


def test_parents_on_the_gpu(gpu):
    objective = table_case("pairs cosine")[0]
    on_gpu, on_cpu = (gpusub.Parents(objective, 2, start=[1, 2], backend=backend) for backend in ("cuda", "numpy"))
    flips = on_gpu.mutate(5, seed=1)
    assert np.array_equal(on_gpu.score(flips)[0].get(), on_cpu.score(flips.get())[0])
