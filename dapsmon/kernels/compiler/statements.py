"""The statements of one function."""

import ast
from collections.abc import Sequence

from dapsmon.kernels.compiler import library, memory
from dapsmon.kernels.compiler.expressions import Expressions
from dapsmon.kernels.compiler.operators import binary, compare, truth
from dapsmon.kernels.compiler.values import INT, KernelError, Value, kind, literal


class Statements:
    def __init__(self, expressions: Expressions, file_name: str) -> None:
        self._expressions, self._body, self._file_name = expressions, expressions.body, file_name
        self._loops: list[tuple[str, str]] = []  # where `continue` and `break` lead
        self._returns: list[tuple[str, Value]] = []

    def translate(self, statements: Sequence[ast.stmt]) -> Value:
        """Gives what the function returns, in a block that is still open."""
        self._run(statements)
        if self._body.block:
            self._returns.append((self._body.block, None))
        return self._body.join(self._returns)

    def _run(self, statements: Sequence[ast.stmt]) -> None:
        for statement in statements:
            if self._body.block:
                self._body.where = f"{self._file_name}:{statement.lineno}"
                self._statement(statement)

    def _statement(self, node: ast.stmt) -> None:
        body, value = self._body, self._expressions.value
        match node:
            case ast.Expr(expression):
                value(expression)
            case ast.Assign(targets, expression):
                result = value(expression)
                for target in targets:
                    self._assign(target, result)
            case ast.AnnAssign(target, _, ast.expr() as expression):
                self._assign(target, value(expression))
            case ast.AugAssign(ast.Name() as target, operator, expression):
                self._assign(target, binary(body, type(operator), value(target), value(expression)))
            case ast.AugAssign(target, operator, expression):
                place = self._expressions.place(target)
                memory.store(
                    body, place, binary(body, type(operator), memory.load(body, place), value(expression))
                )
            case ast.If(condition, if_true, if_false):
                self._if(condition, if_true, if_false)
            case ast.While(condition, statements, []):
                self._while(condition, statements)
            case ast.For(target, items, statements, []):
                self._for(target, library.steps_of(body, value(items)), statements)
            case ast.Continue() | ast.Break():
                body.jump(self._loops[-1][isinstance(node, ast.Break)])
            case ast.Return(expression):
                result = expression and value(expression)
                self._returns.append((body.block, result))
                body.block = ""
            case ast.Assert(condition):
                holds = truth(body, value(condition))
                if body.module.checks_bounds:
                    body.require(holds, "assertion failed")
                body.call("void", "llvm.assume", holds)
            case _:
                raise KernelError(f"a kernel cannot hold `{ast.unparse(node).splitlines()[0]}`")

    def _assign(self, target: ast.expr, value: Value) -> None:
        if isinstance(target, ast.Tuple):
            if not isinstance(value, tuple) or len(value) != len(target.elts):
                raise KernelError(f"{kind(value)} does not unpack into {len(target.elts)}")
            for each, item in zip(target.elts, value, strict=True):
                self._assign(each, item)
        elif not isinstance(target, ast.Name):
            memory.store(self._body, self._expressions.place(target), value)
        elif target.id != "_":
            self._expressions.set_variable(target.id, value)

    def _if(self, condition: ast.expr, *arms: Sequence[ast.stmt]) -> None:
        body = self._body
        if_true, if_false, after = body.new_block(), body.new_block(), body.new_block()
        self._expressions.branch_on(condition, if_true, if_false)
        for block, statements in zip((if_true, if_false), arms, strict=True):
            body.enter(block)
            self._run(statements)
            body.jump(after)
        body.enter(after)

    def _while(self, condition: ast.expr, statements: Sequence[ast.stmt]) -> None:
        body = self._body
        head, inside, after = body.new_block(), body.new_block(), body.new_block()
        body.jump(head)
        body.enter(head)
        self._expressions.branch_on(condition, inside, after)
        body.enter(inside)
        self._repeat(statements, head, after)

    def _for(self, target: ast.expr, steps: library.Steps, statements: Sequence[ast.stmt]) -> None:
        body, counter = self._body, self._body.variable(INT)
        head, inside, after = body.new_block(), body.new_block(), body.new_block()
        body.do(f"store {steps.start}, {counter}")
        body.jump(head)
        body.enter(head)
        count = body.make(INT, f"load {INT}, {counter}")
        below, above = (compare(body, each, count, steps.stop) for each in (ast.Lt, ast.Gt))
        body.branch(body.select(compare(body, ast.Gt, steps.step, literal(0)), below, above), inside, after)
        body.enter(inside)
        body.do(f"store {body.make(INT, f'add nsw {count}, {steps.step.code}')}, {counter}")
        self._assign(target, steps.item(count))
        self._repeat(statements, head, after)

    def _repeat(self, statements: Sequence[ast.stmt], head: str, after: str) -> None:
        self._loops.append((head, after))
        self._run(statements)
        self._loops.pop()
        self._body.end_block(f"br label %{head}, !llvm.loop {self._body.module.short_loop()}", head)
        self._body.enter(after)
