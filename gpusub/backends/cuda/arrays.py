"""Arrays that may live on a GPU. CuPy is imported only for one that does."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from types import ModuleType

import numpy as np

from gpusub._errors import InputError
from gpusub._types import Array

_DLPACK_DEVICES = (2, 13)  # CUDA, and CUDA managed memory


def array_module(array: object) -> ModuleType:
    """NumPy or CuPy, whichever holds this array."""
    if hasattr(array, "__cuda_array_interface__"):
        import cupy

        return cupy
    return np


def on_host(array: Array) -> np.ndarray:
    return array if array_module(array) is np else array_module(array).asnumpy(array)


def device_of(array: Array) -> int:
    return array.device.id  # type: ignore[attr-defined]


@contextmanager
def on_its_device(array: Array) -> Iterator[ModuleType]:
    """Yields CuPy, whose new arrays then lie beside this one."""
    with (cupy := array_module(array)).cuda.Device(device_of(array)):
        yield cupy


def as_cupy(array: object, what: str) -> Array | None:
    """A view of what lives on a GPU; None for what is on the host."""
    by_dlpack = hasattr(array, "__dlpack_device__") and array.__dlpack_device__()[0] in _DLPACK_DEVICES
    if not by_dlpack and not hasattr(array, "__cuda_array_interface__"):
        return None
    try:
        import cupy
    except ImportError:
        raise InputError(f"{what} are on a GPU, but CuPy is missing. `gpusub doctor` says how to install it.") from None
    return array if isinstance(array, cupy.ndarray) else cupy.from_dlpack(array) if by_dlpack else cupy.asarray(array)
