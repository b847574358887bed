"""Tables 1 and 2 of Neumann and Rudolph (PPSN 2024), run again. published.csv holds their figures."""

from __future__ import annotations

import os
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from scipy.stats import ranksums

from gpusub._errors import one_of
from gpusub._types import Axis, Number, Progress
from gpusub.experiments.report import notation
from gpusub.experiments.report.figures import new_figure, saved
from gpusub.experiments.report.sheet import Column, Sheet
from gpusub.experiments.report.statistics import SIGNIFICANT
from gpusub.experiments.report.tables import rendered, write_table
from gpusub.experiments.sweep.axes import budget_for, listed
from gpusub.experiments.sweep.sweep import sweep
from gpusub.formats.datasets import PAPER_GRAPHS, paper_graph
from gpusub.formats.load import load
from gpusub.formats.writing import write_atomically
from gpusub.model.thinning import SAMPLINGS

if TYPE_CHECKING:
    from distributed import Client

_ALGORITHMS = ("archive", "lambda")
_PUBLISHED_RUNS = 30
_MOST_RMS_Z, _FAR_Z, _MOST_FAR_SHARE = 1.5, 3.5, 0.03


@dataclass(frozen=True)
class Reproduction:
    results: pd.DataFrame
    agrees: bool
    verdict: str


def published() -> pd.DataFrame:
    return pd.read_csv(Path(__file__).with_name("published.csv"))


def z_score(values: np.ndarray, mean: float, std: float) -> float:
    """The 1/12 allows for the published means being rounded to whole numbers."""
    ours = values.var(ddof=1) if len(values) > 1 else std**2
    return (values.mean() - mean) / np.sqrt(ours / len(values) + std**2 / _PUBLISHED_RUNS + 1 / 12)


def _results(runs: pd.DataFrame) -> pd.DataFrame:
    samples = {
        key: values.to_numpy(float)
        for key, values in runs.groupby(["graph", "budget", "evaluations", "costs", "algorithm"])["value"]
    }
    rows = []
    for paper in published().to_dict("records"):
        budget = budget_for(paper["budget_rule"], PAPER_GRAPHS[paper["graph"]][0])
        cell = {"graph": paper["graph"], "budget": budget, "evaluations": paper["evaluations"], "costs": paper["costs"]}
        if (*cell.values(), "archive") not in samples:
            continue
        both = [samples[*cell.values(), name] for name in _ALGORITHMS]
        # The published p-values are those of a rank-sum test with no correction for ties, which this is too.
        tests = {"p_value": ranksums(*both).pvalue, "published_p_value": paper["p_value"]}
        for name, values in zip(_ALGORITHMS, both, strict=True):
            mean, std = paper[f"{name}_mean"], paper[f"{name}_std"]
            ours = {"algorithm": name, "mean": values.mean(), "std": pd.Series(values).std()}
            rows.append(
                cell | ours | {"published_mean": mean, "published_std": std, "z": z_score(values, mean, std)} | tests
            )
    return pd.DataFrame(rows)


def _judged(results: pd.DataFrame) -> Reproduction:
    rms, far = float(np.sqrt((results["z"] ** 2).mean())), int((results["z"].abs() > _FAR_Z).sum())
    agrees = rms <= _MOST_RMS_Z and far <= _MOST_FAR_SHARE * len(results)
    pairs = results[results["algorithm"] == "archive"]
    same = int(((pairs["p_value"] <= SIGNIFICANT) == (pairs["published_p_value"] <= SIGNIFICANT)).sum())
    cells = "thinned cells" if "sampling" in results else "cells"
    verdict = (
        f"These {len(results)} {cells} {'agree' if agrees else 'do not agree'} with the paper.\n"
        f"Root mean square z: {rms:.2f} (at most {_MOST_RMS_Z} agrees).\n"
        f"Cells beyond |z| = {_FAR_Z}: {far} (at most {_MOST_FAR_SHARE:.0%} agrees).\n"
        f"The same verdict on significance at {SIGNIFICANT}: {same} of {len(pairs)} comparisons.\n"
    )
    return Reproduction(results, agrees, verdict)


