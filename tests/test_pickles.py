"""Pickles name private classes and fields. If this fails, keep those names or migrate in __setstate__."""

import pickle
import subprocess
import sys

import numpy as np
import pytest

import gpusub
from tests.cases import assert_same
from tests.conftest import ROOT

EDGES = [("a", "b", 2), ("b", "c", 3), ("c", "d", 1), ("a", "c", 1)]
JOB = {"budget": 2.5, "costs": "random", "evaluations": 200, "runs": 2, "seed": 1}


def objectives():
    return {
        "loaded": gpusub.load(ROOT / "tests/stored/square.edges"),
        "cut": gpusub.MaxCut(EDGES),
        "influence": gpusub.Influence(EDGES, samples=50),
        "linear": gpusub.Linear([1, 0.5, 3, 2]),
        "facility": gpusub.FacilityLocation(np.eye(4) + 1),
        "dense facility": gpusub.DenseFacilityLocation(np.eye(4) + 1),
        "chance": gpusub.ChanceConstraint(np.ones(4), np.arange(4), 1),
        "sum": 2 * gpusub.Linear([1, 0.5, 3, 2]) + gpusub.DenseFacilityLocation(np.eye(4)),
    }


@pytest.mark.parametrize("name", objectives())
def test_a_pickle_from_the_first_release_opens(name):
    objective, result, population = pickle.loads((ROOT / "tests/stored/0.1.pickle").read_bytes())[name]
    fresh = gpusub.solve(objectives()[name], **JOB)
    assert_same(result, fresh)
    assert_same(gpusub.solve(objective, **JOB), fresh)
    assert result.at(1).selected == fresh.at(1).selected and result.to_dict().keys() == fresh.to_dict().keys() - {
        "scope"
    }
    assert np.array_equal(objective.evaluate(population), fresh.values)
    assert_same(
        gpusub.solve(pickle.loads(pickle.dumps(objective + objective)), **JOB), gpusub.solve(2 * objective, **JOB)
    )


@pytest.mark.parametrize(
    "module", ["algorithms.result\nResult", "backends.task\nTrace", "objectives.set_system\nSetSystem"]
)
def test_a_moved_class_is_found_before_gpusub_is_imported(module):
    stored = f"cgpusub.{module}\n.".encode()
    code = f"import pickle; print(pickle.loads({stored!r}).__name__)"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == module.split()[1]
