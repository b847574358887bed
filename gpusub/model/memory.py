"""How much memory this process can still get."""

from __future__ import annotations

import math
import os
import re
from contextlib import suppress
from pathlib import Path

import numpy as np

from gpusub._errors import InputError

_CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


def _kilobytes(file: str, name: str) -> int:
    return 1024 * int(re.findall(rf"^{name}:\s*(\d+)", Path(file).read_text(), re.M)[0])


def bytes_at_hand() -> float:
    """Linux grants any allocation and kills the process later, so failing to allocate is no guide there."""
    limits = [math.inf]
    with suppress(AttributeError, OSError, ValueError):
        limits.append(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"))
    with suppress(OSError, IndexError):
        limits.append(_kilobytes("/proc/meminfo", "MemAvailable"))
    for file in _CONTAINER_LIMITS:
        with suppress(OSError, IndexError, ValueError):
            limits.append(int(Path(file).read_text()) - _kilobytes("/proc/self/status", "VmRSS"))
    return min(limits)


def large_array(shape: tuple[int, int], dtype: type, what: str, cure: str) -> np.ndarray:
    """Its entries are not set."""
    needed, at_hand = math.prod(shape) * np.dtype(dtype).itemsize, bytes_at_hand()
    if needed <= 0.9 * at_hand:
        with suppress(MemoryError):
            return np.empty(shape, dtype)
    free = f"the {at_hand / 1e9:,.1f} GB that are free" if needed > 0.9 * at_hand else "the limit on this process"
    raise InputError(f"{what} would take {needed / 1e9:,.1f} GB of memory, too much for {free}. {cure}")
