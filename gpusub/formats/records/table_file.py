"""From a file in any format of tables to a `Table`."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import partial

from gpusub._errors import InputError, one_of
from gpusub.formats import json_file
from gpusub.formats.decoding import decode, notes_on_encoding
from gpusub.formats.options import Options
from gpusub.formats.records import declared, gis
from gpusub.formats.source import Source
from gpusub.formats.tables import arrays, markdown, matlab, parquet, xlsx
from gpusub.formats.tables.text_columns import records_in
from gpusub.formats.text import Text
from gpusub.inputs.table import Table, field_of

OfText = Callable[[Text, Options], Table]
TABLE_FORMATS = (*declared.DECLARED, "geojson", "gpkg", "shapefile")  # that hold features, places or distances
_BINARY: dict[str | None, Callable[[Source, Options], Table]] = {
    "parquet": parquet.as_table,
    "gpkg": gis.of_layers,
    "shapefile": gis.of_layers,
}


def _of_sheet(source: Source, options: Options, of_text: OfText) -> Table:
    sheets = xlsx.read_sheets(source)
    titles = sorted(sheets, key=lambda title: -xlsx.size(sheets[title]))
    titles = [one_of(options.sheet, sheets, "sheet")] if options.sheet else titles
    title, table = xlsx.first_readable(sheets, titles, lambda text: of_text(text, options))
    table.notes += [f"Of its sheets, {title!r} was read. --sheet picks another."] * (len(titles) > 1)
    table.format, table.layout = "xlsx", table.layout[1:]
    return table


def _of_array(source: Source, options: Options) -> Table:
    array = (matlab.read if source.kind == "mat" else arrays.read_numpy)(source, options)
    values, names = array.values, array.values.dtype.names
    if values.dtype.kind in "UV" and not names:
        raise InputError("Its array holds text. Save an array of numbers, with a row for each element.")
    table = Table([], values.size if names else values.shape[0], str(source.kind), None if names else values)
    table.fields = [field_of(name, j, values[name].ravel()) for j, name in enumerate(names or ())]
    table.notes += array.notes
    return table


def _of_any_text(text: Text, options: Options, of_text: OfText, format: str | None) -> Table:
    if format in (None, "json", "geojson") and json_file.declares(text):
        if (features := gis.features_of(content := json_file.parse(text))) is not None:
            return gis.of_geojson(content, features, options)
        table = of_text(json_file.as_table(json_file.unwrapped(content)), options)
        return replace(table, format="json", layout=table.layout[1:])
    if format is None and options.header is None and of_text is records_in:
        format = declared.format_of(text)
    if format not in (None, *declared.DECLARED):
        raise InputError(f"It is no table in the {format} format. Leave the format out.")
    return replace(declared.DECLARED[format][1](text, options), format=format) if format else of_text(text, options)


def _of_decoded(source: Source, options: Options, of_text: OfText, format: str | None) -> Table:
    content, encoding = decode(source.data, options.encoding)
    text, notes = markdown.plain(Text(content, source.name))
    table = _of_any_text(text, options, of_text, format)
    table.layout.insert(0, encoding)
    table.notes[:0] = notes + notes_on_encoding(encoding, options.encoding)
    return table


def read_table(source: Source, options: Options, of_text: OfText = records_in, format: str | None = None) -> Table:
    """`of_text` finds the header and the rows, in the formats that do not declare them."""
    source.check_can_pick(options.sheet)
    readers = {None: partial(_of_decoded, of_text=of_text, format=format), "xlsx": partial(_of_sheet, of_text=of_text)}
    if source.kind and format not in (None, source.kind):
        raise InputError(f"It is in the {source.kind} format, not {format}. Leave the format out.")
    table = (readers | _BINARY).get(source.kind, _of_array)(source, options)
    given: dict[str, object] = {"--encoding": options.encoding} if source.kind not in (None, "shapefile") else {}
    given |= {} if source.kind in readers else {"--header": options.header, "--decimal": options.decimal}
    idle = [flag for flag, one in given.items() if one is not None]
    table.notes += [f"{flag} has no effect on the {source.kind} format." for flag in idle]
    if not table.height or (table.matrix is not None and 0 in table.matrix.shape):
        raise InputError("It holds no data. Check that this is the file that you mean.")
    table.layout, table.skips_incomplete = source.layers + table.layout, options.skips_incomplete
    return table
