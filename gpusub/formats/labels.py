"""Labels that a spreadsheet or a typist has spelled in more than one way."""

from __future__ import annotations

import re
import unicodedata

from gpusub._errors import a_few
from gpusub.objectives.base import Labels

_UNPADDED_NUMBER = re.compile(r"(0|[1-9][0-9]{0,14})(\.[0-9]*)?([eE]\+?(0?[0-9]|1[0-4]))?")


def appearance(label: str) -> str:
    """The same for labels that look the same, such as a composed and a decomposed ë."""
    return " ".join(unicodedata.normalize("NFKC", label).split())


def one_spelling(names: list[str], notes: list[str]) -> list[str]:
    """Where all are whole numbers and one column was saved as floats, 1.0 and 1 are one node."""
    distinct = set(names)
    if not all(_UNPADDED_NUMBER.fullmatch(name) and float(name).is_integer() for name in distinct):
        return names
    plain = {name: f"{float(name):.0f}" for name in distinct}
    if len(set(plain.values())) == len(plain):
        return names
    notes.append("Whole numbers that are spelled in several ways, such as 1 and 1.0, were taken as one node.")
    return [plain[name] for name in names]


def doubts_about(labels: Labels) -> list[str]:
    if not isinstance(labels, list):
        return []
    seen: dict[str, str] = {}
    for label in labels:
        if (other := seen.setdefault(appearance(label), label)) != label:
            return [f"The labels {other!a} and {label!a} look alike, but were kept apart. Spell them one way to merge."]
    words = [label for label in labels if not label.removeprefix("-").isdecimal()]
    if 0 < 5 * len(words) <= len(labels) and len(words) < 10:
        return [f"The labels are numbers, except {a_few(words)}. If those are no nodes, remove their rows."]
    return []
