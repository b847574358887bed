"""The evidence that a matrix is a graph or a set system, and not a table of measurements or of edges."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from gpusub._errors import InputError, a_few
from gpusub.formats.evidence import Evidence, Proposal, objection
from gpusub.formats.options import Options
from gpusub.formats.tables.labelled_matrix import LabelledMatrix, are_made_up
from gpusub.inputs import column_names
from gpusub.inputs.containers import distance_doubts


def _odd_columns(grid: LabelledMatrix) -> list[int]:
    """The few full columns of other numbers, beside columns of 0 and 1."""
    entries, (height, width) = grid.values.tocoo(), grid.values.shape
    odd = np.unique(entries.col[entries.data != 1])
    are_full = np.bincount(entries.col, minlength=width)[odd] >= 0.9 * height
    return odd.tolist() if 4 * len(odd) <= width and are_full.all() and height > 2 else []


def _has_flags(grid: LabelledMatrix) -> bool:
    """Columns of 0 and 1 among others whose numbers are seldom 1, as in a table of measurements."""
    entries = grid.values.tocoo()
    filled, ones = (
        np.bincount(part, minlength=entries.shape[1]) for part in (entries.col, entries.col[entries.data == 1])
    )
    others = filled > ones
    return bool((((ones[others].sum() + 1) / (filled[others].sum() + 1)) ** filled[~others] < 1e-5).any())


def _of_narrow_bits(grid: LabelledMatrix) -> Evidence:
    """Few columns of 0 and 1 may be an edge list too, with a node 0 and weights of 1."""
    height, width = grid.values.shape
    if min(height, width) > 2 and (grid.rows is None or grid.columns is not None):
        return Evidence.CLEAR
    return Evidence.RIVAL if (grid.values.sum(axis=0) < height).sum() > 1 or width == 2 == height else Evidence.POSSIBLE


def _of_weights(grid: LabelledMatrix, has_names: bool, options: Options) -> Evidence:
    """Weights are all of one kind, with zeros in nearly every column. Measurements are not."""
    (height, width), filled = grid.values.shape, grid.values != 0
    with_zeros, has_negatives = (filled.sum(axis=0) < height).mean(), grid.values.min() < 0
    measures = sum(len(name) > 1 and column_names.is_measure(name) for name in grid.columns or [])
    is_uneven = 3 * measures >= width or _odd_columns(grid) or _odd_columns(grid.transposed())
    if with_zeros < 0.5 or grid.density > 0.9 or is_uneven:
        return Evidence.POSSIBLE if options.use == "similarities" and not has_negatives else Evidence.NONE
    if with_zeros < 0.8 or grid.density > (0.8 if grid.rows else 0.45) or has_negatives or _has_flags(grid):
        return Evidence.POSSIBLE if width > 2 else Evidence.NONE
    if width > 4 or (has_names and grid.columns):
        return Evidence.CLEAR
    links_0_to_0 = filled[:, :2].sum(axis=1).min() == 0  # if it were an edge list
    return Evidence.RIVAL if links_0_to_0 or has_names or grid.is_loopless else Evidence.NONE


def _evidence(grid: LabelledMatrix, options: Options) -> Evidence:
    (height, width), has_names = grid.values.shape, grid.rows is not None and not all(map(str.isdecimal, grid.rows))
    if grid.order and width > 1 and not are_made_up(grid.rows):
        return Evidence.NAMED if has_names or width > 2 else Evidence.RIVAL
    if width < 2 or not grid.values.nnz or (height < 2 and not (has_names and grid.columns)):
        return Evidence.NONE
    if width > 2 and grid.is_symmetric and grid.is_loopless:
        return Evidence.CLEAR
    if grid.is_binary:
        is_narrow = not has_names and width + (grid.rows is not None and grid.columns is None) <= 4
        return _of_narrow_bits(grid) if is_narrow else Evidence.CLEAR
    if width > 3 and grid.is_square and (grid.is_loopless or (grid.values != grid.values.T).nnz == 0):
        return Evidence.CLEAR
    return _of_weights(grid, has_names, options)


def _is_surely_a_graph(grid: LabelledMatrix) -> bool:
    """For a square matrix without names. A set system would be symmetric, or have an empty diagonal, only by chance."""
    n = grid.values.shape[0]
    chance_of_no_loop = (1 - grid.density) ** n
    if grid.is_symmetric:
        return grid.is_loopless or n > 4 or chance_of_no_loop < 0.05
    return grid.is_loopless and (chance_of_no_loop < 0.01 or (grid.is_triangular and grid.values.nnz > 5))


def _formats(grid: LabelledMatrix) -> tuple[str, ...]:
    both = "adjacency", "incidence"
    if are_made_up(grid.rows) or are_made_up(grid.columns):
        return ("incidence",) if not grid.is_square else ("adjacency",) if _is_surely_a_graph(grid) else both
    rows, columns = set(grid.rows or []), set(grid.columns or [])
    overlap = not all(map(str.isdecimal, rows)) and 2 * len(rows & columns) >= min(len(rows), len(columns))
    return ("adjacency",) if grid.order else both if overlap else ("incidence",)


def proposals(grid: LabelledMatrix, options: Options) -> Iterator[Proposal]:
    evidence, (height, width) = _evidence(grid, options), grid.values.shape
    for side, what in ((grid, "column"), (grid.transposed(), "row")):
        if evidence < Evidence.PLAIN and side.columns and (odd := _odd_columns(side)) and min(height, width) > 3:
            fault = f"It is a matrix of 0 and 1 but for the {what} {a_few([side.columns[j] for j in odd])}."
            yield objection(Evidence.NAMED, InputError(f"{fault} Remove that, or give it as costs or weights."))
    doubts = distance_doubts(grid.values.data, height * width - min(height, width))
    if evidence >= Evidence.PLAIN and options.use == "coverage" and doubts:
        yield objection(Evidence.NAMED, InputError(doubts[0]))
        return
    for format in _formats(grid):
        yield Proposal(format, evidence, grid.as_adjacency if format == "adjacency" else grid.as_incidence)
