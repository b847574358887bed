"""A script for a real or a virtual GPU that takes the kernels down every branch, perhaps after planting a fault.

workout.py PARTS [OLD NEW]
"""

import sys

import cupy
import numpy as np

import gpusub
from gpusub.backends.cuda import launch, source
from tests.cases import assert_same, random_case, tuned
from tests.objectives.test_sampling import assert_same_samples, pools
from tests.parents import check_against_the_definition, check_mutation

parts, *fault = sys.argv[1:]
if fault:
    sound = source.cuda_source()
    if sound.count(fault[0]) != 1:
        sys.exit(f"cannot plant: the source has {sound.count(fault[0])} of {fault[0]!r}")
    source.cuda_source = lambda: sound.replace(*fault)

cupy.cuda.set_allocator(None)  # the pool's padding and reuse would hide overruns
idle, kernel = set(source.signatures()), launch._kernel
launch._kernel = lambda name, *variant: idle.discard(name) or kernel(name, *variant)

case = random_case(7, 70, 90, "small", "decimal", budget=3, step="0.5", evaluations=400, linear=True, has_start=True)
hubs = gpusub.generated_graph(300, 1500)


def on_hubs(backend="cuda", **job):
    job |= {"budget": 4, "seed": 1, "runs": 2}
    assert_same(
        gpusub.solve(hubs, backend=backend, **job), gpusub.solve(hubs, backend="numpy", **job | {"scoring": "delta"})
    )


if "archive" in parts:
    case.check("archive", backend=tuned("cuda", journal_limit=1))
    on_hubs(algorithm="archive", evaluations=2000)
if "lambda" in parts:
    case.check("lambda", backend="cuda")
    on_hubs(tuned("cuda", grid_blocks=3), algorithm="lambda", evaluations=2000, stop_at=200)
if "matrix" in parts:
    case.check("lambda", scoring="matrix", backend=tuned("cuda", chunk=40, grid_blocks=2))
    on_hubs(tuned("cuda", grid_blocks=2), algorithm="archive", evaluations=24, scoring="matrix")
if "long" in parts:
    long = random_case(1, 130, 90, "signed", budget=80, step=20, evaluations=12, linear=True, rate=0.5)
    for algorithm, scoring in (("archive", "delta"), ("lambda", "delta"), ("lambda", "matrix")):
        long.check(algorithm, scoring=scoring, backend=tuned("cuda", grid_blocks=2))
if "parents" in parts:
    check_against_the_definition(random_case(1, 130, 90, "signed", linear=True), "cuda", widths=(5, 300), count=5)
    check_mutation(130, "cuda", counts=(2,), rate=0.5)
    check_mutation(130, "cuda", counts=(70,))
if "fleet" in parts:
    grid = {"algorithm": "archive,lambda", "evaluations": 10, "rate": "1/n,0.3", "step": 100, "runs": 2, "seed": 1}
    tables = [gpusub.sweep({"g": hubs}, 200, backend=backend, **grid) for backend in ("cuda", "numpy")]
    assert tables[0].equals(tables[1])
if "function" in parts:
    coverage = case.objective()
    case.check(
        "lambda",
        "python",
        objective=gpusub.Function(lambda bits: coverage.evaluate(bits.get()), 70, True, on_device=True),
    )
if "evaluate" in parts:
    bits = np.random.default_rng(0).random((70, 300)) < 0.1
    assert np.array_equal((0.5 * hubs).evaluate(cupy.asarray(bits)).get(), 0.5 * hubs.evaluate(bits, "numpy"))
if "tables" in parts:
    rows, bits = np.random.default_rng(0).random((70, 9)), np.random.default_rng(1).random((9, 70)) < 0.1
    tables = [gpusub.FacilityLocation.from_features(rows, neighbours) for neighbours in (5, "all")]
    for table in (*tables, gpusub.FacilityLocation(rows), gpusub.FeatureBased(rows, "log")):
        assert np.array_equal(table.evaluate(bits, "cuda"), table.evaluate(bits, "numpy"))
if "features" in parts:
    rows, small = np.random.default_rng(0).normal(size=(45, 130)), tuned("cuda", chunk=37)
    for neighbours, metric in ((3, "correlation"), ("all", "correlation"), ("all", "manhattan")):
        job = {"neighbours": neighbours, "metric": metric, "queries": rows[:5] + 1}
        objective = gpusub.FacilityLocation.from_features(cupy.asarray(rows), backend=small, **job)
        ours = gpusub.solve(objective, 3, algorithm="greedy", backend=small if neighbours == "all" else "numpy")
        theirs = gpusub.solve(gpusub.FacilityLocation.from_features(rows, **job), 3, algorithm="greedy")
        assert (ours.order, ours.gains, ours.loads) == (theirs.order, theirs.gains, theirs.loads)
if "samples" in parts:
    for pool in pools("uneven, and some too large for a GPU's thread")[::2] + pools("threshold")[:1]:
        assert_same_samples(pool, range(40), tuned("cuda"), tuned("numpy"))
print("all equal\nnot launched:", *sorted(idle))
