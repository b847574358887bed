"""Arrays that may live on a GPU. CuPy is imported only for one that does."""

from __future__ import annotations

import sys
import weakref
from contextlib import AbstractContextManager, nullcontext
from types import ModuleType

import numpy as np

from gpusub._errors import InputError
from gpusub._types import Array
from gpusub.backends.cuda.scope import import_cupy, on_gpu

_DLPACK_DEVICES = (2, 13)  # CUDA, and CUDA managed memory
_KEPT: dict[tuple[int, int], Array] = {}


def _is_cupy(array: object) -> bool:
    return isinstance(array, getattr(sys.modules.get("cupy"), "ndarray", ()))


def device_of(array: Array) -> int | None:
    """None for the host."""
    return array.device.id if _is_cupy(array) else None  # type: ignore[attr-defined]


def beside(array: Array) -> AbstractContextManager[ModuleType]:
    """Yields the array's module, whose new arrays then lie where this one does."""
    return nullcontext(np) if (device := device_of(array)) is None else on_gpu(device)


def on_host(array: Array) -> np.ndarray:
    if isinstance(array, np.ndarray) or (view := as_cupy(array, "The numbers")) is None:
        return array
    with beside(view) as cupy:
        return cupy.asnumpy(view)


def placed(array: Array, device: int | None) -> Array:
    """On that GPU, or with None on the host. It is copied only if it lies elsewhere."""
    if device_of(array) == device:
        return array
    source = on_host(array)  # a copy from one GPU to another would not wait for the first one's stream
    if device is None:
        return source
    with on_gpu(device) as cupy:
        return cupy.asarray(source)


def kept_beside(constant: np.ndarray, array: Array) -> Array:
    """A host array that never changes, where the other one lies. It is uploaded once, for as long as it lives."""
    if (device := device_of(array)) is None:
        return constant
    if (key := (id(constant), device)) not in _KEPT:
        _KEPT[key] = placed(constant, device)
        weakref.finalize(constant, _KEPT.pop, key, None)
    return _KEPT[key]


def as_cupy(array: object, what: str) -> Array | None:
    """A view of what lives on a GPU; None for what is on the host. Keep it until the work on it is over."""
    if _is_cupy(array):
        return array  # type: ignore[return-value]
    kind, number = array.__dlpack_device__() if hasattr(array, "__dlpack_device__") else (None, 0)
    if kind not in _DLPACK_DEVICES and not hasattr(array, "__cuda_array_interface__"):
        return None
    try:
        cupy = import_cupy()
    except ImportError:
        raise InputError(f"{what} are on a GPU, but CuPy is missing. `gpusub doctor` says how to install it.") from None
    if kind in _DLPACK_DEVICES:
        with on_gpu(number):
            try:
                return cupy.from_dlpack(array)  # the producer makes our stream wait for its own
            except (BufferError, TypeError, RuntimeError, NotImplementedError) as error:
                cure = "Detach a tensor from its gradient. For bfloat16, install ml_dtypes or convert it to float32."
                raise InputError(f"{what} cannot be shared with CuPy ({error}). {cure}") from None
    address = array.__cuda_array_interface__["data"][0]  # type: ignore[attr-defined]
    with on_gpu(cupy.cuda.runtime.pointerGetAttributes(address).device if address else cupy.cuda.runtime.getDevice()):
        return cupy.asarray(array)  # on any other device this would be a copy
