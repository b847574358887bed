"""Picks the backend. One that is asked for by name and cannot run is an error."""

from __future__ import annotations

import functools
import os
import warnings
from typing import Any

from gpusub._errors import InputError, one_of, whole_number
from gpusub.backends.cpu import extension
from gpusub.backends.cpu.backend import CompiledBackend
from gpusub.backends.pure.backend import PureBackend
from gpusub.backends.task import Backend

BACKENDS = ("auto", "cuda", "numpy", "numpy-pure")


def thread_count(threads: Any) -> int:
    if threads is not None:
        return whole_number(threads, "The number of threads", 1, 4096)
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@functools.cache
def _say_once_that_it_is_slow() -> None:
    warnings.warn(
        f"gpusub runs on the slow numpy-pure backend, as its compiled kernels are missing ({extension.why_missing}). "
        + extension.CURE,
        RuntimeWarning,
        stacklevel=2,
    )


def cpu_backend(threads: Any = None, quiet: bool = False) -> Backend:
    count = thread_count(threads)
    if extension.kernels is not None:
        return CompiledBackend(count)
    if not quiet:
        _say_once_that_it_is_slow()
    return PureBackend()


def choose_backend(name: Any, threads: Any = None, device: Any = None, cpu_only: str | None = None) -> Backend:
    """`cpu_only` gives the reason, where the job cannot run on a GPU."""
    name, count = one_of(name, BACKENDS, "backend"), thread_count(threads)
    if device is not None:
        device = whole_number(device, "The device number", 0)
        if name not in ("auto", "cuda"):
            raise InputError(f"A device picks a GPU, but the backend is {name!r}. Leave one of them out.")
        name = "cuda"
    if name == "numpy-pure":
        return PureBackend()
    if name == "cuda" and cpu_only:
        raise InputError(f"The cuda backend cannot do this: {cpu_only}. Use the backend 'auto' or 'numpy'.")
    if name != "numpy" and not cpu_only:
        from gpusub.backends.cuda.probe import cuda_backend

        if (backend := cuda_backend(device, count, required=name == "cuda")) is not None:
            return backend
    return cpu_backend(count)
