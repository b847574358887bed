"""Tables that can go into a paper as they are."""

import re
import shutil
import subprocess

import numpy as np
import pandas as pd
import pytest

import gpusub
from gpusub.experiments.report import notation
from tests.conftest import unavailable

GRAPH = gpusub.generated_graph(100)
NAMES = ["δίκτυο Ω", "网络", "Erdős ą «ð» 😀", r"=1+$a_b$ & <b>|\x% ~^#{}", '[a]--*"`\x07', "10⁶x²"]


def made_up(**samples):
    """A table of runs with one row of cells."""
    cell = gpusub.sweep({"g": GRAPH}, 3, lambda_=10, runs=1, seed=1)
    rows = [cell.assign(algorithm=name, run=run, value=x) for name in samples for run, x in enumerate(samples[name])]
    return pd.concat(rows)


def cells(table):
    return [[cell.strip() for cell in line.split("|")[1:-1]] for line in table.splitlines() if line.startswith("|")]


def compiled(engine, tables, folder, preamble=""):
    """The log and the text."""
    if not shutil.which(engine) or not shutil.which("pdftotext"):
        unavailable(f"{engine} or pdftotext is not installed")
    (folder / "table.tex").write_text(tables, encoding="utf-8")
    document = rf"\documentclass{{article}}\usepackage{{booktabs}}{preamble}\begin{{document}}\input{{table}}"
    (folder / "paper.tex").write_text(document + r"\end{document}", encoding="utf-8")
    command = [engine, "-interaction=nonstopmode", "-halt-on-error", "paper"]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, errors="replace")
    assert done.returncode == 0, done.stdout
    return done.stdout, subprocess.run(["pdftotext", "paper.pdf", "-"], cwd=folder, capture_output=True).stdout.decode()


@pytest.fixture(scope="module")
def runs():
    return gpusub.sweep({"g": GRAPH}, "log2,9", algorithm="archive,lambda", lambda_="3,1e4", runs=9, seed=1)


def test_each_column_has_one_precision(runs):
    header, _, *rows = cells(table := gpusub.comparison_table(runs))
    assert header == ["B", "λ", "(1+1)-EA with archive", "(1+λ)-EA"] and "(g, unit costs, seed 1)" in table
    assert [row[:2] for row in rows] == [[B, x] for B in ("6.64", "9") for x in ("3", "10⁴")]
    assert all(re.fullmatch(r"\**\d+\.\d\** ± \d+\.\d( \([+−≈]\))?", cell) for row in rows for cell in row[2:])


def test_without_a_caption_the_problem_keeps_its_columns(runs):
    assert cells(gpusub.comparison_table(runs[:18], caption=False))[2][:3] == ["g", "6.64", "3"]


def test_marks_follow_the_test():
    runs = made_up(a=range(10, 20), b=range(30, 40), c=range(10), d=range(11, 21))
    assert [cell.partition("(")[2] for cell in cells(gpusub.comparison_table(runs))[2]] == ["", "+)", "−)", "≈)"]


def test_by_lambda_keeps_the_evaluations_apart(tmp_path):
    runs = gpusub.sweep({"g": GRAPH}, 9, lambda_="5,50", evaluations="100,1000", runs=4, seed=1, out=tmp_path)
    header, _, *rows = cells(table := gpusub.comparison_table(runs, by="lambda"))
    assert header == ["evaluations", "λ = 5", "λ = 50"] and table == (tmp_path / "table.md").read_text("utf-8")
    means = runs.groupby(["evaluations", "lambda"])["value"].mean()
    assert [float(cell.split()[0].strip("*")) for row in rows for cell in row[1:]] == pytest.approx(means, abs=0.051)
    assert cells(gpusub.comparison_table(runs, by="evaluations"))[0] == ["λ", "10² evaluations", "10³ evaluations"]
    with pytest.raises(gpusub.InputError, match="by 'effort'"):
        gpusub.summarise(runs.assign(effort="evaluations=100"), "lambda")


def test_with_stop_at_the_quickest_wins():
    job = {"algorithm": "archive,greedy", "evaluations": 1e4, "runs": 5, "seed": 1}
    summary = gpusub.summarise(runs := gpusub.sweep({"g": GRAPH}, 9, stop_at="85,999", **job))
    hits = gpusub.solve(GRAPH, 9, evaluations=1e4, runs=5, seed=1).hitting_times([85])
    assert summary["mean"][0] == hits.mean() and summary["reached"].tolist() == [5, 5, 0, 0]
    assert summary["wins"].tolist() == [False, True, False, False] and "– [0]" in gpusub.comparison_table(runs)


def test_the_latex(runs):
    table = gpusub.comparison_table(runs[runs["algorithm"] == "lambda"], "latex", by="effort", holm=True)
    assert r"$\lambda = 10^{4}$" in table and "$^{+}$" in table and table.count(r"\textbf") == 2
    assert r"\toprule" in table and r"\hline" not in table
    assert re.search(r"\\caption\{.*9 runs.*Mann-Whitney.*Holm", table)
    assert r"\begin{table}" not in gpusub.comparison_table(runs, "latex", caption=False)


