"""Scores subsets on a GPU under an objective on a table."""

from __future__ import annotations

import cupy
import numpy as np

from gpusub.backends.cuda.device import Device
from gpusub.backends.cuda.pairs import uploaded_pairs
from gpusub.backends.layout import Struct, concave_struct, levels_struct
from gpusub.model.level_table import LevelTable
from gpusub.model.levels import Levels, PairLevels, SparseLevels

_ALWAYS, _NEVER = -1, -2  # see pack_subsets in kernels/cuda/columns.cuh
_MOST_BYTES = 2**28


def _uploaded(device: Device, table: LevelTable) -> tuple[Struct, Struct]:
    if table.pairs:
        return uploaded_pairs(device, table.pairs), concave_struct(None)
    return device.kept_for(
        table.levels,
        lambda: (levels_struct(table.levels, place=cupy.asarray), concave_struct(table.concave, cupy.asarray)),
    )


def _turns_for_a_column(levels: Levels, members: int) -> float:
    """A thread keeps about four loads under way."""
    if isinstance(levels, SparseLevels):
        return 1 + levels.entries / max(levels.shape[1], 1) / 2
    return levels.shape[0] / 128 + members * (levels.dimensions[1] / 4 if isinstance(levels, PairLevels) else 1)


def table_values(device: Device, table: LevelTable, bits: cupy.ndarray, most_members: int) -> cupy.ndarray:
    """Of the rows of a bool matrix, none of which holds more members than that."""
    (levels, concave), launch, (n, columns) = _uploaded(device, table), device.launcher(), table.levels.shape
    places = np.full(n, _NEVER, np.int32)
    places[table.rows[:-1]], places[table.included] = np.arange(table.n), _ALWAYS
    on_device, words = cupy.asarray(places), -(-n // 32)
    cells = device.at_once(_turns_for_a_column(table.levels, most_members + len(table.included)))

    def in_chunks(chunk: int) -> cupy.ndarray:
        values, subsets = cupy.zeros(len(bits), np.int64), cupy.empty((chunk, words), np.uint32)
        for start in range(0, len(bits), chunk):
            part = bits[start : start + chunk]
            shape = {"count": len(part), "n": n, "row_stride": part.strides[0], "element_stride": part.strides[1]}
            launch.threads("pack_subsets", len(part) * words, bits=part, places=on_device, subsets=subsets, **shape)
            for first in range(0, columns, cells):
                end = min(first + cells, columns)
                share = device.blocks_for_each(len(part), end - first)
                given = {"levels": levels, "concave": concave, "subsets": subsets, "first": first, "end": end}
                launch.blocks("score_columns", len(part) * share, share=share, values=values[start:], **given)
                cupy.cuda.get_current_stream().synchronize()  # Ctrl-C waits for no more than a launch
        return values

    return device.halving(max(1, min(len(bits), cells // max(columns, 1), _MOST_BYTES // (4 * words))), in_chunks)
