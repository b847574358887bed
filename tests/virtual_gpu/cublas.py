"""Stands in for CuPy's module for cuBLAS, with the plain matrix products alone.

Its sums run backwards and are cut off instead of rounded, so they differ from the CPU's. As on a GPU, a setting can
allow TF32, in which the factors keep 11 bits.
"""

import ctypes
import itertools

import numpy as np

from tests.virtual_gpu import cuda_api
from tests.virtual_gpu.machine import KernelFault

CUBLAS_OP_N, CUBLAS_OP_T = 0, 1
CUBLAS_GEMM_DEFAULT, CUBLAS_GEMM_DEFAULT_TENSOR_OP = -1, 99
CUBLAS_DEFAULT_MATH, CUBLAS_TF32_TENSOR_OP_MATH = 0, 3
CUBLAS_COMPUTE_32F, CUBLAS_COMPUTE_32F_PEDANTIC, CUBLAS_COMPUTE_32F_FAST_TF32, CUBLAS_COMPUTE_64F = 68, 69, 77, 70
_TYPES = {0: np.dtype(np.float32), 1: np.dtype(np.float64)}
_handles, _modes = itertools.count(1), {}


def create():
    return next(_handles)


def destroy(handle):
    """It may be called after this module is gone."""


def setMathMode(handle, mode):
    _modes[handle] = mode


def _matrix(address, kind, rows, columns, leading):
    """cuBLAS stores column after column."""
    machine, dtype = cuda_api.machine, _TYPES[kind]
    size, (start, length, device) = (
        ((columns - 1) * leading + rows) * dtype.itemsize,
        machine.heap.allocation_at(address),
    )
    if leading < rows or device is None or address + size > start + length:
        raise KernelFault("a matrix product reaches outside its arrays")
    memory = (ctypes.c_char * size).from_address(address)
    return np.ndarray((rows, columns), dtype, memory, strides=(dtype.itemsize, leading * dtype.itemsize))


def _cut_off(numbers, bits):
    return (numbers.astype(np.float64).view(np.int64) >> 53 - bits << 53 - bits).view(np.float64)


def _in_single_precision(left, right, uses_tf32, error):
    """With an `error`, it is off by that share of the most that single precision allows."""
    left, right = (_cut_off(one, 11 if uses_tf32 else 24) for one in (left, right))
    if error is not None:
        return left @ right + error * (len(right) - 1) * 2.0**-24 * (np.abs(left) @ np.abs(right))
    total = np.zeros((len(left), right.shape[1]))
    for end in range(len(right), 0, -4):
        total = _cut_off(total + left[:, max(end - 4, 0) : end] @ right[max(end - 4, 0) : end], 24)
    return total


def gemmEx(
    handle, turns_a, turns_b, m, n, k, alpha, a, a_kind, lda, b, b_kind, ldb, beta, c, c_kind, ldc, compute, algo
):
    import cupy

    machine, scalar = cuda_api.machine, ctypes.c_double if compute == CUBLAS_COMPUTE_64F else ctypes.c_float
    if (scalar.from_address(alpha).value, scalar.from_address(beta).value) != (1, 0):
        raise NotImplementedError("a product that is scaled, or added to its target")
    may_cut = compute == CUBLAS_COMPUTE_32F and _modes.get(handle) == CUBLAS_TF32_TENSOR_OP_MATH
    how = may_cut or compute == CUBLAS_COMPUTE_32F_FAST_TF32, machine.product_error

    def multiply():
        left = _matrix(a, a_kind, k, m, lda).T if turns_a else _matrix(a, a_kind, m, k, lda)
        right = _matrix(b, b_kind, n, k, ldb).T if turns_b else _matrix(b, b_kind, k, n, ldb)
        product = left @ right if compute == CUBLAS_COMPUTE_64F else _in_single_precision(left, right, *how)
        _matrix(c, c_kind, m, n, ldc)[:] = product

    machine.calls["matrix products"] += 1
    machine.streams.queue(machine.stream(cupy.cuda.get_current_stream().ptr), multiply)
