"""Tables of pairs, and lists of sets: edge lists, CSV and TSV, membership tables, and one set on each line."""

from __future__ import annotations

import re
from collections import Counter
from dataclasses import replace

import numpy as np

from gpusub._errors import InputError
from gpusub.formats.cells import are_whole, is_number, numbers
from gpusub.formats.document import Document, Memberships, numbered_ids, numbered_names, one_based
from gpusub.formats.faults import cut_short, fault_at
from gpusub.formats.labels import doubts_about, one_spelling
from gpusub.formats.options import Options
from gpusub.formats.tables.table import Table
from gpusub.formats.text import Text
from gpusub.objectives.base import Labels
from gpusub.objectives.column_names import is_weight, named_ends
from gpusub.objectives.network import Network

_SETS = "set|subset|group|element|cluster|community|team|sensor|facility|site|document|doc|test|candidate"
_ITEMS = "item|member|element|covers|covered|tag|topic|skill|word|term|zone|customer|point|product|feature"
_OTHERS = "name|id|label|user|person|author|character|actor|protein|gene|page|node|vertex|parent|child|sender|receiver"
_COLUMN_NAME = re.compile(
    rf"({_SETS}|{_ITEMS}|{_OTHERS}|follower|followee|friend|recipient|left|right|col|column)s?(id|name)?"
)


def _plain(name: str) -> str:
    return re.sub(r"[\W_]", "", name).lower()


def _first_row_is_header(table: Table, notes: list[str]) -> bool:
    line, first = table.sample[0]
    if len(table.sample) == 1 or any(map(is_number, first[:2])):
        return bool(named_ends(first)) and len(first[0]) > 1 and not re.search(r"\d", first[0])
    if not first[0] or any(table.column_is_numeric(j, 1) for j in range(2, len(first)) if not is_number(first[j])):
        return True
    labels = Counter(cell for _, cells in table.sample[1:] for cell in cells[:2])
    if any(is_number(cell) for cell in first[2:]):
        return False
    if table.column_is_numeric(0, 1) and table.column_is_numeric(1, 1):
        return True
    is_named = bool(named_ends(first))
    if is_named and len(first[0]) > 1 and not re.search(r"\d", first[0]):
        return True
    if any(cell in first[:2] for number, cells in table.rows() if number > line for cell in cells[:2]):
        return False
    stems = {re.sub(r"\d+|(?<=[\W_a-z])[AB]$|[\W_][ab]$", "", name) for name in first[:2]}
    if any(re.sub(r"\d+", "", label) in stems or len(label) == len(first[0]) == 1 for label in labels):
        return False  # node1 and node2 above node3 and node4, or u and v above x and y
    if is_named or all(_COLUMN_NAME.fullmatch(_plain(stem)) for stem in stems) or table.column_is_numeric(0, 1):
        return True
    doubt = f"{first[0]!r} and {first[1 % len(first)]!r} appear nowhere else, so they may be a header"
    lone_edges = sum(all(labels[cell] == 1 for cell in cells[:2]) for _, cells in table.sample[1:])
    if table.delimiter and len(table.sample) > 20 and not lone_edges:
        raise fault_at(line, f"{doubt} or an edge. Settle it with --header or --no-header.")
    notes.append(f"{doubt}. They were read as an edge: pass --header if that is wrong.")
    return False


