"""Data that was copied from a Markdown page: in a fenced block, or as a table between bars."""

from __future__ import annotations

import re

from gpusub._errors import InputError
from gpusub._patterns import regex
from gpusub.formats.text import Text

_FENCE = regex(r"(```|~~~)[`~]*\s*[\w+-]*")
_RULE = regex(r"\|?(\s*:?-+:?\s*\|)+(\s*:?-+:?\s*)?")
_MOST_AROUND = 6  # lines of text: with more, it is a document that happens to hold an example


def _only(lines: list[str], kept: range, what: str, frame: int = 0) -> list[str]:
    """The notes on what stands around the data."""
    around = [line for i, line in enumerate(lines) if line.strip() and not kept.start - frame <= i < kept.stop + frame]
    if len(around) > _MOST_AROUND or any(
        _FENCE.fullmatch(line.strip()) or _RULE.fullmatch(line.strip()) for line in around
    ):
        raise InputError(
            f"It is a Markdown page with more than one {what}'s worth of text. Save the data in a file of its own."
        )
    return [f"The text around the Markdown {what} was skipped, from {around[0].strip()!r:.50} on."] if around else []


def _without_fence(text: Text) -> tuple[Text, list[str]]:
    if not any(_FENCE.fullmatch(line) for _, line in text.head[: _MOST_AROUND + 1]):
        return text, []
    lines = text.text.split("\n")
    first, last, *_ = [i for i, line in enumerate(lines) if _FENCE.fullmatch(line.strip())] + [len(lines)]
    notes = _only(lines, range(first + 1, last), "block", frame=1)
    return Text("\n" * (first + 1) + "\n".join(lines[first + 1 : last]) + "\n", text.name), notes


def _cells(line: str) -> list[str]:
    cells = re.split(r"(?<!\\)\|", re.sub(r"^\||(?<!\\)\|$", "", line.strip()))
    return [re.sub(r"^(\*\*|`)(.+)\1$", r"\2", cell.strip()).replace("\\|", "|") for cell in cells]


def _without_bars(text: Text) -> tuple[Text, list[str]]:
    top = text.head[: _MOST_AROUND + 2]
    rule = next(
        (
            number
            for number, line in top[1:]
            if _RULE.fullmatch(line) and "--" in line or line.startswith("|") and _RULE.fullmatch(line)
        ),
        None,
    )
    if rule is None:
        return text, []
    lines = text.text.split("\n")
    end = next((i for i in range(rule, len(lines)) if lines[i].strip() and "|" not in lines[i]), len(lines))
    if any(_RULE.fullmatch(line.strip()) and "--" in line for line in lines[rule:end]):
        raise InputError("It holds several Markdown tables. Save the one that you mean in a file of its own.")
    notes = _only(lines, range(rule - 2, end), "table")
    rows = [_cells(line) if i >= rule - 2 and i != rule - 1 else [] for i, line in enumerate(lines[:end])]
    return Text.of_rows(rows, has_header=True), notes


def plain(text: Text) -> tuple[Text, list[str]]:
    """The data alone, on the same lines as before, and notes on what was left out."""
    text, around_fence = _without_fence(text)
    text, around_table = _without_bars(text)
    return text, around_fence + around_table
