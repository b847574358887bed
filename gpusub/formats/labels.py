"""The spelling of labels: which are the same, which only look so, and which are no labels at all."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Collection, Iterable
from itertools import islice

from gpusub._errors import a_few
from gpusub._patterns import regex
from gpusub.inputs.labels import Labels

_PUNCTUATION = regex(r"[{}\[\]<>=\"`$\\─│]|\w\(|^\(\S*$|:$|^[-+*/|&!#%.]+$|^-\D|^\d+:[\d.]+$|^\.{0,2}/")
_UNPADDED_NUMBER = regex(r"(0|[1-9][0-9]{0,14})(\.[0-9]*)?([eE]\+?(0?[0-9]|1[0-4]))?")


def appearance(label: str) -> str:
    """The same for labels that look the same, such as a composed and a decomposed ë."""
    return " ".join(unicodedata.normalize("NFKC", label).split())


def forms(labels: Iterable[str]) -> set[str]:
    """The labels with every number replaced, so that g7 and g12 have one form."""
    return {re.sub(r"\d+", "0", label) for label in labels}


def have_one_form(labels: Iterable[str]) -> bool:
    found = forms(labels)
    return len(found) == 1 and "0" in min(found)


def are_plain(labels: Collection[str]) -> bool:
    """Whether they are all like g7, or all words."""
    return have_one_form(labels) or all(label.replace(" ", "").isalpha() for label in labels)


def look_like_code(labels: Collection[str]) -> bool:
    return sum(bool(_PUNCTUATION.search(label)) for label in islice(labels, 2000)) > 0.05 * min(len(labels), 2000)


def one_spelling(names: list[str], notes: list[str]) -> list[str]:
    """Where all are whole numbers and one column was saved as floats, 1.0 and 1 are one node."""
    distinct = set(names)
    if not all(_UNPADDED_NUMBER.fullmatch(name) and float(name).is_integer() for name in distinct):
        return names
    plain = {name: f"{float(name):.0f}" for name in distinct}
    if len(set(plain.values())) == len(plain):
        return [plain[name] for name in names] if all("e+" in name for name in distinct) else names  # numpy.savetxt
    notes.append("Whole numbers that are spelled in several ways, such as 1 and 1.0, were taken as one label.")
    return [plain[name] for name in names]


def doubts_about(labels: Labels) -> list[str]:
    if not isinstance(labels, list) or not all(isinstance(label, str) for label in labels[:1]):
        return []
    seen: dict[str, str] = {}
    for label in labels:
        if (other := seen.setdefault(appearance(label).casefold().removesuffix("."), label)) != label:
            shown = f"{other!a} and {label!a}" if appearance(other) == appearance(label) else f"{other!r} and {label!r}"
            return [f"The labels {shown} look alike, but were kept apart. Spell them one way to merge."]
    words = [label for label in labels if not label.removeprefix("-").isdecimal()]
    if 0 < 5 * len(words) <= len(labels) and len(words) < 10:
        return [f"The labels are numbers, except {a_few(words)}. If those are no labels, remove them."]
    return []
