"""Work goes to the right device and stream, and is over before anything that it needs can change."""

import contextlib
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import gpusub
from gpusub.backends.cuda import arrays, device
from tests.cases import assert_same
from tests.conftest import on_virtual_gpu

N = 90
BITS = np.tri(N, dtype=bool)


@pytest.fixture
def graph():
    """One that no GPU holds yet."""
    return gpusub.generated_graph(N)


@pytest.fixture
def cupy(pooled):
    import cupy

    return cupy


class Tensor:
    """As another library has them: with a stream and an allocator of its own, and a copy for each export."""

    def __init__(self, cupy, content):
        self._cupy, self.stream = cupy, cupy.cuda.Stream(non_blocking=True)
        with self.stream:
            self.array = cupy.asarray(content)

    def __dlpack_device__(self):
        return self.array.__dlpack_device__()

    def __dlpack__(self, **how):
        with self.array.device, self.stream:
            return self.array.copy().__dlpack__(**how)

    def reuse_its_memory(self):
        """Overwrites the tensor, and whatever its library has got back."""
        with self.stream:
            for array in [self.array, *(self._cupy.empty_like(self.array) for _ in range(3))]:
                array.fill(0)
        self.stream.synchronize()


class OldTensor:
    def __init__(self, array):
        self._array = array

    @property
    def __cuda_array_interface__(self):
        return self._array.__cuda_array_interface__ | {"stream": None}


def devices_used(machine):
    return {launch.device for launch in machine.launched}


def check_a_tensor_may_go_at_once(cupy, graph):
    tensor = Tensor(cupy, BITS)
    graph.evaluate(tensor)  # the first call waits for its uploads
    values = graph.evaluate(tensor)
    tensor.reuse_its_memory()
    assert np.array_equal(values.get(), graph.evaluate(BITS, "numpy"))


def check_parents_on_changing_streams(cupy, graph):
    parents = gpusub.Parents(graph, 1, backend="cuda")
    for element in (3, 7):
        with cupy.cuda.Stream(non_blocking=True):
            parents.apply([[element]])
    with cupy.cuda.Stream(non_blocking=True):
        assert np.flatnonzero(parents.bits.get()).tolist() == [3, 7]


def check_a_function_on_the_second_gpu(cupy, graph):
    with cupy.cuda.Device(1):
        weights = cupy.arange(N, dtype=float)
    function = gpusub.Function(lambda bits: (bits * weights).sum(axis=1), N, True, on_device=True)
    job = {"budget": 3, "evaluations": 60, "seed": 1, "include": [2], "costs": 0.001 * function}
    plain = gpusub.Function(lambda bits: bits @ np.arange(N), N, True)
    assert_same(
        gpusub.solve(function + graph, device=1, **job), gpusub.solve(plain + graph, **job | {"costs": 0.001 * plain})
    )


CHECKS = [check_a_tensor_may_go_at_once, check_parents_on_changing_streams, check_a_function_on_the_second_gpu]


@pytest.mark.parametrize("check", CHECKS, ids=lambda check: check.__name__)
def test_as_it_is(cupy, graph, check):
    check(cupy, graph)


def _without_the_wait(cupy):
    @contextlib.contextmanager
    def on_gpu(number):
        with cupy.cuda.Device(number):
            yield cupy

    return on_gpu


def test_a_planted_missing_wait_is_caught(cupy, graph, monkeypatch):
    for module in (arrays, device):
        monkeypatch.setattr(module, "on_gpu", _without_the_wait(cupy))
    with pytest.raises(AssertionError):
        check_parents_on_changing_streams(cupy, graph)


def test_a_planted_early_release_is_caught(cupy, graph, monkeypatch):
    def wait_only_for_others(stream):
        if stream.ptr:
            cupy.cuda.runtime.streamSynchronize(stream.ptr)

    monkeypatch.setattr(cupy.cuda.stream._BaseStream, "synchronize", wait_only_for_others)
    with pytest.raises(AssertionError):
        check_a_tensor_may_go_at_once(cupy, graph)


