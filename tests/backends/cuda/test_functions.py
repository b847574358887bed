"""Users' functions on a machine with a GPU: each gets the arrays that it can take."""

import numpy as np
import pytest

import gpusub
from gpusub import Function, solve
from tests.cases import assert_same, random_case

both_algorithms = pytest.mark.parametrize("algorithm", ["lambda", "archive"])
CASE = random_case(2, 33, 64, evaluations=60)
COVERAGE = CASE.objective()
JOB = {"budget": 4, "evaluations": 80, "runs": 2, "seed": 1}


def with_numpy(bits):
    return np.asarray(bits) @ np.arange(1.0, 34)


def with_cupy(bits):
    import cupy

    return cupy.multiply(bits, cupy.arange(1.0, 34)).sum(axis=1)


def on_the_cpu(**job):
    return solve(Function(with_numpy, 33, True), backend="numpy", **JOB | job)


@pytest.mark.parametrize("job", [{}, {"runs": 1000, "evaluations": 4}, {"algorithm": "lambda", "evaluations": 4e5}])
def test_a_numpy_function_is_called_just_as_without_a_gpu(gpu, job):
    seen = {"auto": [], "numpy": []}
    for backend, calls in seen.items():
        f = Function(lambda bits, calls=calls: calls.append((type(bits), len(bits))) or with_numpy(bits), 33, True)
        assert solve(f, backend=backend, **JOB | job).backend == "numpy"
    assert {kind for kind, _ in seen["auto"]} == {np.ndarray}
    assert sum(rows for _, rows in seen["auto"]) == sum(rows for _, rows in seen["numpy"])


@pytest.mark.parametrize("backend", ["auto", "cuda"])
@pytest.mark.parametrize("f", [with_numpy, with_cupy])
def test_either_kind_of_function_works_wherever_a_function_goes(gpu, backend, f):
    function, plain, bits = Function(f, 33, True), Function(with_numpy, 33, True), np.tri(33, dtype=bool)
    for job in ({}, {"include": [3], "exclude": [32], "start": [5]}):
        assert_same(solve(function, backend=backend, **JOB | job), on_the_cpu(**job))
    assert_same(solve(function + COVERAGE, backend=backend, **JOB), solve(plain + COVERAGE, backend="numpy", **JOB))
    costly = JOB | {"budget": 50, "start": [5]}
    assert_same(solve(COVERAGE, costs=function, backend=backend, **costly), solve(COVERAGE, costs=plain, **costly))
    assert np.array_equal(function.evaluate(bits, backend), with_numpy(bits))
    assert gpusub.Parents(function, 1, backend=backend).score([[[0, 4]]])[0].tolist() == [[6]]


@pytest.mark.parametrize("declared", [None, True])
def test_a_cupy_function_takes_auto_to_the_gpu(gpu, declared):
    function = Function(with_cupy, 33, True, on_device=declared, monotone=True, submodularity_ratio=1)
    assert solve(function, **JOB).backend == gpusub.Parents(function).backend == "cuda"
    assert solve(function, 2, algorithm="greedy").value == 65 == pytest.approx(gpusub.upper_bound(function, 2))


def test_a_function_that_treats_the_empty_set_apart(gpu):
    for f, backend in ((with_cupy, "auto"), (with_numpy, "cuda")):
        function = Function(lambda bits, f=f: f(bits) if bits.any() else np.zeros(len(bits)), 33, True)
        assert_same(solve(function, backend=backend, **JOB), on_the_cpu())


def test_what_is_declared_or_asked_for_holds(gpu):
    for declared, backend in ((False, "cuda"), (False, "auto"), (None, "numpy"), (True, "numpy")):
        with pytest.raises(TypeError, match="numpy"):
            solve(Function(with_cupy, 33, True, on_device=declared), backend=backend, **JOB)
    with pytest.raises(gpusub.InputError, match="batched=True"):
        Function(np.sum, 33, on_device=True)


@pytest.mark.parametrize("backend", ["auto", "cuda"])
def test_a_functions_first_exception_comes_through(gpu, backend):
    errors = []

    def f(bits):
        errors.append(MemoryError("mine"))
        raise errors[-1]

    with pytest.raises(MemoryError) as caught:
        solve(Function(f, 33, True), backend=backend, **JOB)
    assert caught.value is errors[0]


@both_algorithms
def test_offspring_made_on_the_gpu_equal_the_transcription(gpu, algorithm):
    import cupy

    def f(bits):
        assert isinstance(bits, cupy.ndarray)
        values = COVERAGE.evaluate(bits)
        bits.fill(True)
        return values

    for case in (CASE, random_case(2, 33, 64, evaluations=60, has_start=True, rate=0.5)):
        assert case.check(algorithm, "python", objective=Function(f, 33, True, on_device=True)).backend == "cuda"


@pytest.mark.parametrize("wrapped", ["alone", "in a sum", "with fixed elements", "as the cost"])
def test_only_flips_and_values_cross_the_bus(machine, wrapped):
    graph, lambda_ = gpusub.generated_graph(2000), 300
    function = Function(graph.evaluate, graph.n, True, on_device=True)
    job = {
        "alone": {"objective": function},
        "in a sum": {"objective": function + graph},
        "with fixed elements": {"objective": function, "exclude": [1]},
        "as the cost": {"objective": graph, "costs": function, "budget": 2000, "step": 2000},
    }[wrapped]
    graph.evaluate(np.zeros(graph.n), "cuda")
    machine.calls.clear()
    solve(**{"budget": 1, "algorithm": "lambda", "lambda_": lambda_, "mutation": "standard", "seed": 1} | job)
    assert machine.work["make_offspring"]["blocks"]
    assert machine.calls["transferred bytes"] < lambda_ * graph.n / 5


def test_a_function_that_fails_on_both_kinds_shows_both_errors(gpu):
    def for_cupy(bits):
        raise TypeError("wrong kind") if isinstance(bits, np.ndarray) else ImportError("a library is missing")

    with pytest.raises(TypeError, match=r"wrong kind\nWith CuPy arrays it failed too: ImportError.*a library"):
        solve(Function(for_cupy, 33, True), **JOB)


def test_a_matrix_product(gpu):
    import cupy

    weights = cupy.arange(1.0, 34)[:, None].repeat(2, axis=1) / 2
    assert_same(solve(Function(lambda bits: (bits @ weights).sum(axis=1), 33, True), **JOB), on_the_cpu())
