"""Finds the header and separator of a text table, and splits it into columns."""

import csv
import re
from collections import Counter
from collections.abc import Callable, Collection
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv
from numpy.typing import NDArray

from dapsmon.errors import InputError
from dapsmon.textfiles.cells import Cells
from dapsmon.textfiles.names import quoted
from dapsmon.textfiles.numbers import decimal_mark

MAX_TITLE_ROWS = 100
MAX_ROW_BYTES = 1 << 20
_SAMPLE_ROWS = 300
_SPACES = " "
_SEPARATORS = (",", ";", "\t", "|", _SPACES)
# A comment, a rule under the header, or nothing but separators.
_NO_DATA = re.compile(r"\s*#(?!N/?[AV]).*|[-=+:|,;\"\s]*")


@dataclass(frozen=True)
class Layout:
    separator: str
    header_row: int  # from 1
    headings: list[str]
    width: int  # of most rows: they may end in separators that the header lacks
    decimal_mark: str | None


def _split(line: str, separator: str) -> list[str]:
    if separator == _SPACES:
        line = line.replace("\t", " ").strip()
    try:
        return [
            cell.strip() for cell in next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
        ]
    except csv.Error:
        return []


def find_layout(data: bytes, name_of: Callable[[str], str | None]) -> Layout:
    """The header is the first row that names the most wanted columns, under any separator."""
    lines = data[:MAX_ROW_BYTES].decode(errors="ignore").split("\n")[: MAX_TITLE_ROWS + _SAMPLE_ROWS]
    declared = re.fullmatch(r'"?sep=(.)"?[,;\s]*', lines[0], re.IGNORECASE)
    separators = (declared[1],) if declared and declared[1].isascii() and declared[1] != '"' else _SEPARATORS

    def merit(candidate: tuple[int, str]) -> tuple[int, bool, bool]:
        row, separator = candidate
        cells = _split(lines[row], separator)
        named = len({name_of(cell) for cell in cells} - {None})
        # A title may well mention the columns, in a sentence or a comment.
        return named, separator != _SPACES and len(cells) > 1, not _NO_DATA.fullmatch(lines[row])

    rows = range(min(len(lines), MAX_TITLE_ROWS + 1))
    row, separator = max(((row, separator) for row in rows for separator in separators), key=merit)
    headings = _split(lines[row].lstrip("# ") if separator == _SPACES else lines[row], separator)
    sample = [_split(line, separator) for line in lines[row + 1 :] if not _NO_DATA.fullmatch(line)]
    usual_width = Counter(map(len, sample)).most_common(1)[0][0] if sample else 0
    mark = decimal_mark(cell for cells in sample for cell in cells)
    # Semicolons are the habit of places that write 1.234 for a thousand and more, as is quoting "1,234".
    if mark is None and separator != ";" and not any("," in cell for cells in sample for cell in cells):
        mark = "."
    return Layout(separator, row + 1, headings, max(len(headings), usual_width), mark)


def split_columns(
    data: bytes, name: str, layout: Layout, wanted: Collection[int], least_width: int
) -> tuple[dict[int, Cells], NDArray[np.int64]]:
    """The wanted columns by place, and the number in the file of each row that holds data."""
    body = _body(data, layout)
    odd_rows: list[tuple[int, str]] = []

    def set_aside(row: Any) -> str:
        odd_rows.append((layout.header_row + row.number, row.text))
        return "skip"

    unnamed = range(len(layout.headings), layout.width)
    places = range(layout.width)
    try:
        table = pyarrow.csv.read_csv(
            pa.BufferReader(body),
            # Only a single thread can number the rows.
            pyarrow.csv.ReadOptions(
                column_names=list(map(str, range(layout.width))), use_threads=False, block_size=MAX_ROW_BYTES
            ),
            pyarrow.csv.ParseOptions(
                delimiter=layout.separator,
                newlines_in_values=True,
                ignore_empty_lines=False,
                invalid_row_handler=set_aside,
            ),
            pyarrow.csv.ConvertOptions(column_types={str(place): pa.string() for place in places}),
        )
    except pa.ArrowInvalid:
        raise InputError(
            f"{name} has a row longer than {MAX_ROW_BYTES >> 20} MB, or an unclosed quote"
        ) from None
    numbers = np.arange(len(table) + len(odd_rows)) + layout.header_row + 1
    numbers = np.delete(numbers, [number - layout.header_row - 1 for number, _ in odd_rows])
    table, numbers = _with_odd_rows(table, numbers, odd_rows, name, layout, least_width)

    columns = {place: pc.utf8_trim_whitespace(table[str(place)]) for place in places}
    keep = _holds_data(columns, layout)
    if not keep.all():
        columns, numbers = {place: cells.filter(keep) for place, cells in columns.items()}, numbers[keep]
    for place in unnamed:
        if (index := pc.index(pc.not_equal(columns[place], ""), True).as_py()) >= 0:
            raise InputError(f"{name}, row {numbers[index]}: {_too_many(layout)}")
    for place in wanted:
        if (index := pc.index(pc.match_substring(columns[place], "\n"), True).as_py()) >= 0:
            raise InputError(f"{name}, row {numbers[index]}: a quote is not closed on its line")
    return {place: columns[place] for place in wanted}, numbers


