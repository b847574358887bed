"""Benchmarks of budgeted maximum coverage: `m=… n=… knapsack size=…`, m costs, n profits, then an m by n matrix.

The files call what is chosen an item and what is covered an element, the reverse of our words.
"""

from __future__ import annotations

import re

import numpy as np

from gpusub._errors import InputError
from gpusub._patterns import regex
from gpusub.formats.document import Document, Memberships, one_based
from gpusub.formats.options import Options
from gpusub.formats.text import Row, Text, check_count
from gpusub.inputs.cells import is_number, numbers
from gpusub.inputs.faults import fault_at

_COUNTS = regex(r"m\s*=\s*(\d{1,18})[\s,;]+n\s*=\s*(\d{1,18})[\s,;]+knapsack[ _]size\s*=\s*([\d.,]+)", re.I)


def _counts(text: Text) -> tuple[int, re.Match[str]] | None:
    return next(((number, found) for number, line in text.head[:5] if (found := _COUNTS.fullmatch(line))), None)


def declares(text: Text) -> bool:
    return _counts(text) is not None


def _sections(text: Text, first_line: int) -> list[tuple[Row, list[Row]]]:
    sections: list[tuple[Row, list[Row]]] = []
    for line, words in text.rows(first_line):
        if not is_number(words[0]):
            sections.append(((line, words), []))
        elif not sections:
            raise fault_at(line, "numbers stand before the line `The weight of … items`. Add that line.")
        else:
            sections[-1][1].append((line, words))
    return sections


def read(text: Text, options: Options) -> Document:
    if (found := _counts(text)) is None:
        raise InputError("It has no line `m=… n=… knapsack size=…` at its top. Add one, or name another --format.")
    start, counts = found
    m, n = int(counts[1]), int(counts[2])
    options.limits.check(max(m, n), m * n)
    sections, parts = _sections(text, start + 1), []
    for place, (word, count) in enumerate((("weight", m), ("profit", n), ("relation", m * n))):
        if place >= len(sections):
            check_count(text, place, 3, "sections")
        (line, heading), rows = sections[place]
        heading_text = " ".join(heading).lower()
        if word == "weight" and "profit" in heading_text:
            raise fault_at(
                line,
                "the items have profits, so it is a set-union knapsack problem. Give a BMCP instance.",
            )
        if word not in heading_text:
            raise fault_at(line, f"{heading_text!r:.40} stands where the {word} section should start. Correct it.")
        if (found_count := sum(len(words) for _, words in rows)) != count:
            if place < len(sections) - 1:
                raise fault_at(
                    line, f"the section holds {found_count:,} numbers, not {count:,}. Correct it or the counts."
                )
            check_count(text, found_count, count, f"numbers of the {word} section")
        parts.append(rows)
    if len(sections) > 3:
        raise fault_at(sections[3][0][0], "more follows the matrix. Remove it.")
    if stray := next((line for line, words in parts[2] if not {"0", "1"}.issuperset(words)), None):
        raise fault_at(stray, "the relation matrix holds something other than 0 and 1. Correct it.")
    bits = np.frombuffer("".join("".join(words) for _, words in parts[2]).encode(), np.uint8).reshape(m, n)
    costs, profits = (
        numbers([(line, word) for line, words in rows for word in words], options.decimal) for rows in parts[:2]
    )
    elements, items = np.nonzero(bits == ord("1"))
    budget = numbers([(start, counts[3])], options.decimal).item()
    return Document(
        Memberships(elements, items, one_based(m), one_based(n)),
        node_numbers=costs,
        item_weights=profits,
        budget=budget,
    )
