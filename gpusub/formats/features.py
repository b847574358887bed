"""A file of features: which column names the rows, which are the features, and which are neither."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from gpusub._errors import InputError, a_few, one_of
from gpusub._types import Matrix
from gpusub.formats.options import Options
from gpusub.formats.tables.records import Records, names_in
from gpusub.inputs import column_names
from gpusub.inputs.frames import as_frame

if TYPE_CHECKING:
    from pandas import DataFrame

_OUTCOMES = ("label", "class", "target", "cluster", "category")


@dataclass
class FeatureTable:
    values: Matrix
    labels: list[object] | None
    columns: list[str]
    costs: np.ndarray | None = None


def _label_column(frame: DataFrame, among: list[int]) -> int | None:
    """Numbers name the rows only under a heading that says so."""
    is_text = [dtype.kind == "O" for dtype in frame.dtypes]
    headed = [j for j in among if isinstance(name := frame.columns[j], str) and column_names.is_label(name)]
    ranked = [j for j in headed if is_text[j]] + [j for j in among if is_text[j] and j not in headed]
    ranked += sorted((j for j in headed if not is_text[j]), key=lambda j: column_names.is_row_number(frame.columns[j]))
    return next((j for j in ranked if frame.iloc[:, j].is_unique and (is_text[j] or _are_whole(frame, j))), None)


def _are_whole(frame: DataFrame, column: int) -> bool:
    return bool((frame.iloc[:, column] % 1 == 0).all())


def _picked(frame: DataFrame, wanted: tuple[str, ...]) -> Iterator[int]:
    """By name, or by number from 1. The name of a column of lists stands for all its places."""
    by_name, by_list = defaultdict[str, list[int]](list), defaultdict[str, list[int]](list)
    for j, name in enumerate(frame.columns if wanted else ()):
        if isinstance(name, str) and name:
            by_name[name].append(j)
            by_list[re.sub(r"\[\d+\]$", "", name)].append(j)
    for one in wanted:
        if one in by_name or not one.isdecimal():
            yield from by_name.get(one) or by_list[one_of(one, by_list, "column")]
        elif 1 <= int(one) <= frame.shape[1]:
            yield int(one) - 1
        else:
            raise InputError(f"It has {frame.shape[1]} columns, so there is no column {one}. Correct --columns.")


def _is_cost(name: object) -> bool:
    """A price may well be a feature."""
    return column_names.plain(name) in ("cost", "costs")


def _is_no_feature(frame: DataFrame, column: int) -> bool:
    """Row numbers, ids and classes measure nothing."""
    if not isinstance(name := frame.columns[column], str):
        return False
    is_id = column_names.is_label(name) and frame.iloc[:, column].is_unique
    if not (is_id or column_names.plain(name) in _OUTCOMES):
        return _is_cost(name)
    return frame.iloc[:, column].dtype.kind == "O" or _are_whole(frame, column)


def _shown(frame: DataFrame, columns: Iterable[int]) -> str:
    return a_few([name if isinstance(name := frame.columns[j], str) else j + 1 for j in columns])


def _of_frame(records: Records, frame: DataFrame, wanted: tuple[str, ...], takes_categories: bool) -> FeatureTable:
    everything, is_text = range(frame.shape[1]), [dtype.kind == "O" for dtype in frame.dtypes]
    used = list(_picked(frame, wanted))
    label = _label_column(frame, sorted(set(everything) - set(used)))
    used = used or [
        j for j in everything if j != label and (takes_categories or not is_text[j]) and not _is_no_feature(frame, j)
    ]
    if not used:
        raise InputError("It has no column of features. Give numbers, or for categories use the metric 'hamming'.")
    if not takes_categories and (texts := [j for j in used if is_text[j]]):
        raise InputError(f"These columns hold text: {_shown(frame, texts)}. Pick numbers, or use the metric 'hamming'.")
    others = sorted(set(everything) - set(used))
    costs = next((j for j in others if not is_text[j] and _is_cost(frame.columns[j])), None)
    records.check_complete(frame.iloc[:, [j for j in [*used, costs] if j is not None and not is_text[j]]])
    if label is None:
        records.notes.append("No column gives each row a name of its own, so the rows are numbered from 0.")
    else:
        records.layout.append(f"labels from column {label + 1}")
    if not wanted and (unused := [j for j in others if j not in (label, costs)]):
        records.notes.append(f"These columns are not taken as features: {_shown(frame, unused)}. --columns picks them.")
    if any(is_text[j] for j in used):
        values = np.column_stack([frame.iloc[:, j].factorize()[0] if is_text[j] else frame.iloc[:, j] for j in used])
    else:
        values = np.ascontiguousarray(frame.iloc[:, used], float)
    labels, names = None if label is None else names_in(frame, label), [str(frame.columns[j]) for j in used]
    return FeatureTable(values, labels, names, None if costs is None else frame.iloc[:, costs].to_numpy(float))


def features_in(records: Records, options: Options, takes_categories: bool) -> FeatureTable:
    """It adds to the records' notes. With `takes_categories`, a column of text is a feature too."""
    if (frame := as_frame(records.content)) is not None:
        return _of_frame(records, frame, options.columns or (), takes_categories)
    if options.columns:
        raise InputError("It is an array, which has no columns to pick from. Leave out --columns.")
    records.notes.append("The rows have no names, so they are numbered from 0.")
    return FeatureTable(records.content, None, [str(j) for j in range(records.content.shape[1])])
