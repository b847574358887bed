"""Sweeps with targets and limits on groups."""

import contextlib
import json
import shutil
import sqlite3

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal
from scipy.stats import mannwhitneyu

import gpusub
from gpusub import InputError, sweep
from tests.conftest import ROOT
from tests.experiments.test_sweep import EDGES, GRAPH

GROUPS = ["north"] * 10 + ["south"] * 90


def test_targets_equal_solve_and_are_compared_by_cost(tmp_path):
    job = {"costs": "random", "runs": 3, "seed": 1}
    table = sweep({"g": GRAPH}, algorithm="greedy,best", target="60,60.0,90%, 90.0 %", out=tmp_path, curves=True, **job)
    expected = [
        gpusub.solve(GRAPH, algorithm=algorithm, target=target, **job)
        for target in (60, "90%")
        for algorithm in ("greedy", "best")
    ]
    assert table["cost"].tolist() == [cost for one in expected for cost in one.costs] and table["reached"].all()
    assert gpusub.summarise(table)["mean"].tolist() == pytest.approx([one.costs.mean() for one in expected])
    assert "of the cost of reaching the target" in (tmp_path / "table.md").read_text()
    assert_frame_equal(table, gpusub.read_sweep(tmp_path, curves=True))
    gpusub.export_ioh(table, tmp_path / "ioh")
    assert len({json.loads(path.read_text())["function_name"] for path in tmp_path.glob("ioh/*/*.json")}) == 2


def test_a_run_that_misses_its_target_is_kept_and_ranks_last():
    job = {"algorithm": "archive", "runs": 12, "seed": 1}
    target = int(np.median(gpusub.solve(GRAPH, 8, evaluations=300, **job).values)) + 1
    table = sweep({"g": GRAPH}, 8, evaluations=[8, 300, 10**4], target=target, **job)
    assert table["reached"].tolist() == (table["value"] >= target).tolist()
    summary = gpusub.summarise(table, by="effort")
    assert summary["reached"][0] == 0 < summary["reached"][1] < summary["reached"][2] == 12
    costs = np.where(table["reached"], table["cost"], 9).reshape(3, 12)
    assert np.isnan(summary["mean"][0]) and summary["mean"][1] == pytest.approx(costs[1][costs[1] < 9].mean())
    assert summary["p_value"][1] == pytest.approx(mannwhitneyu(costs[1], costs[0], method="asymptotic").pvalue)
    (line,) = gpusub.plot_sweep(table, "evaluations").axes[0].lines
    assert line.get_ydata().tolist() == pytest.approx(summary["mean"][1:].tolist())
    assert not gpusub.plot_sweep(table[:12], "evaluations").axes[0].lines


@pytest.mark.parametrize("algorithm", ["archive", "best"])
def test_limits_equal_solve(algorithm, tmp_path):
    limits, job = [None, 0, 2, {"north": 1}], {"algorithm": algorithm, "evaluations": 300, "runs": 2, "seed": 1}
    table = sweep({"g": GRAPH}, 8, groups=iter(GROUPS), per_group=limits, out=tmp_path, **job)
    expected = [gpusub.solve(GRAPH, 8, groups=None if one is None else GROUPS, per_group=one, **job) for one in limits]
    assert table["value"].tolist() == [value for one in expected for value in one.values]
    assert gpusub.summarise(table)["per_group"].tolist() == ["none", 0, 2, '{"north": 1}']
    assert_frame_equal(table, gpusub.read_sweep(tmp_path))
    with pytest.raises(InputError, match="'groups' has changed"):
        sweep({"g": GRAPH}, 8, groups=GROUPS[::-1], per_group=2, out=tmp_path, **job)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"target": 50}, "'archive' spreads its effort"),
        ({"target": [50, None], "algorithm": "best"}, "No budget"),
        ({"target": "50,101", "algorithm": "best"}, "g, best, target 101: .* out of reach"),
        ({"budget": 5, "per_group": 1}, "Give both"),
        ({"budget": 5, "groups": GROUPS[1:], "per_group": 1}, "g: groups has 99 entries"),
        ({"budget": 5, "groups": GROUPS, "per_group": [1, {"west": 1}]}, "unknown groups"),
    ],
)
def test_mistakes(settings, message, tmp_path):
    with pytest.raises(InputError, match=message):
        sweep({"g": GRAPH}, **settings, out=tmp_path / "out")
    assert not (tmp_path / "out").exists()


def test_a_store_in_format_1_takes_a_target_and_keeps_its_runs(tmp_path):
    shutil.copy(ROOT / "tests/stored/format-1.sqlite", tmp_path / "sweep.sqlite")
    old = gpusub.read_sweep(tmp_path)
    new = sweep({"g": GRAPH}, target="50%", algorithm="greedy", runs=1, out=tmp_path)
    with contextlib.closing(sqlite3.connect(tmp_path / "sweep.sqlite")) as database:
        assert database.execute("PRAGMA user_version").fetchone() == (4,)
        assert database.execute("SELECT min(json_valid(settings)) FROM cells").fetchone() == (1,)
    both = gpusub.read_sweep(tmp_path)
    assert_frame_equal(both[: len(old)].drop(columns=["target", "reached"]), old)
    assert gpusub.summarise(both)["mean"].tolist() == [*gpusub.summarise(old)["mean"], new["cost"][0]]


def test_flags_and_toml(cli, write, tmp_path):
    labels = gpusub.load(write(EDGES, "g.txt")).labels
    write("node,district\n" + "".join(f"{label},{int(label) % 4}\n" for label in labels), "districts.csv")
    toml = 'graph = "g.txt"\nalgorithm = "best"\nruns = 1\nseed = 1\nout = "b"\ntargets = [30, "50%"]\n'
    cli("sweep", write(toml + 'groups = "districts.csv"\nper-group = [1, 3]\n', "s.toml"))
    flags = "g.txt --algorithm best --runs 1 --seed 1 --out a --target 30,50% --groups districts.csv --per-group 1,3"
    cli("sweep", *flags.split(), "--plot", "--ioh")
    runs = pd.read_csv(tmp_path / "a/runs.csv")
    assert_frame_equal(runs, pd.read_csv(tmp_path / "b/runs.csv"))
    assert runs[["per_group", "target"]].to_numpy().tolist() == [[1, "30"], [1, "50%"], [3, "30"], [3, "50%"]]
