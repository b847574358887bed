"""What a table seems to be, when it holds neither edges nor sets."""

from __future__ import annotations

from gpusub._errors import InputError
from gpusub._patterns import regex
from gpusub.formats import lookalikes
from gpusub.formats.options import Options
from gpusub.formats.tables.pairs import PairTable
from gpusub.formats.text import Text
from gpusub.inputs import column_names
from gpusub.inputs.columns import Column

_COORDINATE = regex(r"[xy](coord\w*|pos)?|lat(itude)?|lo?ng?|longitude|easting|northing")


def are_coordinates(columns: list[Column]) -> bool:
    return sum(one.is_numeric and bool(_COORDINATE.fullmatch(column_names.plain(one.name))) for one in columns) > 1


def looks(text: Text, options: Options) -> str:
    """What a table seems to be, when no reading of it has evidence."""
    try:
        pairs = PairTable(text, options)
    except InputError:
        return f"It is in no format that gpusub knows. {lookalikes.READABLE}"
    return looks_of_columns(pairs)


def looks_of_columns(pairs: PairTable) -> str:
    filled = [column for column in pairs.columns if column.kind != "empty"]
    numeric = [column for column in filled if column.is_numeric]
    are_points = not pairs.table.header and len(filled) <= 3 and [one.kind for one in filled[-2:]] == ["decimal"] * 2
    if are_points or are_coordinates(filled):
        return lookalikes.COORDINATES
    if any(column_names.may_be_distance(one.name or "") for one in numeric) and len(filled) > 2:
        return lookalikes.DISTANCES
    has_keys = not pairs.source.repeats and pairs.source.kind != "decimal" and pairs.source.shares(pairs.target) < 0.5
    if len(filled) < 2 or (len(filled) == 2 and has_keys):
        return lookalikes.NUMBERS
    if numeric and (pairs.table.header or len(pairs.table.widths) == 1):
        return lookalikes.MEASUREMENTS
    return f"Its rows are not plainly edges or sets. {lookalikes.READABLE}"
