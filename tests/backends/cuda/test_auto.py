"""`auto` takes a GPU only where that pays, and never fails where the CPU would not."""

import json
import math
import sys

import numpy as np
import pytest

import gpusub
from gpusub.backends import break_even
from gpusub.backends.choice import choose_backend
from gpusub.backends.cuda import probe
from tests.cases import assert_same
from tests.conftest import on_virtual_gpu

GRAPH = gpusub.generated_graph(60)
WIDE = {"budget": 2, "evaluations": 20, "runs": 200, "seed": 1}


@pytest.mark.parametrize(
    ("job", "backend"),
    [
        ({"runs": 1, "evaluations": 1e6}, "numpy"),
        ({"runs": 100, "evaluations": 20}, "numpy"),
        ({"runs": 200, "evaluations": 20}, "cuda"),
        ({"runs": 200, "evaluations": 20, "algorithm": "gsemo"}, "numpy"),
        ({"algorithm": "lambda", "lambda_": 1e4}, "numpy"),
        ({"algorithm": "lambda", "lambda_": 1e3, "runs": 100}, "numpy"),
        ({"algorithm": "lambda", "lambda_": 1e4, "runs": 10}, "cuda"),
        ({"algorithm": "lambda", "lambda_": 1e5}, "cuda"),
    ],
)
def test_the_estimate(gpu, job, backend):
    assert gpusub.solve(GRAPH, 1, **job).backend == backend


def test_a_narrow_job_does_not_import_cupy(can_emulate, write):
    script = """
import sys, numpy as np, gpusub
graph = gpusub.generated_graph(50)
gpusub.solve(graph, 3, runs=30)
gpusub.solve(gpusub.Function(lambda bits: bits.sum(axis=1), 50, True), 3, evaluations=9, runs=1000)
gpusub.sweep({"g": graph}, [2, 3], evaluations=100)
graph.evaluate(np.eye(50))
assert gpusub.Parents(graph, runs=1000).xp is np
print("cupy" in sys.modules, gpusub.solve(graph, 3, evaluations=9, runs=200).backend)
"""
    done = on_virtual_gpu(write(script, "script.py"))
    assert (done.stdout, done.stderr) == ("False cuda\n", "")


def test_bits_on_the_host_are_evaluated_there_unless_the_gpu_is_asked_for(machine):
    for backend in ("auto", "cuda"):
        GRAPH.evaluate(np.zeros((10**5, GRAPH.n), bool), backend)
        assert bool(machine.launched) == (backend == "cuda")


def test_every_thread_gets_a_tile_to_pack(gpu, vector_levels):
    assert choose_backend("cuda", threads=16).tiles_at_once(10**6) == 16


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("backend", ["auto", "cuda"])
def test_thinning_is_suggested_on_a_gpu(gpu, backend):
    for run in (gpusub.solve, gpusub.sweep):
        with pytest.raises(UserWarning, match="'thinned' would probably save"):
            run(GRAPH, 1, algorithm="lambda", lambda_=1e8, runs=1, backend=backend)
    assert gpusub.solve(GRAPH, 1, algorithm="lambda", lambda_=1e5, backend=backend).backend == "cuda"


def test_it_needs_no_platformdirs(gpu, monkeypatch, tmp_path):
    monkeypatch.setitem(sys.modules, "platformdirs", None)
    monkeypatch.delenv("GPUSUB_CACHE")
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    assert gpusub.solve(GRAPH, 1, evaluations=9).backend == "numpy"
    assert break_even.measurements_file() == tmp_path / "gpusub/break-even.json"


def test_a_measurement_replaces_the_estimate(gpu, tmp_path, monkeypatch):
    monkeypatch.setenv("GPUSUB_CACHE", str(tmp_path))
    file, text = break_even.with_measurement(break_even.BreakEven(5, math.inf), 0)
    file.write_text(text)
    assert gpusub.solve(GRAPH, **WIDE | {"runs": 5}).backend == "cuda"
    assert gpusub.solve(GRAPH, 1, algorithm="lambda", lambda_=1e6).backend == "numpy"
    assert break_even.break_even(1) == break_even.ESTIMATE
    monkeypatch.setattr("platform.node", lambda: "another machine")
    assert break_even.break_even(0) == break_even.ESTIMATE


