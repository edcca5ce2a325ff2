"""Reading and writing the items of arrays and the fields of rows."""

import ast
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from dapsmon.kernels.compiler.operators import binary, compare, truth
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
    like_tuple,
    literal,
)
from dapsmon.kernels.compiler.writing import Body, Module

_COMPLEX_PARTS = np.dtype([("real", np.float64), ("imag", np.float64)])


@dataclass(frozen=True)
class Place:
    dtype: np.dtype[Any]
    address: Scalar
    field: str = ""


def value_of(module: Module, known: Any) -> Value:
    """That of something outside the kernel, such as a constant of its module."""
    if isinstance(known, np.number | np.bool_):
        known = known.item()
    if isinstance(known, int | float):
        return literal(known)
    if isinstance(known, np.ndarray):
        return ArrayValue(known.dtype, module.constant(known.tobytes()), tuple(map(literal, known.shape)))
    return (
        like_tuple(known, (value_of(module, each) for each in known)) if isinstance(known, tuple) else known
    )


def moved(body: Body, address: Scalar, steps: Scalar, step_bytes: int = 1) -> Scalar:
    return body.make(POINTER, f"getelementptr inbounds [{step_bytes} x i8], {address}, {steps}")


def field_of(body: Body, row: Value, name: str) -> Place:
    if not isinstance(row, RowValue) or not row.dtype.fields or name not in row.dtype.fields:
        raise KernelError(f"{kind(row)} has no field {name}")
    dtype, offset = row.dtype.fields[name][:2]
    return Place(
        dtype, moved(body, row.address, literal(offset)), f"{name} at {offset} of {row.dtype.itemsize}"
    )


def _from_start(body: Body, index: Value, length: Scalar) -> Scalar:
    index = body.number(index, INT)
    return body.select(compare(body, ast.Lt, index, literal(0)), binary(body, ast.Add, length, index), index)


def item_of(body: Body, array: ArrayValue, indexes: Sequence[Value]) -> Place | ArrayValue:
    """With fewer indexes than axes, the rest of the array."""
    if len(indexes) > len(array.shape):
        raise KernelError(f"too many indexes for {kind(array)}")
    position = literal(0)
    for axis, length in enumerate(array.shape):
        position = body.make(INT, f"mul nsw {position}, {length.code}")
        if axis < len(indexes):
            index = _from_start(body, indexes[axis], length)
            if body.module.checks_bounds:
                body.require(body.make(BOOL, f"icmp ult {index}, {length.code}"), "index out of bounds")
            position = body.make(INT, f"add nsw {position}, {index.code}")
    address, rest = moved(body, array.address, position, array.dtype.itemsize), array.shape[len(indexes) :]
    return replace(array, address=address, shape=rest) if rest else Place(array.dtype, address, array.field)


def slice_of(body: Body, array: ArrayValue, start: Value, stop: Value) -> ArrayValue:
    """Along the first axis."""

    def clipped(end: Value, least: Scalar) -> Scalar:
        end = body.call(INT, "llvm.smin.i64", _from_start(body, end, array.shape[0]), array.shape[0])
        return body.call(INT, "llvm.smax.i64", end, least)

    start = position = literal(0) if start is None else clipped(start, literal(0))
    stop = array.shape[0] if stop is None else clipped(stop, start)
    for length in array.shape[1:]:
        position = binary(body, ast.Mult, position, length)
    address = moved(body, array.address, position, array.dtype.itemsize)
    return replace(array, address=address, shape=(binary(body, ast.Sub, stop, start), *array.shape[1:]))


def _stored_type(dtype: np.dtype[Any]) -> str:
    if dtype.isnative and dtype.kind in "biu":
        return f"i{8 * dtype.itemsize}"
    if dtype not in (np.float32, np.float64):
        raise KernelError(f"a kernel cannot use {dtype}")
    return FLOAT if dtype == np.float64 else "float"


def _access(module: Module, place: Place) -> str:
    """Tells LLVM that different fields never overlap, so that it can keep them in registers."""
    group = module.metadata('!{!"memory"}')
    for name in filter(None, (place.dtype.name, place.field)):
        group = module.metadata(f'!{{!"{name}", {group}, i64 0}}')
    return f"{place.address}, !tbaa {module.metadata(f'!{{{group}, {group}, i64 0}}')}"


def _parts_of_complex(body: Body, place: Place) -> list[Place]:
    return [field_of(body, RowValue(_COMPLEX_PARTS, place.address), name) for name in Complex._fields]


def load(body: Body, place: Place) -> Value:
    """Rows and arrays stay where they are. Narrow numbers are widened."""
    dtype = place.dtype
    if dtype.shape:
        return ArrayValue(dtype.base, place.address, tuple(map(literal, dtype.shape)), place.field)
    if dtype.names:
        return RowValue(dtype, place.address)
    if dtype == np.complex128:
        return Complex(*(load(body, part) for part in _parts_of_complex(body, place)))
    stored = body.make(_stored_type(dtype), f"load {_stored_type(dtype)}, {_access(body.module, place)}")
    if dtype.kind == "b":
        return body.make(BOOL, f"icmp ne {stored}, 0")
    widening, to = {"f": ("fpext", FLOAT), "i": ("sext", INT), "u": ("zext", INT)}[dtype.kind]
    return stored if stored.type == to else body.make(to, f"{widening} {stored} to {to}")


def store(body: Body, place: Place, value: Value) -> None:
    dtype = place.dtype
    if dtype.names:
        if not isinstance(value, RowValue) or value.dtype != dtype:
            raise KernelError(f"expected {kind(load(body, place))}, not {kind(value)}")
        copy_bytes(body, place.address, value.address, dtype.itemsize)
    elif dtype == np.complex128 and isinstance(value, Complex):
        for part, number in zip(_parts_of_complex(body, place), value, strict=True):
            store(body, part, number)
    else:
        value = body.number(
            truth(body, value) if dtype.kind == "b" else value, FLOAT if dtype.kind == "f" else INT
        )
        if value.type != (to := _stored_type(dtype)):
            value = body.make(to, f"{'fptrunc' if dtype.kind == 'f' else 'trunc'} {value} to {to}")
        body.do(f"store {value}, {_access(body.module, place)}")


def copy_bytes(body: Body, target: Scalar, source: Scalar, size: int) -> None:
    body.call("void", "llvm.memcpy.p0.p0.i64", target, source, literal(size), literal(False))
