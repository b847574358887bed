"""The elements' names, and finding elements by them."""

from __future__ import annotations

from collections import Counter
from collections.abc import Container, Hashable, Iterable, Sequence
from numbers import Real
from typing import Any

import numpy as np

from gpusub._errors import InputError, a_few, warn
from gpusub._patterns import regex
from gpusub._types import Selection
from gpusub.model.ragged import distinct

Labels = range | np.ndarray | list[Any]  # large numeric files never become lists unless asked
_PLAIN_INTEGER = regex(r"0|-?[1-9][0-9]{0,17}")


def as_list(labels: Iterable[Hashable]) -> list[Any]:
    return labels.tolist() if hasattr(labels, "tolist") else list(labels)


def as_texts(labels: Labels) -> list[str]:
    return [str(label) for label in as_list(labels)]


def labels_at(labels: Labels, indices: np.ndarray) -> list[Any]:
    return labels[indices].tolist() if isinstance(labels, np.ndarray) else [labels[i] for i in indices.tolist()]


def column_list(columns: object) -> tuple[str, ...] | None:
    """From names or numbers, in a list or between commas."""
    if columns is not None and not isinstance(columns, Sequence):
        raise InputError(f"Columns are given by names or numbers, such as ['caller', 'callee'], not {columns!r}.")
    names = columns.split(",") if isinstance(columns, str) else columns
    return None if names is None else tuple(str(name).strip() for name in names)


def checked_labels(labels: Iterable[Hashable] | None, n: int) -> Labels:
    if labels is None:
        return range(n)
    listed = as_list(labels)
    if len(listed) != n:
        raise InputError(f"There are {len(listed)} labels for {n} elements. Give one for each.")
    try:
        repeated = [label for label, count in Counter(listed).items() if count > 1]
    except TypeError as error:
        raise InputError(f"Labels must be hashable, such as numbers, strings or tuples ({error}).") from None
    if repeated:
        raise InputError(f"These labels are repeated: {a_few(repeated)}. Give each element its own.")
    return listed


def is_missing(label: object) -> bool:
    if isinstance(label, float | np.floating):
        return bool(np.isnan(label))
    return label is None or type(label).__name__ in ("NAType", "NaTType")


def numbered(names: Iterable[Any]) -> tuple[np.ndarray, list[Any]]:
    """A number for each name, in order of first appearance, and the distinct names."""
    numbers: dict[Any, int] = {}
    try:
        indices = np.fromiter((numbers.setdefault(name, len(numbers)) for name in names), np.int64)
    except TypeError as error:
        raise InputError(f"Labels must be hashable, such as numbers, strings or tuples ({error}).") from None
    return indices, [name.item() if isinstance(name, np.generic) else name for name in numbers]


def numbered_ids(ids: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Indices into the distinct ids, and those in rising order. Memory follows their number, not their size."""
    if len(ids) and ids.min() >= 0 and ids.max() <= 4 * len(ids):
        present = np.zeros(ids.max() + 1, bool)
        present[ids] = True
        return (present.cumsum(dtype=np.int32) - 1)[ids], np.flatnonzero(present)
    order = np.argsort(ids)
    labels, indices = distinct(ids[order]), np.empty(len(ids), np.int32)
    for first in range(0, len(ids), 2**20):  # searching in sorted order stays in the cache
        indices[order[first : first + 2**20]] = np.searchsorted(labels, ids[order[first : first + 2**20]])
    return indices, labels


def as_labels(names: list[str]) -> Labels:
    """Numbers if every name prints back as it was written; otherwise the text, so that 007 stays 007."""
    return np.array([int(name) for name in names], np.int64) if all(map(_PLAIN_INTEGER.fullmatch, names)) else names


def numbered_names(names: list[str]) -> tuple[np.ndarray, Labels]:
    indices, distinct_names = numbered(names)
    labels = as_labels(distinct_names)
    return numbered_ids(labels[indices]) if isinstance(labels, np.ndarray) else (indices, labels)


def indices_of(selection: Selection, labels: Labels, what: str) -> np.ndarray:
    """The positions of some labels. Text stands for a number that prints the same, as typed in a shell."""
    wanted = [selection] if isinstance(selection, str) or not isinstance(selection, Iterable) else as_list(selection)
    if not wanted:
        return np.zeros(0, np.int64)
    if all(isinstance(label, bool | np.bool_) for label in wanted) and len(wanted) == len(labels):
        return np.flatnonzero(np.array(wanted))
    labels = as_list(labels)
    position = {str(label): i for i, label in enumerate(labels)} | {x: i for i, x in enumerate(labels)}
    if len(wanted) == len(labels) and _is_mask(wanted, position):
        warn(f"{what} holds a 0 or 1 for each element, so it was read as a mask. Give labels, or an array of bool.")
        return np.flatnonzero(np.array(wanted))
    try:
        unknown = [label for label in wanted if label not in position]
    except TypeError:
        raise InputError(f"{what} must be a flat list of labels.") from None
    if unknown:
        raise InputError(f"{what} names unknown elements: {a_few(unknown)}. Labels look like {labels[0]!r}.")
    return np.array([position[label] for label in wanted], np.int64)


def _is_mask(wanted: list[Hashable], known: Container[Hashable]) -> bool:
    """As labels, these would repeat or be unknown."""
    is_binary = all(isinstance(bit, Real) and bit in (0, 1) for bit in wanted)
    return is_binary and (len(set(wanted)) < len(wanted) or not any(bit in known for bit in wanted))
