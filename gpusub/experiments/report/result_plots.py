"""Plots of a result, and of a comparison."""

from __future__ import annotations

import math
import os
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from gpusub._wording import percentage
from gpusub.algorithms.registry import ALGORITHMS, answers_smaller_budgets
from gpusub.experiments.report import lines, notation
from gpusub.experiments.report.figures import as_plain_text, legend_below, new_figure, saved
from gpusub.solving.result import Result, curves_of, histories_of, references_of


def _references(result: Result, is_constructive: bool) -> np.ndarray | None:
    """Greedy's answer and the bound. Only an EA's plot waits for them to be worked out."""
    if result.target is not None:
        return None
    if is_constructive:
        return np.array([[np.nan, np.nan if result.upper_bound is None else result.upper_bound]])
    return np.array([references]) if (references := references_of(result)) else None


def plot_result(result: Result, path: str | os.PathLike[str] | None = None) -> Figure:
    """The value against the bound, where the algorithm keeps that; and for an EA, against the evaluations."""
    known, (histories, are_exact) = ALGORITHMS.get(result.algorithm), histories_of(result)
    is_constructive, curves = bool(known and known.aims_at_targets), curves_of(result)
    has_curve = (
        is_constructive or any(bounds[0] < bounds[-1] for bounds, _ in curves) and (not known or known.keeps_a_curve)
    )
    figure, panels = new_figure(has_curve + (not is_constructive))
    style, label = lines.Style(0, 0, 0.7), result.algorithm + (more := ", thinned" * (result.sampling == "thinned"))
    legend = {as_plain_text(notation.setting("algorithm", result.algorithm)) + more: lines.sample_of(style.arguments())}
    key = lines.key_for([result.runs]) + lines.about([result.scope])
    if has_curve:
        lines.by_bound(panels[0], curves, style, label, answers_smaller_budgets(result.algorithm))
        panels[0].set(xlabel="bound on the cost", ylabel="value")
    if not answers_smaller_budgets(result.algorithm):
        lines.picks_before_the_answer(panels[0], curves, picks := "greedy's picks")
        legend[picks] = lines.sample_of(lines.PICKS)
    if not is_constructive:
        legend |= lines.AFTER_REFINE if lines.by_evaluations(panels[-1], histories, style, label) else {}
        panels[-1].set(
            xlabel="evaluations", ylabel="best value so far" + ", approximate" * (not are_exact), xscale="log"
        )
        key += lines.ABOUT_APPROXIMATE * (not are_exact)
    if (heights := _references(result, is_constructive)) is not None:
        for axes in panels:
            legend |= lines.references(axes, None, heights)
    legend_below(figure, legend, key)
    return saved(figure, path)


def plot_comparison(rows: list[dict[str, Any]], scope: str | None, path: Path) -> Figure:
    figure, (gaps, times) = new_figure(2)
    names = [notation.setting("algorithm", row["algorithm"]) for row in reversed(rows)]
    gaps.bar_label(
        gaps.barh(names, [percentage(row["gap"], 2, math.ceil) for row in reversed(rows)]), fmt="%.2f", padding=2
    )
    times.bar_label(times.barh(names, [row["seconds"] for row in reversed(rows)], color="C1"), fmt="%.2g", padding=2)
    gaps.set(xlabel="gap to the upper bound, %", xmargin=0.15)
    times.set(xlabel="seconds", xscale="log", xmargin=0.15, yticks=[])
    if scope:
        figure.suptitle(lines.about([scope]), fontsize=9)
    return saved(figure, path)
