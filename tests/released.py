"""The jobs behind the samples in tests/stored. With a release installed, `python tests/released.py FOLDER` writes them.

Leave these as they are, comments aside: the samples were written from them.
"""

import pickle
import shutil
import sys
import tempfile
from pathlib import Path

import numpy as np

import gpusub

EDGES = [("a", "b", 2), ("b", "c", 3), ("c", "d", 1), ("a", "c", 1)]
FEATURES = [[0, 1], [4, 0.5], [1, 1], [9, 3]]
JOB = {"budget": 2.5, "costs": "random", "evaluations": 200, "runs": 2, "seed": 1}
# For each format of the store, settings that need it.
FORMATS = {
    2: {"rate": "2/n", "include": [3]},
    3: {"sampling": "thinned"},
    4: {"target": "40%", "groups": np.arange(100) % 5, "per_group": 4},
    5: {"algorithm": "pomc", "margin": 2},
}


def objectives():
    return {
        "coverage": gpusub.Coverage.from_graph(EDGES),
        "cut": gpusub.MaxCut(EDGES),
        "influence": gpusub.Influence(EDGES, samples=50, model="threshold"),
        "sites": gpusub.Coverage.from_points(FEATURES, FEATURES, 2),
        "neighbours": gpusub.FacilityLocation.from_features(FEATURES, 3),
        "all pairs": gpusub.FacilityLocation.from_features(FEATURES, "all"),
        "dense facility": gpusub.DenseFacilityLocation(np.eye(4) + 1),
        "features": gpusub.FeatureBased(FEATURES),
        "function": gpusub.Function(np.count_nonzero, 4, monotone=True, submodularity_ratio=1),
        "chance": gpusub.ChanceConstraint(np.ones(4), np.arange(4), 1),
        "sum of sets": gpusub.Linear([1, 0.5, 3, 2]) + 2 * gpusub.Coverage(np.eye(4)),
        "sum": 0.3 * (gpusub.FeatureBased(FEATURES) + gpusub.Linear([1, 0.5, 3, 2])) + gpusub.FeatureBased(FEATURES),
    }


def sweep_job(version):
    graphs, costs = {"g": gpusub.generated_graph(100)}, {"unit": "unit"}
    if version == 2:  # the inputs that its checksums know by a few values alone
        graphs["f"] = gpusub.Function(np.count_nonzero, 100)
        graphs["floats"] = gpusub.DenseFacilityLocation(np.eye(100) + 0.5)
        costs["chance"] = gpusub.ChanceConstraint(np.ones(100), np.arange(100) / 100, 1)
    return {"graphs": graphs, "budget": 12, "costs": costs, "evaluations": 300, "seed": 1} | FORMATS[version]


def write(folder):
    folder.mkdir(exist_ok=True)
    for version in FORMATS:
        with tempfile.TemporaryDirectory() as out:
            gpusub.sweep(**sweep_job(version), runs=2, curves=True, out=out)
            shutil.copyfile(Path(out, "sweep.sqlite"), folder / f"format-{version}.sqlite")
    stored = {}
    for name, objective in objectives().items():
        result, best = gpusub.solve(objective, **JOB), gpusub.solve(objective, 2, algorithm="best", seed=1)
        stored[name] = objective, result, best, gpusub.Population(result.solutions)
    (folder / "objects.pickle").write_bytes(pickle.dumps(stored))


if __name__ == "__main__":
    write(Path(sys.argv[1]))
