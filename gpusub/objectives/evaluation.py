"""`objective.evaluate`: takes the bits in any form, and returns values where the bits came from."""

from __future__ import annotations

from functools import partial

import numpy as np

from gpusub._types import Array, Matrix
from gpusub.backends.base import Backend
from gpusub.backends.choice import choose_backend, with_cpu_in_reserve
from gpusub.backends.cuda.arrays import as_cupy, beside, device_of, on_host, placed
from gpusub.model.layers import suits_layers
from gpusub.objectives.forms import CoverageForm, Form, FunctionForm, SetFunctionForm, home_of
from gpusub.objectives.population import Population, check_bit_shape, checked_bits, tiles_of

_WORTH_LAYERS = 64  # subsets, which the kernels for set systems score side by side


def evaluate(
    form: Form, bits: Matrix | Population, backend: str, threads: int | None, device: int | None
) -> Array | float:
    n, shape = len(form.labels), tuple(getattr(bits, "shape", []))
    on_gpu, are_many = as_cupy(bits, "The bits"), len(shape) == 2 and shape[0] >= _WORTH_LAYERS
    if (
        isinstance(form, SetFunctionForm)
        and are_many
        and suits_layers(form.function, on_gpu is not None or backend == "cuda")
    ):
        form = form.as_coverage("Scoring")
    if on_gpu is not None:
        check_bit_shape(on_gpu.shape, n)
        if isinstance(form, FunctionForm) or backend in ("auto", "cuda"):
            gpu = choose_backend("cuda", threads, device_of(on_gpu) if device is None else device)
            gpu.is_optional = backend != "cuda" and device is None
            return with_cpu_in_reserve(gpu, partial(_from_a_gpu, form, on_gpu))
        bits = on_host(on_gpu)
    rows = bits if isinstance(form, CoverageForm) and isinstance(bits, Population) else checked_bits(bits, n)
    check_bit_shape(rows.shape, n)
    # Packing takes the host as long as scoring does, so only what has its data on a GPU goes there by itself.
    home = home_of(form)
    chosen = choose_backend(
        backend, threads, device, suits_gpu=lambda: form.prefers_device or home is not None, home=home
    )
    return with_cpu_in_reserve(chosen, partial(_from_the_host, form, rows))


def _from_a_gpu(form: Form, bits: Array, backend: Backend) -> Array:
    if backend is backend.host or (isinstance(form, SetFunctionForm) and not backend.scores_on_gpu(form.function)):
        values = np.asarray(_from_the_host(form, on_host(bits).astype(bool), backend))
    elif not isinstance(form, FunctionForm):
        return backend.evaluate_on_device(form.for_search(), form.unit, bits, form.offset)  # type: ignore[attr-defined]
    else:
        with beside(bits):
            rows = bits.astype(bool).reshape(-1, bits.shape[-1])
        values = backend.values(form.for_search(), rows).reshape(bits.shape[:-1])
    return placed(values, device_of(bits))


def _from_the_host(form: Form, bits: np.ndarray | Population, backend: Backend) -> np.ndarray | float:
    if isinstance(form, FunctionForm):
        values = backend.values(form.for_search(), np.array(bits, ndmin=2))
    elif isinstance(bits, Population) and isinstance(form, CoverageForm):
        values = form.user_values(backend.score(form.sets, tiles_of(bits))[: len(bits)])
    else:
        values = form.user_values(_in_chunks(form, np.atleast_2d(bits), backend))
    return values if len(bits.shape) == 2 else values.item()


def _in_chunks(form: CoverageForm | SetFunctionForm, rows: np.ndarray, backend: Backend) -> np.ndarray:
    values = np.empty(len(rows), np.int64 if form.is_whole else np.float64)
    chunk = 512 * backend.tiles_at_once(len(form.labels))
    for first in range(0, len(rows), chunk):
        values[first : first + chunk] = backend.values(form.for_search(), rows[first : first + chunk])
    return values
