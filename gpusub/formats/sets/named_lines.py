"""Sets whose names stand apart from their members: `name: a, b, c`, or a name and then all members in one cell."""

from __future__ import annotations

import csv
import re
from collections.abc import Iterator

from gpusub._errors import InputError
from gpusub._patterns import regex
from gpusub.formats.evidence import Evidence, Proposal
from gpusub.formats.labels import are_plain, look_like_code
from gpusub.formats.options import Options
from gpusub.formats.sets.lists import Lists
from gpusub.formats.tables.table import TextTable, split_words
from gpusub.formats.tables.totals import names_a_total, without_totals
from gpusub.formats.text import Text
from gpusub.inputs import column_names
from gpusub.inputs.cells import numbers
from gpusub.inputs.columns import Column

_NAMED = regex(r'"?([^:\t{]{1,200}?)\s*(?::"?(?:[\s,;]+|$)|=\s*(?=[{\[]))(.*)')
_TIGHTLY_NAMED = regex(r"([^:\s,;{]{1,200}):([^:]*)")
_BRACKETED = regex(r"[\[{(](.*)[\]})][;,]?|(set\(\))")
_LISTS = regex(r"(items|members|elements|tags|topics|skills|words|terms|zones|genes|neighbou?rs|covers)")


def _split(lists: list[str]) -> list[list[str]]:
    """Splits each text at the separator that they have in common."""
    inner = [(found[1] or "") if (found := _BRACKETED.fullmatch(one.strip())) else one for one in lists]
    mark = next((mark for mark in "\t;|," if any(mark in one.strip(mark + " ") for one in inner)), None)
    if mark is None:
        return [split_words(one.strip(",;")) for one in inner]
    rows = []
    for one in inner:
        quote = "'" if one.lstrip().startswith("'") else '"'
        try:
            cells = next(
                csv.reader([one.replace("\n", mark)], delimiter=mark, quotechar=quote, skipinitialspace=True), []
            )
        except csv.Error as error:
            raise InputError(
                f"A list of members cannot be read ({error}). Look for a quote that is not closed."
            ) from None
        rows.append([cell.strip() for cell in cells if cell.strip()])
    return rows


def _with_colons(text: Text) -> Lists | None:
    head = [line for _, line in text.head if not line.startswith(("# ", "%", "##")) and line != "#"]
    pattern = next(
        (one for one in (_NAMED, _TIGHTLY_NAMED) if head and all(map(one.fullmatch, head[3:] or head[-1:]))), None
    )
    if pattern is None or all(re.search(r":\s.*:\s", line) for line in head):
        return None
    names, members, notes = list[str](), list[str](), list[str]()
    for _, line in text.lines():
        line = line.strip()
        found = pattern.fullmatch(line)
        if not line.strip(",;") or line.startswith(("# ", "%", "##")) or (line[0] == "#" and not found):
            continue
        if found:
            names.append(found[1])
            members.append(found[2].removesuffix('"') if line[0] == '"' and line.count('"') == 2 else found[2])
        elif names or len(notes) > 2:
            return None
        else:
            notes.append(f"{line!r:.60} above the sets was skipped as a title.")
    if len(names) <= len(notes):
        return None
    if len(names) > 2 and names_a_total(names[-1]) and members[-1].isdecimal():
        above = Lists(_split(members[:-1]))
        if members[-1] not in map(str, (len(above.members), len(above.counts), above.counts.total())):
            raise InputError(
                f"Its total, {members[-1]}, counts neither the sets nor their members. Correct or remove it."
            )
        del names[-1], members[-1]
        notes.append("The last line holds a total, and was left out.")
    lists = Lists(_split(members), names, names_stay_text=True, notes=notes)
    return lists if pattern is _NAMED or len({len(cells) for cells in lists.members}) > 1 else None


def _holds_lists(column: Column) -> bool:
    """Whether the cells are lists, rather than names that have a comma or a space, as `Lovelace, Ada` has."""
    cells = [cell for cell in column.cells[:500] if cell]
    if not cells or column.kind in ("decimal", "time") and not _LISTS.fullmatch(column_names.plain(column.name)):
        return False
    lists = Lists(_split(cells))
    lengths = [len(members) for members in lists.members]
    if all(cell[0] + cell[-1] in ("[]", "{}") or cell == "set()" for cell in cells):
        return True
    if max(lengths) < 2 or _LISTS.fullmatch(column_names.plain(column.name)):
        return max(lengths) > 1
    if any(mark in cell for cell in cells for mark in ",;|"):
        return max(lengths) > 2 and lists.recurrence >= 0.2 or any(";" in cell or "|" in cell for cell in cells)
    return max(lengths) > 3 and lists.recurrence >= 0.6 and all(re.search(r"\d", label) for label in lists.counts)


def _in_one_cell(text: Text, options: Options) -> Lists | None:
    table = TextTable(text)
    has_list = any(re.search(r"[\s,;|\[{]", cell) for _, cells in table.sample for cell in cells)
    if not table.delimiter or not 1 < max(table.widths) <= 6 or not has_list:
        return None
    table = without_totals(text, options)
    table.drop_title()
    top = table.sample[0][1]
    is_header = (
        text.has_header
        or not top[0]
        or any(column_names.is_usual(cell) or _LISTS.fullmatch(cell.lower()) for cell in top)
    )
    if len(table.sample) > 1 and (is_header if options.header is None else options.header):
        table.take_header()
    columns = table.columns()
    places = range(int(len(columns) > 2 and columns[0].name == ""), len(columns))  # after the row numbers
    name = next((j for j in places if not _LISTS.fullmatch(column_names.plain(columns[j].name))), places[0])
    listing = [j for j in places if j != name and not columns[name].repeats and _holds_lists(columns[j])]
    if len(places) > 2:
        listing = [j for j in listing if _LISTS.fullmatch(column_names.plain(columns[j].name))]
    if len(listing) != 1 or not all(columns[name].cells) or column_names.named_ends(table.header):
        return None
    rows = [(line, cells + [""] * len(columns)) for line, cells in table.rows()]
    lists = Lists(_split([cells[listing[0]] for _, cells in rows]), [cells[name] for _, cells in rows])
    priced = next((j for j, column in enumerate(columns) if column_names.is_cost(column.name or "")), None)
    if priced is not None and len(set(lists.names or [])) == len(rows):
        lists.costs = numbers([(line, cells[priced]) for line, cells in rows], options.decimal, table.delimiter == ";")
    lists.notes, lists.layout = table.notes, table.describe()
    return lists


def lists_in(text: Text, options: Options) -> Lists | None:
    return (None if options.header else _with_colons(text)) or _in_one_cell(text, options)


def proposals(text: Text, options: Options) -> Iterator[Proposal]:
    if (lists := None if options.header else _with_colons(text)) is not None:
        longer = sum(len(members) > 1 for members in lists.members) / len(lists.members)
        plain = are_plain(lists.counts)
        is_ordinary = longer > 0.7 or (plain and longer > 0) or (lists.recurrence >= 0.2 and (plain or longer >= 0.4))
        has_labels = Column(None, list(lists.counts)).kind in ("whole", "text") and not look_like_code(lists.counts)
        is_record = len(set(lists.names or [])) < max(0.8 * len(lists.members), 2)
        evidence = Evidence.CLEAR if is_ordinary and not is_record else Evidence.POSSIBLE
        yield from lists.proposals("sets", evidence if has_labels else Evidence.NONE, options)
    elif (lists := _in_one_cell(text, options)) is not None:
        yield from lists.proposals("sets", Evidence.CLEAR, options)
