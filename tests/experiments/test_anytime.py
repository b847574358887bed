"""Plots of gaps and of hitting times, and histories that are not exact."""

import shutil
import warnings

import iohinspector
import numpy as np
import pytest

import gpusub
from gpusub.experiments.report.figures import new_figure, saved
from tests.conftest import ROOT

GRAPH = gpusub.generated_graph(100)
JOB = {"evaluations": 300, "runs": 6, "seed": 1}


def drawn(figure, panel=0):
    return {line.get_label(): line.get_xydata() for line in figure.axes[panel].lines}


@pytest.fixture(scope="module")
def runs():
    return gpusub.sweep({"g": GRAPH}, 9, curves=True, **JOB)


def test_ecdf_and_ert_are_those_of_runs_that_stop_at_each_value(runs):
    values = [40, 80, runs["value"].max(), 101]
    stopped = [gpusub.sweep({"g": GRAPH}, 9, stop_at=value, **JOB) for value in values]
    hits = np.array([own["evaluations_made"].where(own["reached"], np.inf) for own in stopped])
    (ecdf,), (ert,) = (drawn(gpusub.plot_sweep(runs, name, values=values)).values() for name in ("ecdf", "ert"))
    assert ecdf[:, 1].tolist() == [(hits <= time).mean() for time in ecdf[:, 0]] and 0.25 < ecdf[-1, 1] < 0.75
    assert set(ecdf[:, 0]) >= {*hits[np.isfinite(hits)], 300}
    expected = [own["evaluations_made"].sum() / own["reached"].sum() for own in stopped[:3]]
    assert ert.tolist() == np.column_stack([values[:3], expected]).tolist()


def test_iohinspector_finds_the_same_expected_running_time(runs, tmp_path):
    gpusub.export_ioh(runs, tmp_path)
    (manager := iohinspector.DataManager()).add_folder(str(tmp_path))
    points, value = manager.load(monotonic=False).to_pandas(), runs["value"].median()
    hits = points[points["raw_y"] >= value].groupby("data_id")["evaluations"].min()
    (ert,) = drawn(gpusub.plot_sweep(runs, "ert", values=[value])).values()
    assert ert[0, 1] == (hits.sum() + 300 * (6 - len(hits))) / len(hits)


def test_with_stop_at_that_value_is_the_default_and_the_most():
    runs = gpusub.sweep({"g": GRAPH}, 9, stop_at=85, curves=True, **JOB)
    (ecdf,), (ert,) = (drawn(gpusub.plot_sweep(runs, name)).values() for name in ("ecdf", "ert"))
    assert ecdf[-1, 1] == runs["reached"].mean() and ert[-1, 0] == 85
    with pytest.raises(gpusub.InputError, match="say nothing of more"):
        gpusub.plot_sweep(runs, "ert", values=[86])


@pytest.mark.parametrize("costs", ["unit", "random"])
def test_the_gap(costs):
    runs = gpusub.sweep({"g": GRAPH}, 5, costs=costs, lambda_="10,1e4", runs=4, seed=1, curves=True)
    values = runs["value"].to_numpy().reshape(2, 4)
    best = np.maximum(values.max(axis=None if costs == "unit" else 0), runs["greedy"][:4].to_numpy())
    for to, top in (("best", best), ("bound", runs["bound"][:4].to_numpy())):
        figure = gpusub.plot_sweep(runs, y="gap", gap_to=to)
        assert drawn(figure)["(1+λ)-EA"][:, 1] == pytest.approx((top - values).mean(axis=1))
        assert (figure.axes[0].get_ylabel() == "gap to the optimum") == (best == runs["bound"][:4]).all()
    in_time = drawn(gpusub.plot_sweep(runs, "evaluations", y="gap"))["(1+λ)-EA, λ = 10"]
    assert in_time[-1, 1] == pytest.approx((best - values[0]).mean())


def test_a_gap_of_zero_is_on_the_axis():
    runs = gpusub.sweep({"g": GRAPH}, 3, lambda_="2,5,1e4", runs=4, seed=1, curves=True)
    with_zero, without = (gpusub.plot_sweep(own, y="gap") for own in (runs, runs[:1].drop(columns="greedy")))
    assert drawn(with_zero)["(1+λ)-EA"][-1, 1] == 0 and with_zero.axes[0].get_ylim()[0] < 0
    assert with_zero.axes[0].get_yscale() == "symlog" and 0 in with_zero.axes[0].get_yticks()
    assert without.axes[0].get_ylabel() == "gap to the best known"


