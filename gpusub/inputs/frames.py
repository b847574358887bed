"""Data frames of pandas, Polars and Arrow, all seen as pandas sees them."""

from __future__ import annotations

from typing import TYPE_CHECKING

from gpusub.inputs.columns import Column

if TYPE_CHECKING:
    from pandas import DataFrame, Series

_SAMPLE = 20_000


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


def sampled_columns(frame: DataFrame) -> list[Column]:
    head, named = frame.iloc[:_SAMPLE], any(isinstance(name, str) for name in frame.columns)
    cells = head.astype(object).where(head.notna(), "")
    return [
        Column(str(name) if named else None, [str(cell) for cell in cells.iloc[:, j]])
        for j, name in enumerate(frame.columns)
    ]
