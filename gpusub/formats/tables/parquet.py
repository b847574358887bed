"""Parquet, which PyArrow reads."""

from __future__ import annotations

import io
import json
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from gpusub._errors import InputError
from gpusub.formats.options import Options, check_room_for
from gpusub.formats.source import Source
from gpusub.formats.tables.text_columns import spread
from gpusub.formats.text import Text
from gpusub.inputs.geometry import WGS84
from gpusub.inputs.table import Field, Table

if TYPE_CHECKING:
    from pyarrow import Array, ChunkedArray, DataType
    from pyarrow.parquet import ParquetFile

_BYTES_FOR_A_CELL = 20  # at the least


@contextmanager
def _errors_explained() -> Iterator[None]:
    try:
        yield
    except ImportError:
        raise InputError(
            "Parquet needs PyArrow. Install gpusub with its extra `parquet`, or run: pip install pyarrow"
        ) from None
    except (InputError, MemoryError):
        raise
    except Exception as error:  # Arrow's errors have no common base with those of its codecs
        raise InputError(f"It is not a sound Parquet table ({error!s:.200}). Export it again.") from None


def _opened(source: Source, options: Options) -> tuple[ParquetFile, dict[str, str]]:
    """Also returns each column's heading, in the order in which pandas shows them."""
    import pyarrow.parquet

    file = pyarrow.parquet.ParquetFile(io.BytesIO(source.data))
    options.limits.check(entries=file.metadata.num_rows)
    groups = [file.metadata.row_group(i) for i in range(file.num_row_groups)]
    source.check_unpacked(sum(group.total_byte_size for group in groups))
    cells = sum(group.column(j).num_values for group in groups for j in range(group.num_columns))
    check_room_for(cells * _BYTES_FOR_A_CELL, f"{cells:,} cells")
    index = [
        name for name in (file.schema_arrow.pandas_metadata or {}).get("index_columns", []) if isinstance(name, str)
    ]
    names = index + [name for name in file.schema_arrow.names if name not in index]  # pandas stores its index last
    return file, {name: "" if name.startswith("__index_level_") else name for name in names}


def _is_number(kind: DataType) -> bool:
    from pyarrow import types

    return types.is_integer(kind) or types.is_floating(kind) or types.is_decimal(kind) or types.is_boolean(kind)


def _printable(column: Array | ChunkedArray) -> Array | ChunkedArray:
    """Bytes that are no text come as hexadecimal digits, which is also how a geometry is written."""
    import pyarrow

    try:
        return column.cast(pyarrow.large_string())
    except pyarrow.ArrowException:
        cells = column.to_pylist()
        texts = [cell.hex() if isinstance(cell, bytes) else None if cell is None else str(cell) for cell in cells]
        return pyarrow.array(texts, pyarrow.large_string())


@_errors_explained()
def _cells(column: ChunkedArray) -> np.ndarray | list[str]:
    import pyarrow

    is_integer = pyarrow.types.is_integer(column.type)
    if not _is_number(column.type) or (is_integer and column.null_count):  # doubles would round long ids
        return [cell.strip() for cell in _printable(column).fill_null("").to_pylist()]
    return (column if is_integer or pyarrow.types.is_floating(column.type) else column.cast("float64")).to_numpy()


def _shapes(column: ChunkedArray) -> list[object]:
    """GeoParquet holds them as WKB, or points as their x and y."""
    return [
        {"type": "Point", "coordinates": (one["x"], one["y"])} if isinstance(one, dict) else one
        for one in column.to_pylist()
    ]


@_errors_explained()
def _lists(name: str, column: ChunkedArray) -> np.ndarray:
    import pyarrow.compute

    if len(lengths := pyarrow.compute.list_value_length(column).drop_null().unique()) != 1:
        raise InputError(f"The lists in its column {name!r} differ in length. Give all the same, or pass --columns.")
    values = pyarrow.compute.list_flatten(column).cast("float64").to_numpy().reshape(-1, lengths[0].as_py())
    if not column.null_count:
        return values
    matrix = np.full((len(column), values.shape[1]), np.nan)
    matrix[column.is_valid().to_numpy()] = values
    return matrix


@_errors_explained()
def as_table(source: Source, options: Options, spreads_lists: bool = True) -> Table:
    import pyarrow

    (file, headings), fields = _opened(source, options), list[Field]()
    columns, shapes = file.read(), json.loads((file.schema_arrow.metadata or {}).get(b"geo", "{}"))
    for name, heading in headings.items():
        kind, is_empty = (column := columns[name]).type, column.null_count == len(column)
        has_lists = pyarrow.types.is_nested(kind) and hasattr(kind, "value_type") and _is_number(kind.value_type)
        if name == shapes.get("primary_column"):
            fields.append(
                Field(
                    heading,
                    len(fields),
                    False,
                    partial(_shapes, column),
                    crs=shapes["columns"][name].get("crs", WGS84) or "",
                )
            )
        elif has_lists and spreads_lists and not is_empty:
            width = len(column[column.is_valid().index(True).as_py()])
            fields += spread(heading, len(fields), width, partial(_lists, heading, column))
        else:
            fields.append(Field(heading, len(fields), _is_number(kind), partial(_cells, column), is_empty))
    return Table(fields, len(columns), "parquet", skips_incomplete=options.skips_incomplete)


@_errors_explained()
def as_text(source: Source, options: Options, most_cells: float = np.inf) -> Text:
    """For the evidence on what it holds, and for matrices and lists."""
    import pyarrow.csv

    (file, headings), written, cells = _opened(source, options), io.BytesIO(), 0
    for batch in file.iter_batches(4096):
        columns = [batch.column(name) for name in headings]
        columns = [one if _is_number(one.type) else _printable(one) for one in columns]
        style = pyarrow.csv.WriteOptions(include_header=not written.tell(), delimiter="\t")
        pyarrow.csv.write_csv(pyarrow.record_batch(columns, names=list(headings.values())), written, style)
        source.check_unpacked(written.tell())
        if (cells := cells + len(batch) * len(columns)) > most_cells:
            break
    text = Text(written.getvalue().decode(), delimiter="\t", has_header=True)
    text.is_top = cells < file.metadata.num_rows * len(headings)
    return text
