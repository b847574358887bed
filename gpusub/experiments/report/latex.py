"""A sheet as booktabs tables that fit a page."""

from __future__ import annotations

import re
import textwrap
import unicodedata
from collections.abc import Iterator
from typing import NamedTuple

from gpusub.experiments.report.latex_text import UNICODE_MACRO, latex_text
from gpusub.experiments.report.sheet import NUMBER, Column, Sheet

ENGINE_NOTE = (
    "Some names have letters that pdfLaTeX lacks, and it prints their code points instead. "
    "To see them, use XeLaTeX or LuaLaTeX with a font that has them."
)
_LINE_POINTS = 345  # the article class's width of text
_MOST_LINES, _LINES_FOR_HEADINGS, _LEAST_HEADING = 42, 5, 8
_WIDTHS = dict.fromkeys(" .,:ijl[]", 0.6) | dict.fromkeys("()-frst", 0.8) | dict.fromkeys("+=±×−mw", 1.6)  # in digits
_MARKS = {"+": "+", "−": "-", "≈": r"\approx"}
_STACKED = r"\stackedcell"


class _Layout(NamedTuple):
    size: str
    points_for_a_digit: float
    gap_points: int = 3  # on each side of a cell
    is_stacked: bool = False  # whether a number's details go below it
    has_subheadings: bool = False  # whether the first column goes into rows of its own

    def shown(self, columns: list[Column]) -> list[Column]:
        return columns[self.has_subheadings and columns[0].heading in ("graph", "algorithm") :]

    def subheadings(self, columns: list[Column], rows: range) -> dict[int, str]:
        """By the row that each stands above."""
        names = columns[0].cells if len(self.shown(columns)) < len(columns) else None
        return {row: names[row] for row in rows if names and (row == rows[0] or names[row] != names[row - 1])}


_LAYOUTS = [
    _Layout("small", 4.7),
    _Layout("footnotesize", 4.3),
    _Layout("small", 4.7, is_stacked=True),
    _Layout("footnotesize", 4.3, is_stacked=True),
    _Layout("scriptsize", 4.0, gap_points=2, is_stacked=True),
    _Layout("scriptsize", 4.0, gap_points=2, is_stacked=True, has_subheadings=True),
]


def _cell(text: str) -> str:
    if NUMBER.fullmatch(text) and text[0] in "<-":
        return f"${text}$" if text[0] == "<" else f"$-${text[1:]}"
    typeset = re.sub(r"10\$\^(\{-?\d+\})\$", r"$10^\1$", latex_text(text))
    typeset = re.sub(r"([\d.]+) \$\\times\$ \$10", r"$\1 \\times 10", typeset)
    return typeset.replace(r"$\lambda$ = $", r"$\lambda = ")


def _letters(text: str) -> float:
    """Its width, in digits."""
    return sum(
        _WIDTHS.get(char) or (2.2 if unicodedata.east_asian_width(char) == "W" else 1.45 if char.isupper() else 1)
        for char in text
    )


def _body_width(column: Column, layout: _Layout) -> float:
    mark, bold = 1.4 * any(column.marks), bool(column.bold)
    number, detail = (max(map(_letters, texts), default=0) for texts in (column.cells, column.details))
    return max(number + bold + mark, detail) if layout.is_stacked else number + bold + mark + detail


def _heading_lines(column: Column, layout: _Layout) -> list[str]:
    width = max(int(_body_width(column, layout)), _LEAST_HEADING)
    return textwrap.wrap(column.heading, width, break_long_words=False) or [""]


def _fits(columns: list[Column], layout: _Layout) -> bool:
    letters = sum(max(_body_width(one, layout), *map(_letters, _heading_lines(one, layout))) for one in columns)
    return letters * layout.points_for_a_digit + 2 * layout.gap_points * (len(columns) - 1) <= _LINE_POINTS


def _side_by_side(columns: list[Column]) -> tuple[_Layout, list[list[Column]]]:
    """The layout, and the columns of each part. Every part repeats those that name the rows."""
    if layout := next((layout for layout in _LAYOUTS if _fits(layout.shown(columns), layout)), None):
        return layout, [columns]
    names, layout = [column for column in columns if column.names_rows], _LAYOUTS[3]
    parts = list[list[Column]]()
    for column in columns[len(names) :]:
        if parts and _fits([*parts[-1], column], layout):
            parts[-1].append(column)
        else:
            parts.append([*names, column])
    return layout, parts


