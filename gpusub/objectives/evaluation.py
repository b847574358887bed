"""`objective.evaluate`: takes the bits in any form, and returns values where the bits came from."""

from __future__ import annotations

from fractions import Fraction
from typing import Any

import numpy as np

from gpusub._errors import InputError
from gpusub.backends.choice import choose_backend, thread_count
from gpusub.model.fixed_point import in_user_units
from gpusub.model.set_system import SetSystem
from gpusub.objectives.function import Function
from gpusub.objectives.population import Population, check_bit_shape, checked_bits

_DLPACK_DEVICES = (2, 13)  # CUDA, and CUDA managed memory


def _as_cupy(bits: Any) -> Any:
    """A view of bits that live on a GPU; None for those on the host."""
    by_dlpack = hasattr(bits, "__dlpack_device__") and bits.__dlpack_device__()[0] in _DLPACK_DEVICES
    if not by_dlpack and not hasattr(bits, "__cuda_array_interface__"):
        return None
    try:
        import cupy
    except ImportError:
        raise InputError(
            "The bits are on a GPU, but CuPy is missing. `gpusub doctor` says how to install it."
        ) from None
    return bits if isinstance(bits, cupy.ndarray) else cupy.from_dlpack(bits) if by_dlpack else cupy.asarray(bits)


def evaluate_coverage(sets: SetSystem, unit: Fraction, bits: Any, backend: str, threads: Any, device: Any) -> Any:
    if (on_gpu := _as_cupy(bits)) is not None:
        check_bit_shape(on_gpu.shape, sets.n)
        if backend in ("auto", "cuda"):
            gpu: Any = choose_backend("cuda", threads, on_gpu.device.id if device is None else device)
            return gpu.evaluate_on_device(sets, unit, on_gpu)
        bits = on_gpu.get()
    chosen = choose_backend(backend, threads, device)
    if isinstance(bits, Population):
        check_bit_shape(bits.shape, sets.n)
        return in_user_units(chosen.score(sets, bits._tiles)[: len(bits)], unit, sets.largest_value)
    bits = checked_bits(bits, sets.n)
    rows = np.atleast_2d(bits)
    values = np.empty(len(rows), np.int64)
    # A tile for each thread at a time is scored while it is still in the cache.
    chunk = 512 * (thread_count(threads) if chosen.name == "numpy" else max(1, 2**18 // sets.n))
    for first in range(0, len(rows), chunk):
        part = rows[first : first + chunk]
        values[first : first + chunk] = chosen.score(sets, chosen.pack(part))[: len(part)]
    values = in_user_units(values, unit, sets.largest_value)
    return values if bits.ndim == 2 else values.item()


def evaluate_function(function: Function, bits: Any, backend: str, threads: Any, device: Any) -> Any:
    if (on_gpu := _as_cupy(bits)) is not None:
        import cupy

        check_bit_shape(on_gpu.shape, function.n)
        with on_gpu.device:
            values = function._values(on_gpu.astype(bool).reshape(-1, function.n))
            return cupy.asarray(values.reshape(on_gpu.shape[:-1]))
    bits = checked_bits(bits, function.n)
    rows = np.array(bits, ndmin=2)
    chosen = choose_backend(backend if function._wants_device_arrays or backend != "auto" else "numpy", threads, device)
    values = function._values(chosen.on_device(rows) if function._wants_device_arrays else rows)
    return values if bits.ndim == 2 else values.item()
