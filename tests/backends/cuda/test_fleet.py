"""A sweep on a GPU runs many cells at once, with the rows that the CPU gives."""

import json
import signal
import sqlite3

import pytest
from pandas.testing import assert_frame_equal

import gpusub
from gpusub.experiments.sweep import together
from tests.cases import tuned
from tests.conftest import on_virtual_gpu

GRAPHS = {"small": gpusub.generated_graph(40), "large": gpusub.generated_graph(130)}
MIXED = {"algorithm": "archive,lambda,one-plus-one", "evaluations": "400,20", "costs": "unit,random", "seed": 1}


def fleet_sizes(machine):
    return [launch.blocks for launch in machine.launched if launch.kernel == "fleet_delta"]


def assert_as_on_the_cpu(folder, graphs, budget, **grid):
    table = gpusub.sweep(graphs, budget, out=folder / "gpu", curves=True, **grid)
    cpu = grid | {"backend": "numpy", "device": None, "progress": None}
    assert_frame_equal(table, gpusub.sweep(graphs, budget, out=folder / "cpu", curves=True, **cpu))
    assert_frame_equal(gpusub.read_sweep(folder / "gpu"), gpusub.read_sweep(folder / "cpu"))
    with sqlite3.connect(folder / "gpu/sweep.sqlite") as store:
        return {backend for (backend,) in store.execute("SELECT backend FROM batches")}


@pytest.fixture
def small_launches(monkeypatch):
    """And small journals."""
    monkeypatch.setattr(together, "choose_backend", lambda *_: tuned("cuda", launch_turns=3000, journal_limit=1))


@pytest.mark.parametrize(
    "grid",
    [
        MIXED | {"stop_at": "default,30"},
        {"algorithm": "archive,lambda", "evaluations": 8, "mutation": "plus,heavy", "rate": "1/n,0.1", "budget": 90},
        {"algorithm": "lambda,greedy", "evaluations": 99, "start": [[1], []], "include": [2], "refine": "false,20"},
    ],
    ids=["mixed", "three variants of the kernels", "selections and work for the CPU"],
)
@pytest.mark.slow
def test_the_rows_are_the_same(gpu, small_launches, tmp_path, grid):
    grid = {"budget": [2, 5], "runs": 2, "seed": 1, "step": 45 if "rate" in grid else None, "backend": "cuda"} | grid
    if "greedy" in grid["algorithm"]:
        grid |= {"runs": 40, "backend": "auto", "budget": 4}
    assert "cuda" in assert_as_on_the_cpu(tmp_path, GRAPHS, **grid)
    assert not gpu or max(fleet_sizes(gpu)) > grid["runs"]


@pytest.mark.slow
def test_a_grid_keeps_a_thousand_blocks_in_flight(machine, tmp_path):
    shares = []
    grid = MIXED | {"algorithm": "archive,lambda", "evaluations": "20,30,40", "runs": 30, "progress": shares.append}
    assert assert_as_on_the_cpu(tmp_path, GRAPHS, [1, 2, 3], **grid) == {"cuda"}
    assert len(fleet_sizes(machine)) > 2 and min(fleet_sizes(machine)[:2]) >= 1000
    assert shares == sorted(shares) and shares[-1] == 1


def test_a_large_lambda_has_the_gpu_to_itself(machine):
    gpusub.sweep({"g": GRAPHS["small"]}, 1, lambda_="10,1e5", runs=2, device=1)
    assert set(fleet_sizes(machine)) == {2} and {launch.device for launch in machine.launched} == {1}
    assert any(launch.kernel == "lambda_scan" for launch in machine.launched)


@pytest.mark.parametrize("free", [400_000, 20_000])
def test_cells_wait_for_memory(machine, tmp_path, free):
    gpusub.solve(GRAPHS["small"], 1, evaluations=1, backend="cuda")
    machine.memory -= machine.free_bytes() - free
    grid = {"algorithm": "archive,lambda", "evaluations": 100, "runs": 10, "seed": 1, "backend": "cuda"}
    assert assert_as_on_the_cpu(tmp_path, GRAPHS, [2, 3], **grid) == {"cuda"}
    assert max(fleet_sizes(machine), default=0) < 80


def test_memory_that_goes_on_the_way_leaves_the_work_to_the_cpu(machine, tmp_path, small_launches):
    def take_the_memory(share):
        machine.memory = 0

    grid = {"algorithm": "one-plus-one", "evaluations": 400, "runs": 80, "seed": 1, "progress": take_the_memory}
    assert "numpy" in assert_as_on_the_cpu(tmp_path, GRAPHS, 30, **grid)


KILLED = """
import json, os, signal, sys, gpusub
from gpusub.experiments.store.database import Store
commit, added = Store._commit, []
def commit_and_die(store, waiting):
    while waiting:
        added.append(waiting[0])
        commit(store, [waiting.pop(0)])
        if len(added) == 5:
            os.kill(os.getpid(), signal.SIGKILL)
Store._commit = commit_and_die
gpusub.sweep({"g": gpusub.generated_graph(40)}, out=sys.argv[1], backend="cuda", **json.loads(sys.argv[2]))
"""


def test_a_kill_keeps_the_finished_cells(machine, write, tmp_path):
    grid, graphs = MIXED | {"budget": 3, "runs": 3}, {"g": GRAPHS["small"]}
    assert on_virtual_gpu(write(KILLED, "script.py"), tmp_path, json.dumps(grid)).returncode == -signal.SIGKILL
    assert len(gpusub.read_sweep(tmp_path)) == 5 * 3
    assert_frame_equal(gpusub.sweep(graphs, out=tmp_path, backend="cuda", **grid), gpusub.sweep(graphs, **grid))
    assert fleet_sizes(machine)[0] == 7 * 3


def test_a_worker_gets_many_cells_at_once(machine):
    import distributed

    where = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "scheduler_kwargs": {"dashboard": False}}
    grid = MIXED | {"budget": 2, "runs": 2}
    with distributed.LocalCluster(n_workers=1, threads_per_worker=1, processes=False, protocol="tcp", **where) as local:
        table = gpusub.sweep(GRAPHS, client=local.get_client(), backend="cuda", **grid)
    assert fleet_sizes(machine)[0] == len(table)
    assert_frame_equal(table, gpusub.sweep(GRAPHS, **grid))