def _heading(column: Column, layout: _Layout) -> str:
    lines = [f"${line}$" if line in ("p", "B") else _cell(line) for line in _heading_lines(column, layout)]
    return lines[0] if len(lines) == 1 else r"\shortstack{" + r"\\{}".join(lines) + "}"


def _entry(column: Column, row: int, layout: _Layout) -> str:
    number = rf"\textbf{{{_cell(column.cells[row])}}}" if row in column.bold else _cell(column.cells[row])
    mark = "".join(f"$^{{{_MARKS[mark]}}}$" for mark in column.marks[row : row + 1] if mark)
    detail = latex_text("".join(column.details[row : row + 1])).replace(" ", r"\,")
    if detail and layout.is_stacked:
        return f"{_STACKED}{{{number}{mark}}}{{{detail}}}"
    return r"\,".join(filter(None, [number, detail])) + mark


def _tabular(columns: list[Column], rows: range, layout: _Layout) -> list[str]:
    subheadings, columns = layout.subheadings(columns, rows), layout.shown(columns)
    alignments = "".join("l" if one.holds_words else "r" for one in columns)
    headings = " & ".join(_heading(one, layout) for one in columns)
    lines = [rf"\begin{{tabular}}{{@{{}}{alignments}@{{}}}}", r"\toprule", headings + r" \\", r"\midrule"]
    for row in rows:
        if row in subheadings:
            lines.append(rf"\multicolumn{{{len(columns)}}}{{@{{}}l}}{{\textit{{{_cell(subheadings[row])}}}}} \\")
        lines.append(" & ".join(_entry(one, row, layout) for one in columns) + r" \\")
    return [*lines, r"\bottomrule", r"\end{tabular}"]


def _floats(sheet: Sheet) -> Iterator[str]:
    """What does not fit the line goes below, and what does not fit the page goes into the next."""
    layout, parts = _side_by_side(sheet.columns)
    height = 1 + (layout.is_stacked and any(any(column.details) for column in sheet.columns))
    lines = height * len(sheet.rows) + len(layout.subheadings(sheet.columns, sheet.rows))
    length = -(-len(sheet.rows) // -(-lines // (_MOST_LINES - _LINES_FOR_HEADINGS)))
    blocks = [_tabular(part, sheet.rows[first:][:length], layout) for first in sheet.rows[::length] for part in parts]
    together = max(1, _MOST_LINES // (lines * length // len(sheet.rows) + _LINES_FOR_HEADINGS))
    for first in range(0, len(blocks), together):
        caption = "The table before, continued." if first else re.sub(r"\bp is\b", "$p$ is", _cell(sheet.caption))
        yield "\n".join(
            [
                r"\begin{table}[htbp]",
                rf"\caption{{{caption}}}",
                rf"\centering\smallskip\{layout.size}\setlength{{\tabcolsep}}{{{layout.gap_points}pt}}",
                "\n\\par\\medskip\n".join("\n".join(block) for block in blocks[first : first + together]),
                r"\end{table}",
            ]
        )


def as_latex(sheet: Sheet) -> str:
    """Without a caption it is one bare tabular, for a float of the user's own."""
    body = (
        "\n\n".join(_floats(sheet))
        if sheet.caption and sheet.rows
        else "\n".join(_tabular(sheet.columns, sheet.rows, _LAYOUTS[0]))
    )
    opening = [r"% Needs \usepackage{booktabs}."]
    if _STACKED in body:
        opening += [rf"\providecommand{{{_STACKED}}}[2]{{\vtop{{\halign{{\hfil##\cr#1\cr#2\strut\cr}}\kern2pt}}}}%"]
    if UNICODE_MACRO in body:
        opening += [f"% {ENGINE_NOTE}", r"% For Chinese, add \usepackage{xeCJK} and use XeLaTeX."]
        opening += [rf"\providecommand{{{UNICODE_MACRO}}}[2]{{\ifdefined\Umathchar #1\else #2\fi}}%"]
    return "\n".join([*opening, body, ""])
