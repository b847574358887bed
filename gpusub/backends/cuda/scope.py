"""The bracket around all work on a GPU: the right device within it, and nothing left running after it."""

from __future__ import annotations

import functools
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from types import ModuleType

from gpusub._errors import InputError

FORKED = "CUDA does not work in a process that was forked after it had started"
FORK_CURE = 'Start the processes with multiprocessing.get_context("spawn"), or before the first use of the GPU.'
_started_in: list[int] = []  # the process in which gpusub has started CUDA


@functools.cache
def _program_uses_cuda() -> bool:
    return bool({"cupy", "jax", "numba.cuda", "tensorflow", "torch"} & sys.modules.keys())


def import_cupy() -> ModuleType:
    _program_uses_cuda()  # afterwards, CuPy would count as the program's own
    import cupy

    return cupy


def missing_cublas() -> str:
    """What to do about it, if it is missing."""
    try:
        _ = import_cupy().cuda.cublas  # CuPy loads the library when this name is first asked for
    except ImportError:
        extra = f"cuda{import_cupy().cuda.driver.get_build_version() // 1000}"
        return f"cuBLAS is missing, so the GPU cannot multiply matrices. Run `pip install '.[{extra}]'`."
    return ""


def is_forked() -> bool:
    return _started_in not in ([], [os.getpid()])


@contextmanager
def on_gpu(number: int) -> Iterator[ModuleType]:
    """Yields CuPy. The work goes to the caller's current stream, and is over when this ends.

    So other streams may use what it wrote, and what it read may be freed or changed.
    """
    if is_forked():
        raise InputError(f"{FORKED}. {FORK_CURE}")
    cupy = import_cupy()
    runtime = cupy.cuda.runtime
    before = runtime.getDevice()
    # Going back starts CUDA on that GPU, which may be somebody else's. Only a program that uses CUDA needs it.
    goes_back = before != number and (_program_uses_cuda() or cupy.cuda.driver.ctxGetCurrent())
    runtime.setDevice(number)
    _started_in[:] = [os.getpid()]
    try:
        yield cupy
    finally:
        try:
            cupy.cuda.get_current_stream().synchronize()
        finally:
            if goes_back:
                with suppress(runtime.CUDARuntimeError):  # that GPU may be full
                    runtime.setDevice(before)
