"""Reading bytes in kernels. The compiler has quicker forms of these, for when it checks no bounds."""

import numpy as np

from dapsmon.kernels.marks import subkernel
from dapsmon.kernels.rows import Bytes


@subkernel
def byte_at(data: Bytes, at: int) -> int:
    assert at >= 0  # Python would count from the end
    return int(data[at])


@subkernel
def big_endian(data: Bytes, at: int, size: int) -> int:
    """The unsigned number in `size` bytes. `size` is a constant from 2 to 7."""
    value = 0
    for index in range(at, at + size):
        value = value << 8 | byte_at(data, index)
    return value


@subkernel
def find_byte(data: Bytes, start: int, end: int, byte: int) -> int:
    """Where `byte` first stands from `start` on, or `end`."""
    for at in range(start, end):
        if byte_at(data, at) == byte:
            return at
    return end


def float32_bits(value: float) -> int:
    return int(np.float32(value).view(np.int32))
