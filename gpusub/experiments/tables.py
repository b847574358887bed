"""Tables as CSV, Markdown, LaTeX and HTML, in which users' names stay plain text."""

from __future__ import annotations

import html
import math
import re
from pathlib import Path
from typing import Any

import pandas as pd

from gpusub._errors import one_of
from gpusub.experiments.statistics import needs_naming, settings_in, summarise
from gpusub.formats.writing import write_csv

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
        return "" if math.isnan(value) else format(value, spec)
    return str(value)


def comparison_table(runs: pd.DataFrame, style: str = "markdown", by: str = "algorithm", holm: bool = False) -> str:
    """Mean, deviation and p-value side by side for each value of `by`. Takes a sweep's runs, or their summary."""
    summary = runs if "p_value" in getattr(runs, "columns", ()) else summarise(runs, by, holm)
    settings = settings_in(summary)
    keys = [name for name in settings if name != by and (name in settings[:3] or needs_naming(summary, name))]
    numbers = [{x for x in summary[name].dropna() if isinstance(x, float)} for name in [*keys, by]]
    spec = ".7g" if all(len({f"{x:.7g}" for x in axis}) == len(axis) for axis in numbers) else ".17g"
    cells: dict[tuple[Any, ...], dict[str, list[str]]] = {}
    for *key, side, mean, std, p_value in zip(
        *(summary[name].tolist() for name in [*keys, by, "mean", "std", "p_value"]), strict=True
    ):
        row = cells.setdefault(tuple(_text(part, spec) for part in key), {})
        row[_text(side, spec)] = [_text(mean, ".7g"), _text(std, ".4g"), _text(p_value, ".3g")]
    sides = list(dict.fromkeys(side for row in cells.values() for side in row))
    columns = [(side, j) for side in sides for j in range(2 + (side != sides[0]))]
    header = keys + [f"{side} {('mean', 'std', 'p')[j]}" for side, j in columns]
    return rendered(
        header, [[*key, *(row.get(side, [""] * 3)[j] for side, j in columns)] for key, row in cells.items()], style
    )
