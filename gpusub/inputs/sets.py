"""Turns the sets that users hold in memory into pairs of an element and an item."""

from __future__ import annotations

from collections.abc import Hashable, Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from gpusub._errors import InputError, warn
from gpusub._types import Numbers, Sets
from gpusub.inputs import column_names
from gpusub.inputs.containers import labelled_numbers
from gpusub.inputs.frames import as_frame, with_names_as_index
from gpusub.inputs.labels import Labels, is_missing, numbered

if TYPE_CHECKING:
    from pandas import DataFrame

_NO_SETS = "The sets must be a list or dict of sets, such as [{1, 2}, {2, 3}]."


@dataclass
class Memberships:
    elements: np.ndarray
    items: np.ndarray
    labels: Labels
    item_labels: Labels
    values: np.ndarray | None = None


def _is_collection(cell: object) -> bool:
    return isinstance(cell, list | set | frozenset | np.ndarray)


def _named_sets_of(frame: DataFrame) -> Iterable[tuple[Hashable, Any]]:
    """A table holds a set in each column, unless it is a long one with a row for each membership."""
    if frame.shape[1] in (1, 2) and any(map(_is_collection, frame.iloc[:, -1])):
        return zip(frame.index if frame.shape[1] == 1 else frame.iloc[:, 0], frame.iloc[:, -1], strict=True)
    if len(frame) > 2 and with_names_as_index(frame).fillna(0).isin([0, 1]).all(axis=None):
        raise InputError("The table is a matrix of 0 and 1. Use Coverage(table), with a row for each element.")
    if frame.shape[1] > 1:
        names = [str(name) for name in frame.columns[:2]]
        named = column_names.name_memberships(*names)
        is_full_pair = frame.shape[1] == 2 and frame.notna().all(axis=None)
        if named or (is_full_pair and (frame.nunique() < len(frame)).any()):  # no set holds an item twice
            side = int(column_names.items_stand_first(*names))
            if frame.iloc[:, side].isna().any():
                raise InputError(f"The column {names[side]!r} has a missing label. Drop those rows with dropna().")
            if not named:
                warn("Each row was read as a set and one of its items. For a set in each column, give dict(table).")
            strengths = [name for name in frame.columns[2:] if column_names.is_strength(str(name))]
            present = (frame[strengths[0]] != 0).tolist() if strengths else [True] * len(frame)
            rows = zip(frame.iloc[:, side].tolist(), frame.iloc[:, 1 - side].tolist(), present, strict=True)
            return ((name, [item] * is_member) for name, item, is_member in rows)
    return frame.items()


def _members(sets: Iterable[Any]) -> list[list[Any]]:
    sets = list(sets)
    if texts := [one for one in sets if isinstance(one, str) and len(one) > 1]:
        cure = "Split it into a list of items, or put it into one."
        if listed := [text for text in texts if set(text) & set(",;|")]:
            raise InputError(f"The set {listed[0]!r:.40} is one string. {cure}")
        warn(f"The set {texts[0]!r:.40} is a string, so each letter counts as an item. {cure}")
    return [[] if is_missing(one) else list(one) for one in sets]


def _labels_and_members(sets: Sets) -> tuple[Labels, np.ndarray, list[list[Any]]]:
    frame = as_frame(sets)
    try:
        if frame is None and not hasattr(sets, "items"):
            members = _members(sets)
            return range(len(members)), np.arange(len(members)), members
        named = list(sets.items() if frame is None and hasattr(sets, "items") else _named_sets_of(frame))
        members = _members(one for _, one in named)
    except TypeError:
        raise InputError(_NO_SETS) from None
    owners, labels = numbered(name for name, _ in named)  # a label that repeats gathers its sets
    return labels, owners, members


def _unreached(items: list[Any], weights: Numbers | None) -> list[Any]:
    """The items that have a weight and lie in no set."""
    if (pairs := labelled_numbers(weights)) is not None:
        given: Iterable[Any] = dict(pairs)
    elif np.ndim(numbers := np.asarray(weights, object)) == 1 and all(type(item) is int for item in items):
        has_more = 0 < len(items) < len(numbers)
        first = None if not has_more else 0 if min(items) == 0 else 1 if max(items) == len(numbers) else None
        given = [] if first is None else range(first, first + len(numbers))
    else:
        return []
    known = set(items)
    return [item for item in given if item not in known] if known.issubset(given) else []


def set_entries(sets: Sets, weights: Numbers | None = None) -> Memberships:
    labels, owners, members = _labels_and_members(sets)
    items, item_labels = numbered(item for one in members for item in one)
    real = [i for i, item in enumerate(item_labels) if not is_missing(item)]
    unreached = _unreached([item_labels[i] for i in real], weights)
    real += range(len(item_labels), len(item_labels) + len(unreached))
    item_labels += unreached
    try:
        # A set of strings iterates in another order in each process, which must not change any result.
        order = sorted(real, key=item_labels.__getitem__)
    except TypeError:
        order = sorted(real, key=lambda item: repr(item_labels[item]))
    place = np.full(len(item_labels), -1)
    place[order] = np.arange(len(order))
    elements, items = owners.repeat([len(one) for one in members]), place[items]
    return Memberships(elements[items >= 0], items[items >= 0], labels, [item_labels[item] for item in order])
