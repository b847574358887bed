"""Statistics and plots."""

import numpy as np
import pandas as pd
import pytest
from scipy.stats import mannwhitneyu, wilcoxon

import gpusub
from gpusub.experiments.report.rank_tests import holm_corrected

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


def test_runs_with_random_costs_are_paired(caplog):
    runs = gpusub.sweep({"g": GRAPH}, 5, algorithm="archive,lambda", evaluations=3000, costs="random", seed=1)
    paired = gpusub.summarise(runs.sample(frac=1, random_state=1), test="wilcoxon")
    assert paired["p_value"][1] == pytest.approx(wilcoxon(*runs["value"].to_numpy().reshape(2, 30)).pvalue)
    assert paired["verdict"][1] == ("better" if paired["mean"].diff()[1] > 0 else "worse") and not caplog.text
    assert "signed-rank" in gpusub.comparison_table(paired)
    assert "paired, which this test ignores" in gpusub.comparison_table(runs) and "'wilcoxon'" in caplog.text
    assert gpusub.summarise(runs.assign(value=1), test="wilcoxon")["p_value"][1] == 1
    with pytest.raises(gpusub.InputError, match="same runs"):
        gpusub.summarise(runs[1:], test="wilcoxon")
    with pytest.raises(gpusub.InputError, match="not made with"):
        gpusub.comparison_table(paired, test="mann-whitney")


def test_a_list_of_risks(cli, write, tmp_path):
    job = "--budget 9 --variances 1 --risk 0.01,0.4 --algorithm greedy,gsemo --evaluations 999 --runs 2 --out a"
    printed = cli(
        "sweep", write("".join(f"{v} {v + 1}\n" for v in range(30))), *job.split(), "--test", "wilcoxon"
    ).stdout
    values = pd.read_csv(tmp_path / "a/runs.csv").query("algorithm == 'greedy'").groupby("costs")["value"].mean()
    assert values.to_dict() == {"uncertain unit, risk 0.01": 12, "uncertain unit, risk 0.4": 24} and "signed" in printed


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
        runs, "latex", caption=False
    )
    assert r"| =1+\$a\_b\$ &amp; &lt;b&gt;\|\\x% | 4 |" in gpusub.comparison_table(runs, caption=False)
    assert r"<td>=1+$a_b$ &amp; &lt;b&gt;|\x%</td>" in gpusub.comparison_table(runs, "html", caption=False)
    assert "<b>|" not in gpusub.comparison_table(runs, "html") + gpusub.comparison_table(runs)


@pytest.mark.parametrize("against", ["lambda", "evaluations", "effort", "budget", "bound"])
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


def test_convergence_is_the_mean_of_the_best_values_so_far():
    runs = gpusub.sweep({"g": GRAPH}, 9, algorithm="gsemo", evaluations=999, runs=3, seed=1, curves=True)
    drawn = dict(gpusub.plot_sweep(runs, "evaluations").axes[0].lines[0].get_xydata())
    for time in (20, 50, 999):
        assert drawn[time] == gpusub.solve(GRAPH, 9, None, "gsemo", time, runs=3, seed=1).values.mean()


@pytest.mark.parametrize("costs", ["unit", "random"])
def test_greedy_and_the_bound_are_reference_lines(costs, tmp_path):
    gpusub.sweep({"g": GRAPH}, 9, costs=costs, lambda_="5,9", runs=3, seed=1, curves=True, out=tmp_path)
    greedy = gpusub.solve(GRAPH, 9, costs, "greedy", runs=3, seed=1).values.mean()
    bound = np.mean([gpusub.upper_bound(GRAPH, 9, costs, seed=1, run=run) for run in range(3)])
    of_a_result = gpusub.plot_result(gpusub.solve(GRAPH, 9, costs, lambda_=5, runs=3, seed=1))
    for figure in (gpusub.plot_sweep(gpusub.read_sweep(tmp_path, curves=True)), of_a_result):
        heights = {line.get_label(): line.get_ydata()[-1] for line in figure.axes[0].lines}
        assert (heights["greedy's answer"], heights["upper bound"]) == pytest.approx((greedy, bound))
        assert figure.axes[0].get_ylim()[1] > bound
        assert "mean of 3 runs. Bands: their middle 80%" in figure.legends[0].get_title().get_text()


def test_a_function_is_not_called_for_a_plot():
    calls = []
    result = gpusub.solve(gpusub.Function(lambda x: calls.append(x) or x.sum(), 9), 3, evaluations=30)
    calls.clear()
    assert len(gpusub.plot_result(result).axes[0].lines) == 1 and not calls


def test_lines_differ_without_colour_and_the_legend_names_each_setting_once(runs):
    figure = gpusub.plot_sweep(runs, "evaluations")
    looks = [(line.get_marker(), str(line._unscaled_dash_pattern)) for line in figure.axes[0].lines]
    assert len(set(looks)) == len(looks) == 6
    names = ["(1+1)-EA with archive", "(1+λ)-EA", "λ = 10", "λ = 10²", "greedy's answer", "upper bound"]
    assert [text.get_text() for text in figure.legends[0].texts] == names


def test_what_refine_added_is_marked():
    runs = gpusub.sweep({"g": GRAPH}, 9, evaluations=50, refine=700, runs=3, seed=1, curves=True)
    before = gpusub.solve(GRAPH, 9, evaluations=50, runs=3, seed=1).values.mean()
    (mark,) = (line for line in gpusub.plot_sweep(runs, "evaluations").axes[0].lines if line.get_marker() == "*")
    assert mark.get_xydata().tolist() == [[50, before], [750, runs["value"].mean()]]


def test_figures_for_print(cli, write, tmp_path):
    job = [
        "sweep",
        write("1 2\n2 3\n", "$α$.txt"),
        *"--budget 1 --evaluations 9,99 --runs 2 --out a --plot-format".split(),
    ]
    assert "Choose one of: png, svg, pdf" in cli(*job, "jpg", status=2).stderr and not (tmp_path / "a").exists()
    cli(*job, "pdf,svg")
    assert "$α$, B = 1" in (tmp_path / "a/value-by-effort.svg").read_text(encoding="utf-8")
    assert b"Type3" not in (pdf := (tmp_path / "a/value-by-evaluations.pdf").read_bytes()) and pdf.startswith(b"%PDF")
