"""Trackers for objectives on a table, in the compiled kernels."""

from __future__ import annotations

from gpusub.backends.cpu.extension import kernels
from gpusub.backends.cpu.sketch import SKETCHES, sketch_of
from gpusub.backends.layout import concave_struct, levels_struct
from gpusub.backends.tracker import Tracker
from gpusub.model.levels import PairLevels
from gpusub.model.table import Table


def compiled_tracker(table: Table, level: str, threads: int, rows_to_see: float) -> Tracker:
    """The kernel points into arrays that live as long as the table."""
    levels = table.levels
    if table.concave:
        return Tracker(table, kernels.totals(levels_struct(levels).bytes, concave_struct(table.concave).bytes, level))
    if isinstance(levels, PairLevels) and (levels in SKETCHES or 16 * rows_to_see > levels.shape[0]):
        struct = levels_struct(levels, *sketch_of(levels, level, threads))
        return Tracker(table, kernels.facilities(struct.bytes, level), are_rough=True)
    return Tracker(table, kernels.facilities(levels_struct(levels).bytes, level))
