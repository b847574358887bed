"""Tables as CSV, Markdown, LaTeX and HTML, in which users' names stay plain text."""

from __future__ import annotations

import html
import math
import re
from pathlib import Path

import pandas as pd

from gpusub._errors import one_of
from gpusub.experiments.statistics import needs_naming, settings_in, summarise
from gpusub.formats.writing import write_csv

_FIGURES = {"mean": ".7g", "std": ".4g", "reached": ".0f", "p_value": ".3g"}
_LATEX = {char: f"\\{char}" for char in "&%$#_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "[": "{[}",  # after a row's end, these two would be read as its arguments
    "*": "{*}",
}


def write_table(path: Path, table: pd.DataFrame) -> None:
    def plain(cell: object) -> object:
        if isinstance(cell, float):
            return "" if math.isnan(cell) else int(cell) if cell.is_integer() and abs(cell) < 1e15 else cell
        return "" if cell is pd.NA else cell

    write_csv(path, table.columns, (map(plain, row) for row in table.itertuples(index=False, name=None)))


def _markdown(header: list[str], rows: list[list[str]]) -> str:
    def line(cells: list[str]) -> str:
        return (
            "| " + " | ".join(re.sub(r"[\\`*_\[\]|$~]", r"\\\g<0>", html.escape(cell, False)) for cell in cells) + " |"
        )

    return "\n".join([line(header), "|" + " ---: |" * len(header), *map(line, rows)]) + "\n"


def _latex(header: list[str], rows: list[list[str]]) -> str:
    escapes = str.maketrans(_LATEX)
    top, *body = (" & ".join(cell.translate(escapes) for cell in cells) + r" \\" for cells in [header, *rows])
    return "\n".join(
        [
            rf"\begin{{tabular}}{{{'r' * len(header)}}}",
            r"\hline",
            top,
            r"\hline",
            *body,
            r"\hline",
            r"\end{tabular}",
            "",
        ]
    )


def _html(header: list[str], rows: list[list[str]]) -> str:
    return pd.DataFrame(rows, columns=header).to_html(index=False, escape=True) + "\n"


_STYLES = {"markdown": _markdown, "latex": _latex, "html": _html}


def rendered(header: list[str], rows: list[list[str]], style: str) -> str:
    header, *rows = ([" ".join(cell.split()) for cell in cells] for cells in [header, *rows])
    return _STYLES[one_of(style, _STYLES, "table style")](header, rows)


def _text(value: object, spec: str = ".6g") -> str:
    if isinstance(value, float):
        return "" if math.isnan(value) else "none" if math.isinf(value) else format(value, spec)
    return str(value)


def comparison_table(runs: pd.DataFrame, style: str = "markdown", by: str = "algorithm", holm: bool = False) -> str:
    """Mean, deviation and p-value side by side for each value of `by`. Takes a sweep's runs, or their summary."""
    summary = runs if "p_value" in getattr(runs, "columns", ()) else summarise(runs, by, holm)
    settings = settings_in(summary)
    keys = [name for name in settings if name != by and (name in settings[:3] or needs_naming(summary, name))]
    numbers = [{x for x in summary[name].dropna() if isinstance(x, float)} for name in [*keys, by]]
    spec = ".7g" if all(len({f"{x:.7g}" for x in axis}) == len(axis) for axis in numbers) else ".17g"
    figures = {name: form for name, form in _FIGURES.items() if name in summary}
    cells: dict[tuple[str, ...], dict[str, dict[str, str]]] = {}
    for cell in summary.to_dict("records"):
        row = cells.setdefault(tuple(_text(cell[name], spec) for name in keys), {})
        row[_text(cell[by], spec)] = {name: _text(cell[name], form) for name, form in figures.items()}
    sides = list(dict.fromkeys(side for row in cells.values() for side in row))
    columns = [(side, name) for side in sides for name in figures if (side, name) != (sides[0], "p_value")]
    titles = {"p_value": "p"}
    if "reached" in summary:
        titles["mean"] = "mean cost" if summary["reached"].notna().all() else "mean (cost, with a target)"
    header = keys + [f"{side} {titles.get(name, name)}" for side, name in columns]
    rows = [[*key, *(row.get(side, {}).get(name, "") for side, name in columns)] for key, row in cells.items()]
    return rendered(header, rows, style)
