"""Tiles of matrix products in single precision, within the error that `product_error` allows."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import cupy
import numpy as np

from gpusub._errors import NoCublas
from gpusub.backends.cuda.device import Device
from gpusub.backends.cuda.scope import missing_cublas
from gpusub.backends.layout import Struct
from gpusub.model.similarity import product_error

_MOST_PAIRS, _MOST_COLUMNS, _SAMPLE, _WARP = 2**26, 2**13, 65, 32
_ONE_AND_ZERO = np.array([1, 0], np.float32)


class Operands(NamedTuple):
    numbers: cupy.ndarray
    squares: cupy.ndarray
    scale: float


def rows_struct(numbers: cupy.ndarray, width: int) -> Struct:
    return Struct("Rows", numbers=numbers, count=len(numbers), width=width, stride=numbers.shape[1])


def turns_for_a_pair(numbers: cupy.ndarray) -> float:
    """If it has to be measured exactly."""
    return 8 + numbers.shape[1] / 2


def operands_of(device: Device, numbers: cupy.ndarray, order: np.ndarray) -> Operands:
    """These rows, moved and scaled so that most are short. A few rows decide how, and outliers have no say."""
    if cure := missing_cublas():
        raise NoCublas(cure)
    sample = cupy.asnumpy(numbers[:: max(len(numbers) // _SAMPLE, 16)])
    middle = np.sort(sample, axis=0)[len(sample) // 2]
    spread = np.sort(np.abs(sample / 2 - middle / 2).max(axis=1))[len(sample) // 2]
    scale, stride = 2.0 ** -float(np.clip(np.frexp(spread)[1], -400, 400)), numbers.shape[1]
    operands = Operands(cupy.empty((len(order), stride), np.float32), cupy.empty(len(order), np.float32), scale)
    given = {"rows": rows_struct(numbers, stride), "middle": cupy.asarray(middle), "scale": scale}
    listed = cupy.asarray(order.astype(np.int32))
    for part in device.pieces(len(order), 2 * stride):
        own = {"order": listed[part], "operands": operands.numbers[part], "squares": operands.squares[part]}
        count = len(own["order"])
        device.launcher().threads("make_operands", count, count=count, shrink=1 - product_error(stride), **given, **own)
    return operands


def _multiply(rows: cupy.ndarray, columns: cupy.ndarray, products: cupy.ndarray) -> None:
    """CuPy's own product may use TF32, which has 11 bits. The pedantic type overrules every such setting."""
    blas, single, width = cupy.cuda.cublas, cupy.cuda.runtime.CUDA_R_32F, rows.shape[1]
    one, zero = _ONE_AND_ZERO.ctypes.data, _ONE_AND_ZERO[1:].ctypes.data
    shape = blas.CUBLAS_OP_T, blas.CUBLAS_OP_N, len(columns), len(rows), width  # cuBLAS sees every matrix transposed
    factors = columns.data.ptr, single, width, rows.data.ptr, single, width
    how = blas.CUBLAS_COMPUTE_32F_PEDANTIC, blas.CUBLAS_GEMM_DEFAULT
    blas.gemmEx(
        cupy.cuda.get_cublas_handle(), *shape, one, *factors, zero, products.data.ptr, single, len(columns), *how
    )


def tiles(
    device: Device, operands: Operands | None, rows: range, columns: range, turns: float
) -> Iterator[tuple[int, int, Struct]]:
    """Each tile with its first row and column, counted from those of the ranges. It lasts until the next one.

    A warp gets through a row of it, and the device through all of it, within the time of one launch.
    """
    most_columns = device.tuning.chunk or max(_WARP, min(_MOST_COLUMNS, int(_WARP * device.patience(1) / turns)))
    width = min(len(columns), most_columns)
    height = min(len(rows), device.tuning.chunk or max(1, min(_MOST_PAIRS, device.at_once(turns)) // width))
    products = None if operands is None else device.halving(height, lambda size: cupy.empty((size, width), np.float32))
    height = height if products is None else len(products)
    for row in range(0, len(rows), height):
        for column in range(0, len(columns), width):
            own, others = (slice(one.start, one.stop) for one in (rows[row:][:height], columns[column:][:width]))
            tile = {"products": products, "row_squares": None, "column_squares": None}
            if operands is not None:
                _multiply(operands.numbers[own], operands.numbers[others], products)
                tile |= {"row_squares": operands.squares[own], "column_squares": operands.squares[others]}
            yield row, column, Struct("Tile", rows=own.stop - own.start, columns=others.stop - others.start, **tile)
            cupy.cuda.get_current_stream().synchronize()  # Ctrl-C waits for no more than a tile
