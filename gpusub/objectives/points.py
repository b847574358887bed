"""Rows of features, checked and made ready for a metric, on the host or on the GPU where they lie."""

from __future__ import annotations

from collections.abc import Hashable, Iterable
from typing import NamedTuple, TypeAlias, cast

import numpy as np

from gpusub._errors import InputError, finite_array, one_of, whole_number
from gpusub._types import Array, Matrix, Number
from gpusub.backends.base import Backend, DeviceRows
from gpusub.backends.break_even import Width
from gpusub.backends.choice import choose_backend, repays_a_gpu, with_cpu_in_reserve
from gpusub.backends.cuda.arrays import as_cupy, device_of
from gpusub.inputs.features import ANGLES, CheckedFeatures, Features, checked_features, checked_queries
from gpusub.inputs.labels import Labels, as_list, checked_labels
from gpusub.model.levels import PairLevels
from gpusub.model.similarity import METRICS, in_lanes
from gpusub.objectives.distances import dense

_Labels: TypeAlias = Iterable[Hashable] | None
_Queries: TypeAlias = "Matrix | CheckedFeatures | None"
_MOST_COLUMNS = 8192  # on a GPU; beyond, NumPy's versions add up a row in different orders


class Place(NamedTuple):
    backend: str | Backend = "auto"
    device: Number | None = None


class Points(NamedTuple):
    rows: Features | DeviceRows  # the elements', and after them the queries'
    metric: str  # a correlation has become the cosine, for which the rows have length 1
    labels: Labels
    query_labels: Labels | None

    @property
    def queries(self) -> int:
        return self.rows.shape[0] - len(self.labels)

    @property
    def served(self) -> Labels:
        return self.labels if self.query_labels is None else self.query_labels

    @property
    def gpu_number(self) -> int | None:
        return getattr(self.rows, "gpu_number", None)

    @property
    def host_rows(self) -> Features:
        return self.rows if self.gpu_number is None else cast(DeviceRows, self.rows).on_host()

    def rows_on(self, gpu: Backend) -> DeviceRows:
        return gpu.rows([self.host_rows]) if self.gpu_number is None else cast(DeviceRows, self.rows)

    def backend_for(self, place: Place, cpu_only: str | None, width: Width) -> Backend:
        """Rows that lie on a GPU stay there, however few they are."""
        if cpu_only is None and (hasattr(self.rows, "nnz") or self.rows.shape[1] > _MOST_COLUMNS):
            cpu_only = f"features that are sparse, or have over {_MOST_COLUMNS:,} columns, stay on the CPU"
        home = self.gpu_number
        chosen = choose_backend(
            place.backend,
            None,
            place.device,
            cpu_only,
            suits_gpu=lambda: home is not None or repays_a_gpu(width),
            home=home,
        )
        return chosen.host if cpu_only else chosen

    def pairs(self, purpose: str, cure: str) -> PairLevels:
        if self.gpu_number is not None:
            return cast(DeviceRows, self.rows).pairs(self.metric, self.queries)
        return PairLevels(in_lanes(dense(self.host_rows, purpose, cure)), self.metric, self.queries)


def _name_of(row: int, n: int) -> str:
    return f"Row {row}" if row < n else f"Query {row - n}"


def _check_lengths(lengths: np.ndarray, n: int, metric: str) -> None:
    if zeros := np.count_nonzero(lengths == 0):
        raise InputError(
            f"{_name_of(int(lengths.argmin()), n)} is {ANGLES[metric]}, so it has no {metric}. In all, {zeros:,} of "
            f"the {len(lengths):,} rows are so. Remove them, or use 'euclidean'."
        )
    if not np.isfinite(lengths).all():
        raise InputError(
            f"{_name_of(int(lengths.argmax()), n)} is too long to square its numbers. Scale the features down."
        )


def _of_length_one(rows: Features, n: int, metric: str) -> Features:
    with np.errstate(over="ignore", invalid="ignore"):
        if metric == "correlation":
            rows = np.ascontiguousarray(dense(rows, "the correlation", "Use the metric 'cosine'."))
            rows -= rows[:, :1].copy()  # so that equal numbers give zeros, which their rounded mean would not
            rows -= rows.sum(axis=1, keepdims=True) / rows.shape[1]
        _check_lengths(lengths := np.sqrt((rows * rows).sum(axis=1)), n, metric)
    return rows / lengths[:, None] if isinstance(rows, np.ndarray) else (rows / lengths[:, None]).tocsr()


def _dense_queries(queries: Features) -> np.ndarray:
    return dense(queries, "the queries", "Give sparse features too.")


def _stacked(rows: Features, queries: Features) -> Features:
    if isinstance(rows, np.ndarray):
        return np.ascontiguousarray(np.vstack([rows, _dense_queries(queries)]))
    from scipy.sparse import csr_array, vstack

    return vstack([rows, csr_array(queries)], "csr")


def _on_the_host(features: Matrix, labels: _Labels, metric: str, queries: _Queries) -> Points:
    rows, names, columns = checked_features(features, labels)
    asked = None if queries is None else checked_queries(queries, columns)
    rows = rows if asked is None else _stacked(rows, asked.values)
    if metric in ANGLES:
        rows, metric = _of_length_one(rows, len(names), metric), "cosine"
    return Points(rows, metric, names, asked and asked.labels)


def _on_a_gpu(features: Array, labels: _Labels, metric: str, queries: _Queries, gpu: Backend) -> Points:
    (n, width), parts, query_labels = features.shape, [features], None
    if queries is not None:
        view = as_cupy(queries, "The queries")
        if view is not None and _suits(view) and view.shape[1] == width and device_of(view) == device_of(features):
            asked = CheckedFeatures(view, range(len(view)), range(width))
        else:
            asked = checked_queries(queries, range(width))
        parts.append(_dense_queries(asked.values) if hasattr(asked.values, "nnz") else asked.values)
        query_labels = asked.labels
    names, rows = checked_labels(labels, n), gpu.rows(parts)
    lengths = rows.prepare(centres=metric == "correlation", normalises=metric in ANGLES)
    if len(faulty := np.flatnonzero(lengths == -1)):
        finite_array(rows.row(faulty[0]), f"The numbers of {_name_of(int(faulty[0]), n).lower()}", signed=True)
    _check_lengths(lengths, n, metric)
    return Points(rows, "cosine" if metric in ANGLES else metric, names, query_labels)


def _suits(view: Array) -> bool:
    """The host finds the words for any other array."""
    return view.ndim == 2 and view.size > 0 and view.shape[1] <= _MOST_COLUMNS and view.dtype.kind != "c"


def points_of(features: Matrix, labels: _Labels, metric: str, queries: _Queries, place: Place) -> Points:
    """Features that lie on a GPU stay there, unless the place is the CPU."""
    one_of(metric, dict.fromkeys([*METRICS, *ANGLES]), "metric")
    if (view := as_cupy(features, "The features")) is None or not _suits(view):
        return _on_the_host(features, labels, metric, queries)
    if place.device is not None and whole_number(place.device, "The device number", 0) != device_of(view):
        raise InputError(f"The features are on GPU {device_of(view)}, not {place.device}. Leave out the device.")
    listed = None if labels is None else as_list(labels)  # they may be needed twice

    def prepared(on: Backend) -> Points:
        if on is on.host:
            return _on_the_host(view, listed, metric, queries)
        return _on_a_gpu(view, listed, metric, queries, on)

    return with_cpu_in_reserve(choose_backend(place.backend, None, place.device, home=device_of(view)), prepared)
