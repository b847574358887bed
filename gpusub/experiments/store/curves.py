"""What a sweep keeps of a run's course: its value by bound, and its best value so far."""

from __future__ import annotations

import functools
from typing import NamedTuple

import numpy as np
from pandas import DataFrame

from gpusub._errors import warn
from gpusub.model.trace import Trace, history_rows

APPROXIMATE = "approximate history"
_CURVE_POINTS = 64


@functools.lru_cache(maxsize=256)
def _places_kept(count: int) -> np.ndarray | slice:
    """The first few are all kept, since there a curve bends most."""
    if count <= _CURVE_POINTS:
        return slice(None)
    return np.unique(np.rint(np.linspace(0, 1, _CURVE_POINTS) ** 2 * (count - 1)).astype(int))


def curve_of(trace: Trace) -> np.ndarray:
    """Rows of (bound, evaluations, value)."""
    kept = _places_kept(len(trace.bounds))
    return np.array([trace.bounds[kept], trace.times[kept], trace.values[kept]], "<f8").T


def _packed(numbers: np.ndarray) -> bytes:
    """A width in bytes, and the steps from 0 as unsigned integers of that width. At width 8, plain doubles."""
    steps = numbers.copy()
    steps[1:] -= numbers[:-1]
    if (
        steps.min() >= 0
        and numbers[-1] < 2**53
        and (most := steps.max()) < 2**32
        and (numbers == np.rint(numbers)).all()
    ):
        width = 1 if most < 2**8 else 2 if most < 2**16 else 4
        return bytes([width]) + steps.astype(f"<u{width}").tobytes()
    return bytes([8]) + numbers.astype("<f8").tobytes()


def _unpacked(packed: bytes) -> np.ndarray:
    if packed[0] == 8:
        return np.frombuffer(packed, "<f8", offset=1)
    return np.frombuffer(packed, f"<u{packed[0]}", offset=1).cumsum(dtype=float)


class PackedHistory(NamedTuple):
    evaluations: bytes
    values: bytes
    is_refined: bool

    @classmethod
    def of(cls, trace: Trace) -> PackedHistory:
        times, values, refined = history_rows(trace).T
        return cls(_packed(times), _packed(values), bool(refined[-1]))

    def rows(self) -> np.ndarray:
        rows = np.column_stack([times := _unpacked(self.evaluations), _unpacked(self.values), np.zeros(len(times))])
        rows[-1, 2] = self.is_refined
        return rows


def history_in(curve: np.ndarray) -> np.ndarray:
    """Of a run that an earlier release stored without one. It has the ends of the epochs."""
    (bound, time, value), rows = curve[0], np.column_stack([curve[:, 1:], np.zeros(len(curve))])
    return np.vstack([[0, value if bound == 0 else min(value, 0), 0], rows], dtype="<f8") if time > 0 else rows


def histories_in(runs: DataFrame) -> list[np.ndarray]:
    """A table that an earlier release made has curves alone."""
    return list(runs["history"] if "history" in runs else map(history_in, runs["curve"]))


def with_kind_of_history(runs: DataFrame) -> DataFrame:
    """Where some lack rises, as those of earlier releases do, it warns, and the column `history_kind` says which."""
    is_exact = runs["exact_history"].eq(True).to_numpy(bool) if "exact_history" in runs else np.zeros(len(runs), bool)
    if is_exact.all():
        return runs
    warn(
        f"An earlier release stored {np.count_nonzero(~is_exact):,} of these runs with only some points of their "
        "histories, so they seem to reach values later than they did. Sweep into a new folder for exact ones."
    )
    return runs.assign(history_kind=np.where(is_exact, "exact history", APPROXIMATE))
