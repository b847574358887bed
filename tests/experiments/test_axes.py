"""Every setting of `solve` that can change an answer can be swept."""

import contextlib
import inspect
import json
import shutil
import sqlite3

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

import gpusub
from gpusub import InputError, sweep
from tests.conftest import ROOT
from tests.experiments.test_sweep import EDGES, GRAPH

JOB = {"budget": 8, "evaluations": 300, "runs": 3, "seed": 1}
ROWS = np.eye(3, 100, dtype=bool)
AXES = {
    "rate": [None, "3/n", 0.05],
    "mutation": ["plus", "standard", "heavy"],
    "refine": [False, True, 40],
    "seed": [1, 2**64 - 1],
    "start": [None, [0, 1, 2], np.arange(100) < 8, ROWS],
    "include": [[], {50}, [60, "61"]],
    "exclude": [None, [0], range(30)],
    "time_limit": [None, 60],
    "costs": {
        "by label": {v: 1 + v % 3 for v in reversed(range(100))},
        "by run": 1 + 5 * ROWS,
        "function": lambda x: x.sum() ** 1.5,
        "chance": gpusub.ChanceConstraint(np.ones(100), np.ones(100), 1),
    },
}


def test_sweep_takes_every_setting_of_solve():
    assert set(inspect.signature(gpusub.solve).parameters) - set(inspect.signature(sweep).parameters) == {"objective"}


@pytest.mark.parametrize("name", AXES)
def test_each_value_is_a_cell_that_equals_solve(name, tmp_path):
    values = list(AXES[name].values() if name == "costs" else AXES[name])
    table = sweep({"g": GRAPH}, **JOB | {name: AXES[name]}, first_run=2, out=tmp_path, curves=True)
    expected = [gpusub.solve(GRAPH, **JOB | {name: value}, first_run=2) for value in values]
    assert table["value"].tolist() == [value for one in expected for value in one.values]
    assert table["cost"].tolist() == [cost for one in expected for cost in one.costs]
    assert table["run"].tolist() == [2, 3, 4] * len(values) and set(table["n"]) == {100}
    assert len({tuple(one.values) for one in expected}) > 1 or name == "time_limit"
    assert_frame_equal(table, gpusub.read_sweep(tmp_path, curves=True))
    assert not sweep({"g": GRAPH}, **JOB | {name: AXES[name]}, first_run=2, out=tmp_path, dry_run=True)["missing"].any()

    assert len(gpusub.summarise(table)) == len(values) == (tmp_path / "table.md").read_text().count("\n|") - 1
    assert "refined" not in (tmp_path / "table.md").read_text()
    assert len(gpusub.summarise(table, by="refined" if name == "refine" else name)["p_value"].dropna()) > 0
    gpusub.export_ioh(table, tmp_path / "ioh")
    indexes = [json.loads(path.read_text()) for path in tmp_path.glob("ioh/*/*.json")]
    names = {(index["algorithm"]["name"], index["function_name"]) for index in indexes}
    assert len(names) == (1 if name == "seed" else len(values))
    assert sum(len(axes.collections) for axes in gpusub.plot_sweep(table, "bound").axes) == len(values)


@pytest.mark.parametrize("name", ["a", "a very long name for a kind of start " * 3])
def test_a_legend_of_several_axes_is_whole(name):
    axes = {"mutation": "plus,standard", "rate": "1/n,2/n", "start": {"none": None, name: [0, 1]}}
    figure = gpusub.plot_sweep(sweep({"g": GRAPH}, **JOB | axes), "budget")
    figure.draw_without_rendering()
    (legend,) = figure.legends
    assert len(legend.get_texts()) == 8
    assert all(figure.bbox.contains(*corner) for corner in legend.get_window_extent().corners())
    assert figure.axes[0].bbox.height > 2.4 * figure.dpi


def test_how_rates_are_spelt_and_paired():
    table = sweep({"g": GRAPH}, **JOB | {"runs": 1}, mutation="plus,heavy", rate="default,1/n..4/n:3,2.0/n")
    assert table[["mutation", "rate"]].to_numpy().tolist() == [
        ["plus", "1/n"],
        ["plus", "2/n"],
        ["plus", "4/n"],
        ["heavy", "drawn"],
    ]
    assert "rate" not in sweep({"g": GRAPH}, **JOB)