def _body(data: bytes, layout: Layout) -> Any:
    """The rows under the header, in the form that Arrow reads."""
    start = 0
    for _ in range(layout.header_row):
        start = data.find(b"\n", start) + 1 or len(data)
    separator = layout.separator.encode()
    if layout.separator == _SPACES:
        return re.sub(rb"(?m)^ | $", b"", re.sub(rb"[ \t]+", b" ", data[start:])) + b"\n"
    if data.find(separator + b' "', start) >= 0:
        return data[start:].replace(separator + b' "', separator + b'"') + b"\n"
    return pa.py_buffer(data)[start:] if data.endswith(b"\n") and start < len(data) else data[start:] + b"\n"


def _too_many(layout: Layout) -> str:
    hint = "; with decimal commas, separate the columns by semicolons" if layout.separator == "," else ""
    return f"more values than the header's {len(layout.headings)} columns{hint}"


def _with_odd_rows(
    table: Any,
    numbers: NDArray[np.int64],
    odd_rows: list[tuple[int, str]],
    name: str,
    layout: Layout,
    least: int,
) -> tuple[Any, NDArray[np.int64]]:
    """Put back the rows that differ from the rest only by blank cells at their end."""
    if layout.separator == _SPACES:
        least = len(layout.headings)  # there is no telling which value is left out
    mended: dict[int, list[str]] = {}
    for number, text in odd_rows:
        if _NO_DATA.fullmatch(text):
            continue
        cells = _split(text, layout.separator)
        if any(cells[len(layout.headings) :]):
            raise InputError(f"{name}, row {number}: {quoted(text)} has {_too_many(layout)}")
        if len(cells) < least:
            raise InputError(
                f"{name}, row {number}: {quoted(text)} has {len(cells)} of {len(layout.headings)} values; "
                "complete the row, or start it with # to leave it out"
            )
        mended[number] = cells + [""] * layout.width
    if not mended:
        return table, numbers
    extra = {place: [cells[int(place)] for cells in mended.values()] for place in table.column_names}
    numbers = np.concatenate([numbers, list(mended)])
    order = numbers.argsort()
    return pa.concat_tables([table, pa.table(extra)]).take(order), numbers[order]


def _holds_data(columns: dict[int, Cells], layout: Layout) -> NDArray[np.bool_]:
    def where(mask: Cells) -> NDArray[np.bool_]:
        return np.asarray(mask.to_numpy(), bool)

    size = len(columns[0])
    blank, header, rule = np.ones(size, bool), np.ones(size, bool), np.ones(size, bool)
    for place, cells in columns.items():
        empty = where(pc.equal(cells, ""))
        blank &= empty
        if rule.any():
            rule &= empty | where(pc.starts_with(pc.utf8_ltrim(cells, ":"), "---"))
        if header.any() and place < len(layout.headings):  # joined files repeat it
            header &= where(pc.equal(cells, layout.headings[place]))
    comment = where(pc.starts_with(columns[0], "#"))
    if comment.all() or layout.headings[0].strip() == "#":  # then it is how the first column's values start
        comment[:] = False
    elif comment.any():
        comment &= where(pc.match_substring_regex(columns[0], r"^#(\s|#|$)"))
    return ~(blank | header | rule | comment)
