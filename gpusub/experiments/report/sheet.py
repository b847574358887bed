"""A table whose cells are already text, and its Markdown and HTML, in which users' names stay plain text."""

from __future__ import annotations

import html
import re
from collections.abc import Sequence
from typing import NamedTuple

NUMBER = re.compile(r"(< )?-?[\d.,]+(e[+-]\d+)?")


class Column(NamedTuple):
    heading: str
    cells: list[str]
    bold: frozenset[int] = frozenset()  # rows
    details: Sequence[str] = ()  # what follows each number, such as its deviation
    marks: Sequence[str] = ()  # a sign for each, or nothing
    names_rows: bool = False

    def tail(self, row: int) -> str:
        """All that follows the number."""
        parts = [*self.details[row : row + 1], *(f"({mark})" for mark in self.marks[row : row + 1] if mark)]
        return "".join(f" {part}" for part in parts if part)

    @property
    def holds_words(self) -> bool:
        return self.names_rows and not all(NUMBER.fullmatch(cell) for cell in self.cells)


class Sheet(NamedTuple):
    columns: list[Column]
    caption: str

    @property
    def rows(self) -> range:
        return range(len(self.columns[0].cells))


def _one_line(text: str) -> str:
    return " ".join(text.split())


def as_markdown(sheet: Sheet) -> str:
    def plain(text: str) -> str:
        escaped = re.sub(r"[\\`*_\[\]|$~]", r"\\\g<0>", html.escape(_one_line(text), False))
        return text if NUMBER.fullmatch(text) else escaped

    lines = [
        [plain(column.heading) for column in sheet.columns],
        [":---" if column.holds_words else "---:" for column in sheet.columns],
        *(
            [
                (f"**{one.cells[row]}**" if row in one.bold else plain(one.cells[row])) + one.tail(row)
                for one in sheet.columns
            ]
            for row in sheet.rows
        ),
    ]
    return "".join(f"| {' | '.join(cells)} |\n" for cells in lines) + f"\n{plain(sheet.caption)}\n" * bool(
        sheet.caption
    )


def as_html(sheet: Sheet) -> str:
    def cell(tag: str, column: Column, text: str, is_bold: bool = False, tail: str = "") -> str:
        text, alignment = html.escape(_one_line(text), False), "" if column.holds_words else ' align="right"'
        return f"<{tag}{alignment}>{f'<b>{text}</b>' if is_bold else text}{tail}</{tag}>"

    head = "".join(cell("th", column, column.heading) for column in sheet.columns)
    body = (
        "".join(cell("td", one, one.cells[row], row in one.bold, one.tail(row)) for one in sheet.columns)
        for row in sheet.rows
    )
    caption = [f"<caption>{html.escape(sheet.caption, False)}</caption>"] * bool(sheet.caption)
    lines = [*caption, f"<thead><tr>{head}</tr></thead>", "<tbody>", *(f"<tr>{row}</tr>" for row in body), "</tbody>"]
    return "\n".join(['<table border="1" class="dataframe">', *lines, "</table>\n"])
