"""A user's search as a type of Numba: a bare pointer, and calls of kernels/cpu/bindings/numba_search.cpp.

Numba's cache on disk keeps the calls and the layout of SearchBoard. Whoever changes those must raise _VERSION.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

from llvmlite import binding, ir
from numba import types
from numba.core import cgutils
from numba.core.cpu import CPUContext
from numba.core.datamodel import DataModelManager
from numba.core.pythonapi import _UnboxContext
from numba.core.typing import Signature
from numba.extending import NativeValue, intrinsic, models, register_model, typeof_impl, unbox

from gpusub.backends.cpu.extension import kernels
from gpusub.backends.layout import fields

_VERSION = 1
_WORD, _POSITIONS = ir.IntType(64), types.int32[::1]


class CallFailed(Exception):
    """The search holds the true exception."""


class SearchType(types.Type):
    def __init__(self) -> None:
        super().__init__(f"gpusub.search({_VERSION})")


@register_model(SearchType)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: DataModelManager, kind: SearchType) -> None:
        super().__init__(manager, kind, _WORD.as_pointer())


typeof_impl.register(kernels.UserSearch)(lambda search, context: SearchType())
for _name, _address in kernels.numba_entry_points().items():
    binding.add_symbol(f"gpusub_search_{_name}", _address)


def _board_of(search: object) -> int:
    return kernels.board_of(search)


@unbox(SearchType)
def _unbox(kind: SearchType, search: ir.Value, c: _UnboxContext) -> NativeValue:
    board_of = c.pyapi.unserialize(c.pyapi.serialize_object(_board_of))
    address = c.pyapi.call_function_objargs(board_of, [search])
    board = c.builder.bitcast(c.pyapi.long_as_voidptr(address), _WORD.as_pointer())
    c.pyapi.decref(address), c.pyapi.decref(board_of)
    return NativeValue(board)


def _load(builder: ir.IRBuilder, board: ir.Value, field: str, kind: ir.Type) -> ir.Value:
    place = builder.gep(board, [_WORD(list(fields("SearchBoard")).index(field))])
    return builder.load(builder.bitcast(place, kind.as_pointer()))


def reader(field: str) -> Callable[..., Any]:
    """Of a number on a search's board."""
    kind = types.float64 if fields("SearchBoard")[field] == "double" else types.int64

    def generate(context: CPUContext, builder: ir.IRBuilder, _: Signature, given: Sequence[ir.Value]) -> ir.Value:
        return _load(builder, given[0], field, context.get_value_type(kind))

    return intrinsic(lambda typing, search: (kind(search), generate))


def _call(context: CPUContext, builder: ir.IRBuilder, name: str, words: list[ir.Value]) -> ir.Value:
    signature = ir.FunctionType(_WORD, [word.type for word in words])
    result = builder.call(cgutils.get_or_insert_function(builder.module, signature, f"gpusub_search_{name}"), words)
    with cgutils.if_unlikely(builder, builder.icmp_signed("<", result, _WORD(0))):
        context.call_conv.return_user_exc(builder, CallFailed)
    return result


def _view_of_drawn(context: CPUContext, builder: ir.IRBuilder, board: ir.Value, count: ir.Value) -> ir.Value:
    array, size = context.make_array(_POSITIONS)(context, builder), _WORD(4)
    data, owner = _load(builder, board, "drawn", array.data.type), _load(builder, board, "owner", array.meminfo.type)
    context.populate_array(array, data=data, shape=[count], strides=[size], itemsize=size, meminfo=owner)
    return array._getvalue()  # noqa: SLF001 (as in Numba's own guide)


def entry(name: str, draws: bool = False) -> Callable[..., Any]:
    """It takes a tuple of the search and the arguments. It returns a whole number, or if it `draws`, positions."""

    def generate(
        context: CPUContext, builder: ir.IRBuilder, signature: Signature, given: Sequence[ir.Value]
    ) -> ir.Value:
        (board, *arguments), suffix = cgutils.unpack_tuple(builder, given[0]), ""
        words = [board, context.nrt.get_nrt_api(builder)] if draws else [board]
        for kind, one in zip(list(signature.args[0])[1:], arguments, strict=True):
            if isinstance(kind, types.Array):
                array, suffix = context.make_array(kind)(context, builder, one), f"_{kind.dtype}"
                words += [array.data, array.nitems]
            else:
                words.append(one)
        result = _call(context, builder, name + suffix, words)
        return _view_of_drawn(context, builder, board, result) if draws else result

    return intrinsic(lambda typing, given: ((_POSITIONS if draws else types.int64)(given), generate))
