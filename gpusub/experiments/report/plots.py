"""Plots of a sweep."""

from __future__ import annotations

import os
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from numpy.typing import ArrayLike
from pandas import DataFrame, Series

from gpusub._errors import InputError, one_of
from gpusub.algorithms.registry import answers_smaller_budgets
from gpusub.experiments.report import fixed_target, gaps, lines, notation
from gpusub.experiments.report.figures import as_plain_text, legend_below, new_figure, saved
from gpusub.experiments.report.statistics import (
    OF_THE_PROBLEM,
    compared_with,
    figures_of_merit,
    kinds_of_figures,
    needs_naming,
    settings_in,
    with_effort_apart_from,
    with_one_column_for_refine,
)
from gpusub.experiments.store.curves import histories_in, with_kind_of_history


class _Plot(NamedTuple):
    x_label: str
    y_label: str | None = None  # None where it shows each run's figure of merit
    is_logarithmic: bool = True


_PLOTS = {
    "lambda": _Plot("λ"),
    "evaluations": _Plot("evaluations", "best value so far"),
    "effort": _Plot("evaluations of a whole run"),
    "budget": _Plot("budget", is_logarithmic=False),
    "bound": _Plot("bound on the cost", "value", is_logarithmic=False),
    "ecdf": _Plot("evaluations", "share reached"),
    "ert": _Plot("value to reach", "expected evaluations (ERT)", is_logarithmic=False),
}
_FIGURES = {
    "value": "value",
    "cost": "cost, where the target is reached",
    "evaluations": "evaluations to reach the value",
}
_OF_A_PANEL = (*OF_THE_PROBLEM, "stop_at")
_MOST_PANELS, _MOST_DASHED = 24, 5
_ABOUT_ZERO = " The logarithmic axis has 0 as a step of its own."


def _labels(runs: DataFrame, names: list[str]) -> Series:
    """For each run, these settings in words."""
    words = []
    for name in names:
        form = notation.format_of_settings(x for x in runs[name].unique() if isinstance(x, float))
        codes, values = runs[name].factorize(use_na_sentinel=False)
        words.append(np.array([as_plain_text(notation.named_setting(name, x, form)) for x in values], object)[codes])
    return Series([", ".join(filter(None, own)) for own in zip(*words, strict=True)] if words else "", runs.index)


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


def _draw_line(
    axes: Axes, rows: DataFrame, against: str, values: np.ndarray | None, style: lines.Style, label: str
) -> bool:
    """Returns whether it marks what refine added. `values` are those to be reached."""
    if against == "evaluations":
        return lines.by_evaluations(axes, histories_in(rows), style, label)
    if values is not None:
        lines.line(axes, *fixed_target.PLOTS[against](histories_in(rows), values), style, label, against == "ecdf")
    elif against == "bound":
        algorithm = rows["built_in" if "built_in" in rows else "algorithm"].iloc[0]
        curves = [(curve[:, 0], curve[:, 2]) for curve in rows["curve"]]
        lines.by_bound(axes, curves, style, label, answers_smaller_budgets(algorithm))
    else:
        merits = figures_of_merit(rows).to_numpy(float)
        places = rows["evaluations" if against == "effort" else against].to_numpy(float)
        if len(x := np.unique(places[counts := ~np.isnan(merits)])):
            lines.band(axes, x, [merits[counts & (places == place)] for place in x], style, label)
    return False


def _finish_panel(axes: Axes, panel: DataFrame, against: str) -> dict[str, Line2D]:
    """Names its axes, and draws the references. Returns their entries in the legend."""
    plot, kind = _PLOTS[against], kinds_of_figures(panel)[0] if "gap_to" not in panel else "value"
    y_label = gaps.label_for(panel) if "gap_to" in panel else plot.y_label or _FIGURES[kind]
    axes.set(xlabel=plot.x_label, ylabel=y_label, xscale="log" if plot.is_logarithmic and axes.lines else "linear")
    if against in fixed_target.PLOTS:
        axes.set(**{"ylim": (-0.03, 1.03)} if against == "ecdf" else {"yscale": "log"})
        return {}
    shown = "value" if plot.y_label else kind
    if not {"greedy", "bound"} <= set(panel) or shown != ("cost" if kind == "cost" else "value"):
        return {}
    heights = panel.groupby("budget")[["greedy", "bound"]].mean()
    x = heights.index.to_numpy() if against == "budget" else None
    return lines.references(axes, x, heights.to_numpy(), kind == "cost")


