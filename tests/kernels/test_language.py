"""A compiled kernel must give what Python gives for the same function."""

import math
import os
import subprocess
import sys
from typing import Annotated, NamedTuple

import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from dapsmon.kernels import Array, Float32, Int8, Row, UInt8, UInt32, kernel, lookup_table, octets, subkernel
from dapsmon.kernels.compiler.values import KernelError

SPECIAL = [0.0, -0.0, 1.0, -1.0, 0.5, 360.0, math.inf, -math.inf, math.nan]
any_floats = st.sampled_from(SPECIAL) | st.floats(-1e6, 1e6)
ordinary_floats = st.floats(-1e6, 1e6).filter(lambda value: abs(value) > 1e-6)
integers = st.integers(-8, 8) | st.integers(-(2**30), 2**30)


def agrees(compiled, *arguments):
    """Also in what it leaves in its arrays, and in the sign of a zero."""
    copies = [each.copy() if isinstance(each, np.ndarray) else each for each in arguments]
    np.testing.assert_equal(compiled(*arguments), compiled.__wrapped__(*copies))
    np.testing.assert_equal(arguments, copies)


@kernel
def integer_operators(a, b, shift):
    return (
        *(a + b, a - b, a * b, -a, +a, ~a, abs(a), a**2, shift**5, a / b, a // b, a % b, *divmod(a, b)),
        *(
            a // 8,
            a % 8,
            a // 7,
            a % -4,
            a & b,
            a | b,
            a ^ b,
            a << shift,
            a >> shift,
            min(a, b),
            max(a, b, 3),
        ),
        *(a < b, a <= b, a > b, a >= b, a == b, a != b, -5 < a <= b < 5, a in (1, b), a not in (0, 2), not a),
    )


@given(integers, integers.filter(bool), st.integers(0, 31))
def test_integer_operators(a, b, shift):
    agrees(integer_operators, a, b, shift)


@kernel
def float_operators(a, b):
    return (
        *(a + b, a - b, a * b, -a, abs(a), min(a, b), max(a, b), max(a, b, 2.0), math.copysign(3.0, b)),
        *(a < b, a <= b, a > b, a >= b, a == b, a != b, not a, a or b, a and b, a if a > b else b),
        *(math.isnan(a), math.isinf(a), math.isfinite(a), np.floor(a), np.sign(a), bool(a)),
    )


@given(any_floats, any_floats)
@example(math.nan, 1.0)
@example(1.0, math.nan)
def test_float_operators_with_nan_and_infinity(a, b):
    agrees(float_operators, a, b)


@kernel
def float_functions(a, b):
    size, unit = abs(a), a / (abs(a) + 1)
    return (
        *(a / b, a // b, a % b, a**2, a**3, a**-1, size**0.4, math.pow(size, 2 / 7), int(a)),
        *(math.floor(a), math.ceil(a), math.sqrt(size), math.exp(unit), math.log(size), math.log1p(size)),
        *(math.sin(a), math.cos(a), math.tan(unit), math.asin(unit), math.atan(a), math.atan2(a, b)),
        *(math.hypot(a, b), math.radians(a), math.degrees(a), (complex(a, b) - complex(b, 1)).imag),
    )


@given(ordinary_floats, ordinary_floats)
def test_float_functions(a, b):
    assert float_functions(a, b) == pytest.approx(float_functions.__wrapped__(a, b), rel=1e-14)


@kernel
def mixed(flag, count, size):
    total = 0.0
    total += flag
    return flag + flag, flag & (count > 0), flag * size, count or size, flag and count, total, count < size


@given(st.booleans(), integers, ordinary_floats)
def test_bools_count_as_integers_and_integers_as_floats(flag, count, size):
    assert mixed(flag, count, size) == mixed.__wrapped__(flag, count, size)


def test_integers_wrap_and_division_by_zero_goes_on():
    @kernel
    def extremes(large, zero):
        large // zero
        return large + 1, 1.0 / zero, 0.0 / zero

    np.testing.assert_equal(extremes(2**63 - 1, 0), (-(2**63), math.inf, math.nan))


@subkernel
def note(log, value):
    log[0] = log[0] * 10 + value
    return value


@kernel
def lazy(log, a, b):
    first = note(log, a) and note(log, b) or note(log, 3)  # noqa: RUF021
    second = note(log, 1) < note(log, a) < note(log, b)
    if not (note(log, a) or note(log, 4)) or (a > 1 and note(log, 5)):
        note(log, 6)
    log[note(log, 1)] += note(log, 7) if b else note(log, 8)
    log[2], log[1] = log[1], log[2]
    return first, second


@given(st.integers(0, 3), st.integers(0, 3))
def test_what_is_evaluated_and_in_what_order(a, b):
    agrees(lazy, np.array([0, 1, 2]), a, b)


@kernel
def loops(values, start, stop):
    total = last = 0
    for last in range(start, stop):
        if last == 3:
            continue
        for step in range(stop, last, -2):
            if step == 5:
                break
            total += step
    for place, value in enumerate(values[start:stop]):
        total += place * value
    for each in range(start, stop, start or 1):
        total += each
    for each in (start, stop, 7):
        total = total * 2 + each
    while True:
        total -= 1
        if total % 5 == 0:
            return total, last, len(values[start:]), len(values[:stop]), values[start], values[-1]


@given(st.integers(-9, 8), st.integers(-12, 12))
def test_loops_slices_and_indexes_from_the_end(start, stop):
    agrees(loops, np.arange(9) ** 2, start, stop)


class Step(NamedTuple):
    count: int
    size: float


STEPS = (Step(1, 0.5), Step(2, 1.5), Step(3, -4.0))


@lookup_table
def squares():
    return np.arange(12, dtype=np.int16).reshape(3, 4) ** 2


@kernel
def look_up(place, own, absent):
    step = STEPS[place] if absent is None else absent
    count, size = (own, Step(0, 0.0), step)[place]
    return step.count, step.size, count, size, squares()[place, 2], squares()[place][-1]


@pytest.mark.parametrize("place", range(-3, 3))
@pytest.mark.parametrize("absent", [None, Step(9, 9.5)])
def test_tuples_tables_and_none(place, absent):
    agrees(look_up, place, Step(7, 7.5), absent)


class Narrow(Row):
    small: Int8
    byte: UInt8
    word: UInt32
    single: Float32
    flag: bool
    velocity: complex
    grid: Annotated[Array[int], 2, 3]


@kernel
def narrow_fields(rows):
    first = rows[0]
    first.small, first.byte, first.word, first.single, first.flag = -3, 200, 4_000_000_000, 0.1, True
    first.velocity, first.grid[1, 2] = complex(1.0, -2.0), 5
    rows[1] = first
    first.byte -= 1
    return rows[1].small, rows[1].byte, rows[1].word, rows[1].single, rows[1].flag, rows[1].velocity.imag


def test_narrow_fields_and_copies_of_rows():
    agrees(narrow_fields, Narrow.array(2))


@kernel
def through_two_names(rows, grid):
    rows[0].grid[0, 1] = 1
    grid[0, 1] = 2
    return rows[0].grid[0, 1]


def test_a_field_may_be_written_through_another_name():
    rows = Narrow.array(1)
    assert through_two_names(rows, rows[0].grid) == 2


def test_a_column_is_read_and_written_in_place():
    @kernel
    def double(values):
        for place in range(len(values)):
            values[place] *= 2

    table = np.arange(6.0).reshape(3, 2)
    double(table[:, 1])
    assert table.tolist() == [[0, 2], [2, 6], [4, 10]]


@kernel
def read_bytes(data, at, byte):
    numbers = octets.big_endian(data, at, 2), octets.big_endian(data, at, 3), octets.big_endian(data, at, 7)
    found = octets.find_byte(data, at, len(data), byte), octets.find_byte(data, at, 2, byte)
    return *numbers, *found, octets.byte_at(data, at), octets.float32_bits(byte / 3)


@given(st.binary(min_size=12, max_size=20), st.integers(0, 5), st.sampled_from([0, 1, 255]))
def test_the_quick_readers_of_bytes(data, at, byte):
    agrees(read_bytes, np.frombuffer(data, np.uint8), at, byte)


def allocates(rows):
    return len([rows[0].small])


def misspells(rows):
    return rows[0].smal


def narrows(rows):
    count = 0
    count += rows[0].single
    return count


def rounds(rows):
    rows[0].small = 0.5


def calls_python(rows):
    return misspells(rows)


def returns_a_row(rows):
    return rows[0]


@pytest.mark.parametrize(
    ("function", "message"),
    [
        (allocates, r"cannot hold `\[rows"),
        (misspells, r"Narrow has no field smal\nin misspells, .*test_language.py:\d+"),
        (narrows, "expected int, not float"),
        (rounds, "expected int, not float"),
        (calls_python, "misspells is no subkernel"),
        (returns_a_row, "only numbers"),
    ],
)
def test_what_cannot_be_compiled_is_named(function, message):
    with pytest.raises(KernelError, match=message):
        kernel(function)(Narrow.array(1))


OVERRUN = """
import sys, numpy
from dapsmon.kernels import kernel

@kernel
def read(values, place):
    return values[place]

print(read(numpy.arange(3), int(sys.argv[1])))
"""


@pytest.mark.parametrize(("place", "printed"), [(2, "2"), (-3, "0"), (3, ""), (-4, "")])
def test_checked_kernels_stop_at_an_index_out_of_bounds(tmp_path, place, printed):
    (tmp_path / "overrun.py").write_text(OVERRUN)
    environment = {**os.environ, "DAPSMON_KERNELS": "checked", "DAPSMON_CACHE_DIR": str(tmp_path)}
    command = [sys.executable, tmp_path / "overrun.py", str(place)]
    done = subprocess.run(command, env=environment, capture_output=True, text=True, cwd=tmp_path)
    assert done.stdout.strip() == printed
    assert ("overrun.py:7: index out of bounds" in done.stderr) == (not printed)
