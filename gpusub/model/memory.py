"""How much memory this process can still get."""

from __future__ import annotations

import math
import os
import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import numpy as np

from gpusub._errors import InputError

_SURELY_THERE = 2**16  # bytes, which are not worth a look at the limits
_MORE_ROOM = "Give a smaller input, or allow more memory."
_CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


def _kilobytes(file: str, name: str) -> int:
    return 1024 * int(re.findall(rf"^{name}:\s*(\d+)", Path(file).read_text(), re.M)[0])


def _limits() -> dict[str, float]:
    """The bytes that each leaves. Linux grants any allocation and kills the process later, so trying is no guide."""
    free = "that are free"
    limits = {free: math.inf}
    with suppress(AttributeError, OSError, ValueError):
        limits[free] = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    with suppress(OSError, IndexError):
        limits[free] = _kilobytes("/proc/meminfo", "MemAvailable")
    for file in _CONTAINER_LIMITS:
        with suppress(OSError, IndexError, ValueError):
            left = int(Path(file).read_text()) - _kilobytes("/proc/self/status", "VmRSS")
            limits["that are free in this container"] = left
    with suppress(ImportError, OSError, IndexError):
        import resource

        for kind, used, flag in (resource.RLIMIT_AS, "VmSize", "-v"), (resource.RLIMIT_DATA, "VmData", "-d"):
            if (most := resource.getrlimit(kind)[0]) != resource.RLIM_INFINITY:
                name = f"that are left under this process's limit of {most / 1e9:,.1f} GB (ulimit {flag})"
                limits[name] = most - _kilobytes("/proc/self/status", used)
    return limits


def bytes_at_hand() -> float:
    return min(_limits().values())


def _the_limit() -> str:
    name, left = min(_limits().items(), key=lambda pair: pair[1])
    return f"the {max(left, 0) / 1e9:,.1f} GB {name}"


def check_room(needed: float, what: str, cure: str = _MORE_ROOM, error: type[InputError] = InputError) -> None:
    if needed > _SURELY_THERE and needed > 0.9 * bytes_at_hand():
        raise error(f"{what} would take {needed / 1e9:,.1f} GB of memory, too much for {_the_limit()}. {cure}")


@contextmanager
def refusing_without_room(what: str, cure: str = _MORE_ROOM) -> Iterator[None]:
    """For what cannot be foreseen."""
    try:
        yield
    except MemoryError:
        raise InputError(f"{what} would take more memory than {_the_limit()}. {cure}") from None


def large_array(shape: tuple[int, int], dtype: type, what: str, cure: str) -> np.ndarray:
    """Its entries are not set."""
    check_room(math.prod(shape) * np.dtype(dtype).itemsize, what, cure)
    with refusing_without_room(what, cure):
        return np.empty(shape, dtype)
