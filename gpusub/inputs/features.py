"""Checks a table of features, with a row for each element."""

from __future__ import annotations

from collections.abc import Hashable, Iterable
from typing import TYPE_CHECKING, TypeAlias

import numpy as np

from gpusub._errors import InputError, a_few, finite_array
from gpusub._types import Matrix
from gpusub.backends.cuda.arrays import on_host
from gpusub.inputs.containers import row_labels
from gpusub.inputs.frames import as_frame, has_default_index
from gpusub.inputs.labels import Labels, checked_labels

if TYPE_CHECKING:
    from pandas import DataFrame, Series
    from scipy.sparse import csr_array

Features: TypeAlias = "np.ndarray | csr_array"


def _is_text(cells: Series) -> bool:
    import pandas

    return bool(pandas.to_numeric(cells, errors="coerce").isna().all())


def _of_numbers(frame: DataFrame) -> DataFrame:
    """One column of distinct names becomes the index, where there is no other."""
    texts = [j for j, dtype in enumerate(frame.dtypes) if dtype.kind == "O" and _is_text(frame.iloc[:, j])]
    if len(texts) == 1 and has_default_index(frame) and frame.iloc[:, texts[0]].is_unique:
        return frame.drop(columns=frame.columns[texts]).set_axis(frame.iloc[:, texts[0]].tolist())
    if texts:
        raise InputError(
            f"The features must be numbers, but these columns hold text: {a_few(frame.columns[texts].tolist())}. "
            "Drop them, or turn categories into numbers. One column of distinct names may give the labels."
        )
    return frame


def checked_features(
    features: Matrix, labels: Iterable[Hashable] | None, signed: bool = True
) -> tuple[Features, Labels, Labels]:
    """A copy in doubles, the rows' labels, and the columns' names."""
    if hasattr(features, "columns") and hasattr(features, "sparse"):
        table, features = features, features.sparse.to_coo()
    elif (table := as_frame(features)) is not None:
        table = features = _of_numbers(table)
    if hasattr(features, "tocsr"):
        from scipy.sparse import csr_array

        points = csr_array(features, dtype=np.float64, copy=True)
        points.sum_duplicates()
        finite_array(points.data, "The features", signed=signed)
    else:
        points = finite_array(on_host(features), "The features", signed=signed)  # type: ignore[arg-type]
    if points.ndim != 2 or 0 in points.shape:
        raise InputError(f"The features have shape {points.shape}. Give a row for each point.")
    names = checked_labels(row_labels(table) if labels is None else labels, points.shape[0])
    return points, names, range(points.shape[1]) if table is None else list(table.columns)
