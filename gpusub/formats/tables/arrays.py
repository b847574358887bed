"""Arrays as NumPy, SciPy and MATLAB save them: a matrix, or an edge in each row."""

from __future__ import annotations

import io
from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from gpusub._errors import InputError, a_few, finite_array, one_of
from gpusub.formats.document import Document, Memberships, from_entries
from gpusub.formats.evidence import Evidence, Proposal
from gpusub.formats.options import Options
from gpusub.formats.source import Source
from gpusub.formats.tables import matrix_evidence as grid_evidence
from gpusub.formats.tables.labelled_matrix import LabelledMatrix
from gpusub.formats.tables.margins import without_margins
from gpusub.inputs.containers import matrix_entries
from gpusub.inputs.labels import numbered_ids
from gpusub.inputs.network import Network

if TYPE_CHECKING:
    from scipy.sparse import sparray

_USUAL_NAMES = ("a", "adj", "adjacency", "network", "graph", "w", "edges", "problem.a")


@dataclass
class Array:
    values: np.ndarray | sparray
    first_label: int = 0
    names: list[str] | None = None
    notes: tuple[str, ...] = ()

    def grid(self) -> LabelledMatrix:
        from scipy.sparse import csr_array

        rows, columns, values, shape = matrix_entries(self.values)
        column_names = self.names if shape[0] == shape[1] else None
        matrix = csr_array((values, (rows, columns)), shape)
        found = LabelledMatrix(matrix, self.names, column_names, self.first_label, notes=self.notes)
        return without_margins(found) if isinstance(self.values, np.ndarray) else found

    def as_sparse(self) -> Document:
        rows, columns, values, shape = matrix_entries(self.values)
        document = from_entries(rows, columns, None if (values == 1).all() else values, shape, False, self.first_label)
        document.notes += self.notes
        return document

    def _edge_rows(self) -> np.ndarray | None:
        if not isinstance(self.values, np.ndarray):
            return None
        rows = self.values.T if len(self.values) == 2 and self.values.shape[1] > 3 else self.values
        ends = rows[:, :2]
        are_ids = rows.dtype.kind in "iu" or (
            rows.dtype.kind == "f" and (np.abs(ends) < 2**53).all() and (ends == np.rint(ends)).all()
        )
        return rows if rows.shape[1] in (2, 3) and len(rows) and are_ids else None

    def as_pairs(self, memberships: bool = False) -> Document:
        if (rows := self._edge_rows()) is None:
            raise InputError(
                "Pairs are two columns of whole numbers, and perhaps one of weights. Name another --format."
            )
        ends = rows[:, :2].astype(np.int64)
        weights = finite_array(rows[:, 2], "The weights", signed=True) if rows.shape[1] > 2 else None
        if memberships:
            (elements, labels), (items, item_labels) = numbered_ids(ends[:, 0]), numbered_ids(ends[:, 1])
            return Document(Memberships(elements, items, labels, item_labels, weights), notes=list(self.notes))
        indices, labels = numbered_ids(ends.ravel())
        return Document(Network(indices[0::2], indices[1::2], labels, weights), notes=list(self.notes))

    def proposals(self, options: Options) -> Iterator[Proposal]:
        if not isinstance(self.values, np.ndarray) and self.names is None:
            yield Proposal("mtx", Evidence.CLEAR, self.as_sparse)
            return
        rows = self._edge_rows()
        if rows is None or (rows[:1000] == 0).mean() > 0.15 or len(rows) < 10:
            yield from grid_evidence.proposals(self.grid(), options)
        if rows is not None:
            sources, targets = rows[: 10**5].T[:2]
            shared = max(np.isin(sources, targets).mean(), np.isin(targets, sources).mean())
            has_two_sides = not shared and min(sources.min(initial=2), targets.min(initial=2)) <= 1
            are_linked = shared >= 0.3 or has_two_sides or not 8 <= len(rows) <= 10**5
            yield Proposal("edges", Evidence.PLAIN if are_linked else Evidence.POSSIBLE, self.as_pairs)


def checked(values: np.ndarray | sparray, options: Options) -> np.ndarray | sparray:
    if values.ndim != 2 or values.dtype.kind not in "biuf":
        raise InputError(
            f"Its array has {values.dtype} in the shape {values.shape}. Give a matrix of real numbers, or of edges."
        )
    if hasattr(values, "check_format"):
        values.check_format(full_check=True)
    options.limits.check(max(values.shape), values.size)
    return values


def picked(arrays: dict[str, np.ndarray | sparray], options: Options) -> tuple[str, tuple[str, ...]]:
    """The name of the matrix among several variables, and a note if there was a choice."""
    if options.sheet is not None:
        return one_of(options.sheet, arrays, "variable"), ()
    matrices = [
        name for name, one in arrays.items() if one.ndim == 2 and min(one.shape) > 1 and one.dtype.kind in "biuf"
    ]
    usual = [name for name in matrices if name.lower() in _USUAL_NAMES]
    for names in (matrices, usual):
        if len(names) == 1:
            return names[0], (f"Of its matrices, {names[0]!r} was read. --sheet picks another.",) * (len(matrices) > 1)
    if not matrices:
        raise InputError("It holds no matrix of real numbers. Save the adjacency or incidence matrix in it.")
    raise InputError(f"It holds the matrices {a_few(matrices)}. Pick one with --sheet NAME.")


def _from_npy(file: io.BytesIO, size: int) -> np.ndarray:
    """Its header is checked first, since NumPy would allocate whatever that claims."""
    version = np.lib.format.read_magic(file)
    read_header = np.lib.format.read_array_header_1_0 if version == (1, 0) else np.lib.format.read_array_header_2_0
    shape, _, kind = read_header(file)
    if kind.hasobject:
        raise InputError(
            "It holds pickled objects, which could run code when read. Save an array of numbers or strings."
        )
    if np.prod(shape, dtype=float) * kind.itemsize > size:
        raise ValueError("it is shorter than its header says")
    file.seek(0)
    return np.load(file, allow_pickle=False)


def read_numpy(source: Source, options: Options) -> Array:
    import zipfile

    from scipy.sparse import load_npz

    try:
        if source.kind == "npy":
            values = _from_npy(io.BytesIO(source.data), len(source.data))
            return Array(values if values.dtype.kind in "UV" else checked(values, options))
        with zipfile.ZipFile(io.BytesIO(source.data)) as archive:
            members = {name.removesuffix(".npy"): archive.read(name) for name in archive.namelist()}
        arrays = {name: _from_npy(io.BytesIO(data), len(data)) for name, data in members.items()}
        if {"format", "shape"} <= arrays.keys():
            options.limits.check(int(arrays["shape"].max()))
            return Array(checked(load_npz(io.BytesIO(source.data)), options))
        name, notes = picked(arrays, options)
        return Array(checked(arrays[name], options), notes=notes)
    except (InputError, MemoryError):
        raise
    except Exception as error:  # a damaged file fails in zipfile, zlib, NumPy or SciPy
        raise InputError(
            f"It is not a sound array ({error!s:.200}). Save it with numpy.save or scipy.sparse.save_npz."
        ) from None
