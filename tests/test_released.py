"""What the commit 05339e1 stored opens whole, and its sweeps resume."""

import contextlib
import hashlib
import pickle
import shutil
import sqlite3

import numpy as np
import pytest
from pandas.testing import assert_frame_equal

import gpusub
from gpusub.experiments.store.checksums import checksum, fingerprint_of
from tests import released
from tests.cases import assert_same, assert_the_same_but_coarser
from tests.conftest import ROOT

SAMPLES = ROOT / "tests/stored/05339e1"


@pytest.mark.filterwarnings("ignore:The stored runs know the input")
@pytest.mark.parametrize("version", released.FORMATS)
def test_a_store_opens_and_resumes(version, tmp_path):
    shutil.copyfile(SAMPLES / f"format-{version}.sqlite", tmp_path / "sweep.sqlite")
    with contextlib.closing(sqlite3.connect(tmp_path / "sweep.sqlite")) as database:
        assert database.execute("PRAGMA user_version").fetchone() == (version,)
    job = released.sweep_job(version)
    old, fresh = gpusub.read_sweep(tmp_path, curves=True), gpusub.sweep(**job, runs=2, curves=True)
    assert_the_same_but_coarser(old, fresh)
    assert set(gpusub.sweep(**job, runs=3, out=tmp_path, dry_run=True)["missing"]) == {1}
    assert_frame_equal(gpusub.sweep(**job, runs=3, out=tmp_path), gpusub.sweep(**job, runs=3))


@pytest.mark.parametrize("name", released.objectives())
def test_a_pickle_opens(name):
    objective, result, best, population = pickle.loads((SAMPLES / "objects.pickle").read_bytes())[name]
    fresh = gpusub.solve(released.objectives()[name], **released.JOB)
    assert np.array_equal(result.solutions, fresh.solutions) and np.array_equal(result.costs, fresh.costs)
    rounding = 1e-13 * (name == "sum")  # the release added its terms as floats
    assert result.curve()[1] == pytest.approx(fresh.curve()[1], rel=rounding, abs=0)
    assert_same(gpusub.solve(objective, **released.JOB), fresh)
    assert result.at(1).selected == fresh.at(1).selected and result.to_dict().keys() >= fresh.to_dict().keys() - {
        "scope"
    }
    assert np.array_equal(objective.evaluate(population), fresh.values)
    assert best.value == pytest.approx(objective.evaluate(best.solutions[0]), rel=rounding, abs=0)
    assert best.at(2).selected == best.selected
    assert (objective + objective).evaluate(population) == pytest.approx(2 * fresh.values)


@pytest.mark.parametrize(
    ("width", "metric", "start"),
    [(9, "euclidean", "d675dbee"), (30, "euclidean", "bd9591da"), (30, "cosine", "e0804f55")],
)
def test_nearest_neighbours_keep_the_checksums_that_stores_hold(width, metric, start):
    rows = np.random.RandomState(width).rand(300, width) * 7 + 3
    assert checksum(gpusub.FacilityLocation.from_features(rows, 10, metric)).startswith(start)


def sums():
    rows = np.random.RandomState(0).rand(40, 30)
    facility, features, linear = gpusub.FacilityLocation(rows), gpusub.FeatureBased(rows), gpusub.Linear(rows[:, 0])
    return [
        facility + linear,
        (facility - 700 * linear) * 0.3 + linear,
        sum([facility, linear] * 10),
        2 * (features + linear) - facility,
        features + (facility + linear),
    ]


def test_sums_keep_the_checksums_and_fingerprints_that_stores_hold():
    known = [f"{checksum(one)}{sorted(fingerprint_of(one).items())}".encode() for one in sums()]
    assert [hashlib.sha256(text).hexdigest()[:8] for text in known] == [
        "7ae067f9",
        "3c03090e",
        "720237ff",
        "27af02b7",
        "bdf29e0c",
    ]
