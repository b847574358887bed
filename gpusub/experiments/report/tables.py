"""A sweep's tables: its runs as CSV, and its summary for a paper."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterable
from pathlib import Path

import pandas as pd

from gpusub._errors import one_of
from gpusub.algorithms.registry import ALGORITHMS
from gpusub.experiments.report import notation
from gpusub.experiments.report.latex import as_latex
from gpusub.experiments.report.sheet import Column, Sheet, as_html, as_markdown
from gpusub.experiments.report.statistics import (
    SIGNIFICANT,
    compared_with,
    needs_naming,
    settings_in,
    summarise,
    with_one_column_for_refine,
)
from gpusub.formats.writing import write_csv

_STYLES = {"markdown": as_markdown, "latex": as_latex, "html": as_html}
_OF_THE_PAPER = {"archive": "the (1+1)-EA with archive", "lambda": "the (1+λ)-EA"}


def write_table(path: Path, table: pd.DataFrame) -> None:
    def plain(cell: object) -> object:
        if isinstance(cell, float):
            return "" if math.isnan(cell) else int(cell) if cell.is_integer() and abs(cell) < 1e15 else cell
        return "" if cell is pd.NA else cell

    write_csv(path, table.columns, (map(plain, row) for row in table.itertuples(index=False, name=None)))


def rendered(sheet: Sheet, style: str) -> str:
    return _STYLES[one_of(style, _STYLES, "table style")](sheet)


def _in_words(names: Iterable[str]) -> str:
    *others, last = dict.fromkeys(names)
    return f"{', '.join(others)} and {last}" if others else last


def _caption(summary: pd.DataFrame, firsts: pd.Series, by: str, keys: list[str]) -> str:
    fewest, most = summary["runs"].min(), summary["runs"].max()
    runs = f"{fewest:,} to " * int(fewest < most) + f"{most:,} run" + "s" * int(most > 1)
    figure = "the value"
    if "reached" in summary:
        is_mixed = summary["reached"].isna().any()
        figure = "the value or, with a target, the cost" if is_mixed else "the cost of reaching the target"
    unnamed = [name for name in ("algorithm", "costs") if name != by and name not in keys]
    fixed = ", ".join(notation.named_setting(name, summary[name].iloc[0]) for name in unnamed)
    sentences = [f"Mean and standard deviation (std) of {figure}, over {runs} each" + f" ({fixed})" * bool(fixed)]
    if summary["p_value"].notna().any():
        baseline = firsts.iloc[0] if firsts.nunique() == 1 else "the first in its row"
        holm = ", corrected by Holm's method" * summary.attrs.get("holm", False)
        sentences += [f"p is from a two-sided Mann-Whitney U test against {baseline}{holm}"]
        sentences += [
            f"A mean is bold where that test puts it ahead of every other in its row at the {SIGNIFICANT:.0%} level"
        ]
    if glossed := [f"{name} is {title}" for name, title in _OF_THE_PAPER.items() if name in set(summary["algorithm"])]:
        sentences += [f"Here {_in_words(glossed)}"]
    names = summary.get("built_in", summary["algorithm"])
    ours = summary[names.isin(ALGORITHMS)]  # a user's algorithm mutates as it likes
    if by == "algorithm" and "mutation" not in keys and ours["mutation"].nunique() > 1:
        uses = [f"{kind} for {_in_words(own)}" for kind, own in ours.groupby("mutation", sort=False)[by]]
        sentences += [f"Mutation is {', and '.join(uses)}"]
    return ". ".join(sentences) + "."


def _texts(summary: pd.DataFrame, name: str, named: bool = False) -> list[str]:
    form = notation.format_of_settings(value for value in summary[name] if isinstance(value, float))
    return [(notation.named_setting if named else notation.setting)(name, value, form) for value in summary[name]]


def _figures(summary: pd.DataFrame, row: pd.Series, wins: pd.Series) -> dict[str, list[str]]:
    """By the title of their columns."""
    leaders = dict(zip(row[wins], summary["mean"][wins], strict=True))
    leads = [
        (mean, leaders[own]) for own, mean in zip(row[~wins], summary["mean"][~wins], strict=True) if own in leaders
    ]
    form = notation.format_of_means(summary["mean"], [pair for pair in leads if pair[0] != pair[1]])
    mean = "mean cost" if "reached" in summary and summary["reached"].notna().all() else "mean"
    forms = {mean: ("mean", form), "std": ("std", form), "reached": ("reached", ".0f")}
    return {
        title: ["" if math.isnan(number) else format(number, "z" + form) for number in summary[name]]
        for title, (name, form) in forms.items()
        if name in summary
    } | {"p": list(map(notation.p_value, summary["p_value"]))}


def comparison_table(
    runs: pd.DataFrame, style: str = "markdown", by: str = "algorithm", holm: bool = False, *, caption: bool = True
) -> str:
    """Mean, deviation and p-value side by side for each value of `by`. Takes a sweep's runs, or their summary."""
    summary = (runs if "p_value" in getattr(runs, "columns", ()) else summarise(runs, by, holm)).reset_index(drop=True)
    compared = compared_with(summary := with_one_column_for_refine(summary, by), by)
    keys = [name for name in settings_in(summary) if name not in compared]
    keys = [name for name in keys if name in ("graph", "budget", "effort") or needs_naming(summary, name)]
    sides = pd.Series(_texts(summary, by, named=True))
    if by == "algorithm":
        sides = notation.contenders(sides, summary)
    row = summary.groupby(keys, sort=False, dropna=False).ngroup()
    wins = summary["wins"] if "wins" in summary else pd.Series(False, summary.index)
    columns = [Column("", name.replace("_", " "), _texts(summary[~row.duplicated()], name)) for name in keys]
    figures, places = _figures(summary, row, wins), defaultdict[str, dict[int, int]](dict)
    for cell, (side, own) in enumerate(zip(sides, row, strict=True)):
        places[side][own] = cell
    for side, cells in places.items():
        bold = frozenset(own for own, cell in cells.items() if wins[cell])
        for title, texts in figures.items():
            column = [texts[cells[own]] if own in cells else "" for own in range(row.max() + 1)]
            if any(column) or title.startswith("mean"):
                columns.append(Column(side or " ", title, column, bold if title.startswith("mean") else frozenset()))
    words = _caption(summary, sides[~row.duplicated()], by, keys) if caption else ""
    return rendered(Sheet(columns, words), style)
