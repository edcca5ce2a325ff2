"""How functions become machine code. See docs/kernels.md."""

from dapsmon.kernels.cache import cache_directory, on_compiled, on_first_compile
from dapsmon.kernels.calling import kernel, prepared
from dapsmon.kernels.marks import inexact, lookup_table, subkernel, vector_subkernel
from dapsmon.kernels.rows import (
    UNSET,
    Array,
    Bytes,
    Float32,
    Floats,
    Int8,
    Int16,
    Int32,
    Integers,
    Row,
    UInt8,
    UInt16,
    UInt32,
    filled,
    prefetch,
    reset,
)

__all__ = [
    "UNSET",
    "Array",
    "Bytes",
    "Float32",
    "Floats",
    "Int8",
    "Int16",
    "Int32",
    "Integers",
    "Row",
    "UInt8",
    "UInt16",
    "UInt32",
    "cache_directory",
    "filled",
    "inexact",
    "kernel",
    "lookup_table",
    "on_compiled",
    "on_first_compile",
    "prefetch",
    "prepared",
    "reset",
    "subkernel",
    "vector_subkernel",
]
