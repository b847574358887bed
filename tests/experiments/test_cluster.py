"""Sweeps on real Dask workers, on loopback."""

import os
import signal
import subprocess
import sys
import time

import distributed
import pytest
from pandas.testing import assert_frame_equal

import gpusub
from gpusub.experiments.sweep import cluster
from tests.conftest import ROOT, gpusub_command
from tests.experiments.test_sweep import EDGES, GRAPH, stored_runs

JOB = {"budget": "1..30:20", "algorithm": "archive,lambda", "evaluations": 2e5, "costs": "random", "runs": 4, "seed": 1}
LOOPBACK = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "scheduler_kwargs": {"dashboard": False}}


@pytest.fixture(scope="module")
def client():
    with distributed.LocalCluster(n_workers=2, threads_per_worker=1, **LOOPBACK) as local, local.get_client() as client:
        yield client


def test_a_worker_is_killed_on_the_way(client, tmp_path):
    victims = [min(client.run(os.getpid).values())]

    def progress(share):
        if share > 0.3 and victims:
            os.kill(victims.pop(), signal.SIGKILL)

    table = gpusub.sweep({"g": GRAPH}, client=client, out=tmp_path, progress=progress, **JOB)
    assert not victims
    assert_frame_equal(table, gpusub.sweep({"g": GRAPH}, **JOB))


def test_algorithms_from_a_notebook(client):
    source = "import numba\nSIZE = 2\ndef plain(search):\n    search.score(search.new(), search.positions(SIZE))"
    exec(source, names := {"__name__": "__main__"})
    job = JOB | {"budget": 5, "algorithm": {"plain": names["plain"], "compiled": names["numba"].njit(names["plain"])}}
    table = gpusub.sweep({"g": GRAPH}, client=client, **job)
    assert_frame_equal(table, gpusub.sweep({"g": GRAPH}, **job))
    assert table["value"].min() > 0


class CountsItsArrivals(gpusub.Coverage):
    def __setstate__(self, state):
        vars(self).update(state)
        with open(self.log, "a") as file:
            print(os.getpid(), file=file)


def test_a_graph_travels_to_each_worker_once(client, tmp_path):
    client.wait_for_workers(2)
    client.amm.stop()  # or Dask drops the copy of a worker that is idle for a moment
    graph = CountsItsArrivals(GRAPH.matrix)
    graph.log = tmp_path / "arrivals"
    gpusub.sweep({"g": graph}, client=client, **JOB | {"evaluations": 1e3})
    assert sorted(map(int, graph.log.read_text().split())) == sorted(client.run(os.getpid).values())


def test_the_scheduler_flag(client, cli, write, tmp_path):
    job = ["sweep", write(EDGES), *"--budget 3,4 --lambda 10 --runs 3 --seed 1 --out".split()]
    cli(*job, "remote", "--scheduler", client.scheduler.address)
    cli(*job, "local")
    assert (tmp_path / "remote/runs.csv").read_bytes() == (tmp_path / "local/runs.csv").read_bytes()


def wait_until(holds):
    deadline = time.monotonic() + 60
    while not holds():
        assert time.monotonic() < deadline
        time.sleep(0.05)


def held_by(client):
    names = client.run_on_scheduler(lambda dask_scheduler: [*dask_scheduler.tasks, *dask_scheduler.worker_plugins])
    return set(names) - {"shuffle"}  # Dask's own


def test_a_killed_sweep_leaves_nothing_behind(client, write, tmp_path):
    wait_until(lambda: not held_by(client))
    job = ["sweep", write(EDGES), *"--budget 1..90:90 --evaluations 1e7 --runs 2 --out".split(), tmp_path / "out"]
    with subprocess.Popen(gpusub_command(*job, "--scheduler", client.scheduler.address)) as process:
        wait_until(lambda: stored_runs(tmp_path / "out"))
        assert held_by(client)
        process.kill()
    wait_until(lambda: not held_by(client) and not any(client.has_what().values()))