@pytest.mark.parametrize(
    "samples, winner",
    [
        ({"a": range(10), "b": range(20, 30)}, "b"),
        ({"a": range(10), "b": range(1, 11)}, None),
        ({"a": range(10), "b": range(20, 30), "c": range(21, 31)}, None),  # both beat the first, but not each other
        ({"a": range(10), "b": range(40, 50), "c": range(21, 31)}, "b"),
        ({"a": [1] * 19 + [1000], "b": [2] * 20}, None),  # the better mean ranks lower
        ({"a": range(10)}, None),
    ],
)
def test_a_winner_is_bold_only_where_the_test_supports_it(samples, winner):
    header, _, row = cells(gpusub.comparison_table(made_up(**samples)))
    assert [title for title, cell in zip(header, row, strict=True) if "*" in cell] == [winner] * bool(winner)


def test_with_a_target_the_cheapest_wins():
    runs = made_up(a=range(10), b=range(20, 30), c=range(10)).assign(target=5.0)
    runs = runs.assign(cost=runs["value"] - 5.0 * (runs["algorithm"] == "c"), reached=True)
    runs.loc[(runs["algorithm"] == "c") & (runs["run"] > 0), "reached"] = False
    assert gpusub.summarise(runs)["wins"].tolist() == [True, False, False]


def test_a_narrow_lead_shows():
    row = cells(gpusub.comparison_table(made_up(a=[500.001] * 9, b=[500.002] * 9)))[2]
    assert row == ["500.001 ± 0.000", "**500.002** ± 0.000 (+)"]


def test_algorithms_with_defaults_of_their_own_stand_side_by_side():
    runs = gpusub.sweep({"g": GRAPH}, 5, algorithm="gsemo,pomc", margin="1,3", evaluations=300, runs=4, seed=1)
    header, _, row = cells(table := gpusub.comparison_table(runs))
    assert "POMC, margin 3" in header and all(row) and "plus for GSEMO, and standard for POMC" in table
    expected = gpusub.solve(GRAPH, 5, None, "pomc", 300, runs=4, seed=1, margin=3).values
    assert np.array_equal(runs["value"][runs["margin"] == 3], expected)


@pytest.mark.parametrize(
    "numbers, texts",
    [
        ([10.87805, 94], ["10.88", "94.00"]),
        ([2.5, 94], ["2.5", "94.0"]),
        ([1.0001, 1.00021], ["1.0001", "1.0002"]),
        ([0.000123456, 3], ["0.00012", "3.00000"]),
        ([1e-12, 2e-12], ["1.00e-12", "2.00e-12"]),
    ],
)
def test_settings_stay_apart(numbers, texts):
    assert [format(x, notation.format_of_settings(numbers)) for x in numbers] == texts


def test_counts():
    assert list(map(notation.count, [10, 100, 5000, 31623, 250000])) == ["10", "10²", "5,000", "31,623", "2.5 × 10⁵"]


@pytest.mark.parametrize("engine", ["pdflatex", "xelatex"])
def test_any_name_builds(engine, tmp_path, caplog):
    gpusub.sweep(dict.fromkeys(NAMES, GRAPH), 3, algorithm="archive,lambda", lambda_=9, runs=3, out=tmp_path)
    assert "XeLaTeX" in caplog.text
    preamble = r"\usepackage{fontspec}\setmainfont{Droid Sans Fallback}" * (engine == "xelatex")
    text = compiled(engine, (tmp_path / "table.tex").read_text(encoding="utf-8"), tmp_path, preamble)[1]
    assert "κτ" in text and ("网络" if engine == "xelatex" else "(U+7F51)(U+7EDC)") in text


@pytest.mark.parametrize(
    "by, grid",
    [
        ("algorithm", {"algorithm": "archive,lambda,one-plus-one,gsemo,sw-gsemo,pomc", "evaluations": "10,100"}),
        ("lambda", {"lambda_": "1e1..1e8", "sampling": "thinned"}),
    ],
)
def test_six_algorithms_or_eight_values_of_lambda_fit_the_line(by, grid, tmp_path):
    graphs = dict.fromkeys(["ca-Erdos992", "ca-CondMat"], gpusub.Linear(np.arange(9) * 200 + 5000))
    runs = gpusub.sweep(graphs, "2,3.25", costs="unit,random", runs=4, seed=1, **grid)
    table = gpusub.comparison_table(runs, "latex", by, test="mann-whitney")
    assert table.count(r"\begin{tabular}") == 1 and "Overfull" not in compiled("pdflatex", table, tmp_path)[0]


def test_a_wide_and_long_table_fits_its_pages(tmp_path):
    algorithms = "archive,lambda,one-plus-one,gsemo,sw-gsemo,pomc,eamc,greedy"
    runs = gpusub.sweep(
        {"ca-Erdos992": GRAPH}, "2..60:45", algorithm=algorithms, evaluations=200, margin="1..4:4", runs=2, seed=1
    )
    log, text = compiled("pdflatex", gpusub.comparison_table(runs, "latex"), tmp_path)
    assert "Overfull" not in log and "too large" not in log
    assert all(f"{mean:.1f}" in text or f"{mean:.2f}" in text for mean in gpusub.summarise(runs)["mean"])
