"""How functions become machine code, and where that code is kept between runs."""

import functools
import hashlib
import importlib.util
import os
import re
import stat
import sys
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, TypeAlias, TypeVar, cast

import numba
import numpy as np
from numba.core import caching, types
from numba.extending import intrinsic
from numpy.typing import NDArray

# One row of a structured array. In a kernel it is a pointer whose fields are attributes.
Record: TypeAlias = Any
Records: TypeAlias = NDArray[Any]
Bytes: TypeAlias = NDArray[np.uint8]
Floats: TypeAlias = NDArray[np.float64]

_Function = TypeVar("_Function", bound=Callable[..., Any])
_PACKAGE = Path(__file__).parent
_IMPORT = re.compile(rb"^from dapsmon([\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)

# Called once, before the first compilation of a run.
on_first_compile: list[Callable[[], None]] = []


def record(**fields: Any) -> np.dtype[np.void]:
    """An aligned row type. A field is a dtype, or a (dtype, shape) pair."""
    return np.dtype(list(fields.items()), align=True)


def kernel(function: _Function) -> _Function:
    """Compile a function that Python calls. It works in the caller's arrays and cannot allocate."""
    compiled = _compile(function, no_cfunc_wrapper=True)
    if not numba.config.DISABLE_JIT and cache_directory() is not None:
        compiled._cache = _Cache(function)
    return cast(_Function, compiled)


def subkernel(function: _Function) -> _Function:
    """Compile a function that only kernels call. Leaving out its Python wrapper halves the compile time."""
    return cast(_Function, _compile(function, no_cfunc_wrapper=True, no_cpython_wrapper=True))


def vector_subkernel(function: _Function) -> _Function:
    """A subkernel whose sums may be reordered, so that its loops can use vector instructions."""
    reorder = {"reassoc", "contract", "nsz"}
    return cast(
        _Function, _compile(function, no_cfunc_wrapper=True, no_cpython_wrapper=True, fastmath=reorder)
    )


def _compile(function: Callable[..., Any], **options: Any) -> Any:
    # Without numba's runtime, passing an array costs no reference counting.
    compiled = numba.njit(function, nogil=True, error_model="numpy", _nrt=False, **options)
    if not numba.config.DISABLE_JIT:
        resolve = compiled.get_call_template
        compiled.get_call_template = lambda given, named: resolve([_widened(each) for each in given], named)
    return compiled


def _widened(given: Any) -> Any:
    """Otherwise numba compiles a function again for each constant and each width of number."""
    plain = getattr(given, "literal_type", given)
    if isinstance(plain, types.Integer) and plain != types.uint64:
        return types.int64
    return types.float64 if isinstance(plain, types.Float) else plain


def lookup_table(build: Callable[[], Records]) -> Callable[[], Records]:
    """Let kernels call `build()` for a constant array. It runs when they compile, and not at every start."""
    built = functools.cache(build)

    def frozen(_typing_context: Any) -> Any:
        values = built()
        array_type = numba.typeof(values).copy(readonly=True)
        return array_type(), lambda context, builder, *_: context.make_constant_array(
            builder, array_type, values
        )

    return built if numba.config.DISABLE_JIT else cast(Callable[[], Records], intrinsic(frozen))


@functools.cache
def cache_directory() -> Path | None:
    """The first usable cache folder. It is never inside the install, which may be read-only."""
    for folder in _cache_candidates():
        try:
            folder.mkdir(parents=True, exist_ok=True, mode=0o700)
            if _is_safe(folder) and os.access(folder, os.W_OK):
                return folder
        except OSError:
            continue
    return None


def _cache_candidates() -> Iterator[Path]:
    for variable in ("DAPSMON_CACHE_DIR", "NUMBA_CACHE_DIR", "CACHE_DIRECTORY"):
        if os.environ.get(variable):
            yield Path(os.environ[variable])
    user_cache = Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"))  # noqa: PTH111
    if user_cache.is_absolute():
        yield user_cache / "dapsmon"
    yield Path(tempfile.gettempdir()) / f"dapsmon-cache-{_user_id()}"


def _user_id() -> int:
    return os.getuid() if hasattr(os, "getuid") else 0


def _is_safe(folder: Path) -> bool:
    """Cached code is run, so a folder that another user could have filled is not used."""
    status = folder.stat()
    return os.name != "posix" or (status.st_uid in (0, _user_id()) and not status.st_mode & stat.S_IWOTH)


@functools.cache
def _read_module(path: Path) -> tuple[bytes, frozenset[Path]]:
    source = path.read_bytes()
    imported: set[Path] = set()
    for dotted, names in _IMPORT.findall(source):
        base = _PACKAGE.joinpath(*dotted.decode().split("."))
        imported.add(base.with_suffix(".py"))
        if base.is_dir():
            imported.update(base / f"{name}.py" for name in re.findall(r"\w+", names.decode()))
    if path.name == "pymodes_adapter.py":
        source += _installed_at("pyModeS")  # its values are compiled into lookup tables
    return hashlib.sha256(source).digest(), frozenset(file for file in imported if file.is_file())


def _installed_at(package: str) -> bytes:
    spec = importlib.util.find_spec(package)
    return str(int(Path(spec.origin).stat().st_mtime)).encode() if spec and spec.origin else b""


@functools.cache
def source_digest(path: Path) -> str:
    """A digest of a module and all it imports from this package.

    numba looks only at a kernel's own file, so it would run stale code after a callee had changed.
    """
    digests: dict[Path, bytes] = {}
    waiting = [path]
    while waiting:
        module = waiting.pop()
        if module not in digests:
            digests[module], imported = _read_module(module)
            waiting.extend(imported)
    return hashlib.sha256(b"".join(sorted(digests.values()))).hexdigest()


class _Locator(caching.UserWideCacheLocator):  # type: ignore[misc]
    def __init__(self, function: Callable[..., Any], path: str) -> None:
        super().__init__(function, path)
        checked = "-boundscheck" if numba.config.BOUNDSCHECK else ""
        self._folder = f"{cache_directory()}/{self.get_suitable_cache_subpath(path)}{checked}"
        self._source = Path(path)

    def get_cache_path(self) -> str:
        return self._folder

    def get_source_stamp(self) -> str:
        return source_digest(self._source)


class _CacheImplementation(caching.CompileResultCacheImpl):  # type: ignore[misc]
    _locator_classes = (_Locator,)


class _Cache(caching.FunctionCache):  # type: ignore[misc]
    _impl_class = _CacheImplementation

    def load_overload(self, signature: Any, target_context: Any) -> Any:
        # The base class first loads all of numba's compiler, which cached code does not need.
        try:
            compiled = self._load_overload(signature, target_context)
        except Exception as error:  # a damaged cache file must cost a compilation and no more
            print(f"dapsmon: ignoring a damaged kernel cache ({error})", file=sys.stderr)
            self.flush()
            compiled = None
        while compiled is None and on_first_compile:
            on_first_compile.pop()()
        return compiled

    def save_overload(self, signature: Any, compiled: Any) -> None:
        try:
            super().save_overload(signature, compiled)
        except OSError as error:
            print(f"dapsmon: cannot keep the compiled kernels ({error})", file=sys.stderr)
