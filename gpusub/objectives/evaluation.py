"""`objective.evaluate`: takes the bits in any form, and returns values where the bits came from."""

from __future__ import annotations

import numpy as np

from gpusub._types import Array, Matrix
from gpusub.backends.choice import choose_backend
from gpusub.backends.cuda.arrays import as_cupy, device_of, on_host, on_its_device
from gpusub.backends.pure.backend import Backend
from gpusub.objectives.forms import CoverageForm, Form, FunctionForm
from gpusub.objectives.population import Population, check_bit_shape, checked_bits, tiles_of


def evaluate(
    form: Form, bits: Matrix | Population, backend: str, threads: int | None, device: int | None
) -> Array | float:
    n = len(form.labels)
    if (on_gpu := as_cupy(bits, "The bits")) is not None:
        check_bit_shape(on_gpu.shape, n)
        if isinstance(form, FunctionForm):
            with on_its_device(on_gpu) as xp:
                return xp.asarray(form.values(on_gpu.astype(bool).reshape(-1, n)).reshape(on_gpu.shape[:-1]))
        if backend in ("auto", "cuda"):
            gpu = choose_backend("cuda", threads, device_of(on_gpu) if device is None else device)
            return gpu.evaluate_on_device(form.sets, form.unit, on_gpu)  # type: ignore[attr-defined]
        bits = on_host(on_gpu)
    stays_on_host = isinstance(form, FunctionForm) and not form.on_device and backend == "auto"
    chosen = choose_backend("numpy" if stays_on_host else backend, threads, device)
    if isinstance(form, CoverageForm) and isinstance(bits, Population):
        check_bit_shape(bits.shape, n)
        return form.user_values(chosen.score(form.sets, tiles_of(bits))[: len(bits)])
    bits = checked_bits(bits, n)
    if isinstance(form, CoverageForm):
        values = form.user_values(_in_chunks(form, np.atleast_2d(bits), chosen))
    else:
        values = chosen.values(form.for_search(), np.array(bits, ndmin=2))
    return values if bits.ndim == 2 else values.item()


def _in_chunks(form: CoverageForm, rows: np.ndarray, backend: Backend) -> np.ndarray:
    values = np.empty(len(rows), np.int64)
    chunk = 512 * backend.tiles_at_once(form.sets.n)
    for first in range(0, len(rows), chunk):
        values[first : first + chunk] = backend.values(form.sets, rows[first : first + chunk])
    return values