@pytest.fixture
def empty_cluster():
    with distributed.LocalCluster(n_workers=0, **LOOPBACK) as local:
        yield local


@pytest.mark.parametrize(
    ("setup", "fault"),
    [
        ("import sys; sys.modules['gpusub'] = None", "lacks gpusub"),
        ("from gpusub.experiments.sweep import payload; payload.RELEASE = 'other'", "has another release"),
        ("from gpusub.experiments.sweep import payload; del payload.RELEASE", "has another release"),  # an earlier one
    ],
)
@pytest.mark.slow
def test_without_workers_it_says_so_and_then_refuses_an_unfit_one(empty_cluster, write, tmp_path, setup, fault):
    address = empty_cluster.scheduler_address
    job = ["sweep", write(EDGES), "--budget", 3, "--out", tmp_path / "out", "--scheduler", address]
    unfit = f"{setup}; from distributed.cli.dask_worker import main; main()"
    flags = [address, "--no-nanny", "--no-dashboard", "--host", "127.0.0.1", "--dashboard-address", "127.0.0.1:0"]
    with subprocess.Popen(gpusub_command(*job), stderr=subprocess.PIPE, text=True) as sweeping:
        waiting = sweeping.stderr.readline()
        with subprocess.Popen([sys.executable, "-c", unfit, *flags], stderr=subprocess.DEVNULL) as worker:
            try:
                (refusal,) = sweeping.communicate(timeout=60)[1].splitlines()
            finally:
                worker.kill(), sweeping.kill()
    assert waiting.startswith("note: The scheduler has no workers") and f"dask worker {address}" in waiting
    assert sweeping.returncode == 2 and fault in refusal


def test_a_function_that_the_workers_lack(client, write, tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(write("def size(x): return x.sum()", "only_here.py").parent)
    with pytest.raises(gpusub.InputError, match="No module named 'only_here'"):
        gpusub.sweep(gpusub.Function(__import__("only_here").size, 5), 2, evaluations=9, client=client)
    assert set(gpusub.sweep(gpusub.Function(lambda x: x.sum(), 5), 2, evaluations=99, client=client)["value"]) == {2}


def test_each_gpu_gets_a_worker_that_sees_it_alone(machine, monkeypatch):
    machine.devices = 2
    monkeypatch.setenv("CUDA_VISIBLE_DEVICES", "5,3")
    with cluster.connected(None, None, "all") as client:
        assert sorted(client.run(os.getenv, "CUDA_VISIBLE_DEVICES").values()) == ["3", "5"]
    with pytest.raises(gpusub.InputError, match="at most 1"):
        cluster.gpu_names("0,2")


def test_a_worker_is_pinned_before_it_imports_the_main_script(can_emulate, write, tmp_path):
    script = """
import os
SEEN_ON_IMPORT = os.environ.get("CUDA_VISIBLE_DEVICES")
if __name__ == "__main__":
    from tests.virtual_gpu import cuda_api
    cuda_api.install()
    from gpusub.experiments.sweep import cluster
    with cluster.connected(None, None, "all") as client:
        for _ in range(2):
            print(sorted(client.run(eval, "__import__('sys').modules['__main__'].SEEN_ON_IMPORT").values()), flush=True)
            client.restart()
    print(os.environ.get("CUDA_VISIBLE_DEVICES"), flush=True)
    os._exit(0)
"""
    environment = {name: value for name, value in os.environ.items() if name != "CUDA_VISIBLE_DEVICES"}
    command = [sys.executable, write(script, "script.py")]
    done = subprocess.run(command, capture_output=True, text=True, env=environment | {"PYTHONPATH": str(ROOT)})
    assert done.stdout == "['0', '1']\n['0', '1']\nNone\n", done.stderr


def test_gpus_without_a_gpu(cli, write):
    job = ["sweep", write(EDGES), "--budget", 1, "--out", "out", "--gpus", "all"]
    assert "No GPU can be used" in cli(*job, status=2, env=os.environ | {"CUDA_VISIBLE_DEVICES": ""}).stderr
