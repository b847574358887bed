"""MATLAB's .mat files up to version 7, which SciPy reads."""

from __future__ import annotations

import io
import struct
import warnings
import zlib
from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from gpusub._errors import InputError
from gpusub.formats.options import Options, check_depth
from gpusub.formats.source import Source
from gpusub.formats.tables.arrays import Array, checked, picked

if TYPE_CHECKING:
    from scipy.sparse import sparray

_MATRIX, _COMPRESSED = 14, 15
_NUMBER_TYPES = {1, 2, 3, 4, 5, 6, 7, 9, 12, 13, 16, 17, 18}
_CELL, _STRUCT, _OBJECT = 1, 2, 3


def _elements(data: memoryview, order: str, padded: bool) -> Iterator[tuple[int, memoryview]]:
    place = 0
    while place + 8 <= len(data):
        kind, size = struct.unpack_from(f"{order}II", data, place)
        if kind >> 16:  # a small element, which shares its eight bytes with its tag
            kind, size, place = kind & 0xFFFF, min(kind >> 16, 4), place - 4
        if place + 8 + size > len(data):
            raise ValueError("it ends within a variable")
        yield kind, data[place + 8 : place + 8 + size]
        place += 8 + size
        place += -place % 8 * padded


def _check_matrix(data: memoryview, order: str, options: Options, depth: int = 1) -> None:
    """SciPy trusts the types and the sizes in a file, and crashes or runs out of memory where they are wrong."""
    check_depth(depth)
    if not (parts := list(_elements(data, order, True))):
        return
    kind, shape = struct.unpack_from(f"{order}I", parts[0][1])[0], np.frombuffer(parts[1][1], f"{order}i4")
    holds_matrices, is_complex = kind & 0xFF in (_CELL, _STRUCT, _OBJECT, 16, 17), bool(kind & 0x800)
    if kind & 0xFF != 17:  # MATLAB's own classes have no shape here
        options.limits.check(int(shape.max(initial=0)))
    if kind & 0xFF in (_CELL, _STRUCT, _OBJECT, 4) and np.prod(shape, dtype=float) > len(data):
        raise ValueError("a variable is shorter than its size says")
    if not holds_matrices and len(parts) != (6 if kind & 0xFF == 5 else 4) + is_complex:
        raise ValueError("a variable lacks a part")
    for part_kind, part in parts:
        if part_kind == _MATRIX and holds_matrices:
            _check_matrix(part, order, options, depth + 1)
        elif part_kind not in _NUMBER_TYPES:
            raise ValueError(f"a variable has the unknown type {part_kind}")


def _check(source: Source, options: Options) -> None:
    order, unpacked = "<" if source.data[126:128] == b"IM" else ">", 0
    for kind, data in _elements(memoryview(source.data)[128:], order, False):
        if kind == _COMPRESSED:
            inflater, inflated, rest = zlib.decompressobj(), bytearray(), bytes(data)
            while block := inflater.decompress(rest, 2**24):
                source.check_unpacked(unpacked := unpacked + len(block))
                inflated += block
                rest = inflater.unconsumed_tail
            data = memoryview(inflated)[8:]
        _check_matrix(data, order, options)


def _variables(content: dict[str, np.ndarray | sparray]) -> Iterator[tuple[str, np.ndarray | sparray]]:
    """With the fields of a struct, as the SuiteSparse collection's `Problem.A`."""
    for name, value in content.items():
        if name.startswith("__"):
            continue
        if value.dtype.names and value.size == 1:
            yield from ((f"{name}.{field}", value.flat[0][field]) for field in value.dtype.names)
        else:
            yield name, value


def _names(value: np.ndarray | sparray) -> list[str]:
    """The strings of a char matrix or a cell array."""
    if not isinstance(value, np.ndarray) or value.dtype.kind not in "UO":
        return []
    cells = [np.asarray(cell) for cell in value.flat]
    return (
        [str(cell.item()).strip() for cell in cells]
        if all(cell.dtype.kind == "U" and cell.size == 1 for cell in cells)
        else []
    )


def read(source: Source, options: Options) -> Array:
    from scipy.io import loadmat

    if source.data.startswith(b"MATLAB 7.3"):
        raise InputError("It is a MATLAB 7.3 file, which is HDF5. Save it again with save(..., '-v7').")
    try:
        _check(source, options)
        with warnings.catch_warnings(action="ignore"):
            variables = dict(_variables(loadmat(io.BytesIO(source.data))))
        name, notes = picked(variables, options)
        values = checked(variables[name], options)
    except InputError:
        raise
    except Exception as error:  # SciPy lets all kinds through
        raise InputError(
            f"It is not a sound MATLAB file ({error!s:.200}). Save it again with save(..., '-v7')."
        ) from None
    lists = [names for names in map(_names, variables.values()) if len(set(names)) == len(names) == values.shape[0]]
    return Array(values, 1, lists[0] if len(lists) == 1 else None, notes)