def test_with_a_target_the_gap_is_in_cost():
    runs = gpusub.sweep({"g": GRAPH}, 30, target=90, lambda_="10,1e3", runs=4, seed=1)
    costs = runs["cost"].to_numpy().reshape(2, 4)
    assert drawn(gpusub.plot_sweep(runs, y="gap"))["(1+λ)-EA"][:, 1].tolist() == (costs - costs.min()).mean(1).tolist()


@pytest.mark.parametrize(
    "how",
    [
        {"against": "ecdf", "y": "gap"},
        {"values": [1]},
        {"gap_to": "bound"},
        {"y": "gaps"},
        {"against": "ert", "values": []},
    ],
)
def test_refusals(runs, how):
    with pytest.raises(gpusub.InputError):
        gpusub.plot_sweep(runs, **how)


def test_an_earlier_history_is_never_shown_as_exact(tmp_path):
    shutil.copy(ROOT / "tests/stored/format-1.sqlite", tmp_path / "sweep.sqlite")
    mixed = gpusub.sweep({"g": GRAPH}, 3, evaluations=500, runs=3, out=tmp_path, curves=True)
    for against in ("evaluations", "ecdf", "ert"):
        with pytest.warns(UserWarning, match="stored 2 of these runs"):
            names = set(drawn(gpusub.plot_sweep(mixed, against)))
        assert names >= {f"(1+1)-EA with archive, {kind} history" for kind in ("exact", "approximate")}
    with pytest.warns(UserWarning, match="stored 3 of these runs"):
        gpusub.export_ioh(mixed.drop(columns=["history", "exact_history"]), tmp_path / "ioh")
    assert "archive (approximate history)" in next(tmp_path.glob("ioh/*/*.json")).read_text()
    with warnings.catch_warnings(action="error"):
        gpusub.plot_sweep(mixed, "bound"), gpusub.plot_sweep(mixed[2:], "ert")
    assert "approximate" in gpusub.plot_result(gpusub.solve(GRAPH, 9, **JOB).at(5)).axes[1].get_ylabel()


def test_the_command_draws_the_gap_where_lambda_varies(cli, write, tmp_path):
    cli("sweep", write("1 2\n2 3\n"), *"--budget 1 --lambda 2,9 --stop-at 3 --runs 2 --out a --plot-format svg".split())
    assert {path.stem for path in tmp_path.glob("a/*.svg")} > {"gap-by-lambda", "ecdf", "ert"}


@pytest.mark.parametrize(
    "algorithm, axes",
    [("greedy", ["bound on the cost"]), ("best", ["bound on the cost"]), ("one-plus-one", ["evaluations"])],
)
def test_a_result_s_plot_suits_its_algorithm(algorithm, axes, monkeypatch):
    result = gpusub.solve(GRAPH, 9, None, algorithm, 300)
    if algorithm != "one-plus-one":
        monkeypatch.setattr("gpusub.solving.references.references_in", None)  # which may take longer than the search
    assert [one.get_xlabel() for one in gpusub.plot_result(result).axes] == axes


@pytest.mark.parametrize("scale", ["log", "linear"])
def test_tick_labels_stay_apart(scale):
    spans = [
        (20_001, 20_009),
        (9e3, 1.1e4),
        (2e4, 7e4),
        (3.1e5, 1.3e6),
        (9e5, 8e7),
        (1, 2.5e5),
        (1e-3, 1.7e-3),
        (1, 9e5),
    ]
    figure, panels = new_figure(len(spans))
    for axes, span in zip(panels, spans, strict=True):
        axes.plot(span, [0, 10**5]), axes.set_xscale(scale)
    saved(figure, None).draw_without_rendering()
    for axes in panels:
        low, high = axes.get_xlim()
        labels = [
            one for one in axes.get_xticklabels(which="both") if one.get_text() and low <= one.get_position()[0] <= high
        ]
        boxes = sorted((one.get_window_extent() for one in labels), key=lambda box: box.x0)
        assert len(boxes) > 1 and all(left.x1 + 2 < right.x0 for left, right in zip(boxes, boxes[1:], strict=False)), (
            labels
        )
