"""Plots of a result, and of a comparison."""

from __future__ import annotations

import math
import os
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from gpusub._wording import percentage
from gpusub.algorithms.registry import answers_smaller_budgets
from gpusub.experiments.report import lines
from gpusub.experiments.report.figures import legend_below, new_figure, saved
from gpusub.model.trace import history_rows
from gpusub.solving.result import Result, curves_of, references_of, traces_of


def plot_result(result: Result, path: str | os.PathLike[str] | None = None) -> Figure:
    """The value against the bound, and the best value so far against the evaluations."""
    figure, (by_bound, by_time) = new_figure(2)
    curves, style = curves_of(result), lines.Style(0, 0, 0.7)
    name = result.algorithm + ", thinned" * (result.sampling == "thinned")
    lines.by_bound(by_bound, curves, style, name, answers_smaller_budgets(result.algorithm))
    histories = [
        history_rows(trace) if trace.history else np.pad(np.column_stack(result.history(run)), [(0, 0), (0, 1)])
        for run, trace in enumerate(traces_of(result))
    ]
    legend = {name: lines.sample_of(style.arguments())}
    legend |= lines.AFTER_REFINE if lines.by_evaluations(by_time, histories, style, name) else {}
    if not answers_smaller_budgets(result.algorithm):
        lines.picks_before_the_answer(by_bound, curves, picks := "greedy's picks")
        legend[picks] = lines.sample_of(lines.PICKS)
    if result.target is None and (references := references_of(result)):
        for axes in (by_bound, by_time):
            legend |= lines.references(axes, None, np.array([references]))
    by_bound.set(xlabel="bound on the cost", ylabel="value")
    by_time.set(xlabel="evaluations", ylabel="best value so far", xscale="log")
    legend_below(figure, legend, lines.key_for([result.runs]) + lines.about([result.scope]))
    return saved(figure, path)


def plot_comparison(rows: list[dict[str, Any]], scope: str | None, path: Path) -> Figure:
    figure, (gaps, times) = new_figure(2)
    names = [row["algorithm"] for row in reversed(rows)]
    gaps.bar_label(
        gaps.barh(names, [percentage(row["gap"], 2, math.ceil) for row in reversed(rows)]), fmt="%.2f", padding=2
    )
    times.bar_label(times.barh(names, [row["seconds"] for row in reversed(rows)], color="C1"), fmt="%.2g", padding=2)
    gaps.set(xlabel="gap to the upper bound, %", xmargin=0.15)
    times.set(xlabel="seconds", xscale="log", xmargin=0.15, yticks=[])
    if scope:
        figure.suptitle(lines.about([scope]), fontsize=9)
    return saved(figure, path)
