"""The expressions of one function."""

import ast
import builtins
import inspect
import itertools
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any

from dapsmon.kernels.compiler import library, memory
from dapsmon.kernels.compiler.operators import binary, compare, truth, unary
from dapsmon.kernels.compiler.values import (
    ArrayValue,
    KernelError,
    RowValue,
    Scalar,
    Value,
    kind,
    made_of,
    scalars,
)
from dapsmon.kernels.compiler.writing import Body

Call = Callable[[Body, Any, Sequence[Value]], Value]


class Expressions:
    def __init__(self, body: Body, function: Callable[..., Any], call: Call) -> None:
        self.body, self._call = body, call
        self._local_names = function.__code__.co_varnames
        enclosed = inspect.getclosurevars(function).nonlocals if function.__closure__ else {}
        self._scopes = (enclosed, function.__globals__, vars(builtins))
        self._variables: dict[str, tuple[Value, list[Scalar]]] = {}

    def set_variable(self, name: str, value: Value) -> None:
        """A variable keeps the type of its first value, as it does for mypy."""
        if name not in self._variables:
            self._variables[name] = value, [self.body.variable(each.type) for each in scalars(value)]
        model, addresses = self._variables[name]
        for part, address in zip(scalars(self.body.converted(value, model)), addresses, strict=True):
            self.body.do(f"store {part}, {address}")

    def value(self, node: ast.expr) -> Value:
        body = self.body
        match node:
            case ast.Name(name):
                return self._named(name)
            case ast.Constant(constant):
                return memory.value_of(body.module, constant)
            case ast.Attribute(owner, name):
                return self._attribute(self.value(owner), name)
            case ast.Subscript(items, ast.Slice(start, stop, None)):
                array = self._array(items)
                return memory.slice_of(body, array, start and self.value(start), stop and self.value(stop))
            case ast.Subscript(items, index):
                return library.item_at(body, self.value(items), *self._indexes(index))
            case ast.Tuple(items):
                return tuple(self._values(items))
            case ast.Call(function, arguments, []):
                return self._call(body, self.value(function), list(self._values(arguments)))
            case ast.UnaryOp(operator, operand):
                return unary(body, type(operator), self.value(operand))
            case ast.BinOp(left, operator, right):
                return binary(body, type(operator), self.value(left), self.value(right))
            case ast.Compare(left, [operator], [right]):
                return compare(body, type(operator), self.value(left), self.value(right))
            case ast.Compare(left, operators, others):
                pairs = zip(operators, itertools.pairwise(self._values([left, *others])), strict=False)
                return self._first(False, (compare(body, type(operator), *pair) for operator, pair in pairs))
            case ast.BoolOp(operator, operands):
                return self._first(isinstance(operator, ast.Or), self._values(operands))
            case ast.IfExp(condition, if_true, if_false):
                return self._either(condition, if_true, if_false)
        raise KernelError(f"a kernel cannot hold `{ast.unparse(node)}`")

    def place(self, node: ast.expr) -> memory.Place:
        """Where an assignment to a field or an item writes."""
        found: Value = None
        if isinstance(node, ast.Attribute):
            found = memory.field_of(self.body, self.value(node.value), node.attr)
        elif isinstance(node, ast.Subscript):
            found = memory.item_of(self.body, self._array(node.value), self._indexes(node.slice))
        if not isinstance(found, memory.Place):
            raise KernelError(f"a kernel cannot assign to `{ast.unparse(node)}`")
        return found

    def branch_on(self, node: ast.expr, if_true: str, if_false: str) -> None:
        match node:
            case ast.UnaryOp(ast.Not(), operand):
                self.branch_on(operand, if_false, if_true)
            case ast.BoolOp(operator, [*operands, last]):
                for operand in operands:
                    undecided = self.body.new_block()
                    targets = (if_true, undecided) if isinstance(operator, ast.Or) else (undecided, if_false)
                    self.branch_on(operand, *targets)
                    if not self.body.enter(undecided):
                        return
                self.branch_on(last, if_true, if_false)
            case _:
                self.body.branch(truth(self.body, self.value(node)), if_true, if_false)

    def _named(self, name: str) -> Value:
        if name in self._variables:
            model, addresses = self._variables[name]
            parts = zip(scalars(model), addresses, strict=True)
            return made_of(
                [self.body.make(each.type, f"load {each.type}, {at}") for each, at in parts], model
            )
        for scope in () if name in self._local_names else self._scopes:
            if name in scope:
                return memory.value_of(self.body.module, scope[name])
        raise KernelError(f"{name} has no value here")

    def _attribute(self, owner: Value, name: str) -> Value:
        if isinstance(owner, RowValue | ArrayValue | Scalar):
            return memory.load(self.body, memory.field_of(self.body, owner, name))
        if name not in (getattr(owner, "_fields", ()) if isinstance(owner, tuple) else dir(owner)):
            raise KernelError(f"{kind(owner)} has no field {name}")
        return memory.value_of(self.body.module, getattr(owner, name))

    def _array(self, node: ast.expr) -> ArrayValue:
        if not isinstance(array := self.value(node), ArrayValue):
            raise KernelError(f"expected an array, not {kind(array)}")
        return array

    def _indexes(self, node: ast.expr) -> tuple[Value, ...]:
        index = self.value(node)
        return index if isinstance(index, tuple) else (index,)

    def _values(self, nodes: Iterable[ast.expr]) -> Iterator[Value]:
        """Each is translated only when it is asked for."""
        for node in nodes:
            yield from self.value(node.value) if isinstance(node, ast.Starred) else [self.value(node)]

    def _first(self, wanted: bool, values: Iterable[Value]) -> Value:
        """The first value with this truth, or else the last."""
        body, arms = self.body, []
        for value in values:
            found, onward = body.new_block(), body.new_block()
            body.branch(truth(body, value), *((found, onward) if wanted else (onward, found)))
            if body.enter(found):
                arms.append((found, value))
            if not body.enter(onward):
                return body.join(arms)
        return body.join([*arms, (onward, value)])

    def _either(self, condition: ast.expr, *choices: ast.expr) -> Value:
        blocks, arms = (self.body.new_block(), self.body.new_block()), []
        self.branch_on(condition, *blocks)
        for block, choice in zip(blocks, choices, strict=True):
            if self.body.enter(block):
                value = self.value(choice)
                arms.append((self.body.block, value))
        return self.body.join(arms)
