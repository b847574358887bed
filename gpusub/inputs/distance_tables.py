"""Tells a long table of distances from a matrix, and finds its columns."""

from __future__ import annotations

import re
from collections.abc import Callable
from itertools import combinations

import numpy as np

from gpusub._errors import InputError, a_few
from gpusub._patterns import regex
from gpusub.inputs import column_names
from gpusub.inputs.distance_matrix import distances_in_matrix
from gpusub.inputs.distances import Distances, shortest_of_each_pair
from gpusub.inputs.labels import Labels, as_list, labels_at, numbered, numbered_ids
from gpusub.inputs.places import Roles, demand_column, named_axes, place_columns
from gpusub.inputs.roles import is_distinct, is_whole
from gpusub.inputs.table import Field, Table, listed
from gpusub.inputs.units import unit_in

_SITE = regex(
    r"sites?|facilit(y|ies)|fac|stores?|candidates?|stations?|depots?|hospitals?|clinics?|schools?|warehouses?"
)
_POINT = regex(r"demand|customers?|clients?|points?|tracts?|homes?|zones?|blocks?|households?|patients?|incidents?")


def _filled(table: Table) -> list[Field]:
    """Without the row numbers that pandas and R write."""
    fields = [one for one in table.fields if not one.is_empty]
    return fields[1:] if len(fields) > 3 and fields[0].name == "" and table.sample(fields[0]).counts_rows else fields


def _keys(table: Table) -> list[Field]:
    """The columns that may name a site or a point."""

    def is_key(one: Field) -> bool:
        if not one.is_numeric or (one.name and column_names.is_label(one.name)):
            return not (one.is_numeric and column_names.is_row_number(one.heading))
        is_measure = column_names.is_measure(one.heading) or column_names.may_be_distance(one.heading)
        return not (is_measure or column_names.is_demand(one.heading)) and is_whole(table, one)

    return list(filter(is_key, _filled(table)[: column_names.MOST_COLUMNS]))


def _length_columns(table: Table, test: Callable[[str], bool] = column_names.may_be_distance) -> list[Field]:
    return [one for one in table.named(test) if table.holds_numbers(one)]


def _repeat(table: Table, keys: list[Field]) -> bool:
    return sum(not is_distinct(table, one) for one in keys[:8]) > 1


def lists_distances(table: Table) -> bool:
    """Whether it has a column of distances, and two whose labels repeat though their pairs hardly do."""
    keys = _keys(table)[:8] if _length_columns(table, column_names.is_distance) else []
    repeating = [table.texts(one) for one in keys if not is_distinct(table, one)]
    return any(len(set(zip(*pair, strict=True))) >= 0.75 * table.height for pair in combinations(repeating, 2))


def holds_places(table: Table) -> bool:
    return bool(named_axes(table, table.fields)[0] or place_columns(table))


def _is_long(table: Table) -> bool:
    fields, names = _filled(table), [one.heading for one in table.fields]
    fields = [one for one in fields if len(fields) < 4 or not column_names.is_demand(one.heading)]
    if len(fields) < 3 or not (table.format or any(names) or not fields[0].is_numeric):
        return False
    lengths, texts = _length_columns(table), [one for one in fields[:2] if not one.is_numeric]
    if column_names.named_ends(names) or (lengths and len(fields) == 3 and len(lengths) == 1):
        return True
    if texts and not is_distinct(table, texts[0]) or (len(texts) == 2 and len(fields) == 3):
        return True
    return (bool(lengths) and _repeat(table, _keys(table))) or (len(fields) == 3 and _repeat(table, _keys(table)[:2]))


def _numbered(table: Table, column: Field) -> tuple[np.ndarray, Labels]:
    labels = table.labels(column)
    return numbered_ids(labels) if isinstance(labels, np.ndarray) and labels.dtype.kind == "i" else numbered(labels)


def _for_each(owners: np.ndarray, values: np.ndarray) -> np.ndarray | None:
    """The one number that each has in all the rows that give one, if there is such."""
    each, given = np.full(owners.max() + 1, np.nan), np.isfinite(values)
    each[owners[given]] = values[given]
    return each if (each[owners[given]] == values[given]).all() else None


def _named_like(keys: list[Field], pattern: re.Pattern[str]) -> list[Field]:
    return [one for one in keys if any(map(pattern.fullmatch, column_names.words(one.heading)))]


def _ends(table: Table, keys: list[Field], demand: Field | None) -> tuple[list[Field], bool]:
    """The columns of the sites and of the points, and whether anything but their order says which is which."""
    sites, points = _named_like(keys, _SITE), _named_like(keys, _POINT)
    sites, points = [one for one in sites if one not in points], [one for one in points if one not in sites]
    if len(sites) == len(points) == 1:
        return sites + points, True
    named = column_names.named_ends([one.heading for one in keys])
    repeating = [one for one in keys if not is_distinct(table, one)]
    ends = [keys[j] for j in named] if named else repeating if len(repeating) == 2 else keys
    if len(ends) != 2:
        return ends, False
    told = [ends[0] in sites or ends[1] in points, ends[1] in sites or ends[0] in points]
    if told[0] == told[1] and demand is not None:  # a point has the same demand in all its rows
        told = [_for_each(_numbered(table, one)[0], table.numbers(demand)) is not None for one in ends[::-1]]
    return ends[::-1] if told == [False, True] else ends, told[0] != told[1]


