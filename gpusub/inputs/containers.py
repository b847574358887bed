"""Turns the containers that users have into index arrays, without making sparse input dense."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from gpusub._errors import InputError, a_few, finite_array, warn
from gpusub.inputs.frames import as_frame, has_default_index
from gpusub.inputs.labels import Labels

if TYPE_CHECKING:
    from scipy.sparse import sparray


def numeric_matrix(matrix: object) -> np.ndarray | sparray:
    """Sparse as it is, or else an array of numbers in two dimensions."""
    if hasattr(matrix, "columns") and hasattr(matrix, "sparse"):
        matrix = matrix.sparse.to_coo()
    elif (frame := as_frame(matrix)) is not None:
        matrix = frame.where(frame.notna(), 0)  # as a pivot leaves the pairs that do not occur
    if hasattr(matrix, "tocsr") and getattr(matrix, "ndim", 0) == 2:
        return matrix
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
    return dense


def matrix_entries(matrix: object) -> tuple[np.ndarray, np.ndarray, np.ndarray, tuple[int, int]]:
    """Rows, columns and values of the entries that are not zero, and the shape."""
    if isinstance(numbers := numeric_matrix(matrix), np.ndarray):
        rows, columns = np.nonzero(numbers)
        values, shape = numbers[rows, columns], (numbers.shape[0], numbers.shape[1])
    else:
        entries = numbers.tocsr(copy=True)
        entries.sum_duplicates()
        entries = entries.tocoo()
        rows, columns, values, shape = entries.row, entries.col, entries.data, entries.shape
    present = finite_array(values, "The matrix's entries", signed=True) != 0
    return rows[present], columns[present], values[present].astype(np.float64), shape


def distance_doubts(values: np.ndarray | None, pairs: int) -> list[str]:
    """Coverage asks only whether an entry is there, which says nothing where nearly every pair has one."""
    if values is None or pairs < 6 or not 0.9 * pairs <= len(values) <= 2 * pairs:
        return []
    if len(np.unique(values[:10_000])) < 3:
        return []
    return [
        "Nearly every pair has a number, as in a table of distances or similarities, but coverage counts all numbers "
        "other than 0 alike. For distances pass --radius R or --objective median, or use Coverage.from_distances. "
        "For similarities use facility location."
    ]


LIKE_DISTANCES = (
    "Its numbers count as similarities, so the largest wins. If they are distances, pass --objective median, or use "
    "gpusub.Median."
)


def similarity_doubts(matrix: np.ndarray | sparray) -> list[str]:
    """Among distances, each element is nearest to itself."""
    n, is_dense = matrix.shape[0], isinstance(matrix, np.ndarray)
    is_hollow = is_dense and n == matrix.shape[1] > 2 and not matrix.diagonal().any()
    return [LIKE_DISTANCES] * bool(is_hollow and np.count_nonzero(matrix) >= 0.9 * n * (n - 1))


def row_labels(table: object) -> list[Any] | None:
    """The index of a pandas table or series."""
    return table.index.tolist() if hasattr(table, "iloc") and hasattr(table, "index") else None


def as_printed(numbers: object) -> object:
    """A float32 that prints as 0.1 stands for 0.1, though as a double it is a little more."""
    try:
        array = np.asarray(numbers)
    except (TypeError, ValueError):
        return numbers
    if array.dtype not in (np.float16, np.float32):
        return numbers
    distinct, places = np.unique(array, return_inverse=True)
    digits = np.finfo(array.dtype).precision
    short = np.array([float(f"{number:.{digits}g}") for number in distinct.tolist()])
    return short[places].reshape(array.shape) if (short.astype(array.dtype) == distinct).all() else numbers


def labelled_numbers(numbers: object) -> list[tuple[Any, Any]] | None:
    """The labels and numbers in a dict, a series, or a table of both. None for numbers alone."""
    if isinstance(numbers, Mapping):
        return list(numbers.items())
    if (frame := as_frame(numbers)) is not None:
        if frame.shape[1] == 2 and frame.dtypes.iloc[0].kind == "O":
            return list(zip(frame.iloc[:, 0].tolist(), frame.iloc[:, 1].to_numpy(), strict=True))
        numbers = frame.iloc[:, 0] if frame.shape[1] == 1 else None
    return None if (index := row_labels(numbers)) is None else list(zip(index, np.asarray(numbers), strict=True))


def numbers_by_label(numbers: object, labels: Labels, what: str) -> object:
    """Puts labelled numbers into the order of `labels`. Any others are in that order already."""
    if (pairs := labelled_numbers(numbers)) is None:
        is_column = getattr(numbers, "shape", None) == (len(labels), 1)
        return np.asarray(numbers)[:, 0] if is_column else numbers
    wanted, index = labels.tolist() if isinstance(labels, np.ndarray) else list(labels), [label for label, _ in pairs]
    may_count_rows = type(getattr(numbers, "index", None)).__name__ == "RangeIndex" and row_labels(numbers) == index
    if may_count_rows and set(index) != set(wanted):
        if len(index) == len(wanted):
            warn(
                f"The {what} are a series whose index is not the labels, so they were taken in the order of the "
                f"labels, {a_few(wanted)}. Index the series by label, or give an array."
            )
        return [number for _, number in pairs]
    if may_count_rows and has_default_index(numbers) and index != wanted:
        warn(f"The {what} were matched to the labels by their index. For the order of the labels, give an array.")
    if what in ("costs", "groups") and (others := set(index) - set(wanted)) and set(wanted) <= set(index):
        warn(left_out(what, [label for label in index if label in others]))
        pairs = [pair for pair in pairs if pair[0] not in others]
    return in_label_order(pairs, wanted, f"The {what}")


def left_out(what: str, labels: list[Any]) -> str:
    return f"These have {what}, but are not in the input, and do not count: {a_few(labels)}."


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
