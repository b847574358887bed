"""Gene sets (GMT): on each line a name, a description and then the members, all between tabs."""

from __future__ import annotations

import re

from gpusub._patterns import regex
from gpusub.formats.document import Document
from gpusub.formats.options import Options
from gpusub.formats.sets.lists import Lists
from gpusub.formats.text import Text
from gpusub.inputs.faults import fault_at

_NO_DESCRIPTION = regex(r"|na|n/a|null|none|https?:.*", re.I)


def declares(text: Text) -> bool:
    return text.name.endswith(".gmt") and any("\t" in line for _, line in text.head)


def are_descriptions(genes: Lists, cells: list[str], is_ragged: bool) -> bool:
    """Whether the second column is plainly no member: a link, a placeholder, the name again, or a phrase."""
    if all(_NO_DESCRIPTION.fullmatch(cell) for cell in cells):
        return True
    are_phrases = not any(" " in gene for gene in genes.counts)
    pairs = zip(cells, genes.names or [], strict=True)
    return is_ragged and all(
        cell == name or (are_phrases and " " in cell) or _NO_DESCRIPTION.fullmatch(cell) for cell, name in pairs
    )


def read(text: Text, options: Options) -> Document:
    rows = [(line, [cell.strip() for cell in content.split("\t")]) for line, content in text.lines() if content.strip()]
    if stray := next((line for line, cells in rows if len(cells) < 2 and cells[0][0] != "#"), None):
        raise fault_at(stray, "a GMT line has a name, a description and members, between tabs. Correct it.")
    return Lists([cells for _, cells in rows if len(cells) > 1]).after(2).as_sets(options)
