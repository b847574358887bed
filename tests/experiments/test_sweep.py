"""Sweeps: the grid, resuming, and the store."""

import contextlib
import random
import resource
import shutil
import sqlite3
import subprocess
import time

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

import gpusub
from gpusub import InputError, sweep
from gpusub.experiments.store import opening as store_file
from gpusub.experiments.sweep.worker import Worker
from tests.cases import assert_the_same_but_coarser
from tests.conftest import ROOT, gpusub_command

GRAPH = gpusub.generated_graph(100)
EDGES = "".join(f"{u} {v}\n" for u, v in zip(*GRAPH.matrix.nonzero(), strict=True))


@pytest.fixture
def computed(monkeypatch):
    """Every (budget, run) that gets computed."""
    seen, compute = [], Worker.compute

    def counting(self, cell, runs, progress=None):
        seen.extend((cell.budget, run) for run in runs)
        return compute(self, cell, runs, progress)

    monkeypatch.setattr(Worker, "compute", counting)
    return seen


def test_each_cell_is_what_solve_gives():
    grid = {"algorithm": "archive,lambda,greedy,gsemo", "evaluations": "1e2..1e3", "costs": "unit,random"}
    table = sweep({"g": GRAPH}, "log2,sqrt,n/30,2.5", step=[None, 0.5], runs=3, seed=5, **grid)
    assert table["budget"].unique().tolist() == [np.log2(100), 10, 3, 2.5] and len(table) == 4 * 4 * 2 * 2 * 2 * 3
    for (*job, step), rows in table.groupby(["budget", "costs", "algorithm", "evaluations", "step"], dropna=False):
        result = gpusub.solve(GRAPH, *job, step=None if np.isnan(step) else step, runs=3, seed=5)
        assert (rows["value"].tolist(), rows["cost"].tolist()) == (result.values.tolist(), result.costs.tolist())


def test_a_wider_grid_computes_only_what_is_missing(tmp_path, computed):
    first = sweep({"g": GRAPH}, 3, lambda_=20, runs=2, costs="random", out=tmp_path)
    plan = sweep({"g": GRAPH}, [3, 4], lambda_=20, runs=3, costs="random", out=tmp_path, dry_run=True)
    assert plan["missing"].tolist() == [1, 3]
    computed.clear()
    wider = sweep({"g": GRAPH}, [3, 4], lambda_=20, runs=3, costs="random", out=tmp_path)
    assert computed == [(3, 2), (4, 0), (4, 1), (4, 2)]
    assert_frame_equal(wider, sweep({"g": GRAPH}, [3, 4], lambda_=20, runs=3, costs="random", seed=first["seed"][0]))
    assert_frame_equal(wider, gpusub.read_sweep(tmp_path))


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"budget": "3,half"}, "rules log2, sqrt"),
        ({"budget": "3,50", "step": 1, "evaluations": 10}, "g, archive, budget 50: 10 evaluations are fewer"),
        ({"algorithm": "archive,finest"}, "Unknown algorithm"),
        ({"lambda_": "1e3..1e2"}, "does not rise"),
        ({"lambda_": "10,20", "evaluations": 10}, "no epoch of lambda = 20"),
        ({"costs": "unit,nowhere"}, "names no file"),
        ({"mutation": []}, "is empty"),
        ({"gpus": "all", "scheduler": "x"}, "Give one of them"),
    ],
)
def test_the_whole_grid_is_checked_before_any_of_it_runs(tmp_path, computed, settings, message):
    with pytest.raises(InputError, match=message):
        sweep({"g": GRAPH}, **{"budget": 3} | settings, out=tmp_path / "out")
    assert not computed and not (tmp_path / "out").exists()


def test_flags_toml_and_the_files_written(cli, write, tmp_path):
    write(EDGES, "g.txt")
    write('graphs = ["g.txt"]\nbudget = [3, "sqrt"]\nlambda = "1e1..1e2"\nruns = 4\nseed = 1\nout = "b"\n', "s.toml")
    assert "4 cells, 16 runs" in cli("sweep", "s.toml", "--dry-run").stdout and not (tmp_path / "b").exists()
    cli(*"sweep g.txt --budget 3,sqrt --lambda 10,1e2 --runs 4 --seed 1 --out a --plot --ioh".split())
    cli("sweep", "s.toml")
    runs, summary = (pd.read_csv(tmp_path / "a" / name) for name in ("runs.csv", "summary.csv"))
    assert_frame_equal(runs, pd.read_csv(tmp_path / "b/runs.csv"))
    assert {"graph", "algorithm", "budget", "lambda", "evaluations", "run", "value"} <= set(runs)
    assert runs["evaluations"].unique().tolist() == [30, 300, 100, 1000]
    assert summary["mean"].tolist() == runs["value"].to_numpy().reshape(4, 4).mean(axis=1).tolist()
    assert len(list((tmp_path / "a").glob("value-by-*.png"))) == 3
    assert "Did you mean 'runs'" in cli("sweep", write("rnus = 3", "t.toml"), status=2).stderr


