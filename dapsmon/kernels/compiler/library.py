"""The functions that kernels may call, besides their own. Each takes the body first, then the arguments."""

import ast
import functools
import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from dapsmon.kernels import octets, rows
from dapsmon.kernels.compiler import memory
from dapsmon.kernels.compiler.operators import alike, binary, compare, divide_down, math_call, truth, unary
from dapsmon.kernels.compiler.values import (
    BOOL,
    FLOAT,
    INT,
    POINTER,
    ArrayValue,
    Complex,
    KernelError,
    RowValue,
    Scalar,
    Value,
    kind,
    literal,
    made_of,
    scalars,
    widest,
)
from dapsmon.kernels.compiler.writing import Body

_OF_C_LIBRARY = "sqrt exp log log1p pow sin cos tan asin atan atan2 hypot copysign"
_CACHE_LINE_BYTES = 64
_ZERO, _ONE = literal(0), literal(1)


@dataclass(frozen=True)
class Steps:
    """What a `for` runs through: a counter, and the item at each count."""

    start: Scalar
    stop: Scalar
    step: Scalar
    item: Callable[[Scalar], Value]


def item_at(body: Body, items: Value, *indexes: Value) -> Value:
    if isinstance(items, ArrayValue):
        found = memory.item_of(body, items, indexes)
        return memory.load(body, found) if isinstance(found, memory.Place) else found
    if not isinstance(items, tuple) or len(indexes) != 1:
        raise KernelError(f"{kind(items)} cannot be indexed like that")
    index = body.number(indexes[0], INT)
    if index.constant is not None:
        return items[index.constant]
    model = functools.reduce(widest, items)
    columns = zip(*(scalars(body.converted(item, model)) for item in items), strict=True)
    return made_of([_chosen(body, column, index) for column in columns], model)


def _chosen(body: Body, choices: tuple[Scalar, ...], index: Scalar) -> Value:
    constants = [each.constant for each in choices]
    if None not in constants:
        return item_at(body, memory.value_of(body.module, np.array(constants)), index)
    chosen, (_, index) = choices[0], divide_down(body, index, literal(len(choices)))  # -1 is the last
    for place, choice in enumerate(choices[1:], 1):
        chosen = body.select(compare(body, ast.Eq, index, literal(place)), choice, chosen)
    return chosen


def steps_of(body: Body, items: Value) -> Steps:
    if isinstance(items, Steps):
        return items
    return Steps(_ZERO, _length(body, items), _ONE, functools.partial(item_at, body, items))


def _length(_: Body, items: Value) -> Scalar:
    if not isinstance(items, ArrayValue | tuple):
        raise KernelError(f"{kind(items)} has no length")
    return items.shape[0] if isinstance(items, ArrayValue) else literal(len(items))


def _range(body: Body, first: Value, second: Value = None, step: Value = _ONE) -> Steps:
    start, stop = (_ZERO, first) if second is None else (first, second)
    return Steps(body.number(start, INT), body.number(stop, INT), body.number(step, INT), lambda count: count)


def _enumerate(body: Body, items: ArrayValue | tuple[Value, ...]) -> Steps:
    return replace(
        _range(body, _length(body, items)), item=lambda count: (count, item_at(body, items, count))
    )


def _extreme(beats: type, body: Body, first: Value, second: Value, *others: Value) -> Value:
    """As in Python, a NaN wins only if it comes first."""
    for other in (second, *others):
        first, other = alike(body, first, other, BOOL)
        first = body.select(compare(body, beats, other, first), other, first)
    return first


def _abs(body: Body, value: Value) -> Value:
    value, _ = alike(body, value, _ZERO)
    if value.type == FLOAT:
        return math_call(body, "fabs", value)
    return _extreme(ast.Gt, body, value, unary(body, ast.USub, value))


def _int(body: Body, value: Value) -> Scalar:
    value, _ = alike(body, value, _ZERO)
    if value.type == INT:
        return body.number(value, INT)
    return body.make(INT, f"freeze {body.make(INT, f'fptosi {value} to i64')}")  # NaN gives some integer


def _float(body: Body, value: Value) -> Scalar:
    return body.number(value, FLOAT)