def test_a_planted_use_after_free_is_caught(machine, graph, monkeypatch, capfd):
    from gpusub.backends.layout import Struct

    def forgetful(struct, *arguments, made=Struct.__init__, **values):
        made(struct, *arguments, **values)
        struct._values = None

    monkeypatch.setattr(Struct, "__init__", forgetful)
    with pytest.raises(RuntimeError):
        graph.evaluate(BITS, "cuda")
    assert "score_tiles: use after free" in capfd.readouterr().err


def test_a_planted_wrong_device_is_caught(machine, graph, monkeypatch, capfd):
    of_the_first = device._uploads(0)
    monkeypatch.setattr(device, "_uploads", lambda _: of_the_first)
    graph.evaluate(BITS, device=0)
    with pytest.raises(RuntimeError):
        graph.evaluate(BITS, device=1)
    assert "score_tiles: the memory is on another device" in capfd.readouterr().err


def test_work_follows_what_the_callers_stream_holds(cupy, graph):
    with cupy.cuda.Stream(non_blocking=True):
        bits = ~cupy.asarray(~BITS)
        values = graph.evaluate(bits)
        result = gpusub.solve(graph, 3, evaluations=300, seed=1, backend="cuda")
    assert np.array_equal(values.get(), graph.evaluate(BITS, "numpy"))
    assert_same(result, gpusub.solve(graph, 3, evaluations=300, seed=1, backend="numpy"))


def test_a_function_may_work_on_a_stream_of_its_own(cupy, graph):
    def f(bits):
        with cupy.cuda.Stream(non_blocking=True):
            return Tensor(cupy, graph.evaluate(bits.get(), "numpy"))

    job = {"budget": 3, "evaluations": 40, "seed": 1}
    assert_same(gpusub.solve(gpusub.Function(f, N, True, on_device=True), **job), gpusub.solve(graph, **job))


@pytest.mark.parametrize("kind", ["cupy", "dlpack", "array interface"])
def test_arrays_stay_on_their_gpu(cupy, pooled, graph, kind):
    def on_the_second(content):
        with cupy.cuda.Device(1):
            array = Tensor(cupy, content) if kind == "dlpack" else cupy.asarray(content, blocking=True)
        return OldTensor(array) if kind == "array interface" else array

    bits, flips = on_the_second(BITS), on_the_second([[[1, 2]]])
    parents = gpusub.Parents(graph, 1, start=on_the_second(BITS[0]))
    returned = [graph.evaluate(bits), gpusub.Function(graph.evaluate, N, True).evaluate(bits), parents.score(flips)[0]]
    assert devices_used(pooled) == {1} and cupy.cuda.runtime.getDevice() == 0
    returned += [gpusub.Parents(graph, 1, start=[0], backend=name).score(flips)[0] for name in ("numpy", "cuda")]
    assert [array.device.id for array in returned] == [1] * 5
    expected = graph.evaluate(BITS, "numpy").tolist()
    assert [array.get().ravel().tolist() for array in returned] == [expected] * 2 + [expected[2:3]] * 3


def test_device_picks_a_gpu(cupy, pooled, graph):
    with ThreadPoolExecutor() as pool:
        pool.submit(gpusub.solve, graph, 3, evaluations=300, device=1).result()
    gpusub.solve(graph, 3, evaluations=300, device=1)
    assert devices_used(pooled) == {1} and cupy.cuda.runtime.getDevice() == 0
    with pytest.raises(gpusub.InputError, match="no device 2"):
        gpusub.solve(graph, 3, device=2)


def test_the_first_gpu_may_be_full(cupy, pooled, graph):
    pooled.full_devices.add(0)
    with ThreadPoolExecutor() as pool:
        assert pool.submit(gpusub.solve, graph, 3, evaluations=300, device=1).result().backend == "cuda"


def test_a_gpu_that_was_not_asked_for_is_left_alone(can_emulate, write):
    script = """
import gpusub
from tests.virtual_gpu.cuda_api import machine
from gpusub.experiments.sweep.cluster import gpu_names
assert gpu_names("all") == ["0", "1"] and not machine.contexts
gpusub.solve(gpusub.generated_graph(50), 3, evaluations=300, device=1)
print(machine.contexts)
"""
    done = on_virtual_gpu(write(script, "script.py"))
    assert done.stdout == "{1}\n", done.stderr
