"""Operators on numbers. Integers have 64 bits and wrap around, and dividing by zero raises nothing."""

import ast
import functools

from dapsmon.kernels.compiler.values import (
    BOOL,
    FLOAT,
    INT,
    Complex,
    KernelError,
    Scalar,
    Value,
    kind,
    literal,
    widest,
)
from dapsmon.kernels.compiler.writing import Body

# For integers, and for floats.
_ARITHMETIC: dict[type, tuple[str, str]] = {
    ast.Add: ("add", "fadd"),
    ast.Sub: ("sub", "fsub"),
    ast.Mult: ("mul", "fmul"),
}
_COMPARISONS: dict[type, tuple[str, str]] = {
    ast.Eq: ("icmp eq", "fcmp oeq"),
    ast.NotEq: ("icmp ne", "fcmp une"),
    ast.Lt: ("icmp slt", "fcmp olt"),
    ast.LtE: ("icmp sle", "fcmp ole"),
    ast.Gt: ("icmp sgt", "fcmp ogt"),
    ast.GtE: ("icmp sge", "fcmp oge"),
}
_BITWISE: dict[type, str] = {ast.BitAnd: "and", ast.BitOr: "or", ast.BitXor: "xor"}
_SHIFTS: dict[type, str] = {ast.LShift: "shl", ast.RShift: "ashr"}


def alike(body: Body, first: Value, second: Value, least: str = INT) -> tuple[Scalar, Scalar]:
    """Two numbers in the wider of their types."""
    to = widest(widest(first, second), Scalar(least, "")).type
    return body.number(first, to), body.number(second, to)


def math_call(body: Body, name: str, *arguments: Value) -> Scalar:
    floats = (body.number(each, FLOAT) for each in arguments)
    return body.call(FLOAT, name, *floats, attributes="willreturn memory(none)")


def truth(body: Body, value: Value) -> Scalar:
    if not isinstance(value, Scalar):
        raise KernelError(f"only a number is true or false, not {kind(value)}")
    if value.constant is not None:
        return literal(bool(value.constant))
    return value if value.type == BOOL else compare(body, ast.NotEq, value, literal(0))


def negation(body: Body, value: Value) -> Scalar:
    return binary(body, ast.BitXor, truth(body, value), literal(True))  # type: ignore[no-any-return]


def compare(body: Body, operator: type, left: Value, right: Value) -> Scalar:
    if operator in (ast.Is, ast.IsNot) and right is None:
        return literal((left is None) == (operator is ast.Is))
    if operator in (ast.In, ast.NotIn) and isinstance(right, tuple):
        found = literal(False)
        for each in right:
            found = binary(body, ast.BitOr, found, compare(body, ast.Eq, left, each))
        return found if operator is ast.In else negation(body, found)
    if operator not in _COMPARISONS:
        raise KernelError(f"{operator.__name__} does not apply to {kind(right)}")
    left, right = alike(body, left, right)
    return body.make(BOOL, f"{_COMPARISONS[operator][left.type == FLOAT]} {left}, {right.code}")


def unary(body: Body, operator: type, value: Value) -> Scalar:
    if operator is ast.Not:
        return negation(body, value)
    value, _ = alike(body, value, literal(0))
    if operator is ast.Invert:
        return body.make(INT, f"xor {body.number(value, INT)}, -1")
    if operator is ast.UAdd:
        return value  # type: ignore[no-any-return]
    if value.constant is not None:
        return literal(-value.constant)
    return body.make(value.type, f"fneg {value}" if value.type == FLOAT else f"sub i64 0, {value.code}")


def binary(body: Body, operator: type, left: Value, right: Value) -> Value:
    if isinstance(left, Complex) and isinstance(right, Complex) and operator in (ast.Add, ast.Sub):
        return Complex(*map(functools.partial(binary, body, operator), left, right))
    if operator is ast.Pow:
        return _power(body, left, right)
    if operator in (ast.FloorDiv, ast.Mod):
        return divide_down(body, left, right)[operator is ast.Mod]
    if operator in _ARITHMETIC:
        left, right = alike(body, left, right)
        instruction = _ARITHMETIC[operator][left.type == FLOAT]
    elif operator is ast.Div:
        (left, right), instruction = alike(body, left, right, FLOAT), "fdiv"
    elif operator in _SHIFTS:
        left, right = body.number(left, INT), body.make(INT, f"and {body.number(right, INT)}, 63")
        instruction = _SHIFTS[operator]
    elif operator in _BITWISE and alike(body, left, right)[0].type == INT:
        (left, right), instruction = alike(body, left, right, BOOL), _BITWISE[operator]
    else:
        raise KernelError(f"{operator.__name__} does not apply to {kind(left)} and {kind(right)}")
    return body.make(
        left.type, f"{instruction} {body.float_flags * (left.type == FLOAT)} {left}, {right.code}"
    )


def _power(body: Body, base: Value, exponent: Value) -> Value:
    base, _ = alike(body, base, literal(0))
    times = getattr(exponent, "constant", None)
    if isinstance(times, int) and times > 0:
        if times == 1:
            return base
        even = _power(body, binary(body, ast.Mult, base, base), literal(times // 2))
        return binary(body, ast.Mult, base, even) if times % 2 else even
    if alike(body, base, exponent)[0].type != FLOAT:
        raise KernelError("an integer's exponent must be a positive constant")
    return math_call(body, "pow", base, exponent)


def divide_down(body: Body, dividend: Value, divisor: Value) -> tuple[Scalar, Scalar]:
    """As divmod: the remainder has the sign of the divisor."""
    left, right = alike(body, dividend, divisor)
    zero, do = body.number(literal(0), left.type), functools.partial(binary, body)
    if left.type == INT and (right.constant or 0) > 0 and right.constant.bit_count() == 1:
        mask = right.constant - 1
        return do(ast.RShift, left, literal(mask.bit_length())), do(ast.BitAnd, left, literal(mask))
    if left.type == INT:  # the processor would end the process
        right = body.select(truth(body, right), right, literal(1))
    rest = body.make(left.type, f"{'srem' if left.type == INT else 'frem'} {left}, {right.code}")
    signs_differ = do(ast.BitXor, compare(body, ast.Lt, rest, zero), compare(body, ast.Lt, right, zero))
    is_short = do(ast.BitAnd, signs_differ, truth(body, rest))
    if left.type == INT:
        whole = body.make(INT, f"sdiv {left}, {right.code}")
    else:
        whole = math_call(body, "rint", do(ast.Div, do(ast.Sub, left, rest), right))
    return do(ast.Sub, whole, is_short), body.select(is_short, do(ast.Add, rest, right), rest)
