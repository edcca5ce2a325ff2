"""Keeps resident memory close to what is in use."""

import ctypes
import functools
import os
from collections.abc import Callable

TRIM_INTERVAL_S = 10.0


def share_one_allocator() -> None:
    """pyarrow's own allocator keeps tens of MB between track files. Call this before it is imported."""
    os.environ.setdefault("ARROW_DEFAULT_MEMORY_POOL", "system")


@functools.cache
def _trim() -> Callable[[int], int] | None:
    return getattr(ctypes.CDLL(None), "malloc_trim", None)


def return_free_pages() -> None:
    """glibc keeps the holes that short-lived arrays leave between long-lived ones, unless asked."""
    if trim := _trim():
        trim(0)
