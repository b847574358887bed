"""How much parallel work repays a GPU: an estimate, or what `gpusub doctor` has measured on this machine."""

from __future__ import annotations

import functools
import json
import math
import os
import platform
from pathlib import Path
from typing import NamedTuple

from gpusub._cache import cache_folder

SHARED_SIBLINGS = 2**13  # from so many offspring of one parent on, several blocks share a run
FLEET_RUNS = 2**10  # so many runs, with a block each, fill a large GPU
_MEASURES = ("runs", "offspring", "neighbours", "pairs")


class Width(NamedTuple):
    """What a job can do side by side."""

    runs: int = 0
    siblings: int = 1  # offspring of one parent
    neighbours: float = 0  # rows, or with queries the root of the number of pairs, among which the nearest are sought
    pairs: float = 0  # likewise, for greedy over all pairs


class BreakEven(NamedTuple):
    """The GPU wins from so many runs, siblings in all runs together, or rows of features. Infinity is never."""

    runs: float
    offspring: float
    neighbours: float = 20_000
    pairs: float = 30_000
    is_measured: bool = False

    def is_reached_by(self, width: Width) -> bool:
        is_shared = width.siblings >= SHARED_SIBLINGS
        has_rows = width.neighbours >= self.neighbours or width.pairs >= self.pairs
        return has_rows or width.runs >= self.runs or (is_shared and width.runs * width.siblings >= self.offspring)

    def as_json(self) -> dict[str, int | None]:
        return {name: round(at) if math.isfinite(at := getattr(self, name)) else None for name in _MEASURES}


ESTIMATE = BreakEven(150, 10**5)


def measurements_file() -> Path:
    return cache_folder() / "break-even.json"


def _key(device: int) -> str:
    """Machines may share a home folder, and the GPU's name is not known without starting CUDA."""
    visible = os.environ.get("CUDA_VISIBLE_DEVICES", "").split(",")
    return f"{platform.node()}, GPU {(visible[device:] or [''])[0].strip() or device}"


def _from_json(entry: dict[str, int | None]) -> BreakEven:
    """An earlier release measured no rows."""
    found = {name: math.inf if (at := entry[name]) is None else float(at) for name in _MEASURES if name in entry}
    return BreakEven(**found, is_measured=True)


@functools.lru_cache(maxsize=1)
def _parsed(text: bytes) -> dict[str, BreakEven]:
    return {key: _from_json(entry) for key, entry in json.loads(text).items()}


def _stored() -> dict[str, BreakEven]:
    try:
        return _parsed(measurements_file().read_bytes())
    except (OSError, ValueError, TypeError, KeyError, AttributeError):  # it is a cache, and changes no answer
        return {}


def break_even(device: int = 0) -> BreakEven:
    return _stored().get(_key(device), ESTIMATE)


def with_measurement(found: BreakEven, device: int) -> tuple[Path, str]:
    """The file, and what it must hold for `break_even` to give this from now on."""
    known = _stored() | {_key(device): found}
    return measurements_file(), json.dumps({key: one.as_json() for key, one in known.items()}, indent=1)
