"""Agreement with the paper, and the download of its graphs."""

import functools
import http.server
import json
import os
import threading
import zipfile
from unittest.mock import Mock

import numpy as np
import pandas as pd
import pytest

import gpusub
from gpusub.experiments.paper.reproduce import published, z_score
from gpusub.experiments.sweep.axes import budget_for
from gpusub.formats import reading
from gpusub.formats.datasets import PAPER_GRAPHS, paper_graph
from tests.cases import thinning_always


def test_our_copy_of_the_published_figures(data):
    ours = published()
    assert ours.equals(pd.read_csv(data / "published.csv")[ours.columns])


def test_a_sample_of_the_cells_agrees_with_the_paper(data):
    """Every graph, budget rule, kind of costs and algorithm, at the lowest effort."""
    graphs, scores = {name: gpusub.load(paper_graph(name, data)) for name in PAPER_GRAPHS}, []
    for cell in published().query("evaluations == 100_000").to_dict("records"):
        graph = graphs[cell["graph"]]
        for algorithm in ("archive", "lambda"):
            job = budget_for(cell["budget_rule"], graph.n), cell["costs"], algorithm, 1e5
            values = gpusub.solve(graph, *job, runs=30, seed=7, step=1, backend="numpy").values
            scores.append(z_score(values, cell[f"{algorithm}_mean"], cell[f"{algorithm}_std"]))
    assert len(scores) == 96
    assert np.sqrt(np.mean(np.square(scores))) <= 1.5 and np.mean(np.abs(scores) > 3.5) <= 0.03


def test_the_lambda_cells_agree_when_even_their_short_epochs_are_thinned(data):
    graphs, scores = {name: gpusub.load(paper_graph(name, data)) for name in PAPER_GRAPHS}, []
    for cell in (
        published().query("evaluations == 100_000 and budget_rule in ('log2(n)', 'sqrt(n)')").to_dict("records")
    ):
        graph = graphs[cell["graph"]]
        job = budget_for(cell["budget_rule"], graph.n), cell["costs"], "lambda", 1e5
        with thinning_always():
            result = gpusub.solve(graph, *job, runs=30, seed=7, step=1, sampling="thinned")
        assert result.scored < result.evaluations / 2
        scores.append(z_score(result.values, cell["lambda_mean"], cell["lambda_std"]))
    assert len(scores) == 24 and np.sqrt(np.mean(np.square(scores))) <= 1.5 and np.abs(scores).max() <= 3.5


def test_the_command_names_thinned_sampling(cli, data, tmp_path):
    flags = "--out out --graphs ca-CSphd --runs 4 --sampling thinned".split()
    assert "48 thinned cells agree" in cli("reproduce", "--data", data / "paper", *flags).stdout
    assert set(pd.read_csv(tmp_path / "out/results.csv")["sampling"]) == {"thinned"}
    assert "with thinned sampling" in (tmp_path / "out/table1.md").read_text()


def test_the_command_on_one_graph(cli, data, tmp_path):
    assert "48 cells agree" in cli("reproduce", "--out", "out", "--data", data / "paper", "--graphs", "ca-CSphd").stdout
    results = pd.read_csv(tmp_path / "out/results.csv")
    assert list(results)[:7] == ["graph", "budget", "evaluations", "costs", "algorithm", "mean", "std"]
    spread = np.sqrt((results["std"] ** 2 + results["published_std"] ** 2) / 30 + 1 / 12)
    assert np.allclose(results["z"], (results["mean"] - results["published_mean"]) / spread)
    assert (tmp_path / "out/table1.md").read_text().count("ca-CSphd") == 12
    assert (tmp_path / "out/agreement.png").exists()


def stand_in(edges=1740):
    """A path with ca-CSphd's counts."""
    return f"%MatrixMarket matrix coordinate pattern symmetric\n1882 1882 {edges}\n" + "".join(
        f"{v + 2} {v + 1}\n" for v in range(edges)
    )


def test_another_graph_does_not_agree(cli, write, tmp_path):
    write(stand_in(), "ca-CSphd.mtx")
    assert "do not agree" in cli(*"reproduce --out out --data . --graphs ca-CSphd --runs 2".split(), status=1).stdout


@pytest.fixture
def mirror(tmp_path, monkeypatch):
    """Serves a folder on loopback. Yields a function that publishes a graph, and the paths asked for."""
    folder, asked = tmp_path / "served", []
    folder.mkdir()

    class Handler(http.server.SimpleHTTPRequestHandler):
        def log_request(self, *_):
            asked.append(self.path)

    def publish(text):
        with zipfile.ZipFile(folder / "ca-CSphd.zip", "w") as archive:
            archive.writestr("ca-CSphd.mtx", text)
            archive.writestr("readme.html", "<p>About</p>")

    with http.server.HTTPServer(("127.0.0.1", 0), functools.partial(Handler, directory=folder)) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        monkeypatch.setenv("GPUSUB_MIRROR", f"http://127.0.0.1:{server.server_port}")
        monkeypatch.setenv("GPUSUB_CACHE", str(tmp_path / "cache"))
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        yield publish, asked, server
        server.shutdown()


def test_a_graph_is_downloaded_once(cli, mirror):
    publish, asked, _ = mirror
    publish(stand_in())
    assert json.loads(cli(*"solve ca-CSphd --budget 1 --json".split()).stdout)["value"] == 3
    assert gpusub.load("ca-CSphd").n == 1882 and asked == ["/ca-CSphd.zip"]


def test_a_named_graph_is_parsed_once_and_still_checked(write, tmp_path, monkeypatch):
    monkeypatch.setenv("GPUSUB_CACHE", str(tmp_path))
    monkeypatch.setattr(reading, "read_source", counted := Mock(wraps=reading.read_source))
    write(stand_in(), "ca-CSphd.mtx")
    assert gpusub.load("ca-CSphd").n == 1882 and counted.call_count == 1
    write(stand_in(1739), "ca-CSphd.mtx")
    with pytest.raises(gpusub.InputError, match="1,739 edges, not the paper's"):
        gpusub.load("ca-CSphd")


def test_a_wrong_download_is_not_kept(mirror, tmp_path):
    mirror[0](stand_in(1739))
    with pytest.raises(gpusub.InputError, match="1,739 edges, not the paper's"):
        gpusub.load("ca-CSphd")
    assert not list((tmp_path / "cache").iterdir())


@pytest.mark.parametrize("offline", [False, True])
def test_without_the_file_it_says_what_to_fetch_and_where_to_put_it(cli, mirror, tmp_path, offline):
    if offline:
        mirror[2].shutdown()
        mirror[2].server_close()
    message = cli("reproduce", "--out", "out", status=2).stderr
    assert f"Fetch {os.environ['GPUSUB_MIRROR']}/ca-CSphd.zip" in message and str(tmp_path / "cache") in message