def _hint(table: Table, *columns: Field) -> str:
    return table.cure(f"--columns {','.join(one.typed for one in columns)}", f"columns={[one.key for one in columns]}")


def _long_columns(table: Table, demand: Field | None) -> list[Field]:
    fields, lengths = [one for one in _filled(table) if one is not demand], _length_columns(table)
    keys = fields if len(fields) == 3 else _keys(table)
    if not (lengths := [one for one in lengths if one is not demand]):
        lengths = fields[-1:] if len(fields) == 3 else [one for one in fields if one.is_numeric and one not in keys]
    keys = [one for one in keys if one not in lengths and one is not demand]
    evidence = demand or next(
        (one for one in table.named(column_names.is_demand) if one.is_numeric and one not in keys), None
    )
    ends, is_told = _ends(table, keys, evidence)
    if len(ends) != 2 or not lengths:
        raise InputError(
            f"It has the columns {listed(fields)}, and it is not plain which hold the site, the demand point and the "
            f"distance. Name those, in that order, with {table.cure('--columns A,B,C', 'columns=')}."
        )
    if lengths[1:]:
        hints = " or ".join(_hint(table, *ends, one) for one in lengths[:5])
        raise InputError(f"The distance may be in any of its columns {listed(lengths)}. Pick one: {hints}.")
    if not is_told or not column_names.may_be_distance(lengths[0].heading):
        table.notes.append(
            f"The column {ends[0]} was taken for the sites, {ends[1]} for the demand points and {lengths[0]} for the "
            f"distance. For the other way round, pass {_hint(table, *ends[::-1], *lengths)}."
        )
    return ends + lengths


def _of_long_table(table: Table, columns: tuple[str, ...] | None, demand: Field | None, swaps: bool) -> Distances:
    if columns and len(columns) != 3:
        raise InputError(f"The columns {','.join(columns)} are not a site, a demand point and a distance. Name three.")
    *ends, length = [table.called(name) for name in columns] if columns else _long_columns(table, demand)
    site, point = ends[::-1] if swaps else ends
    if len({site, point, length}) < 3:
        raise InputError("The site, the demand point and the distance each need a column of their own. Name three.")
    table.complete_rows([table.gaps(site), table.gaps(point)])
    (sites, site_labels), (points, point_labels) = _numbered(table, site), _numbered(table, point)
    kept = shortest_of_each_pair(sites, points, lengths := table.numbers(length), table.notes)
    found = Distances(sites[kept], points[kept], lengths[kept], site_labels, point_labels, unit_in(length.heading))
    for role, column in {"sites": site, "points": point, "distances": length, "weights": demand}.items():
        table.use(role, column)
    if demand and (each := _for_each(points, table.numbers(demand))) is None:
        raise InputError(
            f"The column {demand} differs between the rows of one demand point in {point}. Give each point one "
            f"demand or, if those are the sites, pass {_hint(table, point, site, length)}."
        )
    found.weights, found.site_column = each if demand else None, site
    return found


def distances_in(
    table: Table, columns: tuple[str, ...] | None, roles: Roles, swaps: bool = False, is_matrix: bool = False
) -> Distances:
    """With `swaps`, the sites and the points change places."""
    is_long = bool(columns) or (not is_matrix and bool(table.fields) and _is_long(table))
    if (columns and (is_matrix or not table.fields)) or (is_long and roles.label):
        raise InputError("The columns are named in a long table, and the label in a matrix. Leave out the other.")
    if not table.height and table.fields:
        raise InputError("The table of distances has no rows. Give one for each pair.")
    if is_long:
        found = _of_long_table(table, columns, demand_column(table, roles), swaps)
    else:
        found = distances_in_matrix(table, roles, swaps, is_matrix)
    if not len(found.lengths):
        raise InputError("It holds no distances. Give a row for each site and a column for each demand point.")
    if found.weights is not None and len(lacking := np.flatnonzero(~np.isfinite(found.weights))):
        raise InputError(f"These points have no demand: {a_few(labels_at(found.point_labels, lacking))}. Fill it in.")
    _note_missing_pairs(found, table)
    return found


def _note_missing_pairs(found: Distances, table: Table) -> None:
    """Where the sites are the points, a table often lists each pair one way, and no place with itself."""
    shared = set(as_list(found.site_labels)) & set(as_list(found.point_labels))
    if found.missing and 2 * len(shared) >= min(len(found.site_labels), len(found.point_labels)) and table.fields:
        network = table.cure(" If its rows are the edges of a network, pass --format edges.", "")
        table.notes.append(
            f"It has no distance for {found.missing:,} pairs, so those are out of reach, even from a place to itself "
            f"or against the direction that is listed.{network}"
        )
