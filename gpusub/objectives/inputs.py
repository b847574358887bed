"""Turns the containers that users have into index arrays, without making sparse input dense."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from gpusub._errors import InputError, a_few, finite_array
from gpusub.objectives.base import Labels


def matrix_entries(matrix: Any) -> tuple[np.ndarray, np.ndarray, np.ndarray, tuple[int, int]]:
    """Rows, columns and values of the entries that are not zero, and the shape."""
    if hasattr(matrix, "columns") and hasattr(matrix, "sparse"):
        matrix = matrix.sparse.to_coo()
    if hasattr(matrix, "tocoo") and matrix.ndim == 2:
        entries = matrix.tocsr(copy=True)
        entries.sum_duplicates()
        entries = entries.tocoo()
        rows, columns, values, shape = entries.row, entries.col, entries.data, entries.shape
    else:
        try:
            dense = np.asarray(matrix)
            dense = dense if dense.dtype.kind in "biuf" else np.asarray(dense.tolist(), np.float64)
        except (TypeError, ValueError):
            dense = np.zeros(0)
        if dense.ndim != 2:
            raise InputError(
                "The matrix must hold numbers in two dimensions. For a list of sets use Coverage.from_sets, "
                "for a graph Coverage.from_graph, and for a file gpusub.load."
            )
        rows, columns = np.nonzero(dense)
        values, shape = dense[rows, columns], (dense.shape[0], dense.shape[1])
    present = finite_array(values, "The matrix's entries", signed=True) != 0
    return rows[present], columns[present], values[present].astype(np.float64), shape


def row_labels(table: Any) -> list[Any] | None:
    """The index of a pandas table or series."""
    return table.index.tolist() if hasattr(table, "iloc") else None


def numbered(names: Iterable[Any]) -> tuple[np.ndarray, list[Any]]:
    """A number for each name, in order of first appearance, and the distinct names."""
    numbers: dict[Any, int] = {}
    try:
        indices = np.fromiter((numbers.setdefault(name, len(numbers)) for name in names), np.int64)
    except TypeError as error:
        raise InputError(f"Labels must be hashable, such as numbers, strings or tuples ({error}).") from None
    return indices, [name.item() if isinstance(name, np.generic) else name for name in numbers]


def set_entries(sets: Any) -> tuple[np.ndarray, np.ndarray, Labels, list[Any]]:
    """Element and item of every membership, then the labels of the elements and of the items."""
    by_label = dict(sets.items()) if hasattr(sets, "items") else None
    try:
        members = [list(one) for one in (sets if by_label is None else by_label.values())]
    except TypeError:
        raise InputError("The sets must be a list or dict of sets, such as [{1, 2}, {2, 3}].") from None
    items, item_labels = numbered(item for one in members for item in one)
    try:
        # A set of strings iterates in another order in each process, which must not change any result.
        order = sorted(range(len(item_labels)), key=item_labels.__getitem__)
    except TypeError:
        order = sorted(range(len(item_labels)), key=lambda item: repr(item_labels[item]))
    elements = np.arange(len(members)).repeat([len(one) for one in members])
    labels = range(len(members)) if by_label is None else list(by_label)
    return elements, np.argsort(order)[items], labels, [item_labels[item] for item in order]


def numbers_by_label(numbers: Any, labels: Labels, what: str) -> Any:
    """Puts a dict or a labelled pandas series into the order of `labels`. Anything else is in that order already."""
    is_series = hasattr(numbers, "iloc") and numbers.ndim == 1 and type(numbers.index).__name__ != "RangeIndex"
    if not (is_series or isinstance(numbers, Mapping)):
        return numbers
    wanted = labels.tolist() if isinstance(labels, np.ndarray) else labels
    return in_label_order(list(numbers.items()), list(wanted), f"The {what}")


def in_label_order(pairs: list[tuple[Any, Any]], labels: list[Any], what: str) -> list[Any]:
    given, known = dict(pairs), set(labels)
    faults = {
        "repeated": [label for label, count in Counter(label for label, _ in pairs).items() if count > 1],
        "unknown": [label for label in given if label not in known],
        "missing": [label for label in labels if label not in given],
    }
    if any(faults.values()):
        listed = "; ".join(f"{fault}: {a_few(names)}" for fault, names in faults.items() if names)
        raise InputError(f"{what} do not match the labels ({listed}). Give each label exactly once.")
    return [given[label] for label in labels]
