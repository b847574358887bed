"""Parquet, which PyArrow reads. The table then goes the way of any other."""

from __future__ import annotations

import io
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from gpusub._errors import InputError
from gpusub.formats.options import Options, check_room_for
from gpusub.formats.source import Source
from gpusub.formats.text import Text

if TYPE_CHECKING:
    from pyarrow import Array
    from pyarrow.parquet import ParquetFile

_BYTES_FOR_A_CELL = 20  # at the least


def _printable(column: Array) -> Array:
    import pyarrow

    if pyarrow.types.is_nested(column.type):
        return pyarrow.array([repr(list(cell or [])) for cell in column.to_pylist()])
    return column.dictionary_decode() if pyarrow.types.is_dictionary(column.type) else column


def opened(source: Source, options: Options) -> tuple[ParquetFile, dict[str, str]]:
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


def _written(source: Source, options: Options) -> str:
    import pyarrow.csv

    (file, headings), written = opened(source, options), io.BytesIO()
    for batch in file.iter_batches(4096):
        cells = pyarrow.record_batch(
            [_printable(batch.column(name)) for name in headings], names=list(headings.values())
        )
        pyarrow.csv.write_csv(
            cells, written, pyarrow.csv.WriteOptions(include_header=not written.tell(), delimiter="\t")
        )
        source.check_unpacked(written.tell())
    return written.getvalue().decode()


def as_text(source: Source, options: Options) -> Text:
    with errors_explained():
        return Text(_written(source, options), delimiter="\t", has_header=True)


@contextmanager
def errors_explained() -> Iterator[None]:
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