@pytest.mark.parametrize(
    "costs", [np.arange(100) / 50, list(range(100)), pd.Series(np.ones(100)), dict.fromkeys(range(100), 2), len]
)
def test_one_kind_of_costs_needs_no_name(costs):
    job = JOB | {"budget": 100, "costs": costs}
    assert sweep({"g": GRAPH}, **job)["value"].tolist() == gpusub.solve(GRAPH, **job).values.tolist()


def test_selections_that_read_alike_stay_apart():
    profits = gpusub.Linear({"a": 1, "b": 2, "a, b": 4, "none": 8})
    table = sweep({"p": profits}, 4, algorithm="greedy", exclude=[None, ["none"], iter("ab"), ["a, b"]], runs=1)
    assert table["value"].tolist() == [15, 7, 12, 11] and table["exclude"].is_unique


def test_a_time_limit_is_for_each_run():
    table = sweep({"g": GRAPH}, 8, evaluations=1e13, time_limit=0.02, runs=5)
    assert len(table) == 5 and table["evaluations_made"].between(1, 1e12).all()


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"rate": "2/n,200/n"}, "Give at most 1"),
        ({"rate": "2/n", "mutation": "heavy"}, "Leave out the rate"),
        ({"refine": [True, "yes"]}, "True, False, or a number"),
        ({"seed": [1, None]}, "The seed"),
        ({"start": [[1], range(9)]}, "start costs more"),
        ({"start": [[1], 2]}, "mixes labels with lists"),
        ({"start": [[[1]]]}, "start takes labels"),
        ({"include": {"a": [500]}}, "g: include names unknown"),
        ({"exclude": ROWS}, "exclude has shape"),
        ({"costs": [np.ones(100), np.ones(100)]}, "give a dict by name"),
        ({"costs": {"unit": np.ones(100)}}, "need other names"),
    ],
)
def test_mistakes(settings, message, tmp_path):
    with pytest.raises(InputError, match=message):
        sweep({"g": GRAPH}, **JOB | settings, out=tmp_path / "out")
    assert not (tmp_path / "out").exists()


def test_a_changed_selection_is_noticed(tmp_path):
    sweep({"g": GRAPH}, **JOB, start={"warm": [1, 2], "own": ROWS}, out=tmp_path)
    for changed, name in (({"start": {"warm": [1, 3]}}, "warm"), ({"start": {"own": ROWS}, "first_run": 1}, "own")):
        with pytest.raises(InputError, match=f"'{name}' has changed"):
            sweep({"g": GRAPH}, **JOB, **changed, out=tmp_path)


def test_a_store_in_format_1_takes_the_new_axes_and_keeps_its_runs(tmp_path):
    def version():
        with contextlib.closing(sqlite3.connect(tmp_path / "sweep.sqlite")) as database:
            return database.execute("PRAGMA user_version").fetchone()[0]

    shutil.copy(ROOT / "tests/stored/format-1.sqlite", tmp_path / "sweep.sqlite")
    old, job = gpusub.read_sweep(tmp_path), {"budget": 3, "evaluations": 500, "runs": 2, "out": tmp_path}
    assert sweep({"g": GRAPH}, rate="1/n,2/n", dry_run=True, **job)["missing"].tolist() == [0, 2]
    sweep({"g": GRAPH}, refine=[False, True], **job)
    assert version() == 1
    sweep({"g": GRAPH}, rate="1/n,2/n", **job)
    assert version() == 2
    assert_frame_equal(gpusub.read_sweep(tmp_path)[: len(old)].drop(columns="rate"), old)


def test_flags_and_toml(cli, write, tmp_path):
    write(EDGES, "g.txt")
    toml = 'graph = "g.txt"\nbudget = 8\nevaluations = 200\nruns = 1\nfirst-run = 4\nseeds = [1, 2]\nout = "b"\n'
    toml += 'rate = ["1/n", "2/n"]\nrefine = [false, true]\nstart = [[], [3, 4]]\nexclude = [0]\n'
    cli("sweep", write(toml, "s.toml"))
    flags = "g.txt --budget 8 --evaluations 200 --runs 1 --first-run 4 --seed 1,2 --out a --rate 1/n,2/n --exclude 0"
    cli("sweep", *flags.split(), "--refine-steps", "false,true", "--start", "", "--start", "4,3")
    runs = pd.read_csv(tmp_path / "a/runs.csv")
    assert_frame_equal(runs, pd.read_csv(tmp_path / "b/runs.csv"))
    assert len(runs) == 16 and set(runs["start"]) == {"none", "3, 4"}
