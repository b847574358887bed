import numpy as np

import gpusub


def test_a_median_s_values_are_distances_on_the_gpu_too(gpu):
    import cupy

    random = np.random.default_rng(0)
    distances, bits = random.integers(1, 900, (9, 25)) / 10, random.random((40, 9)) < 0.5
    median, job = gpusub.Median(distances), {"budget": 3, "algorithm": "lambda", "evaluations": 300, "seed": 1}
    assert median.evaluate(cupy.asarray(bits)).get().tolist() == median.evaluate(bits).tolist()
    assert gpusub.solve(median, **job, backend="cuda").value == gpusub.solve(median, **job, backend="numpy").value