def _holds_sets(table: Table) -> bool:
    """Whether rows of unequal length are sets, rather than edges with a fault or with optional columns."""
    widths, line = table.widths, table.sample[0][0]
    if named_ends(table.sample[0][1]) and len(table.sample[0][1][0]) > 1:
        return False
    extras = [cell for _, cells in table.sample for cell in cells[2:]]
    labels_are_whole = all(are_whole(cells[:2]) for _, cells in table.sample[1:])
    labels_are_text = not any(is_number(cell) for _, cells in table.sample for cell in cells[:2])
    if labels_are_whole and not are_whole(extras) or labels_are_text and any(map(is_number, extras)):
        return False
    usual, count = widths.most_common(1)[0]
    if usual in (2, 3, 4) and (count >= 0.8 * widths.total() or count == widths.total() - 1 > 1):
        if max(widths) == usual or (usual > 2 and count > 10):
            return False
    elif max(widths) > 3 and len(widths) > 1 or (1 in widths and max(widths) == 3):
        first = table.sample[0][1]
        if len(first) == 2 and are_whole(first + extras) and len(table.sample) > 3:
            counts = sorted(map(int, first))
            if counts[0] >= min(len(table.sample) - 1, 100) and counts[1] >= max(map(int, extras)):
                raise fault_at(
                    line,
                    "this looks like a header with counts, but the rest fits no format that has one. If the file is "
                    "not truncated, name its format with --format metis, scp, rail or sets.",
                )
        return True
    elif max(widths) <= 2:
        return False
    odd = next((number for number, cells in table.sample if len(cells) != usual), line)
    raise fault_at(odd, "the rows may be edges with extra columns, or sets. Settle it with --format edges or sets.")


def _read_sets(table: Table, options: Options) -> Document:
    if options.header:
        table.take_header()
    rows = [cells for _, cells in table.rows()]
    labels: Labels = one_based(len(rows))
    if rows and all(cells[0].endswith(":") for cells in rows) and len({cells[0] for cells in rows}) == len(rows):
        labels, rows = [cells[0][:-1] for cells in rows], [cells[1:] for cells in rows]
    rows = [[cell for cell in cells if cell] for cells in rows]
    items, item_labels = numbered_names([cell for cells in rows for cell in cells])
    options.limits.check(max(len(rows), len(item_labels)), len(items))
    sets = Memberships(np.arange(len(rows)).repeat([len(cells) for cells in rows]), items, labels, item_labels)
    return Document(sets, "sets", layout=table.describe())


def _columns(table: Table) -> tuple[int, ...]:
    source, target = named_ends(table.header) or (None, None)
    weight = next((j for j, name in enumerate(table.header) if is_weight(name)), None)
    if source is None or target is None:
        source = int(bool(table.header) and table.header[0] == "")  # pandas' index column
        target = source + 1
    if weight in (None, source, target):
        named_otherwise = len(table.header) > 2 and re.search("time|date|year|id|type", _plain(table.header[2]))
        weight = 2 if {source, target} == {0, 1} and table.column_is_numeric(2) and not named_otherwise else None
    return (source, target) if weight is None else (source, target, weight)


def _read_pairs(table: Table, options: Options) -> tuple[np.ndarray | list[str], np.ndarray | None, str | None]:
    """Source and target of each row in turn, the weights, and what is wrong with the weights."""
    columns = _columns(table)
    if table.numeric and (options.decimal != "," or len(columns) == 2):
        shifted = tuple(column + table.margin for column in columns)
        if plain := table.text.plain_pairs(table.first_line, table.delimiter, shifted, padded_ids_matter=True):
            return plain[0].ravel(), plain[1], None
    ends: list[str] = []
    cells = []
    for line, row in table.rows():
        if row == table.header:
            continue
        if len(row) <= max(columns[:2]) or not row[columns[0]] or not row[columns[1]]:
            raise fault_at(
                line,
                f"{' '.join(row)!r:.60} is not a pair of labels. If the file is truncated, save it again; "
                "if each line is a set, pass --format sets.",
            )
        ends += (row[columns[0]], row[columns[1]])
        if len(columns) > 2:
            cells.append((line, row[columns[2]] if len(row) > columns[2] else ""))
    try:
        return ends, numbers(cells, options.decimal, table.delimiter == ";") if cells else None, None
    except InputError as error:
        return ends, None, str(error)


def _numbered(ends: np.ndarray | list[str]) -> tuple[np.ndarray, Labels]:
    return numbered_ids(ends) if isinstance(ends, np.ndarray) else numbered_names(ends)


