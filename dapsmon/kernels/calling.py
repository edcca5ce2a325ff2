"""Calls from Python into a kernel."""

import ctypes
import functools
import os
import struct
import threading
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numpy as np

from dapsmon.kernels import cache, machine
from dapsmon.kernels.rows import dtype_name

_Function = TypeVar("_Function", bound=Callable[..., Any])
_Tuple = TypeVar("_Tuple", bound=tuple[Any, ...])

# For developers: "checked" ends the process at an index out of bounds, and "python" compiles nothing.
MODE = os.environ.get("DAPSMON_KERNELS", "")

_loading = threading.Lock()


def kernel(function: _Function) -> _Function:
    """Compile a function that Python calls. It works in the caller's arrays and cannot allocate."""
    return function if MODE == "python" else cast(_Function, functools.wraps(function)(_Kernel(function)))


def prepared(arguments: _Tuple) -> _Tuple:
    """A tuple that goes to kernels many times, made quicker to pass. Only kernels can read it."""
    return arguments if MODE == "python" else cast(_Tuple, _Arguments(arguments))


class _Arguments:
    """Arrays, numbers, None and tuples of these, as the words that a kernel reads."""

    def __init__(self, given: tuple[Any, ...]) -> None:
        self.given = given
        self.kinds: list[Any] = []
        self.words: list[Any] = []
        self.copies: list[tuple[np.ndarray, np.ndarray]] = []  # of the arrays that have gaps
        self._add(given)

    def _add(self, items: tuple[Any, ...]) -> None:
        self.kinds.append((type(items), len(items)))
        for item in items:
            if isinstance(item, np.ndarray):
                if not (item.flags.c_contiguous and item.flags.aligned):
                    self.copies.append((item, item := item.copy()))
                self.kinds.append((item.dtype, item.ndim))
                self.words += item.ctypes.data, *item.shape
            elif isinstance(item, _Arguments):
                self.kinds += item.kinds
                self.words += item.words
                self.copies += item.copies
            elif isinstance(item, tuple):
                self._add(item)
            else:
                self.kinds.append(type(item))
                self.words += () if item is None else (item,)


def _plain(given: Any) -> Any:
    """Without what is prepared, and with Python's own numbers."""
    if isinstance(given, _Arguments):
        return _plain(given.given)
    if isinstance(given, tuple):
        return tuple.__new__(type(given), map(_plain, given))
    if isinstance(given, np.number | np.bool_):
        return given.item()
    if not isinstance(given, np.ndarray | int | float | None):
        raise TypeError(f"a kernel cannot take {type(given).__name__}")
    return given


def _signature(given: Any) -> str:
    if isinstance(given, np.ndarray):
        return f"{dtype_name(given.dtype)}[{given.ndim}]"
    items = map(_signature, given) if isinstance(given, tuple) else ()
    return f"{type(given).__name__}({', '.join(items)})"


def _packing(letters: str) -> struct.Struct:
    return struct.Struct("=" + letters.replace("?", f"?{machine.WORD_BYTES - 1}x"))


class _Loaded:
    """A kernel's machine code for one kind of arguments."""

    def __init__(self, function: Callable[..., Any], given: tuple[Any, ...]) -> None:
        def compile_it() -> cache.Compiled:
            from dapsmon.kernels.compiler.program import translate

            text, layout = translate(function, given, MODE == "checked")
            return cache.Compiled(machine.machine_code(text), layout)

        variant = f"{_signature(given)} {MODE == 'checked'} {machine.description()}"
        code, layout = cache.kept_or_made(function, variant, compile_it)
        self._entry, self._returns_tuple = machine.load(code), layout.returns_tuple
        self._arguments, self._result = _packing(layout.arguments), _packing(layout.result)
        self._room = ctypes.c_char * self._result.size

    def call(self, words: list[Any]) -> Any:
        room = self._room()
        self._entry(self._arguments.pack(*words), room)
        result = self._result.unpack(room)
        return result if self._returns_tuple else next(iter(result), None)


class _Kernel:
    def __init__(self, function: Callable[..., Any]) -> None:
        self._function = function
        self._loaded: dict[tuple[Any, ...], _Loaded] = {}

    def __call__(self, *given: Any) -> Any:
        arguments = _Arguments(given)
        kinds = tuple(arguments.kinds)
        if (loaded := self._loaded.get(kinds)) is None:
            with _loading:
                loaded = self._loaded.get(kinds) or _Loaded(self._function, _plain(given))
                self._loaded[kinds] = loaded
        result = loaded.call(arguments.words)
        for original, copy in arguments.copies:
            if original.flags.writeable:
                original[...] = copy
        return result
