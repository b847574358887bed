"""The one way to launch a kernel. CuPy checks no argument, and turns an empty grid into one block."""

from __future__ import annotations

import functools
import operator
from typing import Any

import cupy
import numpy as np

from gpusub.backends.cuda import source
from gpusub.backends.layout import address
from gpusub.model.tuning import TUNING

_POINTEES = {"u32*": np.uint32, "i64*": np.int64, "Slot*": np.int64}
_STRUCT_WORDS = {"SetSystem": 11, "Batch": 36}


@functools.cache
def _module(code: str, options: tuple[str, ...], device: int) -> Any:
    return cupy.RawModule(code=code, options=options)


@functools.cache
def _kernel(module: Any, name: str) -> Any:
    return module.get_function(name)


def _argument(kind: str, value: Any, device: int) -> Any:
    if kind == "i64":
        return np.int64(operator.index(value))
    if kind == "double":
        return np.float64(value)
    if kind in _STRUCT_WORDS:
        address(value, np.uint8, (8 * _STRUCT_WORDS[kind],))
        return value.view([("words", np.uint64, _STRUCT_WORDS[kind])])
    if not isinstance(value, cupy.ndarray) or value.device.id != device:
        raise TypeError(f"a {kind} argument must be a CuPy array on device {device}")
    if kind != "u8*":
        address(value, _POINTEES[kind])
    elif value.dtype != bool:  # pack_bits takes the strides as arguments
        raise TypeError(f"a {kind} argument must be a bool array, not {value.dtype}")
    return value


class Launcher:
    def __init__(self, device: int, most_flips: int = 1) -> None:
        self.device, self.block_size = device, TUNING.block_size
        self._module = _module(source.cuda_source(), source.compile_options(self.block_size, most_flips), device)

    def blocks(self, name: str, blocks: int, *arguments: Any) -> None:
        kinds = source.signatures()[name]
        if len(arguments) != len(kinds) or not 0 <= blocks < 2**31:
            raise TypeError(f"{name} takes {len(kinds)} arguments and fewer than 2^31 blocks")
        checked = tuple(_argument(kind, value, self.device) for kind, value in zip(kinds, arguments, strict=True))
        if blocks:
            _kernel(self._module, name)((blocks,), (self.block_size,), checked)

    def threads(self, name: str, threads: int, *arguments: Any) -> None:
        self.blocks(name, -(-threads // self.block_size), *arguments)
