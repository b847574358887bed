"""A store that other machines open while a sweep writes it. A copy of a live folder is what they see: no locks."""

import shutil
import sqlite3
import threading
import time
from contextlib import closing

import pytest

import gpusub
from gpusub.experiments.store import copying as store_copy
from gpusub.experiments.store import database as store
from tests.experiments.test_sweep import GRAPH

JOB = {"graphs": {"g": GRAPH}, "budget": "3,4", "lambda_": 10, "seed": 1, "runs": 3}


def contents(folder):
    return {path.name: (path.read_bytes(), path.stat().st_mtime_ns) for path in folder.iterdir()}


def change(folder, script):
    with closing(sqlite3.connect(folder / "sweep.sqlite", timeout=0)) as database:
        database.executescript(script)


@pytest.mark.parametrize(
    ("under_way", "runs"),
    [
        ("PRAGMA journal_mode = WAL; DELETE FROM runs WHERE run = 2;", 4),  # a sweep of an earlier release
        ("PRAGMA cache_size = 1; BEGIN; DELETE FROM runs; CREATE TABLE spilt AS SELECT zeroblob(1000000);", 6),
    ],
)
def test_a_reader_leaves_a_live_folder_as_it_is(tmp_path, under_way, runs):
    gpusub.sweep(**JOB, out=tmp_path / "here")
    with closing(sqlite3.connect(tmp_path / "here/sweep.sqlite")) as database:
        database.executescript(under_way)
        shutil.copytree(tmp_path / "here", there := tmp_path / "there")
    before = contents(there)
    assert {"sweep.sqlite-wal", "sweep.sqlite-journal"} & before.keys()
    assert len(gpusub.read_sweep(there)) == runs
    assert gpusub.sweep(**JOB, out=there, dry_run=True)["missing"].sum() == 6 - runs
    assert contents(there) == before
    assert len(gpusub.sweep(**JOB, out=there)) == 6 and not list(there.glob("sweep.sqlite-*"))


def test_a_running_sweep_keeps_all_it_has_finished_in_the_one_file(tmp_path):
    def look(share):
        if share == 1:
            shutil.copyfile(tmp_path / "out/sweep.sqlite", tmp_path / "sweep.sqlite")
            assert not list(tmp_path.glob("out/sweep.sqlite-*"))

    gpusub.sweep(**JOB, out=tmp_path / "out", progress=look)
    assert len(gpusub.read_sweep(tmp_path)) >= 3


def test_a_copy_that_a_commit_fell_into_is_made_again(tmp_path, monkeypatch):
    gpusub.sweep(**JOB, out=tmp_path)
    commits, copy = ["DELETE FROM runs WHERE run = 2"], shutil.copyfile

    def copy_and_commit(source, target):
        copy(source, target)
        if commits:
            shutil.copytree(tmp_path, elsewhere := tmp_path.with_name(tmp_path.name + "-host"), copy_function=copy)
            change(elsewhere, commits.pop())
            copy(elsewhere / "sweep.sqlite", source)

    monkeypatch.setattr(store_copy.shutil, "copyfile", copy_and_commit)
    assert len(gpusub.read_sweep(tmp_path)) == 4


def test_a_sweep_stops_when_another_has_written_past_its_lock(tmp_path):
    def intrude(share):
        change(tmp_path, f"INSERT OR REPLACE INTO meta VALUES ('intruder', {time.time_ns()})")

    gpusub.sweep(**JOB, out=tmp_path)
    with pytest.raises(gpusub.InputError, match="Another sweep or program has written"):
        gpusub.sweep(**JOB | {"runs": 5}, out=tmp_path, progress=intrude)
    assert len(gpusub.read_sweep(tmp_path)) == 6


def test_a_sweep_waits_for_a_program_that_reads_its_store(tmp_path, monkeypatch):
    gpusub.sweep(**JOB, out=tmp_path)
    connect, said = sqlite3.connect, []
    with closing(connect(tmp_path / "sweep.sqlite", check_same_thread=False)) as reader:
        reader.executescript("BEGIN; SELECT * FROM runs;")
        monkeypatch.setattr(sqlite3, "connect", lambda path: connect(path, timeout=0.01))
        monkeypatch.setattr(
            store, "tell", lambda news: (said.append(news), threading.Timer(0.1, reader.commit).start())
        )
        assert len(gpusub.sweep(**JOB | {"runs": 4}, out=tmp_path)) == 8
    assert len(said) == 1 and "waiting" in said[0]


def test_quick_batches_share_a_commit_on_a_slow_disk(tmp_path, monkeypatch):
    sizes, commit, clock = [], store.Store._commit, time.perf_counter

    def slowly(self, waiting):
        sizes.append(len(waiting))
        commit(self, waiting)

    monkeypatch.setattr(store.Store, "_commit", slowly)
    monkeypatch.setattr(store.time, "perf_counter", lambda: clock() + 100 * len(sizes))
    gpusub.sweep(**JOB | {"budget": [1, 2, 3, 4, 5]}, out=tmp_path)
    assert sizes == [1, 4] and len(gpusub.read_sweep(tmp_path)) == 15
