"""Reading bytes in kernels.

Each reader is written twice: plainly, and as the single instruction or C call that does the same. The plain
one runs when numba checks bounds or does not compile, so that tests see every read.
"""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from dapsmon.kernels import Bytes, subkernel

_Function = TypeVar("_Function", bound=Callable[..., Any])
_I8, _I32, _I64 = ir.IntType(8), ir.IntType(32), ir.IntType(64)


class _CompiledAs:
    def __init__(self, fast: Callable[..., Any]) -> None:
        self._fast = fast

    def __call__(self, plain: _Function) -> _Function:
        if numba.config.DISABLE_JIT or numba.config.BOUNDSCHECK:
            return subkernel(plain)
        return cast(_Function, intrinsic(prefer_literal=True)(self._fast))


def _pointer(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    array = context.make_array(signature.args[0])(context, builder, arguments[0])
    return builder.gep(array.data, [arguments[1]])


def _load_byte(typing_context: Any, data: Any, at: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.zext(builder.load(_pointer(context, builder, signature, arguments)), _I64)

    return types.int64(data, types.int64), generate


def _load_big_endian(typing_context: Any, data: Any, at: Any, size: Any) -> Any:
    if not isinstance(size, types.IntegerLiteral):
        return None
    bits = 8 * size.literal_value

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        pointer = _pointer(context, builder, signature, arguments)
        value = builder.load(builder.bitcast(pointer, ir.IntType(bits).as_pointer()), align=1)
        return builder.lshr(builder.bswap(builder.zext(value, _I64)), _I64(64 - bits))

    return types.int64(data, types.int64, size), generate


def _call_memchr(typing_context: Any, data: Any, start: Any, end: Any, byte: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        _, start, end, byte = arguments
        size_t = context.get_value_type(types.intp)
        memchr_type = ir.FunctionType(_I8.as_pointer(), [_I8.as_pointer(), _I32, size_t])
        memchr = cgutils.get_or_insert_function(builder.module, memchr_type, "memchr")
        first = _pointer(context, builder, signature, arguments)
        length = builder.select(builder.icmp_signed(">", end, start), builder.sub(end, start), _I64(0))
        found = builder.call(memchr, [first, builder.trunc(byte, _I32), builder.trunc(length, size_t)])
        distance = builder.sub(builder.ptrtoint(found, _I64), builder.ptrtoint(first, _I64))
        return builder.select(cgutils.is_null(builder, found), end, builder.add(start, distance))

    return types.int64(data, types.int64, types.int64, types.int64), generate


@_CompiledAs(_load_byte)
def byte_at(data: Bytes, at: int) -> int:
    if at < 0:
        raise IndexError("read before the start")
    return int(data[at]) + 0  # the sum is signed in numba


@_CompiledAs(_load_big_endian)
def big_endian(data: Bytes, at: int, size: int) -> int:
    """The unsigned number in `size` bytes. `size` is a constant from 2 to 7."""
    value = 0
    for index in range(at, at + size):
        value = value << 8 | byte_at(data, index)
    return value


@_CompiledAs(_call_memchr)
def find_byte(data: Bytes, start: int, end: int, byte: int) -> int:
    """Where `byte` first stands from `start` on, or `end`."""
    for at in range(start, end):
        if byte_at(data, at) == byte:
            return at
    return end
