"""The host's side of the CUDA backend: finding a GPU, memory and launches."""

import sys
import warnings

import numpy as np
import pytest

import gpusub
from gpusub.backends.cuda import probe
from tests.cases import assert_same, tuned

GRAPH = gpusub.generated_graph(2000)


def _raises(error):
    def fail(*_):
        raise error

    return fail


def _without_cupy(machine, patch):
    patch.setattr(probe, "installed_driver", lambda: 13000)
    patch.setitem(sys.modules, "cupy", None)


def _old_cupy(machine, patch):
    patch.setattr(probe, "installed_driver", lambda: 12040)
    patch.setattr("cupy.__version__", "11.6.0")


def _old_gpu(machine, patch):
    patch.setattr("cupy.cuda.Device", lambda number: type("Device", (), {"compute_capability": "52"}))


BROKEN = {
    "CuPy is not installed.*cuda13": (_without_cupy, True),
    "CuPy 11.6.0 is too old.*cuda12": (_old_cupy, True),
    "no NVIDIA driver.*525": (lambda machine, patch: patch.setattr(machine, "driver_version", 0), False),
    "driver .CUDA 11. is too old.*525": (lambda machine, patch: patch.setattr(machine, "driver_version", 11080), True),
    "no CUDA device.*CUDA_VISIBLE_DEVICES": (lambda machine, patch: patch.setattr(machine, "devices", 0), False),
    "capability 5.2. is too old": (_old_gpu, True),
    "NVRTC.* is missing.*pip install": (
        lambda _, patch: patch.setattr("cupy.cuda.nvrtc.getVersion", _raises(OSError("no libnvrtc"))),
        True,
    ),
    "NVRTC 11.2 is too old": (lambda _, patch: patch.setattr("cupy.cuda.nvrtc.getVersion", lambda: (11, 2)), True),
    "test kernel did not run": (
        lambda machine, patch: patch.setattr(machine, "launch", _raises(RuntimeError("busy"))),
        True,
    ),
}


@pytest.mark.parametrize("cause", BROKEN)
def test_broken_cuda(machine, monkeypatch, cause):
    spoil, warns = BROKEN[cause]
    spoil(machine, monkeypatch)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        assert gpusub.solve(GRAPH, 3, evaluations=100, runs=200).backend == "numpy"
    assert ["although there is a GPU" in str(warning.message) for warning in caught] == [True] * warns
    with pytest.raises(gpusub.InputError, match=cause):
        gpusub.solve(GRAPH, 3, backend="cuda")
    monkeypatch.undo()


@pytest.mark.parametrize("honest", [True, False])
@pytest.mark.parametrize(
    "job", [{"runs": 24, "evaluations": 300}, {"algorithm": "lambda", "scoring": "matrix", "lambda_": 4000}]
)
def test_little_memory(machine, honest, job):
    gpusub.solve(GRAPH, 1, evaluations=1, backend="cuda")
    machine.memory -= machine.free_bytes() - 400_000
    machine.claimed_free = None if honest else 2**30
    machine.calls.clear()
    assert_same(
        gpusub.solve(GRAPH, 2, seed=1, backend="cuda", **job), gpusub.solve(GRAPH, 2, seed=1, backend="numpy", **job)
    )
    assert honest or machine.calls["failed allocations"]


def test_evaluate_in_little_memory(machine):
    bits = np.random.default_rng(0).random((2000, GRAPH.n)) < 0.1
    GRAPH.evaluate(bits[0], "cuda")
    machine.memory -= machine.free_bytes() - 200_000
    assert np.array_equal(GRAPH.evaluate(gpusub.Population(bits), "cuda"), GRAPH.evaluate(bits, "numpy"))


def test_no_memory_at_all(machine):
    probe.diagnose(0)
    machine.memory -= machine.free_bytes() - 1000
    with pytest.raises(gpusub.InputError, match="too little free memory"):
        gpusub.solve(gpusub.generated_graph(3000), 2, backend="cuda")


@pytest.mark.parametrize("scoring", ["delta", "matrix"])
@pytest.mark.parametrize("algorithm", ["lambda", "archive"])
def test_the_host_wakes_only_between_slices(machine, algorithm, scoring):
    graph, transfers = gpusub.generated_graph(60), []
    for budget in (2, 2, 50):
        machine.calls.clear()
        backend = tuned("cuda", slice_length=10**6)
        gpusub.solve(graph, budget, algorithm=algorithm, scoring=scoring, lambda_=4, seed=1, backend=backend)
        transfers.append([machine.calls[what] for what in ("uploads", "downloads", "synchronisations")])
    assert transfers[1] == transfers[2]


def test_one_large_epoch_fills_the_device(machine):
    machine.work.clear()
    gpusub.solve(GRAPH, 1, algorithm="lambda", lambda_=50_000, backend=tuned("cuda", slice_length=10**6))
    assert machine.work["lambda_scan"]["blocks"] == 6 * machine.processors


def test_the_launcher_checks_its_arguments(gpu):
    import cupy

    from gpusub.backends.cuda.launch import Launcher

    launcher, values = Launcher(0, 128), cupy.asarray(np.arange(8))
    given = {"values": values, "count": 4, "whole_factor": 2, "numerator": 1.0, "denominator": 1.0}
    wrong_arrays = [{"values": wrong} for wrong in (values[::2], cupy.zeros(8, np.int32), np.arange(8))]
    for wrong in [*wrong_arrays, {"count": 4.0}, {"size": 4}]:
        with pytest.raises(TypeError):
            launcher.threads("scale_values", 4, **given | wrong)
    launcher.blocks("scale_values", 0, **given)
    assert values.get().tolist() == list(range(8))
