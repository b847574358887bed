"""What the files share that give something for each label of a problem, such as its cost."""

from __future__ import annotations

import re
from collections.abc import Callable
from typing import TypeVar

from gpusub._errors import InputError
from gpusub.formats.decoding import decode
from gpusub.formats.labels import appearance
from gpusub.formats.options import Options
from gpusub.formats.source import File, read_source
from gpusub.formats.tables import markdown, parquet, xlsx
from gpusub.formats.text import Text

T = TypeVar("T")


def with_known_forms(given: list[str], names: list[str]) -> list[str]:
    """A label that only looks like one of the names stands for it."""
    if (known := set(names)).issuperset(given):
        return given
    by_appearance = {appearance(name): name for name in names}
    return [name if name in known else by_appearance.get(appearance(name), name) for name in given]


def read_side_file(file: File, options: Options, what: str, headings: str, read: Callable[[Text], T]) -> T:
    """In a workbook, the sheets whose titles match `headings` are tried first."""
    source = read_source(file, options.limits)
    if source.kind == "xlsx":
        sheets = xlsx.read_sheets(source)
        titles = sorted(sheets, key=lambda title: (not re.search(headings, title, re.I), -xlsx.size(sheets[title])))
        return xlsx.first_readable(sheets, titles, read, goes_on=True)[1]
    if source.kind == "parquet":
        return read(parquet.as_text(source, options))
    if source.kind:
        raise InputError(f"The {what} are in the {source.kind} format. Save them as text, one on each line.")
    return read(markdown.plain(Text(decode(source.data, options.encoding)[0]))[0])
