"""Plots of a sweep."""

from __future__ import annotations

import os

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from pandas import DataFrame, Series

from gpusub._errors import InputError, one_of
from gpusub.algorithms.registry import answers_smaller_budgets
from gpusub.experiments.report import lines, notation
from gpusub.experiments.report.figures import as_plain_text, legend_below, new_figure, saved
from gpusub.experiments.report.statistics import (
    compared_with,
    figures_of_merit,
    needs_naming,
    settings_in,
    with_one_column_for_refine,
)
from gpusub.experiments.store.curves import histories_in

AXES = {
    "lambda": "λ",
    "evaluations": "evaluations",
    "effort": "evaluations of a whole run",
    "budget": "budget",
    "bound": "bound on the cost",
}
_OF_THE_PROBLEM = ("graph", "costs", "budget", "target", "per_group", "include", "exclude")
_MOST_PANELS, _MOST_DASHED = 24, 5


def _labels(runs: DataFrame, names: list[str]) -> Series:
    """For each run, these settings in words."""
    words = []
    for name in names:
        form = notation.format_of_settings(x for x in runs[name].unique() if isinstance(x, float))
        codes, values = runs[name].factorize(use_na_sentinel=False)
        words.append(np.array([as_plain_text(notation.named_setting(name, x, form)) for x in values], object)[codes])
    return Series(list(map(", ".join, zip(*words, strict=True))) if words else "", runs.index)


def _styles(methods: Series, variants: Series) -> tuple[dict[tuple[str, str], lines.Style], dict[str, Line2D]]:
    """Markers tell the methods apart and dashes their variants, so the legend names each once, not each pair."""
    pairs = list(dict.fromkeys(zip(methods, variants, strict=True)))
    turns = {pair: place / len(pairs) for place, pair in enumerate(pairs)}
    marked, dashed = (list(dict.fromkeys(names)) for names in zip(*pairs, strict=True))
    if len(marked) == 1 or len(dashed) == 1 or min(len(marked), len(dashed)) > len(lines.DASHES):
        styles = {pair: lines.Style(place, place, turns[pair]) for place, pair in enumerate(pairs)}
        legend = {", ".join(filter(None, pair)): lines.sample_of(styles[pair].arguments()) for pair in pairs}
        return styles, legend if len(legend) <= lines.MOST_MARKS else {}
    order = -1 if len(dashed) > max(_MOST_DASHED, len(marked)) else 1
    marked, dashed = (marked, dashed)[::order]
    styles = {
        pair: lines.Style(marked.index(pair[::order][0]), dashed.index(pair[::order][1]), turns[pair]) for pair in pairs
    }
    marks = {name: lines.Style(place, 0, 0.4).arguments() | {"linewidth": 0} for place, name in enumerate(marked)}
    dashes = {name: {"color": "k", "dashes": lines.DASHES[place]} for place, name in enumerate(dashed)}
    legend = {name: lines.sample_of(arguments) for name, arguments in (marks | dashes).items()}
    return styles, legend if len(marked) <= lines.MOST_MARKS else {}


def _draw_line(axes: Axes, rows: DataFrame, against: str, style: lines.Style, label: str) -> bool:
    """Returns whether it marks what refine added."""
    if against == "evaluations":
        return lines.by_evaluations(axes, histories_in(rows), style, label)
    if against == "bound":
        lines.by_bound(
            axes,
            [(curve[:, 0], curve[:, 2]) for curve in rows["curve"]],
            style,
            label,
            answers_smaller_budgets(rows["built_in" if "built_in" in rows else "algorithm"].iloc[0]),
        )
        return False
    merits = figures_of_merit(rows).to_numpy(float)
    places = rows["evaluations" if against == "effort" else against].to_numpy(float)
    if len(x := np.unique(places[counts := ~np.isnan(merits)])):
        lines.band(axes, x, [merits[counts & (places == place)] for place in x], style, label)
    return False


def _finish_panel(axes: Axes, panel: DataFrame, against: str) -> dict[str, Line2D]:
    """Names its axes, and draws the references. Returns their entries in the legend."""
    has_target = "reached" in panel and bool(panel["reached"].notna().any())
    shows_costs, is_logarithmic = (
        has_target and against not in ("bound", "evaluations"),
        against not in ("bound", "budget"),
    )
    figure = "best value so far" if against == "evaluations" else "value"
    axes.set(xlabel=AXES[against], ylabel="cost, where the target is reached" if shows_costs else figure)
    axes.set_xscale("log" if is_logarithmic and axes.lines else "linear")
    if not {"greedy", "bound"} <= set(panel) or has_target != shows_costs:
        return {}
    heights = panel.groupby("budget")[["greedy", "bound"]].mean()
    return lines.references(
        axes, heights.index.to_numpy() if against == "budget" else None, heights.to_numpy(), shows_costs
    )


def plot_sweep(runs: DataFrame, against: str = "lambda", path: str | os.PathLike[str] | None = None) -> Figure:
    """The final value against "lambda", "effort" or "budget"; or each run's course against "evaluations" or "bound".

    The last two need a table made with curves=True, as do the lines for greedy and the bound on the optimum.
    Without it, "evaluations" is the same as "effort".
    """
    if one_of(against, AXES, "axis") == "bound" and "curve" not in runs:
        raise InputError("A plot against the bound needs the runs' curves. Pass curves=True to sweep or read_sweep.")
    against = "effort" if against == "evaluations" and "curve" not in runs else against
    runs = runs.dropna(subset="lambda") if against == "lambda" else runs
    runs = runs[np.isfinite(runs["budget"])] if against == "budget" else runs
    if runs.empty:
        raise InputError(f"No run has a value for {against}. Plot against another axis.")
    runs = with_one_column_for_refine(runs.reset_index(drop=True))
    hidden = [*compared_with(runs, "algorithm"), {"lambda": "effort"}.get(against, against)]
    always = ["graph", "budget", *["costs"] * bool((runs["costs"] != "unit").any())]
    named = [name for name in settings_in(runs) if name not in hidden and (name in always or needs_naming(runs, name))]
    methods = notation.contenders(_labels(runs, ["algorithm"]), runs)
    variants = _labels(runs, [name for name in named if name not in _OF_THE_PROBLEM])
    panels = list(runs.groupby(_labels(runs, [name for name in _OF_THE_PROBLEM if name in named]), sort=False))
    for_a_graph, rest = divmod(len(panels), runs["graph"].nunique())
    figure, axes = new_figure(
        min(len(panels), _MOST_PANELS), for_a_graph if 1 < for_a_graph <= 4 and not rest else None
    )
    (styles, legend), marks, counts = _styles(methods, variants), dict[str, Line2D](), []
    key = "" if legend else f" The {len(styles):,} lines are too many to name."
    for one, (title, panel) in zip(axes, panels, strict=False):
        for pair, rows in panel.groupby([methods, variants], sort=False):
            marks |= (
                lines.AFTER_REFINE
                if _draw_line(one, rows, against, styles[pair], ", ".join(filter(None, pair)))
                else {}
            )
            counts.append(rows["run"].nunique())
        marks |= _finish_panel(one, panel, against)
        one.set_title(title, fontsize=10, wrap=True)
    if len(panels) > _MOST_PANELS:
        figure.suptitle(f"The first {_MOST_PANELS} of {len(panels)} panels")
    legend_below(figure, legend | marks, lines.key_for(counts) + key + lines.about(runs.get("scope", ())))
    return saved(figure, path)
