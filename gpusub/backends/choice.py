"""Picks the backend. One that is asked for by name and cannot run is an error."""

from __future__ import annotations

import functools
import os
import warnings

from gpusub._errors import InputError, one_of, whole_number
from gpusub._types import Number
from gpusub.backends.cpu.backend import CANNOT_RUN, CURE, CompiledBackend
from gpusub.backends.pure.backend import Backend
from gpusub.model.tuning import Tuning

BACKENDS = ("auto", "cuda", "numpy", "numpy-pure")
_USUAL = Tuning()


def thread_count(threads: Number | None) -> int:
    if threads is not None:
        return whole_number(threads, "The number of threads", 1, 4096)
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@functools.cache
def _say_once_that_it_is_slow() -> None:
    warnings.warn(f"gpusub runs on the slow numpy-pure backend, as {CANNOT_RUN}. {CURE}", RuntimeWarning, stacklevel=2)


def cpu_backend(threads: Number | None = None, tuning: Tuning = _USUAL) -> Backend:
    """The fastest that this install has."""
    return Backend(tuning) if CANNOT_RUN else CompiledBackend(tuning, thread_count(threads))


def choose_backend(
    name: str | Backend,
    threads: Number | None = None,
    device: Number | None = None,
    cpu_only: str | None = None,
    tuning: Tuning = _USUAL,
) -> Backend:
    """`cpu_only` gives the reason, where the job cannot run on a GPU."""
    if isinstance(name, Backend):
        return name
    name, count = one_of(name, BACKENDS, "backend"), thread_count(threads)
    number = 0 if device is None else whole_number(device, "The device number", 0)
    if device is not None:
        if name not in ("auto", "cuda"):
            raise InputError(f"A device picks a GPU, but the backend is {name!r}. Leave one of them out.")
        name = "cuda"
    if name == "numpy-pure":
        return Backend(tuning)
    if name == "cuda" and cpu_only:
        raise InputError(f"The cuda backend cannot do this: {cpu_only}. Use the backend 'auto' or 'numpy'.")
    host = cpu_backend(count, tuning)
    if name != "numpy" and not cpu_only:
        from gpusub.backends.cuda.probe import cuda_backend

        if (backend := cuda_backend(number, host, required=name == "cuda")) is not None:
            return backend
    if CANNOT_RUN:
        _say_once_that_it_is_slow()
    return host
