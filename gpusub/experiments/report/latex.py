"""A sheet as booktabs tables that fit a page."""

from __future__ import annotations

import itertools
import re
import unicodedata
from collections.abc import Iterator

from gpusub.experiments.report.latex_text import UNICODE_MACRO, latex_text
from gpusub.experiments.report.sheet import NUMBER, Column, Sheet

ENGINE_NOTE = (
    "Some names have letters that pdfLaTeX lacks, and it prints their code points instead. "
    "To see them, use XeLaTeX or LuaLaTeX with a font that has them."
)
_LINE_POINTS, _GAP_POINTS = 345, 3  # the article class's width of text, and the space on each side of a cell
_POINTS_FOR_A_LETTER = {"small": 4.7, "footnotesize": 4.3, "scriptsize": 4.0}
_MOST_LINES, _LINES_FOR_HEADINGS = 42, 4


def _cell(text: str) -> str:
    if NUMBER.fullmatch(text) and text[0] in "<-":
        return f"${text}$" if text[0] == "<" else f"$-${text[1:]}"
    typeset = re.sub(r"10\$\^(\{-?\d+\})\$", r"$10^\1$", latex_text(text))
    typeset = re.sub(r"([\d.]+) \$\\times\$ \$10", r"$\1 \\times 10", typeset)
    return typeset.replace(r"$\lambda$ = $", r"$\lambda = ")


def _letters(text: str) -> float:
    """Capitals and Chinese letters are wider than digits, and points narrower."""
    if NUMBER.fullmatch(text):
        return len(text) - 0.4 * text.count(".")
    return sum(2 if unicodedata.east_asian_width(char) == "W" else 1.4 if char.isupper() else 0.95 for char in text)


def _groups(columns: list[Column]) -> list[list[Column]]:
    return [list(group) for _, group in itertools.groupby(columns, lambda column: column.group)]


def _fits(columns: list[Column], size: str) -> bool:
    letters = sum(
        max(
            _letters(group[0].group), sum(max(map(_letters, {one.title, *one.cells})) + bool(one.bold) for one in group)
        )
        for group in _groups(columns)
    )
    return letters * _POINTS_FOR_A_LETTER[size] + 2 * _GAP_POINTS * len(columns) <= _LINE_POINTS


def _side_by_side(columns: list[Column]) -> tuple[str, list[list[Column]]]:
    """The size of type, and the columns of each part. Every part repeats those that name the rows."""
    if size := next((size for size in _POINTS_FOR_A_LETTER if _fits(columns, size)), None):
        return size, [columns]
    names = [column for column in columns if not column.group]
    parts = list[list[Column]]()
    for group in _groups([column for column in columns if column.group]):
        if parts and _fits(parts[-1] + group, "footnotesize"):
            parts[-1] += group
        else:
            parts.append(names + group)
    return "footnotesize", parts


def _tabular(columns: list[Column], rows: range) -> list[str]:
    spans, rules, last = [], [], 0
    for group in _groups(columns):
        first, last = last + 1, last + len(group)
        if group[0].group:
            spans.append(rf"\multicolumn{{{len(group)}}}{{c}}{{{_cell(group[0].group)}}}")
            rules.append(rf"\cmidrule(lr){{{first}-{last}}}")
        else:
            spans += [""] * len(group)
    lines = [rf"\begin{{tabular}}{{{''.join('l' if one.holds_words else 'r' for one in columns)}}}", r"\toprule"]
    lines += [" & ".join(spans) + r" \\", " ".join(rules)]
    lines += [" & ".join("$p$" if one.title == "p" else _cell(one.title) for one in columns) + r" \\", r"\midrule"]
    for row in rows:
        cells = [
            rf"\textbf{{{_cell(one.cells[row])}}}" if row in one.bold else _cell(one.cells[row]) for one in columns
        ]
        lines.append(" & ".join(cells) + r" \\")
    return [*lines, r"\bottomrule", r"\end{tabular}"]


def _floats(sheet: Sheet) -> Iterator[str]:
    """What does not fit the line goes below, and what does not fit the page goes into the next."""
    size, parts = _side_by_side(sheet.columns)
    length = -(-len(sheet.rows) // -(-len(sheet.rows) // (_MOST_LINES - _LINES_FOR_HEADINGS)))
    blocks = [_tabular(part, sheet.rows[first:][:length]) for first in sheet.rows[::length] for part in parts]
    together = _MOST_LINES // (length + _LINES_FOR_HEADINGS)
    for first in range(0, len(blocks), together):
        caption = "The table before, continued." if first else re.sub(r"\bp is\b", "$p$ is", _cell(sheet.caption))
        yield "\n".join(
            [
                r"\begin{table}[htbp]",
                rf"\caption{{{caption}}}",
                rf"\centering\smallskip\{size}\setlength{{\tabcolsep}}{{{_GAP_POINTS}pt}}",
                "\n\\par\\medskip\n".join("\n".join(block) for block in blocks[first : first + together]),
                r"\end{table}",
            ]
        )


def as_latex(sheet: Sheet) -> str:
    """Without a caption it is one bare tabular, for a float of the user's own."""
    body = (
        "\n\n".join(_floats(sheet)) if sheet.caption and sheet.rows else "\n".join(_tabular(sheet.columns, sheet.rows))
    )
    opening = [r"% Needs \usepackage{booktabs}."]
    if UNICODE_MACRO in body:
        opening += [f"% {ENGINE_NOTE}", r"% For Chinese, add \usepackage{xeCJK} and use XeLaTeX."]
        opening += [rf"\providecommand{{{UNICODE_MACRO}}}[2]{{\ifdefined\Umathchar #1\else #2\fi}}%"]
    return "\n".join([*opening, body, ""])
