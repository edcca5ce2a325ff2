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

# For developers: "checked" ends the process at an index out of bounds, and "python" compiles nothing.
MODE = os.environ.get("DAPSMON_KERNELS", "")
_LETTERS = {"b": "?", "i": "q", "u": "q", "f": "d"}

_loading = threading.RLock()


def kernel(function: _Function) -> _Function:
    """Compile a function that Python calls. It works in the caller's arrays and cannot allocate."""
    return function if MODE == "python" else cast(_Function, functools.wraps(function)(_Kernel(function)))


class _Arguments:
    """Arrays, numbers, None and tuples of these, as the words that a kernel reads."""

    def __init__(self, given: tuple[Any, ...]) -> None:
        self.kinds: list[Any] = []
        self.letters: list[str] = []
        self.words: list[Any] = []
        self.copies: list[tuple[np.ndarray, np.ndarray]] = []
        self._add(given)

    def _add(self, given: Any) -> None:
        if isinstance(given, np.ndarray):
            if not (given.flags.c_contiguous and given.flags.aligned):
                self.copies.append((given, given := given.copy()))
            self.kinds.append(f"{dtype_name(given.dtype)}[{given.ndim}]")
            self.letters += "Q" + "q" * given.ndim
            self.words += given.ctypes.data, *given.shape
        elif isinstance(given, tuple):
            self.kinds.append(f"{type(given).__name__}({len(given)})")
            for item in given:
                self._add(item)
        elif given is None:
            self.kinds.append("None")
        elif isinstance(given, int | float | np.number | np.bool_):
            self.kinds.append(_LETTERS[np.dtype(int if type(given) is int else type(given)).kind])
            self.letters.append(self.kinds[-1])
            self.words.append(given)
        else:
            raise TypeError(f"a kernel cannot take {type(given).__name__}")


def _packing(letters: list[str]) -> struct.Struct:
    return struct.Struct("=" + "".join(letters).replace("?", f"?{machine.WORD_BYTES - 1}x"))


class _Loaded:
    """A kernel's machine code for one kind of arguments."""

    def __init__(self, compiled: cache.Compiled, letters: list[str]) -> None:
        self._entry, self._is_tuple = machine.load(compiled.code), isinstance(compiled.result, list)
        self._arguments, self._result = _packing(letters), _packing(compiled.result or [])

    def call(self, words: list[Any]) -> Any:
        room = ctypes.create_string_buffer(self._result.size)
        self._entry(self._arguments.pack(*words), room)
        result = self._result.unpack(room)
        return result if self._is_tuple else next(iter(result), None)


class _Kernel:
    def __init__(self, function: Callable[..., Any]) -> None:
        self._function = function
        self._loaded: dict[tuple[str, ...], _Loaded] = {}

    def __call__(self, *given: Any) -> Any:
        arguments = _Arguments(given)
        kinds = tuple(arguments.kinds)
        if kinds not in self._loaded:
            with _loading:
                if kinds not in self._loaded:
                    variant = f"{kinds} {MODE == 'checked'} {machine.description()}"
                    compiled = cache.kept_or_made(self._function, variant, lambda: self._compile(given))
                    self._loaded[kinds] = _Loaded(compiled, arguments.letters)
        result = self._loaded[kinds].call(arguments.words)
        for original, copy in arguments.copies:
            if original.flags.writeable:
                original[...] = copy
        return result

    def _compile(self, given: tuple[Any, ...]) -> cache.Compiled:
        from dapsmon.kernels.compiler.program import translate

        text, result = translate(self._function, given, MODE == "checked")
        return cache.Compiled(machine.machine_code(text), result)
