"""LLVM's text for a module, and for the body of one function."""

import functools
from collections.abc import Sequence

from dapsmon.kernels.compiler.values import (
    BOOL,
    FLOAT,
    INT,
    POINTER,
    ArrayValue,
    KernelError,
    Scalar,
    Value,
    kind,
    like_tuple,
    literal,
    made_of,
    scalars,
    widest,
)

_WIDENINGS = {(BOOL, INT): "zext", (BOOL, FLOAT): "uitofp", (INT, FLOAT): "sitofp"}


class Module:
    def __init__(self, checks_bounds: bool) -> None:
        self.checks_bounds = checks_bounds
        self.definitions: dict[str, None] = {}
        self._constants: dict[bytes, Scalar] = {}
        self._metadata: dict[str, str] = {}

    def define(self, text: str) -> None:
        self.definitions[text] = None

    def constant(self, data: bytes) -> Scalar:
        if data not in self._constants:
            name = f"@constant.{len(self._constants)}"
            escaped = "\\" + data.hex("\\") if data else ""
            self.define(f'{name} = private unnamed_addr constant [{len(data)} x i8] c"{escaped}", align 32')
            self._constants[data] = Scalar(POINTER, name)
        return self._constants[data]

    def metadata(self, text: str) -> str:
        if text not in self._metadata:
            self._metadata[text] = f"!{len(self._metadata)}"
            self.define(f"{self._metadata[text]} = {text}")
        return self._metadata[text]

    def short_loop(self) -> str:
        """Loops of unknown length are short here, so unrolling them would only make more code to fetch."""
        advice = '!{!"llvm.loop.unroll.runtime.disable"}', '!{!"llvm.loop.interleave.count", i32 1}'
        listed = ", ".join(map(self.metadata, advice))
        return self.metadata(f"distinct !{{!{len(self._metadata)}, {listed}}}")  # a loop names itself first

    def __str__(self) -> str:
        return "\n".join(self.definitions)


class Body:
    """Instructions go to the current block. There is none after a jump, until another is entered."""

    def __init__(self, module: Module, float_flags: str = "") -> None:
        self.module, self.float_flags = module, float_flags
        self.block = "start"
        self.where = ""  # in the source
        self._variables: list[str] = []
        self._blocks: dict[str, list[str]] = {self.block: []}
        self._names = 0

    def name(self, prefix: str) -> str:
        self._names += 1
        return f"{prefix}{self._names}"

    def do(self, instruction: str) -> None:
        self._blocks[self.block].append(instruction)

    def make(self, result_type: str, instruction: str) -> Scalar:
        result = Scalar(result_type, self.name("%v"))
        self.do(f"{result.code} = {instruction}")
        return result

    def variable(self, content_type: str) -> Scalar:
        address = Scalar(POINTER, self.name("%v"))
        self._variables.append(f"{address.code} = alloca {content_type}")
        self._variables.append(f"store {content_type} zeroinitializer, {address}")
        return address

    def call(self, result_type: str, name: str, *arguments: Scalar, attributes: str = "") -> Scalar:
        """A function of LLVM's or of the C library."""
        types = ", ".join(each.type for each in arguments)
        self.module.define(f"declare {result_type} @{name}({types}) nounwind {attributes}")
        instruction = f"call {result_type} @{name}({', '.join(map(str, arguments))})"
        if result_type != "void":
            return self.make(result_type, instruction)
        self.do(instruction)
        return Scalar(result_type, "")

    def select(self, condition: Scalar, if_true: Scalar, if_false: Scalar) -> Scalar:
        return self.make(if_true.type, f"select {condition}, {if_true}, {if_false}")

    def new_block(self) -> str:
        return self.name("b")

    def enter(self, block: str) -> bool:
        """False if nothing leads there."""
        self.block = block if block in self._blocks else ""
        return bool(self.block)

    def end_block(self, instruction: str, *successors: str) -> None:
        if self.block:
            self.do(instruction)
            for block in successors:
                self._blocks.setdefault(block, [])
        self.block = ""

    def jump(self, block: str) -> None:
        self.end_block(f"br label %{block}", block)

    def branch(self, condition: Scalar, if_true: str, if_false: str) -> None:
        if condition.constant is None:
            self.end_block(f"br {condition}, label %{if_true}, label %{if_false}", if_true, if_false)
        else:
            self.jump(if_true if condition.constant else if_false)

    def join(self, arms: Sequence[tuple[str, Value]]) -> Value:
        """Lead open blocks into one, and give the value of whichever was taken."""
        if len(arms) == 1:
            self.enter(arms[0][0])
            return arms[0][1]
        model, after, incoming = functools.reduce(widest, (value for _, value in arms)), self.new_block(), []
        for block, value in arms:
            self.enter(block)
            incoming.append([f"[{each.code}, %{block}]" for each in scalars(self.converted(value, model))])
            self.jump(after)
        self.enter(after)
        choices = zip(scalars(model), *incoming, strict=True)
        return made_of(
            [self.make(to.type, f"phi {to.type} {', '.join(each)}") for to, *each in choices], model
        )

    def require(self, condition: Scalar, failure: str) -> None:
        """End the process unless the condition holds."""
        holds, fails = self.new_block(), self.new_block()
        self.end_block(f"br {condition}, label %{holds}, label %{fails}", holds, fails)
        self.enter(fails)
        self.call("void", "Py_FatalError", self.module.constant(f"{self.where}: {failure}\0".encode()))
        self.end_block("unreachable")
        self.enter(holds)

    def number(self, value: Value, to: str) -> Scalar:
        """As a number of this type, which must be no narrower."""
        if isinstance(value, Scalar) and value.type == to:
            return value
        if not isinstance(value, Scalar) or (value.type, to) not in _WIDENINGS:
            raise KernelError(f"expected {kind(Scalar(to, ''))}, not {kind(value)}")
        if value.constant is not None:
            return literal(float(value.constant) if to == FLOAT else int(value.constant))
        return self.make(to, f"{_WIDENINGS[value.type, to]} {value} to {to}")

    def converted(self, value: Value, model: Value) -> Value:
        if isinstance(model, Scalar):
            return self.number(value, model.type)
        if isinstance(model, tuple) and isinstance(value, tuple) and len(model) == len(value):
            return like_tuple(model, map(self.converted, value, model))
        if kind(value) != kind(model):
            raise KernelError(f"expected {kind(model)}, not {kind(value)}")
        if isinstance(model, ArrayValue) and model.field not in ("", value.field):
            raise KernelError("one variable cannot hold the arrays of two fields")
        return value

    def __str__(self) -> str:
        blocks = {**self._blocks, "start": self._variables + self._blocks["start"]}
        return "\n".join("\n  ".join([f"{block}:", *lines]) for block, lines in blocks.items())
