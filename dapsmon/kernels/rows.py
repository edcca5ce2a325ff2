"""Rows of structured arrays, declared as classes so that mypy knows their fields.

    class Leg(Row):
        time: float = -math.inf
        velocity_kt: Annotated[Floats, 2]

    class Turn(Row):
        legs: Annotated[Array[Leg], 2]

In a kernel a row is a pointer, and in Python a view into its array. Both read its fields as attributes.
"""

import functools
import inspect
import itertools
import operator
from collections.abc import Iterator
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, Generic, Self, TypeAlias, TypeVar, cast, overload
from typing import get_args as arguments_of
from typing import get_origin as origin_of

import numpy as np
from numpy.typing import NDArray

Bytes: TypeAlias = NDArray[np.uint8]
Floats: TypeAlias = NDArray[np.float64]
Integers: TypeAlias = NDArray[np.int64]

# Narrow fields, for rows that are many. A kernel reads them as float and int.
Float32: TypeAlias = Annotated[float, np.float32]
Int8: TypeAlias = Annotated[int, np.int8]
Int16: TypeAlias = Annotated[int, np.int16]
Int32: TypeAlias = Annotated[int, np.int32]
UInt8: TypeAlias = Annotated[int, np.uint8]
UInt16: TypeAlias = Annotated[int, np.uint16]
UInt32: TypeAlias = Annotated[int, np.uint32]

_ROW_ALIGNMENT = 8

_Item = TypeVar("_Item")

if TYPE_CHECKING:
    _Void = object

    class Array(np.ndarray[Any, Any], Generic[_Item]):
        """A numpy array whose items have a known type."""

        @overload  # type: ignore[override]
        def __getitem__(self, index: int | tuple[int, ...]) -> _Item: ...
        @overload
        def __getitem__(self, index: str) -> NDArray[Any]: ...
        @overload
        def __getitem__(self, index: slice | NDArray[Any]) -> "Array[_Item]": ...
        def __getitem__(self, index: Any) -> Any: ...
        def __iter__(self) -> Iterator[_Item]: ...  # type: ignore[override]

else:
    _Void = np.void

    class Array(Generic[_Item]):
        pass


# The default of a buffer whose items are written before they are read. `reset` leaves it alone.
UNSET: Any = object()


def filled(value: Any) -> Any:
    """The default of a field that is an array: one value for all its items, or one for each."""
    return value


class Row(_Void):
    """A field without a default starts from zero, or from the defaults of its own class."""

    dtype: ClassVar[np.dtype[np.void]]
    _defaults: ClassVar[dict[str, Any]]

    def __init_subclass__(cls) -> None:
        fields = inspect.get_annotations(cls)
        cls._defaults = {name: vars(cls)[name] for name in fields if name in vars(cls)}
        cls.dtype = np.dtype(cast(Any, (cls, _layout(fields))))
        for name in fields:
            setattr(cls, name, _field(name))

    @classmethod
    def array(cls, count: int) -> Array[Self]:
        """Rows that hold their defaults."""
        rows = cls.zeros(count)
        _set_defaults(rows)
        return rows

    @classmethod
    def zeros(cls, count: int) -> Array[Self]:
        """Rows that a kernel will fill or `reset`. They take no memory until then."""
        return cast(Array[Self], np.zeros(count, cls.dtype))

    @classmethod
    def empty(cls, count: int) -> Array[Self]:
        """Rows that hold anything, for a kernel that writes every field."""
        return cast(Array[Self], np.empty(count, cls.dtype))

    @classmethod
    @functools.cache
    def blank(cls) -> bytes:
        return cls.array(1).tobytes()

    @classmethod
    def set_spans(cls) -> Iterator[tuple[int, int]]:
        """The stretches between its UNSET fields, in bytes."""
        edges = [0, *itertools.chain(*cls._unset_spans()), cls.dtype.itemsize]
        return ((start, end) for start, end in zip(edges[::2], edges[1::2], strict=True) if start < end)

    @classmethod
    def _unset_spans(cls) -> Iterator[tuple[int, int]]:
        for name, (dtype, offset, *_) in (cls.dtype.fields or {}).items():
            if cls._defaults.get(name) is UNSET:
                yield offset, offset + dtype.itemsize
            elif issubclass(dtype.type, Row):
                yield from ((offset + start, offset + end) for start, end in dtype.type._unset_spans())


def reset(row: Any) -> None:
    """Give every field of a row its default."""
    blank = row.array(1)[0]
    for name in row.dtype.names:
        row[name] = blank[name]


def prefetch(_row: Any) -> None:
    """Have the processor fetch a row, or an array that is a field, which is about to be used.

    It leaves out UNSET fields. Many fetches then overlap, where each would have been waited for in turn.
    """


def dtype_name(dtype: np.dtype[Any]) -> str:
    """The same in every run. Spelling out a row's fields would take long."""
    item = dtype.type
    if issubclass(item, Row) and dtype == item.dtype:
        return f"{item.__module__}.{item.__qualname__}"
    return str(dtype) if dtype.names else dtype.str


def _field(name: str) -> property:
    return property(operator.itemgetter(name), lambda row, value: row.__setitem__(name, value))


def _layout(fields: dict[str, Any]) -> np.dtype[np.void]:
    """numpy forgets the alignment of a dtype that has a class, so a row within a row is aligned here."""
    formats = [np.dtype(_dtype_of(declared)) for declared in fields.values()]
    offsets, end = [], 0
    for each in formats:
        offsets.append(end + -end % (_ROW_ALIGNMENT if each.base.names else each.alignment))
        end = offsets[-1] + each.itemsize
    size = end + -end % _ROW_ALIGNMENT
    return np.dtype({"names": list(fields), "formats": formats, "offsets": offsets, "itemsize": size}, True)


def _dtype_of(declared: Any) -> Any:
    if origin_of(declared) is Annotated:
        base, *details = arguments_of(declared)
        return details[0] if base in (int, float) else (_dtype_of(base), tuple(details))
    if arguments_of(declared):  # Array[item], or NDArray[item], which ends in dtype[item]
        return _dtype_of(arguments_of(declared)[-1])
    if issubclass(declared, Row):
        return declared.dtype
    return np.int64 if declared is int else declared


def _set_defaults(rows: NDArray[Any]) -> None:
    row_class = rows.dtype.type
    if issubclass(row_class, Row):
        for name in rows.dtype.names or ():
            if name not in row_class._defaults:
                _set_defaults(rows[name])
            elif row_class._defaults[name] is not UNSET:
                rows[name] = row_class._defaults[name]