def _paper_layout(results: pd.DataFrame, runs: int) -> Sheet:
    """Like the paper, it prints the budgets rounded down."""
    rows = results.drop_duplicates(["graph", "budget", "evaluations"])
    columns = [
        Column("graph", list(rows["graph"]), names_rows=True),
        Column("B", [str(int(budget)) for budget in rows["budget"]], names_rows=True),
        Column("evaluations", list(map(notation.count, rows["evaluations"])), names_rows=True),
    ]
    for costs, cells in results.groupby("costs", sort=False):
        both = [cells[cells["algorithm"] == name] for name in _ALGORITHMS]
        for name, own, other in zip(_ALGORITHMS, both, both[::-1], strict=True):
            wins = (own["mean"].to_numpy() > other["mean"].to_numpy()) & (own["p_value"] < SIGNIFICANT)
            heading, means = f"{notation.setting('algorithm', name)}, {costs} costs", [f"{x:.1f}" for x in own["mean"]]
            deviations = ["" if np.isnan(x) else f"± {x:.1f}" for x in own["std"]]
            columns.append(Column(heading, means, frozenset(np.flatnonzero(wins)), deviations))
        columns.append(Column("p", list(map(notation.p_value, both[0]["p_value"]))))
    sampling = ", with thinned sampling" * ("sampling" in results)
    caption = (
        f"Mean ± standard deviation of the value, over {runs} runs{sampling}. p is from a two-sided Wilcoxon rank-sum "
        f"test. The better mean is bold where the two differ at the {SIGNIFICANT:.0%} level."
    )
    return Sheet(columns, caption)


def _draw(results: pd.DataFrame, path: Path) -> None:
    figure, (scatter, histogram) = new_figure(2)
    for marker, (name, rows) in zip("ox", results.groupby("algorithm"), strict=True):
        excess = 100 * (rows["mean"] / rows["published_mean"] - 1)
        scatter.plot(
            rows["published_mean"],
            excess,
            marker,
            label=notation.setting("algorithm", name),
            markersize=4,
            fillstyle="none",
        )
    scatter.set(xscale="log", xlabel="published mean", ylabel="our mean over theirs, %")
    scatter.legend()
    histogram.hist(results["z"], 25, density=True, color="0.7")
    z = np.linspace(-4, 4, 200)
    histogram.plot(z, np.exp(-(z**2) / 2) / np.sqrt(2 * np.pi), "k", label="chance alone")
    histogram.set(xlabel="z", ylabel="density")
    histogram.legend(frameon=False)
    saved(figure, path)


def reproduce(
    out: str | os.PathLike[str],
    data: str | os.PathLike[str] | None = None,
    *,
    graphs: Axis = tuple(PAPER_GRAPHS),
    runs: Number = _PUBLISHED_RUNS,
    seed: Number | None = 1,
    sampling: str = "full",
    backend: str = "auto",
    threads: int | None = None,
    client: Client | None = None,
    scheduler: str | None = None,
    gpus: Axis = None,
    progress: Progress | None = None,
) -> Reproduction:
    """Runs the paper's cells into `out`, which it can resume. Without `data`, the graphs are downloaded once."""
    names, paper = [one_of(name, PAPER_GRAPHS, "graph of the paper") for name in listed(graphs, "graphs")], published()
    is_thinned = one_of(sampling, SAMPLINGS, "sampling") == "thinned"
    files = {name: paper_graph(name, None if data is None else Path(data)) for name in names}
    table = sweep(
        {name: load(file) for name, file in files.items()},
        paper["budget_rule"].unique(),
        algorithm=_ALGORITHMS,
        evaluations=paper["evaluations"].unique(),
        costs="unit,random",
        step=1,
        sampling=sampling if is_thinned else None,
        runs=runs,
        seed=seed,
        out=out,
        test="mann-whitney",
        backend=backend,
        threads=threads,
        client=client,
        scheduler=scheduler,
        gpus=gpus,
        progress=progress,
    )
    results = _results(table).assign(sampling=sampling) if is_thinned else _results(table)
    outcome, folder = _judged(results), Path(out)
    write_table(folder / "results.csv", outcome.results)
    for number, group in enumerate((list(PAPER_GRAPHS)[:3], list(PAPER_GRAPHS)[3:]), 1):
        for suffix, style in (("md", "markdown"), ("tex", "latex")):
            rows = outcome.results[outcome.results["graph"].isin(group)]
            write_atomically(
                folder / f"table{number}.{suffix}", rendered(_paper_layout(rows, table["run"].nunique()), style)
            )
    _draw(outcome.results, folder / "agreement.png")
    write_atomically(folder / "verdict.txt", outcome.verdict)
    return outcome
