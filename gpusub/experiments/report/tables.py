"""A sweep's tables: its runs as CSV, and its summary for a paper."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterable
from pathlib import Path

import pandas as pd

from gpusub._errors import InputError, one_of
from gpusub.algorithms.registry import ALGORITHMS
from gpusub.experiments.report import notation
from gpusub.experiments.report.latex import as_latex
from gpusub.experiments.report.rank_tests import TESTS, USUAL_TEST
from gpusub.experiments.report.sheet import Column, Sheet, as_html, as_markdown
from gpusub.experiments.report.statistics import (
    SIGNIFICANT,
    are_paired,
    compared_with,
    kinds_of_figures,
    needs_naming,
    settings_in,
    summarise,
    with_effort_apart_from,
    with_one_column_for_refine,
)
from gpusub.formats.writing import write_csv

_STYLES = {"markdown": as_markdown, "latex": as_latex, "html": as_html}
_MARKS = {"better": "+", "worse": "−", "no different": "≈"}
_FIGURES = {
    "value": "the value",
    "cost": "the cost of reaching the target",
    "evaluations": "the evaluations until the value to stop at",
}
_GO_WITHOUT_SAYING = {"", "default", "none", "no", "plus", "full", "1/n", "drawn"}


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


def _fixed_settings(summary: pd.DataFrame, names: list[str]) -> str:
    texts = {name: _texts(summary, name)[0] for name in names}
    if "refine_steps" in summary and texts.get("refine_steps", "none") == "none":  # it alone says who was refined
        texts["refined"] = ""
    told = [name for name in names if name == "graph" or texts[name] not in _GO_WITHOUT_SAYING]
    return ", ".join(_texts(summary, name, named=True)[0] for name in told)


def _about_the_test(summary: pd.DataFrame, firsts: pd.Series, by: str) -> list[str]:
    test, holm = summary.attrs.get("test", USUAL_TEST), ", with Holm's correction" * summary.attrs.get("holm", False)
    baseline = firsts.iloc[0] if firsts.nunique() == 1 else "the first in its row"
    paired = "Runs with random costs are paired" + ", which this test ignores" * (test == USUAL_TEST)
    return [
        f"Against {baseline}, + marks better, − worse and ≈ no significant difference, by a two-sided "
        f"{TESTS[test].title} at the {SIGNIFICANT:.0%} level{holm}",
        "A mean is bold where that test puts it ahead of every other in its row",
        *["So few runs can hardly show a difference"] * int(summary["runs"].min() < TESTS[test].fewest_runs),
        *[paired] * are_paired(summary, by),
    ]


def _caption(summary: pd.DataFrame, firsts: pd.Series, by: str, keys: list[str], fixed: list[str]) -> str:
    fewest, most = summary["runs"].min(), summary["runs"].max()
    runs = f"{fewest:,} to " * int(fewest < most) + f"{most:,} run" + "s" * int(most > 1)
    figure, settings = (
        " or ".join(map(_FIGURES.__getitem__, kinds_of_figures(summary))),
        _fixed_settings(summary[:1], fixed),
    )
    sentences = [f"Mean ± standard deviation of {figure}, over {runs} each" + f" ({settings})" * bool(settings)]
    if any(_counts_of_arrivals(summary)):
        sentences += [
            "Where some runs did not get there, the figures are of those that did, whose number is in brackets"
        ]
    if summary["p_value"].notna().any():
        sentences += _about_the_test(summary, firsts, by)
    names = summary.get("built_in", summary["algorithm"])
    ours = summary[names.isin(ALGORITHMS)]  # a user's algorithm mutates as it likes
    if by == "algorithm" and "mutation" not in keys and ours["mutation"].nunique() > 1:
        uses = [f"{kind} for {_in_words(_texts(own, by))}" for kind, own in ours.groupby("mutation", sort=False)]
        sentences += [f"Mutation is {', and '.join(uses)}"]
    return ". ".join(sentences) + "."


def _texts(summary: pd.DataFrame, name: str, named: bool = False) -> list[str]:
    form = notation.format_of_settings(value for value in summary[name] if isinstance(value, float))
    return [(notation.named_setting if named else notation.setting)(name, value, form) for value in summary[name]]


def _key_column(rows: pd.DataFrame, name: str) -> Column:
    """Efforts that are all of one kind have it in the heading."""
    if name == "effort":
        kinds, _, amounts = zip(*(effort.partition("=") for effort in rows[name]), strict=True)
        if len(set(kinds)) == 1 and all(map(str.isdecimal, amounts)):
            counts = [notation.count(int(amount)) for amount in amounts]
            return Column(kinds[0].replace("lambda", "λ"), counts, names_rows=True)
    return Column("B" if name == "budget" else name.replace("_", " "), _texts(rows, name), names_rows=True)


def _counts_of_arrivals(summary: pd.DataFrame) -> list[str]:
    counts = zip(summary.get("reached", summary["runs"]), summary["runs"], strict=True)
    return [f"[{reached:.0f}]" if reached < runs else "" for reached, runs in counts]


def _figures(summary: pd.DataFrame, row: pd.Series, wins: pd.Series) -> tuple[list[str], list[str], list[str]]:
    """Each cell's mean, what follows that, and its mark."""
    leaders = dict(zip(row[wins], summary["mean"][wins], strict=True))
    leads = [
        (mean, leaders[own]) for own, mean in zip(row[~wins], summary["mean"][~wins], strict=True) if own in leaders
    ]
    form = notation.format_of_means(summary["mean"], [pair for pair in leads if pair[0] != pair[1]])
    means = ["–" if math.isnan(mean) else format(mean, "z" + form) for mean in summary["mean"]]
    deviations = ["" if math.isnan(std) else f"± {std:{form}}" for std in summary["std"]]
    details = [" ".join(filter(None, pair)) for pair in zip(deviations, _counts_of_arrivals(summary), strict=True)]
    return means, details, [_MARKS.get(verdict, "") for verdict in summary.get("verdict", [""] * len(summary))]


