"""A file of features: which column names the rows, which are the features, and which are neither."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from gpusub._errors import InputError
from gpusub.formats.options import Options
from gpusub.inputs import column_names
from gpusub.inputs.features import Features, is_no_feature, rows_without_an_angle
from gpusub.inputs.labels import Labels, numbered
from gpusub.inputs.roles import costs_in, label_gaps, labels_in
from gpusub.inputs.table import Field, Table, listed


@dataclass
class FeatureTable:
    values: Features
    labels: Labels
    columns: list[str]
    costs: np.ndarray | None = None
    categories: dict[str, list[str]] = field(default_factory=dict)  # the texts that a column's numbers stand for


def _of_matrix(table: Table, values: Features, options: Options, metric: str | None) -> FeatureTable:
    if options.columns or options.label:
        raise InputError("It is an array, which has no columns to pick from. Leave out --columns and --label.")
    faults = rows_without_an_angle(values, metric)
    if isinstance(values, np.ndarray):
        faults.append(("a number is not finite", np.array(~np.isfinite(values).all(axis=1))))
    values = values[table.complete_rows(faults)]
    table.notes += ["The rows have no names, so they are numbered from 0."] * (table.index is None)
    return FeatureTable(values, table.row_labels(), [str(j) for j in range(values.shape[1])])


def _feature_columns(table: Table, options: Options, takes_categories: bool) -> list[Field]:
    if options.columns:
        used = [one for name in options.columns for one in table.all_called(name) or [table.called(name)]]
        if not takes_categories and (texts := [one for one in used if not table.holds_numbers(one)]):
            raise InputError(f"These columns hold text: {listed(texts)}. Pick numbers, or use the metric 'hamming'.")
        return used
    label = None if options.label is None else table.called(options.label)
    return [
        one
        for one in table.fields
        if (one.is_numeric or takes_categories) and not (one.is_empty or one is label or is_no_feature(table, one))
    ]


def _name_of(column: Field) -> str:
    return str(column.place) if column.name is None else column.name


def features_in(
    table: Table, options: Options, metric: str | None = None, like: FeatureTable | None = None
) -> FeatureTable:
    """With the metric "hamming", a column of text is a feature too. Its texts keep the numbers of `like`."""
    if table.matrix is not None:
        matrix = table.matrix
        return _of_matrix(table, matrix if isinstance(matrix, np.ndarray) else matrix.tocsr(), options, metric)
    used = _feature_columns(table, options, metric == "hamming")
    values, faults = np.empty((len(used), table.height)), []
    categories = dict(like.categories) if like else {}
    for row, one in zip(values, used, strict=True):
        if (known := categories.get(_name_of(one), []) if like else []) or (metric == "hamming" and not one.is_numeric):
            numbers, categories[_name_of(one)] = numbered([*known, *table.texts(one)])
            row[:] = numbers[len(known) :]
        else:
            row[:] = table.numbers(one)
        faults += [] if np.isfinite(row).all() else [table.gaps(one, row)]
    faults += label_gaps(table, options.label)
    rows = table.complete_rows(faults + rows_without_an_angle(values.T, metric))
    taken = set(used) if options.columns else {one for one in used if one.is_numeric}
    labels, label = labels_in(table, taken, options.label)
    if label in used and not options.columns:
        values, used = np.delete(values, used.index(label), axis=0), [one for one in used if one is not label]
    if not used:
        raise InputError("It has no column of features. Give numbers, or for categories use the metric 'hamming'.")
    table.use("features", *used)
    priced = [one for one in table.named(column_names.is_plain_cost) if one.is_numeric and one not in table.used]
    unused = [one for one in table.fields if not (one in table.used or one in priced or one.is_empty)]
    if unused and not options.columns:
        table.notes.append(f"These columns are not taken as features: {listed(unused)}. --columns picks them.")
    names = list(map(_name_of, used))
    return FeatureTable(np.ascontiguousarray(values.T[rows]), labels, names, costs_in(table, priced), categories)
