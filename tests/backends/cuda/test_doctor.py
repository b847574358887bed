"""`gpusub doctor` checks a GPU, finds where it starts to win, and tells `auto`."""

import json
import math
import re
import tomllib

import pytest
from typer.testing import CliRunner

import gpusub
from gpusub.backends.break_even import ESTIMATE, break_even
from gpusub.backends.cuda import probe
from gpusub.cli import app
from gpusub.experiments.doctor import checkup, race
from gpusub.experiments.doctor.race import Lap
from tests.conftest import ROOT, on_virtual_gpu

LAPS = {
    "runs": [Lap(1, 8, 1), Lap(30, 16, 8), Lap(120, 16, 32)],
    "offspring": [Lap(10**4, 4, 1), Lap(10**5, 4, 2), Lap(10**6, 4, 3)],
    "pairs": [Lap(10, 2, 1), Lap(90, 1, 2)],
}


@pytest.fixture(autouse=True)
def cache(tmp_path, monkeypatch):
    monkeypatch.setenv("GPUSUB_CACHE", str(tmp_path / "cache"))
    return tmp_path / "cache"


@pytest.fixture
def doctor(gpu, monkeypatch):
    """With set timings, since the virtual GPU wins nowhere."""
    monkeypatch.setattr(race, "_laps", lambda *_: LAPS)
    monkeypatch.setattr(checkup, "_speeds", lambda *_: {})
    monkeypatch.setattr(checkup, "_disagreements", lambda *_: [])
    return lambda *flags: " ".join(CliRunner().invoke(app, ["doctor", *flags]).stdout.split())


@pytest.mark.slow
def test_it_checks_and_times_a_working_gpu(can_emulate, cache):
    done = on_virtual_gpu("gpusub/__main__.py", "doctor", "--json")
    assert done.returncode == 0, done.stderr
    report = json.loads(done.stdout)
    assert report["auto"] == "cuda" and report["backends"]["cuda"]["equal_to"] == "numpy"
    assert all(min(found["evaluations_per_second"].values()) > 0 for found in report["backends"].values())
    laps = report["break_even"]["evaluations_per_second"]
    assert [lap["width"] for lap in laps["runs"] + laps["offspring"]] == [1, 30, 1000, 10**4, 10**5, 10**6]
    assert laps["neighbours"][0]["width"] == laps["pairs"][0]["width"] == 125
    assert break_even().is_measured and break_even().as_json().items() <= report["break_even"].items()
    assert str(cache) not in done.stdout


def test_it_names_the_cause_and_the_command(cli, monkeypatch, cache):
    monkeypatch.setenv("CUDA_VISIBLE_DEVICES", "")
    printed = cli("doctor", "--no-timing").stdout
    assert "does not work" in printed and "picks numpy" in printed and not cache.exists()
    assert "pip install '.[cuda12]'" in printed or "CUDA_VISIBLE_DEVICES" in printed


@pytest.mark.parametrize(
    ("leads", "expected"),
    [((0.1, 0.5, 2), 100), ((2, 3, 4), 1), ((0.1, 0.2, 0.9), math.inf), ((2, 0.5, 2), 100), ((0.999, 9, 9), 2)],
)
def test_where_the_gpu_starts_to_win(leads, expected):
    assert race.crossing([Lap(width, 1, lead) for width, lead in zip((1, 10, 1000), leads, strict=True)]) == expected


def test_auto_follows_the_measurement(doctor):
    def picked(runs):
        return gpusub.solve(gpusub.generated_graph(40), 2, evaluations=10, runs=runs).backend

    assert "from 150 runs or from λ = 100,000" in (printed := doctor("--no-timing")) and "estimate" in printed
    assert picked(60) == "numpy"
    assert "archive, runs = 30: CPU 16, GPU 8" in (printed := doctor()) and "picks cuda from 60 runs, and" in printed
    assert (picked(59), picked(60)) == ("numpy", "cuda")
    assert "from 60 runs" in (printed := doctor("--no-timing")) and "measured here" in printed
    assert "neighbours: cuda from 20,000 rows greedy over all pairs: cuda from 30 rows" in printed


def test_a_cache_that_cannot_be_written_loses_no_figure(doctor, cache):
    cache.write_text("a file")
    assert "from 60 runs" in (printed := doctor()) and "Set GPUSUB_CACHE" in printed
    assert break_even() == ESTIMATE


def test_a_gpu_that_is_wrong_is_not_raced(doctor, monkeypatch):
    monkeypatch.setattr(checkup, "_disagreements", lambda backend, *_: ["evaluate"] * (backend == "cuda"))
    assert "differs from numpy" in doctor() and break_even() == ESTIMATE


def test_it_says_when_cublas_is_missing(doctor, request):
    assert "cuBLAS" not in doctor("--no-timing")
    request.getfixturevalue("without_cublas")
    assert "cuBLAS is missing" in (printed := doctor("--no-timing")) and "pip install '.[cuda1" in printed


@pytest.mark.parametrize("extra", ["cuda12", "cuda13"])
def test_the_extras_bring_cublas(extra):
    needs = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["optional-dependencies"][extra]
    assert any(need.startswith("cuda-toolkit[") and "cublas" in need for need in needs)


@pytest.mark.parametrize(("capability", "extra"), [("70", "cuda12"), ("75", "cuda13"), ("90", "cuda13")])
def test_cuda_13_is_advised_only_where_it_runs(machine, monkeypatch, capability, extra):
    monkeypatch.setattr(machine, "driver_version", 13000)
    monkeypatch.setattr("cupy.cuda.Device", lambda number: type("Device", (), {"compute_capability": capability}))
    monkeypatch.setattr("cupy.cuda.nvrtc.getVersion", lambda: (11, 0))
    assert re.findall(r"cuda1\d", probe.diagnose().cure) == [extra]


def test_the_tests_and_either_cuda_ask_for_one_cupy():
    extras = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["optional-dependencies"]
    assert not [need for need in extras["test"] if "cupy" in need or "cuda" in need or "virtual" in need]