def comparison_table(
    runs: pd.DataFrame,
    style: str = "markdown",
    by: str = "algorithm",
    holm: bool = False,
    *,
    caption: bool = True,
    test: str | None = None,
) -> str:
    """A column for each value of `by`, with means, deviations and marks. Takes a sweep's runs, or their summary."""
    summary = runs if "p_value" in getattr(runs, "columns", ()) else summarise(runs, by, holm, test=test)
    if test not in (None, summary.attrs.get("test", USUAL_TEST)):
        raise InputError(f"This summary was not made with the test {test!r}. Give the runs, or name it in summarise.")
    compared = compared_with(summary := with_one_column_for_refine(summary.reset_index(drop=True), by), by)
    summary = with_effort_apart_from(summary, by)
    others = [name for name in settings_in(summary) if name not in compared]
    fixed = [name for name in others if summary[name].nunique(False) == 1]
    if not caption:  # then nothing else says what the figures are of
        fixed = [name for name in fixed if name not in ("graph", "budget") and not needs_naming(summary, name)]
        fixed = [name for name in fixed if name != "effort" or not summary["effort"].iloc[0]]
    keys, sides = [name for name in others if name not in fixed], pd.Series(_texts(summary, by, named=True))
    if by == "algorithm":
        sides = notation.contenders(sides, summary)
    row = summary.groupby(others, sort=False, dropna=False).ngroup()
    wins = summary["wins"] if "wins" in summary else pd.Series(False, summary.index)
    columns = [_key_column(summary[~row.duplicated()], name) for name in keys]
    figures, places = _figures(summary, row, wins), defaultdict[str, dict[int, int]](dict)
    for cell, (side, own) in enumerate(zip(sides, row, strict=True)):
        places[side][own] = cell
    for side, cells in places.items():
        bold = frozenset(own for own, cell in cells.items() if wins[cell])
        means, details, marks = (
            [texts[cells[own]] if own in cells else "" for own in range(row.max() + 1)] for texts in figures
        )
        columns.append(Column(side, means, bold, details, marks))
    words = _caption(summary, sides[~row.duplicated()], by, keys, fixed) if caption else ""
    return rendered(Sheet(columns, words), style)