def _to_be_drawn(runs: DataFrame, against: str, y: str, gap_to: str) -> DataFrame:
    needs_histories = against in ("evaluations", *fixed_target.PLOTS)
    if _PLOTS[against].y_label and "curve" not in runs:
        raise InputError(f"The plot {against!r} needs the runs' curves. Pass curves=True to sweep or read_sweep.")
    runs = runs.reset_index(drop=True)
    if y == "gap":
        if against == "evaluations" and "cost" in kinds_of_figures(runs):
            raise InputError("With a target the gap is in cost, which a history does not hold. Plot against 'effort'.")
        if _PLOTS[against].y_label and against != "evaluations":
            raise InputError(
                f"The plot {against!r} has no gap. Leave out y, or plot against 'lambda' or 'evaluations'."
            )
        runs = gaps.with_gaps(runs, gap_to)
    if against == "effort":  # a run that ends early belongs with the others of its cell
        runs["evaluations"] = runs.groupby(settings_in(runs), dropna=False)["evaluations"].transform("max")
    runs = runs.dropna(subset="lambda") if against == "lambda" else runs
    runs = runs[np.isfinite(runs["budget"])] if against == "budget" else runs
    if runs.empty:
        raise InputError(f"No run has a value for {against}. Plot against another axis.")
    runs = with_effort_apart_from(runs, {"lambda": "lambda", "effort": "evaluations"}.get(against, ""))
    return with_one_column_for_refine((with_kind_of_history(runs) if needs_histories else runs).reset_index(drop=True))


def plot_sweep(
    runs: DataFrame,
    against: str = "lambda",
    path: str | os.PathLike[str] | None = None,
    *,
    y: str = "value",
    gap_to: str = "best",
    values: ArrayLike | None = None,
) -> Figure:
    """The final value against "lambda", "effort" or "budget"; or each run's course against "evaluations" or "bound".

    With y="gap" it shows the distance to the "best" value that is known, or to the "bound" on the optimum.
    The plots "ecdf" and "ert" show how soon the runs reach some `values`. See docs/sweeps.md.
    """
    against = "effort" if one_of(against, _PLOTS, "plot") == "evaluations" and "curve" not in runs else against
    is_fixed_target = against in fixed_target.PLOTS
    if values is not None and not is_fixed_target:
        raise InputError("Only the plots 'ecdf' and 'ert' take values to reach. Leave them out.")
    if one_of(gap_to, gaps.REFERENCES, "gap_to") != "best" and y != "gap":
        raise InputError("gap_to says what a gap is measured from. Pass y='gap' as well.")
    runs = _to_be_drawn(runs, against, one_of(y, ("value", "gap"), "y"), gap_to)
    hidden = [*compared_with(runs, "algorithm"), *["budget"] * (against == "budget")]
    always = ["graph", "budget", *["costs"] * bool((runs["costs"] != "unit").any())]
    named = [name for name in settings_in(runs) if name not in hidden and (name in always or needs_naming(runs, name))]
    methods = notation.contenders(_labels(runs, ["algorithm"]), runs)
    variants = [name for name in named if name not in _OF_A_PANEL] + ["history_kind"] * ("history_kind" in runs)
    panels = list(runs.groupby(_labels(runs, [name for name in _OF_A_PANEL if name in named]), sort=False))
    for_a_graph, rest = divmod(len(panels), runs["graph"].nunique())
    figure, axes = new_figure(
        min(len(panels), _MOST_PANELS), for_a_graph if 1 < for_a_graph <= 4 and not rest else None
    )
    (styles, legend), marks = _styles(methods, kinds := _labels(runs, variants)), dict[str, Line2D]()
    counts, has_zero = [], False
    for one, (title, panel) in zip(axes, panels, strict=False):
        to_reach = fixed_target.values_for(panel, against, values) if is_fixed_target else None
        for pair, rows in panel.groupby([methods, kinds], sort=False):
            if _draw_line(one, rows, against, to_reach, styles[pair], ", ".join(filter(None, pair))):
                marks |= lines.AFTER_REFINE
            counts.append(rows["run"].nunique())
        marks |= _finish_panel(one, panel, against)
        has_zero |= y == "gap" and gaps.make_logarithmic(one)
        one.set_title(title, fontsize=10, wrap=True)
    if len(panels) > _MOST_PANELS:
        figure.suptitle(f"The first {_MOST_PANELS} of {len(panels)} panels")
    key = lines.key_for(counts, are_means=not is_fixed_target) + _ABOUT_ZERO * has_zero
    key += f" {fixed_target.key_for(against, values, runs)}" if is_fixed_target else ""
    key += "" if legend else f" The {len(styles):,} lines are too many to name."
    key += lines.ABOUT_APPROXIMATE * ("history_kind" in runs)
    legend_below(figure, legend | marks, key + lines.about(runs.get("scope", ())))
    return saved(figure, path)