@pytest.mark.parametrize("damage", ["", "[1]", '{"KEY": {"runs": "many"}}', '{"KEY": 3}', "\0\xff"])
def test_a_damaged_measurement_is_no_measurement(tmp_path, monkeypatch, damage):
    monkeypatch.setenv("GPUSUB_CACHE", str(tmp_path))
    file, text = break_even.with_measurement(break_even.BreakEven(5, 5), 0)
    file.write_text(damage.replace("KEY", next(iter(json.loads(text)))))
    assert break_even.break_even() == break_even.ESTIMATE


def test_with_little_memory_the_batches_shrink(machine):
    gpusub.solve(GRAPH, **WIDE)
    machine.memory -= machine.free_bytes() - 30_000
    machine.claimed_free, machine.launched = 2**30, []
    result = gpusub.solve(GRAPH, **WIDE)
    assert result.backend == "cuda" and max(one.blocks for one in machine.launched if "archive" in one.kernel) < 50
    assert_same(result, gpusub.solve(GRAPH, backend="numpy", **WIDE))


@pytest.mark.parametrize("free", [0, 2000, 40_000])
def test_with_no_memory_the_cpu_takes_over(machine, free):
    graph = gpusub.generated_graph(1000)
    probe.diagnose(0)
    machine.memory -= machine.free_bytes() - free
    with pytest.warns(RuntimeWarning, match="uses the CPU.*too little free memory"):
        result = gpusub.solve(graph, **WIDE)
    assert result.backend == "numpy"
    assert_same(result, gpusub.solve(graph, backend="numpy", **WIDE))


def test_with_no_memory_to_load_a_kernel_the_cpu_takes_over(machine, monkeypatch):
    probe.diagnose(0)
    monkeypatch.setattr(machine, "launch", lambda *_: 2)
    with pytest.warns(RuntimeWarning, match="too little free memory"):
        assert gpusub.solve(GRAPH, **WIDE).backend == "numpy"


def test_a_gpu_that_was_full_is_tried_again(machine):
    machine.full_devices.add(0)
    with pytest.warns(RuntimeWarning, match="too little free memory"):
        assert gpusub.solve(GRAPH, **WIDE).backend == "numpy"
    machine.full_devices.clear()
    assert gpusub.solve(GRAPH, **WIDE).backend == "cuda"


FORKING = """
import multiprocessing, sys, warnings, gpusub
graph, job = gpusub.generated_graph(50), {"budget": 2, "evaluations": 20, "runs": 200, "seed": 1}
attempts = [lambda: gpusub.solve(graph, backend="cuda", **job)]
if sys.argv[1] == "gpusub":
    parents = gpusub.Parents(graph, backend="cuda")
    bits = parents.bits
    attempts += [lambda: parents.mutate(1), lambda: graph.evaluate(bits)]
elif sys.argv[1] == "the program":
    import cupy
    cupy.zeros(1)
else:
    gpusub.solve(graph, 2)

def child(_):
    with warnings.catch_warnings(record=True) as notes:
        warnings.simplefilter("always")
        result, cures = gpusub.solve(graph, **job), []
    for attempt in attempts:
        try:
            attempt()
        except gpusub.InputError as error:
            cures.append("spawn" in str(error))
    return result.backend, ["spawn" in str(note.message) for note in notes], cures, result.values.tolist()

with multiprocessing.get_context("fork").Pool(1) as pool:
    *found, values = pool.apply(child, [0])
print(*found, values == gpusub.solve(graph, **job).values.tolist())
"""


@pytest.mark.parametrize(
    ("starter", "printed"),
    [
        ("gpusub", "numpy [True] [True, True, True] True\n"),
        ("the program", "numpy [True] [True] True\n"),
        ("nobody", "cuda [] [] True\n"),
    ],
)
def test_a_child_that_is_forked_after_cuda_was_started(can_emulate, write, starter, printed):
    done = on_virtual_gpu(write(FORKING, "script.py"), starter)
    assert (done.stdout, done.stderr) == (printed, "")
