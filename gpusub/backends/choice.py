"""Picks the backend. One that is asked for by name and cannot run is an error."""

from __future__ import annotations

import copy
import functools
import os
import warnings
from collections.abc import Callable
from typing import TypeVar

import numpy as np

from gpusub._errors import GpuUnfit, InputError, one_of, whole_number
from gpusub._types import Number
from gpusub.backends.base import Backend
from gpusub.backends.break_even import Width, break_even
from gpusub.backends.cpu.backend import CANNOT_RUN, CURE, CompiledBackend
from gpusub.backends.cuda.probe import cuda_backend, may_have_gpu
from gpusub.model.tuning import Tuning
from gpusub.model.user_function import UserFunction

T = TypeVar("T")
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


def repays_a_gpu(width: Width) -> bool:
    """Decided without CuPy, whose import takes longer than most jobs."""
    return may_have_gpu() and break_even().is_reached_by(width)


def suits_a_gpu(functions: list[UserFunction], width: Width | None = None) -> bool:
    """A function that is written for a GPU has its data there. Any other must keep getting NumPy arrays.

    So must a user's loop, which gives no width: the size of the job must not decide which kind of array it gets.
    """
    return any(function.on_device for function in functions) if functions or not width else repays_a_gpu(width)


def _with_gpu_in_reserve(host: Backend, device: int) -> Backend:
    """For a function that turns out to need one."""
    if may_have_gpu():
        host.find_gpu = functools.partial(cuda_backend, device, copy.copy(host), required=False)
    return host


def values_before_the_choice(function: UserFunction, bits: np.ndarray, device: Number | None) -> np.ndarray:
    """From NumPy arrays, unless the function refuses them."""
    host = _with_gpu_in_reserve(Backend(_USUAL), _device_number(device))
    return host.values(UserFunction(function.call, False if function.on_device is False else None), bits)


def _device_number(device: Number | None) -> int:
    return 0 if device is None else whole_number(device, "The device number", 0)


def choose_backend(
    name: str | Backend,
    threads: Number | None = None,
    device: Number | None = None,
    cpu_only: str | None = None,
    tuning: Tuning = _USUAL,
    suits_gpu: Callable[[], bool] = lambda: True,
    home: int | None = None,
) -> Backend:
    """`cpu_only` gives the reason, where the job cannot run on a GPU. Only `auto` asks whether it `suits_gpu`.

    `home` is the GPU on which the job's data lie.
    """
    if isinstance(name, Backend):
        return name
    name, count = one_of(name, BACKENDS, "backend"), thread_count(threads)
    number = _device_number(home if device is None else device)
    if device is not None:
        if name not in ("auto", "cuda"):
            raise InputError(f"A device picks a GPU, but the backend is {name!r}. Leave one of them out.")
        name = "cuda"
    if name == "numpy-pure":
        return Backend(tuning)
    if name == "cuda" and cpu_only:
        raise InputError(f"The cuda backend cannot do this: {cpu_only}. Use the backend 'auto' or 'numpy'.")
    host = cpu_backend(count, tuning)
    if name == "cuda" or (name == "auto" and not cpu_only and suits_gpu()):
        if gpu := cuda_backend(number, host, required=name == "cuda"):
            return gpu
    elif name == "auto":
        host = _with_gpu_in_reserve(host, number)
    if CANNOT_RUN:
        _say_once_that_it_is_slow()
    return host


def with_cpu_in_reserve(backend: Backend, work: Callable[[Backend], T]) -> T:
    """Where `auto` chose a GPU that turns out to be full or unfit, the CPU does the work. The answer is the same."""
    try:
        return work(backend)
    except GpuUnfit as error:
        if not backend.is_optional:
            raise
        note = f"gpusub uses the CPU, as {error.cause}. The answer is the same."
    warnings.warn(note, RuntimeWarning, stacklevel=2)
    return work(backend.host)
