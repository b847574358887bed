"""Figures. A line is the mean over the runs, and its band holds the middle 80% of them."""

from __future__ import annotations

import math
import os
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from pandas import DataFrame

from gpusub._errors import InputError, one_of
from gpusub.experiments.figures import legend_below, new_figure, saved
from gpusub.experiments.statistics import figures_of_merit, needs_naming, settings_in
from gpusub.solving.result import Result

AXES = {"lambda": "λ", "evaluations": "evaluations", "budget": "budget", "bound": "bound"}
_MOST_PANELS, _MOST_NAMED_LINES = 24, 12


def _band(axes: Axes, x: np.ndarray, samples: Iterable[np.ndarray], color: str | None = None) -> Line2D:
    """`samples` has the runs' values for each x."""
    low, high = np.array([np.percentile(values, [10, 90]) for values in samples]).T
    (line,) = axes.plot(
        x, [np.mean(values) for values in samples], marker="o" if len(x) < 25 else None, ms=4, color=color
    )
    axes.fill_between(x, low, high, color=line.get_color(), alpha=0.2, linewidth=0)
    return line


def _along(curves: list[tuple[np.ndarray, np.ndarray]]) -> tuple[np.ndarray, Iterable[np.ndarray]]:
    """Runs' step functions at up to 200 shared places."""
    x = np.unique(np.concatenate([places for places, _ in curves]))
    x = x[x >= max(places[0] for places, _ in curves)]
    x = x[np.unique(np.linspace(0, len(x) - 1, 200).round().astype(int))]
    return x, np.array([values[np.searchsorted(places, x, "right") - 1] for places, values in curves]).T


def plot_result(result: Result, path: str | os.PathLike[str] | None = None) -> Figure:
    """The value against the bound, and against the evaluations."""
    figure, (by_bound, by_time) = new_figure(2)
    bounds, values = result.curve()
    _band(by_bound, *_along([(bounds, row) for row in values]))
    _band(by_time, *_along([result.history(run) for run in range(result.runs)]))
    by_bound.set(xlabel="bound", ylabel="value")
    by_time.set(xlabel="evaluations")
    title = result.algorithm + ", thinned" * (result.sampling == "thinned")
    figure.suptitle(title + f": mean and middle 80% of {result.runs} runs" * (result.runs > 1))
    return saved(figure, path)


def _groups(table: DataFrame, names: list[str]) -> list[tuple[str, DataFrame]]:
    def part(name: str, value: object) -> str:
        if isinstance(value, float):
            return (
                f"default {name}" if math.isnan(value) else f"no {name}" if math.isinf(value) else f"{name} {value:.6g}"
            )
        is_plain = name in ("graph", "algorithm", "effort", "mutation", "sampling")
        return f"{value} costs" if name == "costs" else str(value) if is_plain else f"{name} {value}"

    groups = table.groupby(names, sort=False, dropna=False)
    return [
        (", ".join(map(part, names, key)).replace("$", r"\$"), rows) for key, rows in groups
    ]  # $ would start a formula


def plot_sweep(runs: DataFrame, against: str = "lambda", path: str | os.PathLike[str] | None = None) -> Figure:
    """The value against "lambda", "evaluations", "budget" or "bound". The last needs a table made with curves=True."""
    one_of(against, AXES, "axis")
    if against == "bound" and "curve" not in runs:
        raise InputError("A plot against the bound needs the runs' curves. Pass curves=True to sweep or read_sweep.")
    runs = runs.dropna(subset="lambda") if against == "lambda" else runs
    runs = runs[np.isfinite(runs["budget"])] if against == "budget" else runs
    if runs.empty:
        raise InputError(f"No run has a value for {against}. Plot against another axis.")
    panel_names = ["graph", "costs"] + ["budget"] * (against != "budget") + ["target"] * ("target" in runs)
    fixed = [*panel_names, "budget", *["effort"] * (against in ("lambda", "evaluations"))]
    varied = [name for name in settings_in(runs)[:-1] if needs_naming(runs, name)]
    line_names = ["algorithm", *(name for name in varied if name not in fixed)]
    panels = _groups(runs, panel_names)
    figure, axes = new_figure(min(len(panels), _MOST_PANELS))
    colours = {name: f"C{i}" for i, (name, _) in enumerate(_groups(runs, line_names))}
    lines = {}
    for one, (title, panel) in zip(axes, panels, strict=False):
        for name, rows in _groups(panel, line_names):
            if against == "bound":
                x, samples = _along([(curve[:, 0], curve[:, 2]) for curve in rows["curve"]])
            else:
                merits, places = figures_of_merit(rows).to_numpy(float), rows[against].to_numpy(float)
                x = np.unique(places[counts := ~np.isnan(merits)])
                samples = [merits[counts & (places == place)] for place in x]
            if len(x):
                lines[name] = _band(one, x, samples, color=colours[name])
        shows_costs = against != "bound" and "reached" in panel and panel["reached"].notna().any()
        one.set(xlabel=AXES[against], ylabel="cost, where the target is reached" if shows_costs else "value")
        one.set_xscale("log" if against in ("lambda", "evaluations") and one.lines else "linear")
        one.set_title(title, fontsize=10)
    if len(panels) > _MOST_PANELS:
        figure.suptitle(f"The first {_MOST_PANELS} of {len(panels)} panels")
    if 0 < len(lines) <= _MOST_NAMED_LINES:
        legend_below(figure, lines, most_columns=min(len(axes) + 1, 4))
    return saved(figure, path)


def plot_comparison(rows: list[dict[str, Any]], path: Path) -> Figure:
    figure, (gaps, times) = new_figure(2)
    names = [row["algorithm"] for row in reversed(rows)]
    gaps.bar_label(gaps.barh(names, [100 * row["gap"] for row in reversed(rows)]), fmt="%.2f", padding=2)
    times.bar_label(times.barh(names, [row["seconds"] for row in reversed(rows)], color="C1"), fmt="%.2g", padding=2)
    gaps.set(xlabel="gap to the upper bound, %", xmargin=0.15)
    times.set(xlabel="seconds", xscale="log", xmargin=0.15, yticks=[])
    return saved(figure, path)