def _stems(header: list[str]) -> list[str]:
    return [re.sub(r"(s?(id|name)?|\d+)$", "", _plain(name), count=1) for name in header[:2]]


def _items_stand_first(header: list[str]) -> bool:
    """As in `item,set`. An element covers items, but is itself covered by a set."""
    first, second = _stems(header) if len(header) > 1 else ("", "")
    return first != second and bool(re.fullmatch(_ITEMS, first) and re.fullmatch(_SETS, second))


def _names_memberships(header: list[str], ends: np.ndarray | list[str]) -> bool:
    if len(header) < 2 or named_ends(header):
        return False
    first, second = _stems(header)
    if first == second or first[:-1] == second[:-1]:
        return False
    if re.fullmatch(_SETS, first) or re.fullmatch(_ITEMS, second) or _items_stand_first(header):
        return True
    return len(header) == 2 and len(ends) > 4 and set(ends[0::2]).isdisjoint(ends[1::2])


def _with_declared_counts(text: Text, network: Network, options: Options) -> Network:
    """Applies SNAP's `# Nodes: N Edges: M`."""
    found = (re.match(r"[#%].*nodes:\s*(\d{1,18})\s+edges:\s*(\d{1,18})", line, re.I) for _, line in text.head[:20])
    if (declared := next(filter(None, found), None)) is None:
        return network
    n, labels = int(declared[1]), network.labels
    options.limits.check(n)
    if len(network.sources) < int(declared[2]):
        raise cut_short(text.last_line, len(network.sources), int(declared[2]), "edges")
    if isinstance(labels, np.ndarray) and 0 < len(labels) < n and labels[0] >= 0 and labels[-1] < n + (labels[0] > 0):
        first = int(labels[0] > 0)
        sources, targets = labels[network.sources] - first, labels[network.targets] - first
        return replace(network, sources=sources, targets=targets, labels=range(first, first + n))
    return network


def _says_directed(table: Table) -> bool:
    in_comment = any(re.match(r"[#%].*(?<![-\w])directed", line, re.I) for _, line in table.text.head[:20])
    return in_comment or any(cell.lower() == "directed" for _, cells in table.sample for cell in cells[2:])


def read(text: Text, options: Options, kind: str | None = None) -> Document:
    """`kind` is "edges", "membership" or "sets"; None tells them apart."""
    table = Table(text)
    if kind == "sets":
        return _read_sets(table, options)
    notes = [f"{title!r:.60} above the table was skipped as a title." for title in table.drop_title()]
    if kind is None and not options.header and _holds_sets(table):
        document = _read_sets(table, options)
        document.notes = [*notes, "Each line was read as a set. For edges with extra columns, pass --format edges."]
        return document
    if _first_row_is_header(table, notes) if options.header is None else options.header:
        table.take_header()
    ends, weights, fault = _read_pairs(table, options)
    options.limits.check(entries=len(ends) // 2)
    if kind == "membership" or (kind is None and _names_memberships(table.header, ends)):
        side = int(_items_stand_first(table.header))
        (elements, labels), (items, item_labels) = _numbered(ends[side::2]), _numbered(ends[1 - side :: 2])
        if kind is None:
            covering = ("first", "second")[side]
            notes.append(f"The {covering} column's labels cover the other's. For a graph, pass --format edges.")
        document = Document(Memberships(elements, items, labels, item_labels, weights), "membership")
    else:
        indices, labels = _numbered(ends if isinstance(ends, np.ndarray) else one_spelling(ends, notes))
        network = _with_declared_counts(text, Network(indices[0::2], indices[1::2], labels, weights), options)
        document = Document(network, "edges", _says_directed(table))
    options.limits.check(len(document.content.labels))
    notes += doubts_about(document.content.labels)
    document.weight_fault, document.notes, document.layout = fault, notes, table.describe()
    return document
