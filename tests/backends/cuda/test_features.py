"""Choosing data on the GPU gives the CPU's very numbers, whatever the matrix products round to."""

import pickle
import re

import numpy as np
import pytest

import gpusub
from gpusub import FacilityLocation, InputError, solve
from gpusub.backends import break_even
from gpusub.backends.cuda.pairs import sketch_on
from gpusub.experiments.store.checksums import checksum
from gpusub.formats.load_features import reading_on
from tests.backends.cuda.test_streams import Tensor
from tests.cases import assert_same, tuned
from tests.objectives.test_neighbours import KINDS
from tests.tables import METRICS, clusters

ROWS = clusters(90, 21, 5)[0]
ROWS[-5:] = ROWS[:5]


def table_of(objective):
    return objective._form.function.levels.block(np.arange(objective.n))


def near_ties(width):
    """Rows whose distances differ by less than single precision can tell."""
    rng = np.random.default_rng(0)
    return rng.normal(size=(3, width))[rng.integers(3, size=90)] * 1000 + rng.normal(size=(90, width)) * 1e-2


@pytest.mark.parametrize("metric", ["euclidean", "cosine", "correlation"])
@pytest.mark.parametrize("width", [11, 300])
def test_the_neighbours_and_their_last_digits(gpu, metric, width):
    import cupy

    rows, small = np.r_[clusters(60, width, 3)[0], near_ties(width)[:20]] + 3, tuned("cuda", chunk=50)
    for given, queries in [(rows, None), (np.asfortranarray(rows), None), (rows[9:], rows[:14])]:
        expected = table_of(FacilityLocation.from_features(given, 4, metric, queries=queries))
        assert np.array_equal(
            table_of(FacilityLocation.from_features(given, 4, metric, queries=queries, backend=small)), expected
        )
    on_gpu = FacilityLocation.from_features(cupy.asarray(given), 4, metric, queries=cupy.asarray(queries))
    assert np.array_equal(table_of(on_gpu), expected)


@pytest.mark.parametrize("kind", KINDS)
def test_ties_go_to_the_lowest_index(gpu, kind):
    rows = KINDS[kind](np.random.default_rng(0), 12).astype(float)[:70]
    for k in (1, 40):
        ours, theirs = (FacilityLocation.from_features(rows, k, backend=one) for one in ("cuda", "numpy"))
        assert checksum(ours) == checksum(theirs)


@pytest.mark.parametrize("error", [None, 1, -1])
@pytest.mark.parametrize(
    "rows", [near_ties(24), ROWS * 1e-170, ROWS * 1e140 + 1e150, np.r_[ROWS[1:], ROWS[:1] * 1e30], ROWS * 1e-4 + 1]
)
def test_no_rounding_that_single_precision_allows_changes_anything(machine, rows, error):
    machine.product_error = error
    ours, theirs = (FacilityLocation.from_features(rows, 5, backend=one) for one in ("cuda", "numpy"))
    assert np.array_equal(table_of(ours), table_of(theirs))
    for metric in ("euclidean", "cosine")[: 1 + (1e-9 < rows.max() < 1e150)]:
        levels = FacilityLocation.from_features(rows, "all", metric)._form.function.levels
        entries = sketch_on(tuned("cuda").device, levels).get().astype(np.int64)
        assert ((entries == 0xFFFF) | (entries << levels.sketch_shift >= levels.block(np.arange(90)))).all()


def test_products_beyond_the_allowed_error_would_be_noticed(machine):
    machine.product_error = -100
    ours, theirs = (FacilityLocation.from_features(near_ties(24), 5, backend=one) for one in ("cuda", "numpy"))
    assert not np.array_equal(table_of(ours), table_of(theirs))


