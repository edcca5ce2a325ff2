"""A kernel and all that it calls, as one module. A function is translated once for each kind of arguments."""

import ast
import functools
import itertools
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from dapsmon.kernels.compiler import library, memory
from dapsmon.kernels.compiler.expressions import Expressions
from dapsmon.kernels.compiler.statements import Statements
from dapsmon.kernels.compiler.values import (
    BOOL,
    FLOAT,
    INT,
    POINTER,
    ArrayValue,
    KernelError,
    RowValue,
    Scalar,
    Value,
    kind,
    like_tuple,
    literal,
    made_of,
    mapped,
    scalars,
)
from dapsmon.kernels.compiler.writing import Body, Module
from dapsmon.kernels.machine import ENTRY, WORD_BYTES, Layout
from dapsmon.kernels.marks import MARKS, Mark

_FLOAT_FLAGS = {Mark.INEXACT: "contract arcp", Mark.VECTOR_SUBKERNEL: "contract arcp reassoc nsz"}
_ANNOTATED = {int: INT, float: FLOAT}
# How the caller packs each scalar into a word, in the letters of `struct`.
_WORDS = {BOOL: "?", INT: "q", FLOAT: "d", POINTER: "Q"}


def translate(
    kernel: Callable[..., Any], arguments: Sequence[Any], checks_bounds: bool
) -> tuple[str, Layout]:
    program = _Program(Module(checks_bounds), _float_flags(kernel, ""))
    body = Body(program.module)

    def word(buffer: str, place: int, scalar_type: str) -> memory.Place:
        address = memory.moved(body, Scalar(POINTER, buffer), literal(place), WORD_BYTES)
        return memory.Place(np.dtype(_WORDS[scalar_type]), address)

    def argument(model: Scalar) -> Value:
        loaded = memory.load(body, word("%arguments", next(places), model.type))
        return body.make(POINTER, f"inttoptr {loaded} to ptr") if model.type == POINTER else loaded

    places, models = itertools.count(), _model_of(tuple(arguments))
    result = program.call_function(body, kernel, mapped(argument, models))
    numbers = () if result is None else result if isinstance(result, tuple) else (result,)
    if not all(isinstance(each, Scalar) for each in numbers):
        raise KernelError(f"{kernel.__name__} can return only numbers, not {kind(result)}")
    for place, number in enumerate(numbers):
        memory.store(body, word("%result", place, number.type), number)
    body.end_block("ret void")
    program.module.define(f"define void @{ENTRY}(ptr %arguments, ptr %result) nounwind {{\n{body}\n}}")
    taken, given = ("".join(_WORDS[each.type] for each in scalars(parts)) for parts in (models, numbers))
    return str(program.module), Layout(taken, given, isinstance(result, tuple))


def _float_flags(function: Callable[..., Any], otherwise: str) -> str:
    return _FLOAT_FLAGS.get(MARKS.get(function, Mark.SUBKERNEL), otherwise)


def _model_of(given: Any) -> Value:
    """A value of the kind of what Python passes."""
    if isinstance(given, np.ndarray):
        return ArrayValue(given.dtype, Scalar(POINTER, ""), (literal(0),) * given.ndim)
    if isinstance(given, tuple):
        return like_tuple(given, map(_model_of, given))
    return None if given is None else literal(given)


@functools.cache
def _definitions(file_name: str) -> dict[int, ast.FunctionDef]:
    """By their first lines."""
    nodes = ast.walk(ast.parse(Path(file_name).read_bytes()))
    functions = (node for node in nodes if isinstance(node, ast.FunctionDef))
    return {(each.decorator_list[0] if each.decorator_list else each).lineno: each for each in functions}


def _statements_of(function: Callable[..., Any]) -> list[ast.stmt]:
    code = function.__code__
    definition = _definitions(code.co_filename).get(code.co_firstlineno)
    if definition is None or definition.name != code.co_name:
        raise KernelError(f"{code.co_filename} has changed since it was imported; start again")
    return definition.body


