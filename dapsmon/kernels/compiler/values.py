"""What an expression stands for while it is translated.

A value is a Scalar, a RowValue, an ArrayValue or a tuple of values. Anything else, such as a module, a
function or None, is known when compiling and stands for itself.
"""

import struct
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from dapsmon.kernels.rows import dtype_name

BOOL, INT, FLOAT, POINTER = "i1", "i64", "double", "ptr"
NUMBERS = {BOOL: "bool", INT: "int", FLOAT: "float"}  # each converts to those after it

Value: TypeAlias = Any


class KernelError(TypeError):
    """A kernel holds something that cannot be compiled."""


@dataclass(frozen=True)
class Scalar:
    type: str
    code: str
    constant: Any = None

    def __str__(self) -> str:
        return f"{self.type} {self.code}"


@dataclass(frozen=True)
class RowValue:
    dtype: np.dtype[Any]
    address: Scalar


@dataclass(frozen=True)
class ArrayValue:
    dtype: np.dtype[Any]
    address: Scalar
    shape: tuple[Scalar, ...]
    field: str = ""  # the one that it lies in, if that is known


class Complex(NamedTuple):
    real: Scalar
    imag: Scalar


def literal(number: bool | int | float) -> Scalar:
    if isinstance(number, bool):
        return Scalar(BOOL, str(number).lower(), number)
    if isinstance(number, float):
        return Scalar(FLOAT, f"0x{struct.pack('>d', number).hex()}", number)
    wrapped = (number + 2**63) % 2**64 - 2**63
    return Scalar(INT, str(wrapped), wrapped)


def like_tuple(model: tuple[Any, ...], items: Iterable[Value]) -> tuple[Value, ...]:
    """Named as the model is."""
    return tuple.__new__(type(model), items)


def mapped(change: Callable[[Scalar], Scalar], value: Value) -> Value:
    if isinstance(value, Scalar):
        return change(value)
    if isinstance(value, RowValue):
        return RowValue(value.dtype, change(value.address))
    if isinstance(value, ArrayValue):
        return ArrayValue(value.dtype, change(value.address), mapped(change, value.shape), value.field)
    return like_tuple(value, [mapped(change, item) for item in value]) if isinstance(value, tuple) else value


def scalars(value: Value) -> list[Scalar]:
    """All that a value is made of at run time."""
    if isinstance(value, Scalar):
        return [value]
    if isinstance(value, RowValue):
        return [value.address]
    if isinstance(value, ArrayValue):
        return [value.address, *value.shape]
    return [each for item in value for each in scalars(item)] if isinstance(value, tuple) else []


def made_of(parts: Iterable[Scalar], model: Value) -> Value:
    remaining = iter(parts)
    return mapped(lambda _: next(remaining), model)


def kind(value: Value) -> str:
    """Its type in words. Values of one kind can stand in for each other."""
    if isinstance(value, Scalar):
        return NUMBERS[value.type]
    if isinstance(value, RowValue):
        return dtype_name(value.dtype)
    if isinstance(value, ArrayValue):
        return f"{dtype_name(value.dtype)}[{len(value.shape)}D]"
    return (
        f"{type(value).__name__}({', '.join(map(kind, value))})" if isinstance(value, tuple) else repr(value)
    )


def widest(first: Value, second: Value) -> Value:
    """A value of the kind that both convert to."""
    if isinstance(first, Scalar) and isinstance(second, Scalar):
        return max(first, second, key=lambda each: list(NUMBERS).index(each.type))
    if isinstance(first, tuple) and isinstance(second, tuple) and len(first) == len(second):
        return like_tuple(first, map(widest, first, second))
    if kind(first) != kind(second):
        raise KernelError(f"a value cannot be both {kind(first)} and {kind(second)}")
    return (
        replace(first, field="") if isinstance(first, ArrayValue) and first.field != second.field else first
    )