def test_a_changed_input_is_noticed(write, tmp_path):
    job = {"budget": 3, "lambda_": 10, "runs": 1, "out": tmp_path / "out"}
    before = sweep(write(EDGES, "g.txt"), costs=write("1\n" * 100, "prices"), **job)
    with pytest.raises(InputError, match="'prices' has changed"):
        sweep(tmp_path / "g.txt", costs=write("2\n" * 100, "prices"), **job)
    with pytest.raises(InputError, match="'g' has changed"):
        sweep(write(EDGES + "98 99\n", "g.txt"), **job)
    assert_frame_equal(before, gpusub.read_sweep(tmp_path / "out"))


def stored_runs(folder):
    with (
        contextlib.suppress(sqlite3.Error),
        contextlib.closing(sqlite3.connect(f"file:{folder}/sweep.sqlite?mode=ro", uri=True)) as database,
    ):
        return database.execute("SELECT count(*) FROM runs").fetchone()[0]
    return 0


@pytest.mark.slow
def test_killed_at_random_moments_and_resumed(cli, write, tmp_path):
    job = [
        "sweep",
        write(EDGES),
        *"--budget 1..30:40 --algorithm archive,lambda --evaluations 2e5 --costs random".split(),
    ]
    job += "--runs 10 --seed 3 --out".split()
    rng, counts = random.Random(1), [0]
    for _ in range(3):
        with subprocess.Popen(gpusub_command(*job, tmp_path / "killed")) as process:
            while stored_runs(tmp_path / "killed") <= counts[-1] and process.poll() is None:
                time.sleep(0.002)
            time.sleep(rng.random() / 20)
            process.kill()
        counts.append(len(gpusub.read_sweep(tmp_path / "killed")))  # which rolls back a commit that was cut short
    assert 0 < counts[1] < counts[2] < 800
    cli(*job, "killed")
    cli(*job, "whole")
    assert (tmp_path / "killed/runs.csv").read_bytes() == (tmp_path / "whole/runs.csv").read_bytes()


def test_a_full_disk_loses_nothing(cli, write, tmp_path):
    def fill_disk():
        resource.setrlimit(resource.RLIMIT_FSIZE, (80_000, 80_000))

    job = ["sweep", write(EDGES), *"--budget 1..30:40 --lambda 10 --runs 5 --seed 1 --out".split()]
    assert "free some space" in cli(*job, "full", status=2, preexec_fn=fill_disk).stderr
    kept = gpusub.read_sweep(tmp_path / "full")
    cli(*job, "full")
    cli(*job, "whole")
    assert 0 < len(kept) < 200
    assert_frame_equal(kept, gpusub.read_sweep(tmp_path / "whole")[: len(kept)])
    assert (tmp_path / "full/runs.csv").read_bytes() == (tmp_path / "whole/runs.csv").read_bytes()


def test_a_second_sweep_on_the_same_folder(cli, write, tmp_path):
    with store_file.opened(tmp_path / "out", writing=True):
        assert "Another sweep is running" in cli("sweep", write(EDGES), "--budget", 1, "--out", "out", status=2).stderr


@pytest.mark.parametrize("kind", ["text", "other database", "newer"])
def test_a_foreign_or_newer_store_is_left_alone(tmp_path, kind):
    path = tmp_path / "sweep.sqlite"
    if kind == "newer":
        sweep({"g": GRAPH}, 1, lambda_=5, runs=1, out=tmp_path)
    with contextlib.closing(sqlite3.connect(path)) as database:
        database.execute(
            f"PRAGMA user_version = {store_file.FORMAT + 1}" if kind == "newer" else "CREATE TABLE notes (text)"
        )
    if kind == "text":
        path.write_text("my notes\n" * 100)
    before = path.read_bytes()
    with pytest.raises(InputError, match="Upgrade gpusub" if kind == "newer" else "not a gpusub store"):
        sweep({"g": GRAPH}, 1, lambda_=5, runs=2, out=tmp_path)
    assert path.read_bytes() == before


def test_a_store_in_format_1_opens_and_resumes(tmp_path, computed):
    shutil.copy(ROOT / "tests/stored/format-1.sqlite", tmp_path / "sweep.sqlite")
    job = {"budget": "3,sqrt", "algorithm": "archive,lambda", "evaluations": 500, "costs": "unit,random"}
    old = gpusub.read_sweep(tmp_path, curves=True)
    resumed = sweep({"g": GRAPH}, runs=3, out=tmp_path, **job)
    assert len(old) == 16 and {run for _, run in computed} == {2}
    fresh = sweep({"g": GRAPH}, runs=2, seed=old["seed"][0], curves=True, **job)
    assert_the_same_but_coarser(old, fresh.assign(greedy=np.nan, bound=np.nan))  # it holds none of those
    assert_frame_equal(resumed, sweep({"g": GRAPH}, runs=3, seed=old["seed"][0], **job))
