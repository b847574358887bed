"""Data frames of pandas, Polars and Arrow, all seen as pandas sees them."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from gpusub.inputs.table import Field, Table

if TYPE_CHECKING:
    from pandas import DataFrame, Series


def as_frame(table: object) -> DataFrame | None:
    """None for what is no data frame."""
    if hasattr(table, "iloc"):
        return table if getattr(table, "ndim", 0) == 2 else None
    if hasattr(table, "collect_schema") and hasattr(table, "lazy"):
        columns = table.lazy().collect().to_dict(as_series=False)
    elif hasattr(table, "to_pydict"):
        columns = table.to_pydict()
    else:
        return None
    import pandas

    return pandas.DataFrame(columns)


def has_default_index(table: DataFrame | Series) -> bool:
    return type(table.index).__name__ == "RangeIndex" and (table.index.start, table.index.step) == (0, 1)


def with_names_as_index(frame: DataFrame) -> DataFrame:
    """Polars has no index, and `read_csv` sets none, so a matrix's row names may be its first column."""
    if frame.shape[1] < 2 or not has_default_index(frame):
        return frame
    first = frame.iloc[:, 0]
    are_names = first.dtype.kind == "O" and first.is_unique and all(isinstance(name, str) for name in first)
    is_matrix = are_names and all(dtype.kind in "biuf" for dtype in frame.dtypes.iloc[1:])
    return frame.iloc[:, 1:].set_axis(first.tolist()) if is_matrix else frame


def _cells(column: Series) -> np.ndarray | list[object]:
    if column.dtype.kind not in "iuf":
        return column.tolist()
    return column.to_numpy(np.float64, na_value=np.nan) if column.hasnans else np.asarray(column)


def table_of_frame(frame: DataFrame) -> Table:
    has_names = any(isinstance(name, str) for name in frame.columns)
    fields = [
        Field(
            str(name) if has_names else None,
            j,
            column.dtype.kind in "iuf",
            partial(_cells, column),
            key=name,
            crs=getattr(column.array, "crs", None),
        )
        for j, (name, column) in enumerate(frame.items())
    ]
    index = frame.index.tolist() if frame.index.is_unique else range(len(frame))
    return Table(fields, len(frame), index=None if has_default_index(frame) else index)


def table_of(given: object) -> Table:
    """Of a data frame, a series of shapes, or anything that may be a matrix."""
    frame = given.to_frame() if hasattr(given, "crs") and hasattr(given, "to_frame") else as_frame(given)
    return Table([], 0, matrix=given) if frame is None else table_of_frame(frame)
