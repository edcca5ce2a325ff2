"""A column of text cells, and the error that points at one of them."""

from typing import Any, TypeAlias

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

# An Arrow array or chunked array of strings, trimmed, with null for a blank cell.
Cells: TypeAlias = Any

_NO_VALUE = ("NA", "N/A", "#N/A", "#NV", "NaN", "null", "None", "NaT", "-", "--", "–", "—", "\\N")


class CellError(Exception):
    def __init__(self, index: int, cause: str) -> None:
        self.index = index
        self.cause = cause


def without_placeholders(cells: Cells) -> Cells:
    """Blank the cells that say there is no value."""
    spellings = [form(each) for each in _NO_VALUE for form in (str, str.lower, str.upper)]
    placeholder = pc.is_in(cells, pa.array(spellings, cells.type))
    return pc.if_else(placeholder, None, cells) if pc.any(placeholder).as_py() else cells


def first(mask: Cells) -> int | None:
    """The place of the first true value."""
    index: int = pc.index(mask, True).as_py()
    return index if index >= 0 else None


def first_match(cells: Cells, pattern: str) -> int | None:
    return first(pc.match_substring_regex(cells, pattern))


def floats(values: Cells) -> NDArray[np.float64]:
    """A writable array, with NaN for null."""
    return np.array(values.cast(pa.float64(), safe=False).to_numpy(zero_copy_only=False), np.float64)


def distinct(cells: Cells) -> tuple[NDArray[np.int32], list[str]]:
    """Each cell's place in a list of the distinct texts, which are in order of first appearance."""
    encoded = pc.dictionary_encode(pc.fill_null(cells, ""))
    if isinstance(encoded, pa.ChunkedArray):
        encoded = encoded.combine_chunks()
    return np.array(encoded.indices.to_numpy(), np.int32), encoded.dictionary.to_pylist()
