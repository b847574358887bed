"""A sweep's folder in other hands: resumed, or read without the right to write."""

import contextlib
import os
import shutil
import sqlite3
import subprocess
import sys
import tempfile
from pathlib import Path

import pytest

import gpusub
from tests.experiments.test_sweep import EDGES, GRAPH

JOB = {"budget": "3,4", "lambda_": 10, "seed": 1}
# Root may write anywhere, so it reads as nobody, once all that it needs is imported.
AS_A_COLLEAGUE = """
import os, sys, gpusub
job = {"graphs": {"g": gpusub.generated_graph(100)}, "budget": "3,4", "lambda_": 10, "seed": 1}
gpusub.sweep(**job, runs=1, out=sys.argv[2]), gpusub.read_sweep(sys.argv[2]), gpusub.sweep(**job, dry_run=True)
if os.getuid() == 0:
    os.setuid(65534)
for folder in sorted(os.listdir(sys.argv[1])):
    try:
        folder = os.path.join(sys.argv[1], folder)
        print(len(gpusub.read_sweep(folder)), gpusub.sweep(**job, out=folder, dry_run=True)["missing"].sum())
        gpusub.sweep(**job, out=folder)
    except gpusub.InputError as error:
        print(error)
"""


def test_a_resumed_sweep_says_what_it_found(cli, write):
    job = ["sweep", write(EDGES), *"--budget 3,4 --lambda 10 --out out --runs".split()]
    assert "found" not in cli(*job, 2).stderr
    assert "note: Resuming: 4 of 10 runs were found in the folder. 6 are left, which hold 60%" in cli(*job, 5).stderr
    assert "All 10 runs were found" in cli(*job, 5).stderr


def test_its_progress_starts_at_what_was_found(tmp_path):
    shares = []
    gpusub.sweep({"g": GRAPH}, runs=3, out=tmp_path, **JOB)
    gpusub.sweep({"g": GRAPH}, runs=4, out=tmp_path, progress=shares.append, **JOB)
    assert (shares[0], shares[-1]) == (0.75, 1) and shares == sorted(shares)


def test_a_finished_store_is_one_plain_file(tmp_path):
    gpusub.sweep({"g": GRAPH}, runs=3, out=tmp_path, **JOB)
    with contextlib.closing(sqlite3.connect(tmp_path / "sweep.sqlite")) as database:
        assert database.execute("PRAGMA journal_mode").fetchone() == ("delete",)


@pytest.fixture
def public():
    with tempfile.TemporaryDirectory() as folder:
        os.chmod(folder, 0o755)
        yield Path(folder)


def test_a_read_only_folder_is_read_however_it_was_left(public, tmp_path):
    gpusub.sweep({"g": GRAPH}, runs=3, out=public / "1 finished", **JOB)
    for name in ("2 left in WAL mode? 100%", "4 private"):
        shutil.copytree(public / "1 finished", public / name)
    with contextlib.closing(sqlite3.connect(public / "2 left in WAL mode? 100%/sweep.sqlite")) as database:
        database.execute("PRAGMA journal_mode = WAL")
    shutil.copytree(public / "1 finished", tmp_path / "live")
    with contextlib.closing(sqlite3.connect(tmp_path / "live/sweep.sqlite")) as database:
        database.executescript("PRAGMA journal_mode = WAL; DELETE FROM runs WHERE run = 2;")  # in the log alone
        shutil.copytree(tmp_path / "live", public / "3 killed", ignore=shutil.ignore_patterns("*-shm"))
    for path in public.rglob("*"):
        path.chmod(0o555 if path.is_dir() else 0 if "private" in path.parent.name else 0o444)
    done = subprocess.run([sys.executable, "-c", AS_A_COLLEAGUE, public, tmp_path], capture_output=True, text=True)
    *lines, private = done.stdout.splitlines()
    assert lines[::2] == ["6 54", "6 54", "4 56"], done.stderr
    assert all("that you may write to" in line and "space" not in line for line in lines[1::2])
    assert "cannot be read (Permission denied)" in private


def test_a_store_with_an_algorithm_that_we_lack_opens(tmp_path):
    gpusub.sweep({"g": GRAPH}, 3, algorithm="gsemo", evaluations=9, runs=2, out=tmp_path)
    with contextlib.closing(sqlite3.connect(tmp_path / "sweep.sqlite")) as database, database:
        database.execute("UPDATE cells SET settings = replace(settings, 'gsemo', 'theirs')")
    assert gpusub.read_sweep(tmp_path)["algorithm"].tolist() == ["theirs"] * 2


def test_runs_with_a_setting_that_we_lack_open_and_stay_apart(tmp_path):
    gpusub.sweep(
        {"g": gpusub.generated_graph(40)}, 3, algorithm="pomc", margin=[1, 2], evaluations=50, runs=1, out=tmp_path
    )
    with contextlib.closing(sqlite3.connect(tmp_path / "sweep.sqlite")) as database, database:
        database.execute("UPDATE cells SET settings = replace(settings, 'margin', 'maximum')")
    assert gpusub.read_sweep(tmp_path)["algorithm"].tolist() == ["pomc", "pomc, maximum 2.0"]