def test_the_bounds_are_tight_and_tf32_is_overruled(gpu):
    import cupy

    blas, handle, single = cupy.cuda.cublas, cupy.cuda.get_cublas_handle(), ROWS.astype(np.float32)
    rounded = (cupy.asarray(single) @ cupy.asarray(single).T).get()
    assert rounded == pytest.approx(single @ single.T, abs=1e-4) and (
        gpu is None or (rounded != single @ single.T).any()
    )
    blas.setMathMode(handle, 3)  # CUBLAS_TF32_TENSOR_OP_MATH
    try:
        assert gpu is None or np.abs((cupy.asarray(single) @ cupy.asarray(single).T).get() - rounded).max() > 1e-3
        levels = FacilityLocation.from_features(ROWS, "all", "cosine")._form.function.levels
        bounds = sketch_on(tuned("cuda").device, levels).get().astype(np.int64) << levels.sketch_shift
    finally:
        blas.setMathMode(handle, blas.CUBLAS_DEFAULT_MATH)
    margins = bounds - levels.block(np.arange(90))
    assert margins.min() >= 0 and margins.max() < 3e7


@pytest.mark.parametrize(
    ("metric", "job"),
    list(
        zip(
            METRICS,
            [
                {"costs": np.arange(90) % 4 / 2, "budget": 3},
                {"include": [3], "exclude": [4]},
                {"groups": np.arange(90) // 43, "at_least": 3, "per_group": 4},
                {"target": "40%", "budget": None},
                {"costs": "random", "runs": 2, "seed": 1},
            ],
            strict=True,
        )
    ),
)
def test_greedy_over_all_pairs(gpu, metric, job):
    objective = FacilityLocation.from_features(np.rint(ROWS) if metric == "hamming" else ROWS, "all", metric)
    job = {"budget": 10, "algorithm": "greedy"} | job
    ours, theirs = (solve(objective, backend=one, **job) for one in (tuned("cuda", chunk=64), "numpy"))
    assert (ours.backend, ours.loop) == ("cuda", "gpu")
    assert_same(ours, theirs)
    assert (ours.order, ours.gains, ours.evaluations) == (theirs.order, theirs.gains, theirs.evaluations)


@pytest.mark.parametrize("neighbours", [2, "all"])
@pytest.mark.parametrize("kind", ["float16", "float32", "dlpack"])
def test_features_on_a_gpu_stay_there(machine, neighbours, kind):
    import cupy

    rows = clusters(48, 1000, 3)[0].astype("float32" if kind == "float32" else "float16")
    with cupy.cuda.Device(1):
        features = Tensor(cupy, rows) if kind == "dlpack" else cupy.asarray(rows.T.copy()).T
    before = machine.calls["transferred bytes"]
    objective = FacilityLocation.from_features(features, neighbours, "cosine")
    with cupy.cuda.Device(1):
        features.reuse_its_memory() if kind == "dlpack" else features.fill(0)
    ours, on_host = solve(objective, 3, algorithm="greedy"), FacilityLocation.from_features(rows, neighbours, "cosine")
    theirs = solve(on_host, 3, algorithm="greedy")
    assert (ours.order, ours.loads, objective.evaluate(ours.solutions[0])) == (theirs.order, theirs.loads, theirs.value)
    assert machine.calls["transferred bytes"] - before < rows.size * 1.9 and {
        one.device for one in machine.launched
    } == {1}
    assert checksum(pickle.loads(pickle.dumps(objective))) == checksum(objective) == checksum(on_host)


def test_what_runs_on_the_cpu_takes_a_copy(gpu, monkeypatch):
    import cupy

    monkeypatch.setattr("gpusub.backends.cuda.pairs._WORTH_A_NOTE", 1)
    job = {"budget": 4, "algorithm": "best", "evaluations": 500, "seed": 1}
    for how in [{"neighbours": "all"}, {"neighbours": 40, "metric": "manhattan"}]:
        with pytest.warns(UserWarning, match="copied from the GPU"):
            ours = solve(FacilityLocation.from_features(cupy.asarray(ROWS), **how), **job)
        assert_same(ours, solve(FacilityLocation.from_features(ROWS, **how), **job))
    assert checksum(gpusub.LogDeterminant.from_features(cupy.asarray(ROWS))) == checksum(
        gpusub.LogDeterminant.from_features(ROWS)
    )


def test_auto_goes_by_size_and_the_command_s_backend_counts(machine, monkeypatch, tmp_path):
    monkeypatch.setattr(break_even, "ESTIMATE", break_even.BreakEven(150, 1e5, neighbours=80, pairs=60))
    for count, searches in [(79, False), (80, True)]:
        FacilityLocation.from_features(ROWS[:count])
        assert bool(machine.launched) == searches
    results = [solve(FacilityLocation.from_features(ROWS[:count], "all"), 2, algorithm="greedy") for count in (59, 60)]
    assert [one.backend for one in results] == ["numpy", "cuda"]
    np.save(file := tmp_path / "rows.npy", ROWS)
    for backend, device, devices in [("numpy", None, set()), ("auto", "1", {1})]:
        machine.launched.clear()
        gpusub.load(file, "facility", **reading_on({"neighbours": "5"}, backend, device))
        assert {one.device for one in machine.launched} == devices


@pytest.mark.parametrize(("neighbours", "spare"), [(5, 1000), (5, 23_000), ("all", 1000), ("all", 30_000)])
def test_with_too_little_memory_the_cpu_takes_over(machine, neighbours, spare):
    import cupy

    def picks(features, **where):
        objective = FacilityLocation.from_features(features, neighbours, **where)
        return solve(objective, 30, algorithm="greedy", **where if neighbours == "all" else {}).order

    features = cupy.asarray(ROWS)
    machine.memory = machine.heap.used_bytes(0) + spare
    with pytest.warns(RuntimeWarning, match="too little free memory"):
        assert picks(features) == picks(ROWS)
    with pytest.raises(InputError, match="too little free memory"):
        picks(features, backend="cuda")


def test_the_tiles_shrink_to_the_memory(machine):
    machine.memory = machine.heap.used_bytes(0) + 48_000
    ours, theirs = (FacilityLocation.from_features(ROWS, 2, backend=one) for one in ("cuda", "numpy"))
    assert checksum(ours) == checksum(theirs) and sum(one.kernel == "select_nearest" for one in machine.launched) > 2


def test_without_cublas(without_cublas):
    import cupy

    with pytest.warns(RuntimeWarning, match="cuBLAS is missing"):
        assert checksum(FacilityLocation.from_features(cupy.asarray(ROWS))) == checksum(
            FacilityLocation.from_features(ROWS)
        )
    with pytest.raises(InputError, match="pip install"):
        FacilityLocation.from_features(ROWS, backend="cuda")


@pytest.mark.parametrize(
    ("rows", "how", "message"),
    [
        (np.r_[ROWS, np.zeros((1, 21))], {"metric": "cosine"}, "Row 90 is all zero"),
        (ROWS, {"metric": "correlation", "queries": np.full((1, 21), 0.1)}, "Query 0 is constant"),
        (np.where(ROWS[7, 3] == ROWS, np.inf, ROWS), {}, "row 7 must be finite, but the one at index [3] is inf"),
        (ROWS, {"queries": ROWS[:, :3]}, "3 columns"),
        (ROWS[0], {}, "a row for each"),
        (ROWS, {"device": 1}, "on GPU 0, not 1"),
        (ROWS[:, :3], {"backend": "cuda"}, "a tree on the CPU"),
        (ROWS, {"backend": "cuda", "metric": "hamming"}, "on the CPU only"),
        (ROWS, {"backend": "cuda", "approximate": True}, "on the CPU only"),
    ],
)
def test_a_mistake_names_its_cure(gpu, rows, how, message):
    import cupy

    with pytest.raises(InputError, match=re.escape(message)):
        FacilityLocation.from_features(cupy.asarray(rows), **how)
