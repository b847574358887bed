"""The one way to launch a kernel, with arguments by name. CuPy checks none, and turns an empty grid into one block."""

from __future__ import annotations

import functools
import operator

import cupy
import numpy as np

from gpusub.backends.cuda import source
from gpusub.backends.layout import Struct, address


@functools.cache
def _kernel(name: str, options: tuple[str, ...], device: int) -> cupy.RawKernel:
    return cupy.RawKernel(source.kernel_source(name), name, options)


def _argument(kind: str, value: float | Struct | cupy.ndarray, device: int) -> object:
    if isinstance(value, Struct) and value.name == kind:
        return value.bytes.view([("words", np.uint64, len(value.words))])
    if isinstance(value, int | float | np.number) and kind in ("i64", "double"):
        return np.int64(operator.index(value)) if kind == "i64" else np.float64(value)  # type: ignore[arg-type]
    if not kind.endswith("*") or not isinstance(value, cupy.ndarray) or value.device.id != device:
        raise TypeError(f"a kernel on device {device} cannot take {value!r:.200} as a {kind}")
    if kind != "u8*" or value.dtype != bool:  # pack_bits takes the strides as arguments
        address(value, kind)
    return value


class Launcher:
    def __init__(self, device: int, block_size: int, most_flips: int = 1) -> None:
        self.device, self.block_size = device, block_size
        self._options = source.compile_options(block_size, most_flips)

    def blocks(self, name: str, blocks: int, /, **arguments: float | Struct | cupy.ndarray) -> None:
        kinds = source.signatures()[name]
        if arguments.keys() != kinds.keys() or not 0 <= blocks < 2**31:
            raise TypeError(f"{name} takes {list(kinds)} and fewer than 2^31 blocks")
        checked = tuple(_argument(kind, arguments[parameter], self.device) for parameter, kind in kinds.items())
        if blocks:
            _kernel(name, self._options, self.device)((blocks,), (self.block_size,), checked)

    def threads(self, name: str, threads: int, /, **arguments: float | Struct | cupy.ndarray) -> None:
        self.blocks(name, -(-threads // self.block_size), **arguments)
