"""A sweep's axes whose values are subsets: `start`, `include` and `exclude`."""

from __future__ import annotations

import hashlib
from collections.abc import Iterable, Iterator, Mapping
from typing import Any, TypeAlias

import numpy as np

from gpusub._errors import InputError
from gpusub.objectives.start import Start

Selections: TypeAlias = "Start | Iterable[Start] | Mapping[str, Start]"
_LONGEST_NAME = 40


def _is_selection(item: object) -> bool:
    """Text and tuples are labels."""
    return item is None or (isinstance(item, Iterable) and not isinstance(item, str | bytes | tuple))


def _hash(content: list[Any]) -> str:
    return hashlib.sha256(ascii(content).encode()).hexdigest()[:8]


def _name(selection: Start) -> str | None:
    """From its content, so that a store knows it again in any order. None for an empty one."""
    if hasattr(selection, "toarray") or hasattr(selection, "unpack") or getattr(selection, "ndim", 1) > 1:
        bits = np.asarray(selection.toarray() if hasattr(selection, "toarray") else selection)
        return f"{len(bits)} rows {_hash(np.packbits(bits != 0).tolist())}"
    items: list[Any] = (
        list(selection) if isinstance(selection, Iterable) and not isinstance(selection, str) else [selection]
    )
    if is_mask := all(isinstance(item, bool | np.bool_) for item in items):
        items = np.flatnonzero(items).tolist()
    if selection is None or not items:
        return None
    # Zeros and ones may be a mask, where the order counts.
    words = list(map(str, items)) if set(items) <= {0, 1} else sorted(map(str, items), key=lambda x: (len(x), x))
    text = ", ".join(words)
    is_plain = not is_mask and len(text) <= _LONGEST_NAME and text != "none" and text.split(", ") == words
    return text if is_plain else f"{len(items)} elements {_hash([is_mask, *words])}"


def _kept(selection: Start) -> Start:
    return list(selection) if isinstance(selection, Iterator) else selection


def named_selections(given: Selections, what: str) -> dict[str | None, Any]:
    """From one selection, a list of them, or a dict of them by name."""
    if isinstance(given, Mapping):
        if not given:
            raise InputError(f"The dict for {what} is empty. Give at least one selection, or leave it out.")
        return {str(name): _kept(selection) for name, selection in given.items()}
    given = _kept(given)
    axis = list(given) if isinstance(given, list | tuple) and any(map(_is_selection, given)) else [given]
    if len(axis) > 1 and not all(map(_is_selection, axis)):
        raise InputError(f"{what} mixes labels with lists of them. Give a list of lists, one for each selection.")
    try:
        return {_name(selection): selection for selection in map(_kept, axis)}
    except TypeError:
        raise InputError(f"{what} takes labels, a list of lists of them, or a dict of such lists by name.") from None
