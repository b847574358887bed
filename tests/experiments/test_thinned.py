"""Sweeps with thinned sampling."""

import contextlib
import json
import shutil
import sqlite3
import warnings

import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

import gpusub
from gpusub import InputError, sweep
from tests.conftest import ROOT
from tests.experiments.test_sweep import EDGES, GRAPH


def test_rows_equal_solve_and_say_what_was_scored():
    table = sweep({"g": GRAPH}, 6, lambda_=1e5, sampling="full,thinned", costs="random", runs=3, seed=2)
    for sampling, rows in table.groupby("sampling"):
        result = gpusub.solve(GRAPH, 6, "random", "lambda", lambda_=1e5, sampling=sampling, runs=3, seed=2)
        assert rows["value"].tolist() == result.values.tolist() and rows["scored"].max() == result.scored
        assert (rows["evaluations"] == result.evaluations).all()
    assert table["sampling"].tolist() == ["full"] * 3 + ["thinned"] * 3
    assert "| full | thinned |" in gpusub.comparison_table(table, by="sampling")


def test_every_report_names_the_sampling(cli, write, tmp_path):
    write(EDGES, "g.txt")
    done = cli(*"sweep g.txt --budget 3 --lambda 1e2,1e10 --sampling thinned --runs 2 --out out --ioh".split())
    assert ", thinned, " in done.stdout and "would probably save" not in done.stderr
    for name in ("runs.csv", "summary.csv", "table.md", "table.tex"):
        assert "thinned" in (tmp_path / "out" / name).read_text()
    runs = pd.read_csv(tmp_path / "out/runs.csv")
    assert runs["scored"][:2].tolist() == [300, 300] and runs["scored"].max() < 10**6
    index = json.loads((tmp_path / "out/ioh/2-lambda/IOHprofiler_f1.json").read_text())
    assert "sampling=thinned" in index["algorithm"]["name"]
    assert "thinned" in gpusub.plot_sweep(gpusub.read_sweep(tmp_path / "out")).legends[0].texts[0].get_text()


@pytest.mark.parametrize("old_format", [1, 2])
def test_an_older_store_takes_thinned_cells_and_keeps_its_runs(old_format, tmp_path):
    def version():
        with contextlib.closing(sqlite3.connect(tmp_path / "sweep.sqlite")) as database:
            return database.execute("PRAGMA user_version").fetchone()[0]

    shutil.copy(ROOT / f"tests/stored/format-{old_format}.sqlite", tmp_path / "sweep.sqlite")
    old, job = gpusub.read_sweep(tmp_path, curves=True), {"budget": 3, "lambda_": 1e6, "runs": 2, "out": tmp_path}
    sweep({"g": GRAPH}, sampling="full", **job)
    assert sweep({"g": GRAPH}, sampling="full,thinned", dry_run=True, **job)["missing"].tolist() == [0, 2]
    assert version() == old_format
    thinned = sweep({"g": GRAPH}, sampling="thinned", **job)
    sweep({"g": GRAPH}, rate="3/n", **job)
    assert version() == 3
    whole = gpusub.read_sweep(tmp_path, curves=True)
    assert_frame_equal(whole[: len(old)][old.columns], old)
    assert whole.query("sampling == 'thinned'")["scored"].tolist() == thinned["scored"].tolist()
    assert whole.query("sampling == 'full'").eval("scored == evaluations_made").all()


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"algorithm": "lambda,greedy"}, "not 'greedy'"),
        ({"mutation": "plus,heavy"}, "not 'heavy'"),
        ({"gpus": 0}, "CPU only"),
    ],
)
def test_a_cell_that_cannot_be_thinned_stops_the_sweep_before_it_begins(change, cause, tmp_path):
    with pytest.raises(InputError, match=cause):
        sweep({"g": GRAPH}, 3, evaluations=100, sampling="thinned", out=tmp_path / "out", **change)
    assert not (tmp_path / "out").exists()


def test_thinned_cells_stay_on_the_cpu_beside_a_gpu(gpu):
    job = {"budget": 2, "lambda_": 1e5, "sampling": "thinned", "runs": 300, "seed": 1}
    assert_frame_equal(sweep({"g": GRAPH}, **job), sweep({"g": GRAPH}, backend="numpy", **job))


def test_the_note_counts_all_the_runs_that_are_left():
    job = {"budget": 10, "lambda_": 1e7, "threads": 1, "backend": "numpy", "dry_run": True}
    with pytest.warns(UserWarning, match="'thinned' would probably save"):
        sweep({"g": GRAPH}, runs=30, **job)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        sweep({"g": GRAPH}, runs=2, **job)
        sweep({"g": GRAPH}, runs=30, sampling="full", **job)