def _as_declared(body: Body, value: Value, annotation: Any) -> Value:
    if isinstance(value, ArrayValue):
        return replace(value, field="")
    return body.number(value, _ANNOTATED[annotation]) if annotation in (int, float) else value


def _declaration(part: Scalar, row: Value) -> str:
    # LLVM may then read a row's fields ahead of a branch.
    readable = f"align 8 dereferenceable({row.dtype.itemsize})" if isinstance(row, RowValue) else ""
    return f"{part.type} {readable} {part.code}"


def _declarations(value: Value) -> list[str]:
    if isinstance(value, tuple):
        return [each for item in value for each in _declarations(item)]
    return [_declaration(part, value) for part in scalars(value)]


def _result_type(result: Value) -> str:
    return f"{{{', '.join(each.type for each in scalars(result))}}}"


class _Program:
    def __init__(self, module: Module, float_flags: str) -> None:
        self.module, self._float_flags = module, float_flags
        self._translated: dict[tuple[Any, str], tuple[str, Value]] = {}
        self._numbers = itertools.count()

    def call(self, body: Body, function: Any, arguments: Sequence[Value]) -> Value:
        if function in library.FUNCTIONS:
            return library.FUNCTIONS[function](body, *arguments)
        if function in library.SHORT_CUTS and not self.module.checks_bounds:
            return library.SHORT_CUTS[function](body, *arguments)
        if isinstance(function, type) and issubclass(function, tuple):
            return function(*arguments)
        if function not in MARKS:
            raise KernelError(f"{getattr(function, '__name__', function)} is no subkernel")
        if MARKS[function] is Mark.LOOKUP_TABLE:
            return memory.value_of(self.module, function())
        return self.call_function(body, function, arguments)

    def call_function(self, body: Body, function: Callable[..., Any], arguments: Sequence[Value]) -> Value:
        names = function.__code__.co_varnames[: function.__code__.co_argcount]
        if len(names) != len(arguments):
            raise KernelError(f"{function.__name__} takes {len(names)} arguments, not {len(arguments)}")
        declared = map(function.__annotations__.get, names)
        given = tuple(map(functools.partial(_as_declared, body), arguments, declared))
        key = function, kind(given)
        if key not in self._translated:
            self._translated[key] = self._define(function, dict(zip(names, given, strict=True)))
        symbol, model = self._translated[key]
        result_type = _result_type(model)
        result = body.make(result_type, f"call {result_type} {symbol}({', '.join(map(str, scalars(given)))})")
        parts = enumerate(scalars(model))
        return made_of(
            [body.make(each.type, f"extractvalue {result}, {place}") for place, each in parts], model
        )

    def _define(self, function: Callable[..., Any], arguments: dict[str, Value]) -> tuple[str, Value]:
        code, body = function.__code__, Body(self.module, _float_flags(function, self._float_flags))
        symbol = f'@"{function.__name__}.{next(self._numbers)}"'
        parameters = mapped(lambda each: Scalar(each.type, body.name("%p")), tuple(arguments.values()))
        expressions = Expressions(body, function, self.call)
        for name, parameter in zip(arguments, parameters, strict=True):
            expressions.set_variable(name, parameter)
        try:
            result = Statements(expressions, code.co_filename).translate(_statements_of(function))
        except Exception as error:
            error.add_note(f"in {function.__name__}, {body.where or code.co_filename}")
            raise
        packed = Scalar(_result_type(result), "poison")
        for place, part in enumerate(scalars(result)):
            packed = body.make(packed.type, f"insertvalue {packed}, {part}, {place}")
        body.end_block(f"ret {packed}")
        head = f"define internal {packed.type} {symbol}({', '.join(_declarations(parameters))}) nounwind"
        self.module.define(f"{head} {{\n{body}\n}}")
        return symbol, result
