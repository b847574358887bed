"""GDF, of GUESS and Gephi: a table under `nodedef>`, then one under `edgedef>`."""

from __future__ import annotations

import re

from gpusub._errors import InputError
from gpusub._patterns import regex
from gpusub.formats.document import Document
from gpusub.formats.graphs.parts import GraphParts
from gpusub.formats.options import Options
from gpusub.formats.text import Text
from gpusub.inputs.faults import fault_at

_SECTION = regex(r"\s*(node|edge)def\s*>(.*)", re.I)
# Either kind of quote may stand around a cell, which the csv module does not allow.
_CELL = regex(r"""\s*(?:"((?:[^"\\]|\\.|"")*)"\s*|'((?:[^'\\]|\\.|'(?!\s*(?:,|$)))*)'\s*|([^,]*))(?:,|$)""")


def declares(text: Text) -> bool:
    return any(_SECTION.match(line) for _, line in text.head[:5])


def _cells(line: str) -> list[str]:
    quoted = (double.replace('""', '"') or single or bare.strip() for double, single, bare in _CELL.findall(line))
    return [re.sub(r"\\(['\"])", r"\1", cell) for cell in quoted]


def _defaults(definitions: str) -> dict[str, str]:
    """Each column's name, in order, and its default."""
    columns = [cell.split() for cell in _cells(re.sub(r"\([\d, ]*\)", "", definitions)) if cell]
    return {
        words[0].lower(): words[-1].strip("'\"") if "default" in map(str.lower, words[1:]) else "" for words in columns
    }


def read(text: Text, options: Options) -> Document:
    parts, section, defaults = GraphParts(), "", dict[str, str]()
    for line, content in text.lines():
        if heading := _SECTION.match(content):
            section, defaults = heading[1].lower(), _defaults(heading[2])
        elif section and content.strip(", \t"):
            cells = _cells(content)
            row = defaults | {name: cell for name, cell in zip(defaults, cells, strict=False) if cell}
            if any(cells[len(defaults) :]):
                raise fault_at(
                    line, f"it has more cells than {section}def> names. Put quotes around those with commas."
                )
            if section == "node":
                parts.add_node(row.get("name") or cells[0], row.get("label"))
                continue
            source, target = row.get("node1") or cells[0], row.get("node2") or "".join(cells[1:2])
            if not target or (parts.places and not (source in parts.places and target in parts.places)):
                raise fault_at(line, f"{content!r:.50} is no edge between two of its nodes. Correct the line.")
            parts.add_edge(source, target, row.get("weight") or None, row.get("directed", "1").lower() in ("true", "1"))
    if not section:
        raise InputError("It has no line `nodedef>`. Add one, or name another --format.")
    return parts.document(options, tells_direction="directed" in defaults)
