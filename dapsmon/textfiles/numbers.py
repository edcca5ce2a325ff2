"""Numbers with either decimal mark, and with or without thousands separators."""

import re
from collections.abc import Iterable

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from dapsmon.textfiles.cells import CellError, Cells, first, first_match, floats, without_placeholders

_OTHER_MARK = {".": ",", ",": "."}
_SPACERS = " '’\xa0\u202f\u2009"


def _number_pattern(mark: str) -> str:
    grouped = rf"[1-9]\d{{0,2}}(?:[{_OTHER_MARK[mark]}{_SPACERS}]\d{{3}})+"
    return rf"^[-+−–]?(?:(?:\d+|{grouped})(?:[{mark}]\d*)?|[{mark}]\d+)(?:[eE][-+]?\d+)?$"


_NUMBER = {mark: _number_pattern(mark) for mark in _OTHER_MARK}


def decimal_mark(cells: Iterable[str]) -> str | None:
    """The mark that these cells prove, if they prove just one. 1,234 and 1.234 prove nothing."""
    proved = set()
    for cell in cells:
        fitting = [mark for mark, pattern in _NUMBER.items() if re.match(pattern, cell.strip())]
        if len(fitting) == 1:
            proved.update(fitting)
    return proved.pop() if len(proved) == 1 else None


def parse_numbers(cells: Cells, usual_mark: str | None) -> NDArray[np.float64]:
    """`usual_mark` decides for a column that reads with either mark; without it such a column is refused."""
    cells = without_placeholders(cells)
    try:
        values = floats(cells)
    except pa.ArrowInvalid:
        pass
    else:
        if usual_mark == "." or not pc.any(pc.match_substring(cells, ".")).as_py():
            return values
    mark = _column_mark(cells, usual_mark)
    for unwanted in _OTHER_MARK[mark] + _SPACERS:
        cells = pc.replace_substring(cells, unwanted, "")
    for old, new in ((mark, "."), ("−", "-"), ("–", "-")):
        cells = pc.replace_substring(cells, old, new)
    return floats(cells)


def _column_mark(cells: Cells, usual_mark: str | None) -> str:
    fits = {mark: pc.match_substring_regex(cells, pattern) for mark, pattern in _NUMBER.items()}
    misfit = {mark: first(pc.invert(fit)) for mark, fit in fits.items()}
    point, comma = misfit["."], misfit[","]
    if point is not None and comma is not None:
        neither = first(pc.invert(pc.or_(*fits.values())))
        if neither is not None:
            raise CellError(neither, "is not a number")
        raise CellError(max(point, comma), "has another decimal mark than the rows above; use one throughout")
    if point is not None or comma is not None:
        return "." if point is None else ","
    marked = first_match(cells, "[.,]")
    if marked is not None and usual_mark is None:
        raise CellError(
            marked,
            "may hold a decimal mark or a thousands separator; leave thousands separators "
            "out, and give decimals more or fewer than three digits",
        )
    return usual_mark or "."
