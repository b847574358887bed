"""Checks a table of features, with a row for each element."""

from __future__ import annotations

from collections.abc import Hashable, Iterable
from typing import TYPE_CHECKING, NamedTuple, TypeAlias

import numpy as np

from gpusub._errors import InputError, a_few, finite_array, warn
from gpusub._types import Matrix
from gpusub.backends.cuda.arrays import on_host
from gpusub.inputs import column_names
from gpusub.inputs.containers import row_labels
from gpusub.inputs.frames import as_frame, has_default_index, table_of_frame
from gpusub.inputs.labels import Labels, checked_labels
from gpusub.inputs.roles import is_distinct, is_whole
from gpusub.inputs.table import Field, Table, listed

if TYPE_CHECKING:
    from pandas import DataFrame, Series
    from scipy.sparse import csr_array

Features: TypeAlias = "np.ndarray | csr_array"
_OUTCOMES = ("label", "class", "target", "cluster", "category")
ANGLES = {"cosine": "all zero", "correlation": "constant"}  # those metrics, and the rows that have no angle


class CheckedFeatures(NamedTuple):
    values: Features  # a copy in doubles
    labels: Labels
    columns: Labels


def is_no_feature(table: Table, column: Field) -> bool:
    """Row numbers, ids, classes and costs measure nothing."""
    if (name := column.name) is None:
        return False
    if column_names.plain(name) in _OUTCOMES or (column_names.is_label(name) and is_distinct(table, column)):
        return not column.is_numeric or is_whole(table, column)
    return column_names.is_plain_cost(name)


def rows_without_an_angle(points: Features, metric: str | None) -> list[tuple[str, np.ndarray]]:
    if metric not in ANGLES or not points.shape[1]:
        return []
    ends = points.min(axis=1), points.max(axis=1)
    lowest, highest = (one if isinstance(one, np.ndarray) else one.toarray().ravel() for one in ends)
    is_flat = (lowest == highest) & ((highest == 0) | (metric == "correlation"))
    return [(f"the features are {ANGLES[metric]}, so they have no {metric}", is_flat)]


def _is_text(cells: Series) -> bool:
    import pandas

    return bool(pandas.to_numeric(cells, errors="coerce").isna().all())


def _of_numbers(frame: DataFrame) -> DataFrame:
    """One column of distinct names becomes the index, where there is no other."""
    texts = [j for j, dtype in enumerate(frame.dtypes) if dtype.kind == "O" and _is_text(frame.iloc[:, j])]
    if len(texts) == 1 and has_default_index(frame) and frame.iloc[:, texts[0]].is_unique:
        return frame.drop(columns=frame.columns[texts]).set_axis(frame.iloc[:, texts[0]].tolist())
    if texts:
        raise InputError(
            f"The features must be numbers, but these columns hold text: {a_few(frame.columns[texts].tolist())}. "
            "Drop them, or turn categories into numbers. One column of distinct names may give the labels."
        )
    return frame


def _check_columns(frame: DataFrame) -> None:
    table = table_of_frame(frame)
    numeric = [one for one in table.fields if one.is_numeric]
    table.complete_rows([table.gaps(one, table.numbers(one)) for one in numeric])
    if odd := [one for one in numeric if is_no_feature(table, one)]:
        warn(f"These columns count as features: {listed(odd)}. If they are ids, classes or costs, drop them.")


def checked_features(
    features: Matrix, labels: Iterable[Hashable] | None, signed: bool = True, what: str = "The features"
) -> CheckedFeatures:
    if hasattr(features, "columns") and hasattr(features, "sparse"):
        table, features = features, features.sparse.to_coo()
    elif (table := as_frame(features)) is not None:
        _check_columns(table := _of_numbers(table))
        features = table
    if hasattr(features, "tocsr"):
        from scipy.sparse import csr_array

        points = csr_array(features, dtype=np.float64, copy=True)
        points.sum_duplicates()
        finite_array(points.data, what, signed=signed)
    else:
        points = finite_array(on_host(features), what, signed=signed)  # type: ignore[arg-type]
    if points.ndim != 2 or 0 in points.shape:
        raise InputError(f"{what} have shape {points.shape}. Give a row for each point.")
    names = checked_labels(row_labels(table) if labels is None else labels, points.shape[0])
    return CheckedFeatures(points, names, range(points.shape[1]) if table is None else list(table.columns))


def _are_names(columns: Labels) -> bool:
    return all(isinstance(name, str) and not name.isdecimal() for name in columns) and len(set(columns)) == len(columns)


def checked_queries(queries: Matrix | CheckedFeatures, columns: Labels) -> CheckedFeatures:
    """With the features' columns, which are matched by name where both have names."""
    found = queries if isinstance(queries, CheckedFeatures) else checked_features(queries, None, what="The queries")
    if _are_names(columns) and _are_names(found.columns):
        for side, own, other in (("queries", found.columns, columns), ("features", columns, found.columns)):
            if missing := sorted(set(other) - set(own)):
                raise InputError(
                    f"The {side} lack {a_few(missing)} among their columns of numbers, which are {a_few(list(own))}. "
                    "Give the features and the queries the same headings, with a number in every cell."
                )
        places = {name: place for place, name in enumerate(found.columns)}
        return CheckedFeatures(found.values[:, [places[name] for name in columns]], found.labels, columns)
    if len(found.columns) != len(columns):
        raise InputError(
            f"The queries have {len(found.columns):,} columns, and the features {len(columns):,}. Give both the same."
        )
    return found
