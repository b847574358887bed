"""XML, parsed safely and without its namespaces, which differ between the versions of a format."""

from __future__ import annotations

import re
from typing import TYPE_CHECKING

from gpusub._errors import InputError
from gpusub.formats.text import Text

if TYPE_CHECKING:
    from xml.etree.ElementTree import Element


def refuse_entities(xml: str) -> None:
    if "<!ENTITY" in xml:
        raise InputError("It defines XML entities, which can expand without limit. Remove its DOCTYPE.")


def has_root(text: Text, root: str) -> bool:
    starts = any(line.startswith("<") for _, line in text.head[:3])
    return starts and bool(re.search(rf"<(\w+:)?{root}[\s>]|<!DOCTYPE {root}", text.text[: 2**16]))


def parse(text: Text) -> Element:
    from xml.etree import ElementTree

    refuse_entities(text.text)
    # The text is decoded already, so its declaration no longer holds. Line numbers must stay as they are.
    top = re.match(r"[^<]*(<\?xml[^>]*\?>)?", text.text)
    assert top is not None
    try:
        root = ElementTree.fromstring("\n" * top[0].count("\n") + text.text[top.end() :])
    except (ElementTree.ParseError, UnicodeError) as error:
        raise InputError(f"It is damaged or cut short ({error}). Export it again.") from None
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
    return root


def required(element: Element, attribute: str) -> str:
    if (value := element.get(attribute)) is None:
        raise InputError(f"One of its <{element.tag}> elements has no {attribute}. Correct it, or export it again.")
    return value