def _sign(body: Body, value: Value) -> Scalar:
    size = math_call(body, "fabs", value)  # which is the answer for zero and NaN
    one = math_call(body, "copysign", literal(1.0), value)
    return body.select(compare(body, ast.Gt, size, _ZERO), one, size)


def _is_nan(body: Body, value: Value) -> Scalar:
    return compare(body, ast.NotEq, value, value)


def _reset(body: Body, row: RowValue) -> None:
    for start, end in row.dtype.type.set_spans():
        target, blank = memory.moved(body, row.address, literal(start)), row.dtype.type.blank()[start:end]
        memory.copy_bytes(body, target, body.module.constant(blank), end - start)


def _prefetch(body: Body, wanted: RowValue | ArrayValue) -> None:
    if isinstance(wanted, RowValue):
        spans = wanted.dtype.type.set_spans()
    else:
        spans = [(0, wanted.dtype.itemsize * math.prod(length.constant for length in wanted.shape))]
    how = [Scalar("i32", code) for code in "031"]  # to read, into the nearest cache, as data
    for start, end in spans:
        for offset in (*range(start, end - 1, _CACHE_LINE_BYTES), end - 1):
            body.call("void", "llvm.prefetch.p0", memory.moved(body, wanted.address, literal(offset)), *how)


def _float32_bits(body: Body, value: Value) -> Scalar:
    narrow = body.make("float", f"fptrunc {_float(body, value)} to float")
    return body.make(INT, f"sext {body.make('i32', f'bitcast {narrow} to i32')} to i64")


def _big_endian(body: Body, data: ArrayValue, at: Scalar, size: Scalar) -> Scalar:
    if size.constant is None:
        raise KernelError("the size must be a constant")
    bits = 8 * size.constant
    stored = body.make(f"i{bits}", f"load i{bits}, {memory.moved(body, data.address, at)}, align 1")
    swapped = body.call(INT, "llvm.bswap.i64", body.make(INT, f"zext {stored} to i64"))
    return body.make(INT, f"lshr {swapped}, {64 - bits}")


def _find_byte(body: Body, data: ArrayValue, start: Scalar, end: Scalar, byte: Scalar) -> Scalar:
    length = _extreme(ast.Gt, body, binary(body, ast.Sub, end, start), _ZERO)
    sought = body.make("i32", f"trunc {byte} to i32")
    found = body.call(POINTER, "memchr", memory.moved(body, data.address, start), sought, length)
    there, base = (body.make(INT, f"ptrtoint {each} to i64") for each in (found, data.address))
    return body.select(truth(body, there), binary(body, ast.Sub, there, base), end)


def _of_c_library(name: str) -> Callable[..., Value]:
    return lambda body, *arguments: math_call(body, name, *arguments)


FUNCTIONS: dict[Any, Callable[..., Value]] = {
    len: _length,
    range: _range,
    enumerate: _enumerate,
    min: functools.partial(_extreme, ast.Lt),
    max: functools.partial(_extreme, ast.Gt),
    abs: _abs,
    divmod: divide_down,
    bool: truth,
    int: _int,
    float: _float,
    complex: lambda body, real, imag: Complex(_float(body, real), _float(body, imag)),
    **{getattr(math, name): _of_c_library(name) for name in _OF_C_LIBRARY.split()},
    math.floor: lambda body, value: _int(body, math_call(body, "floor", value)),
    math.ceil: lambda body, value: _int(body, math_call(body, "ceil", value)),
    math.radians: lambda body, value: binary(body, ast.Mult, value, literal(math.pi / 180)),
    math.degrees: lambda body, value: binary(body, ast.Mult, value, literal(180 / math.pi)),
    math.isnan: _is_nan,
    math.isinf: lambda body, value: compare(body, ast.Eq, _abs(body, value), literal(math.inf)),
    math.isfinite: lambda body, value: compare(body, ast.Lt, _abs(body, value), literal(math.inf)),
    np.floor: _of_c_library("floor"),
    np.sign: _sign,
    rows.reset: _reset,
    rows.prefetch: _prefetch,
    octets.float32_bits: _float32_bits,
}
# These stand for subkernels, which are compiled instead when bounds are checked.
SHORT_CUTS: dict[Any, Callable[..., Value]] = {octets.big_endian: _big_endian, octets.find_byte: _find_byte}
