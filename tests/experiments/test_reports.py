"""Statistics, tables, plots and the export for IOHanalyzer."""

import iohinspector
import numpy as np
import pandas as pd
import pytest
from scipy.stats import mannwhitneyu

import gpusub
from gpusub.experiments.statistics import holm_corrected

GRAPH = gpusub.generated_graph(100)
NAME = r"=1+$a_b$ & <b>|\x%"


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("sweep")


@pytest.fixture(scope="module")
def runs(folder):
    return gpusub.sweep(
        {NAME: GRAPH}, [4, 9], algorithm="archive,lambda", lambda_="10,100", runs=8, seed=1, curves=True, out=folder
    )


def test_the_summary(runs):
    summary, samples = gpusub.summarise(runs), runs["value"].to_numpy().reshape(8, 8)
    assert np.allclose(summary["mean"], samples.mean(axis=1)) and np.allclose(
        summary["std"], samples.std(axis=1, ddof=1)
    )
    expected = [
        mannwhitneyu(a, b, method="asymptotic").pvalue for a, b in zip(samples[::2], samples[1::2], strict=True)
    ]
    assert np.allclose(summary["p_value"][1::2], expected) and summary["p_value"][::2].isna().all()
    assert gpusub.summarise(runs, holm=True)["p_value"].min() == pytest.approx(min(1, 4 * min(expected)))


def test_holm():
    corrected = holm_corrected(np.array([0.04, np.nan, 0.01, 0.03, 0.6]))
    assert np.allclose(corrected, [0.09, np.nan, 0.04, 0.09, 0.6], equal_nan=True)


def test_names_stay_text(runs, folder):
    assert (
        set(pd.read_csv(folder / "runs.csv")["graph"])
        == set(pd.read_csv(folder / "summary.csv")["graph"])
        == {f"'{NAME}"}
    )
    assert r"=1+\$a\_b\$ \& \textless{}b\textgreater{}\textbar{}\textbackslash{}x\% & 4 &" in gpusub.comparison_table(
        runs, "latex"
    )
    assert r"| =1+\$a\_b\$ &amp; &lt;b&gt;\|\\x% | 4 |" in gpusub.comparison_table(runs)
    assert r"<td>=1+$a_b$ &amp; &lt;b&gt;|\x%</td>" in gpusub.comparison_table(runs, "html")


@pytest.mark.parametrize("against", ["lambda", "evaluations", "budget", "bound"])
def test_a_sweep_s_lines_are_its_means(runs, against, tmp_path):
    figure = gpusub.plot_sweep(runs, against, tmp_path / "figure.svg")
    ends = {line.get_ydata()[-1] for axes in figure.axes for line in axes.lines}
    assert runs["value"][-8:].mean() in ends and all(axes.collections for axes in figure.axes)
    assert (tmp_path / "figure.svg").stat().st_size > 1000


def test_a_result_s_plot(cli, write, tmp_path):
    result = gpusub.solve(GRAPH, 6, evaluations=600, runs=5, seed=1)
    by_bound, by_time = (axes.lines[0].get_xydata()[-1].tolist() for axes in gpusub.plot_result(result).axes)
    assert (by_bound, by_time) == ([6, result.values.mean()], [600, result.values.mean()])
    cli("solve", write("1 2\n2 3\n"), "--budget", 1, "--plot", "figure.pdf")
    assert (tmp_path / "figure.pdf").read_bytes().startswith(b"%PDF")


def test_iohinspector_loads_the_export(runs, tmp_path):
    gpusub.export_ioh(runs, tmp_path)
    manager = iohinspector.DataManager()
    manager.add_folder(str(tmp_path))
    points = manager.load(monotonic=True, include_meta_data=True)
    assert len({one.name for one in manager.algorithms}) == 4 and len({one.id for one in manager.functions}) == 2
    assert sorted(manager.overview["best_y"]) == sorted(runs["value"])
    assert points["raw_y"].max() == runs["value"].max() and points["evaluations"].max() == 900
