"""The kernels are free of races and overruns, and the tests would notice if they were not."""

import pytest

from benchmarks.gpu_report import WORKOUTS
from tests.conftest import on_virtual_gpu

pytestmark = pytest.mark.slow
RACE, OVERRUN, WRONG = "ThreadSanitizer: data race", "AddressSanitizer: heap-buffer-overflow", "AssertionError"
FAULTS = {
    "a dropped barrier": ("thread", "archive", "__syncthreads();  // everyone has read the parent's bits", "", RACE),
    "a dropped barrier in a warp": ("thread", "archive", "__syncwarp();  // the marks may be cleared", "", RACE),
    "an atomic made plain": (
        "thread",
        "archive",
        "return atomicAdd(reinterpret_cast<u64*>(target), u64(amount));",
        "return *target += amount;",
        RACE,
    ),
    "an overrun": (
        "address",
        "archive",
        "if (index < batch.runs * batch.sets.n)",
        "if (index <= batch.runs * batch.sets.n)",
        OVERRUN,
    ),
    "a row too many": (
        "address",
        "parents",
        "if (row >= end) return;  // the last",
        "if (row > end) return;  // the last",
        OVERRUN,
    ),
    "a heap that every lane writes": ("thread", "features", "if (own_lane() == 0) heap.offer", "heap.offer", RACE),
    "a long offspring's counts read early": (None, "long", "__syncthreads();  // the counts are whole", "", WRONG),
    "global memory left uncleared": (None, "archive", "batch.marginal[index] =", "batch.marginal[index] +=", WRONG),
    "copies that lag behind their parent": (None, "matrix", "changed &= changed - 1)", "changed = 0)", WRONG),
    "shared memory left uncleared": (None, "evaluate", "totals[j] = {};", "{}", WRONG),
    "a divergent barrier": (
        None,
        "archive",
        "__syncthreads();  // the new parent is whole",
        "if (threadIdx.x) __syncthreads();",
        "diverge",
    ),
}


@pytest.mark.parametrize("sanitizer", ["thread", "address"])
def test_clean(can_emulate, sanitizer):
    done = on_virtual_gpu(
        "--sanitize",
        sanitizer,
        "--shuffle",
        5,
        "tests/backends/cuda/workout.py",
        " ".join(WORKOUTS),
    )
    assert (done.returncode, done.stdout) == (0, "all equal\nnot launched:\n"), done.stderr
    assert "Sanitizer" not in done.stderr


@pytest.mark.parametrize("name", FAULTS)
def test_a_planted_fault_is_caught(can_emulate, name):
    sanitizer, part, old, new, symptom = FAULTS[name]
    done = on_virtual_gpu(
        *["--sanitize", sanitizer] * bool(sanitizer), "tests/backends/cuda/workout.py", part, old, new
    )
    assert done.returncode != 0
    assert symptom in done.stderr, done.stderr


@pytest.mark.parametrize(
    ("code", "named"),
    [
        (
            """cupy.RawKernel('extern "C" __global__ void k(float* x) { *x = __sinf(*x); }', 'k')"""
            "((1,), (1,), (cupy.zeros(1),))",
            "sin.approx",
        ),
        ("cupy.cuda.malloc_managed(8)", "cudaMallocManaged"),
    ],
)
def test_what_the_virtual_gpu_does_not_know_is_an_error(can_emulate, write, code, named):
    done = on_virtual_gpu(write(f"import cupy\n{code}", "script.py"))
    assert done.returncode == 1
    assert named in done.stderr
