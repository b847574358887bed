"""Rows of features, checked and made ready for a metric."""

from __future__ import annotations

from collections.abc import Hashable, Iterable
from typing import NamedTuple

import numpy as np

from gpusub._errors import InputError, one_of
from gpusub._types import Matrix
from gpusub.inputs.features import ANGLES, CheckedFeatures, Features, checked_features, checked_queries
from gpusub.inputs.labels import Labels
from gpusub.model.levels import PairLevels
from gpusub.model.similarity import METRICS, in_lanes
from gpusub.objectives.distances import dense


class Points(NamedTuple):
    rows: Features  # the elements', and after them the queries'
    metric: str  # a correlation has become the cosine, for which the rows have length 1
    labels: Labels
    query_labels: Labels | None

    @property
    def queries(self) -> int:
        return self.rows.shape[0] - len(self.labels)

    @property
    def served(self) -> Labels:
        return self.labels if self.query_labels is None else self.query_labels

    def pairs(self, purpose: str, cure: str) -> PairLevels:
        return PairLevels(in_lanes(dense(self.rows, purpose, cure)), self.metric, self.queries)


def _check_lengths(lengths: np.ndarray, n: int, metric: str) -> None:
    def name(row: int) -> str:
        return f"Row {row}" if row < n else f"Query {row - n}"

    if zeros := np.count_nonzero(lengths == 0):
        raise InputError(
            f"{name(int(lengths.argmin()))} is {ANGLES[metric]}, so it has no {metric}. In all, {zeros:,} of the "
            f"{len(lengths):,} rows are so. Remove them, or use 'euclidean'."
        )
    if not np.isfinite(lengths).all():
        raise InputError(f"{name(int(lengths.argmax()))} is too long to square its numbers. Scale the features down.")


def _of_length_one(rows: Features, n: int, metric: str) -> Features:
    with np.errstate(over="ignore", invalid="ignore"):
        if metric == "correlation":
            rows = np.ascontiguousarray(dense(rows, "the correlation", "Use the metric 'cosine'."))
            rows -= rows[:, :1].copy()  # so that equal numbers give zeros, which their rounded mean would not
            rows -= rows.sum(axis=1, keepdims=True) / rows.shape[1]
        _check_lengths(lengths := np.sqrt((rows * rows).sum(axis=1)), n, metric)
    return rows / lengths[:, None] if isinstance(rows, np.ndarray) else (rows / lengths[:, None]).tocsr()


def _stacked(rows: Features, queries: Features) -> Features:
    if isinstance(rows, np.ndarray):
        return np.ascontiguousarray(np.vstack([rows, dense(queries, "the queries", "Give sparse features too.")]))
    from scipy.sparse import csr_array, vstack

    return vstack([rows, csr_array(queries)], "csr")


def points_of(
    features: Matrix, labels: Iterable[Hashable] | None, metric: str, queries: Matrix | CheckedFeatures | None = None
) -> Points:
    one_of(metric, dict.fromkeys([*METRICS, *ANGLES]), "metric")
    rows, names, columns = checked_features(features, labels)
    asked = None if queries is None else checked_queries(queries, columns)
    rows = rows if asked is None else _stacked(rows, asked.values)
    if metric in ANGLES:
        rows, metric = _of_length_one(rows, len(names), metric), "cosine"
    return Points(rows, metric, names, asked and asked.labels)
