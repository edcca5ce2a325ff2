"""Which functions kernels may call. They stay ordinary Python functions."""

import functools
from collections.abc import Callable
from enum import Enum, auto
from typing import Any, TypeVar, cast

_Function = TypeVar("_Function", bound=Callable[..., Any])


class Mark(Enum):
    SUBKERNEL = auto()
    VECTOR_SUBKERNEL = auto()
    LOOKUP_TABLE = auto()
    INEXACT = auto()


MARKS: dict[Callable[..., Any], Mark] = {}


def subkernel(function: _Function) -> _Function:
    """It is compiled into the kernels that call it."""
    MARKS[function] = Mark.SUBKERNEL
    return function


def vector_subkernel(function: _Function) -> _Function:
    """A subkernel whose arithmetic may be reordered, so that its loops can use vector instructions."""
    MARKS[function] = Mark.VECTOR_SUBKERNEL
    return function


def inexact(function: _Function) -> _Function:
    """Goes under `@kernel`. The last bits of all that it computes may differ from Python's.

    It may then multiply by a reciprocal instead of dividing, and multiply and add in one step.
    """
    MARKS[function] = Mark.INEXACT
    return function


def lookup_table(build: _Function) -> _Function:
    """Let kernels call `build()` for a constant array. It runs when they compile, and not at every start."""
    built = functools.cache(build)
    MARKS[built] = Mark.LOOKUP_TABLE
    return cast(_Function, built)
