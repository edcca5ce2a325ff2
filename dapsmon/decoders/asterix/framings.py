"""What recorders put round ASTERIX blocks, and telling from the bytes which one did.

The layouts are those that CroatiaControlLtd/asterix, OpenATS jASTERIX and SDDL read.
"""

import re
from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

from dapsmon.decoders.asterix.records import PLOTS, SERVICE
from dapsmon.kernels import Bytes, subkernel

NO_TIME = -1


class Framing(NamedTuple):
    """A file's header, and then envelopes: each is a header, one or more blocks, and a trailer."""

    header: int = 0
    trailer: int = 0
    # Where in the envelope the high and the low byte of its length are, and what that length leaves out.
    length_high: int = 0
    length_low: int = 1
    uncounted: int = 0
    file_header: int = 0
    # Where four little-endian bytes count the milliseconds since the time in the file's header.
    elapsed_ms: int = NO_TIME


RAW = Framing(length_high=1, length_low=2)
_RFF = Framing(header=6, length_high=5, length_low=4, uncounted=6, file_header=128, elapsed_ms=0)
# The time stamps of all but RFF hold no date, and plots have a better time of day of their own.
FRAMINGS = {
    "raw": RAW,
    "FINAL": Framing(header=8, trailer=4),
    "FINAL with sequence numbers": Framing(header=12, trailer=4),
    "ORADIS": Framing(header=6),
    "RFF": _RFF,
    "RFF with sequence numbers": _RFF._replace(header=10),
    "GPS": RAW._replace(trailer=10, uncounted=10, file_header=2200),
}

# The categories in use. Another number at the start of a block is more likely to be no block.
CATEGORIES = (
    1, 2, 3, 4, 7, 8, 9, 10, 11, 15, 16, 17, 18, 19, 20, 21, 22, 23, 25, 30, 31, 32, 34, 48, 61, 62, 63, 65,
    240, 244, 247, 252, 253,
)  # fmt: skip
PEEK_BYTES = 4  # a block's category, its length and the start of its first record
# The start of a CAT048 or CAT034 block of under 16 kB, whose first record has a radar and a time or type.
OUR_BLOCK = re.compile(rb"(?=[\x22\x30][\x00-\x3f].[\xc0-\xff])", re.DOTALL)
# The start of a block of any category, whose first record names its sensor.
ANY_BLOCK = re.compile(rb"(?=[%b]..[\x80-\xff])" % re.escape(bytes(CATEGORIES)), re.DOTALL)
_PADDING = re.compile(rb"\0*")

_MAX_OTHER_BLOCK_BYTES = 8192
_CONVINCING_BLOCKS = 3
_MAX_RUN = 16
_MAX_STARTS = 2000
# A file that starts inside an envelope shows its framing only after some whole ones.
_SEARCH_BYTES = 4096


class Found(NamedTuple):
    framing: Framing = RAW
    start: int = 0  # of an envelope
    file_header: bytes = b""
    starts_cut: bool = False


@subkernel
def envelope_size(data: Bytes | bytes | bytearray, at: int, framing: Framing) -> int:
    """The size that the envelope at `at` claims, or 0 if no block fits in that. Kernels use it too."""
    size = int(data[at + framing.length_high]) * 256 + int(data[at + framing.length_low]) + framing.uncounted
    block = at + framing.header
    category, length = int(data[block]), int(data[block + 1]) * 256 + int(data[block + 2])
    is_likely = category in (PLOTS, SERVICE) or (category != 0 and length <= _MAX_OTHER_BLOCK_BYTES)
    return size if is_likely and PEEK_BYTES <= length <= size - framing.header - framing.trailer else 0


def envelopes(data: bytes, at: int, framing: Framing) -> Iterator[tuple[int, int]]:
    """The start and end of each of the first few whole envelopes that follow one another from `at`."""
    for _ in range(_MAX_RUN):
        size = envelope_size(data, at, framing) if 0 <= at <= len(data) - framing.header - PEEK_BYTES else 0
        if not size or at + size > len(data):
            return
        end = at + size
        if framing == RAW and (padding := _PADDING.match(data, end)):
            end = padding.end()
        yield at, end
        at = end


def are_whole(data: bytes, at: int, framing: Framing) -> bool:
    """Whether envelopes fill `data` from `at` on."""
    while (end := max((end for _, end in envelopes(data, at, framing)), default=at)) > at:
        at = end
    return at == len(data)


def find_framing(head: bytes, final: bool) -> Found | None:
    """The framing that explains most of `head`, if any is convincing. Unless `final`, more may follow."""
    if len(head) < _SEARCH_BYTES and not final:
        return None
    if sum(ANY_BLOCK.match(head, at) is not None for at, _ in envelopes(head, 0, RAW)) == _MAX_RUN:
        return Found()
    ours = [match.start() for match in islice(OUR_BLOCK.finditer(head), _MAX_STARTS)]
    # An envelope may start with a block of any category. Those are too like chance to seek far.
    firsts = sorted({*ours, *(match.start() for match in ANY_BLOCK.finditer(head, 0, _SEARCH_BYTES))})
    best: tuple[int, Framing, int] | None = None
    for framing in FRAMINGS.values():
        expected = (0, framing.file_header)
        passed: set[int] = set()
        for start in (*expected, *(at - framing.header for at in firsts)):
            if start not in passed and (run := list(envelopes(head, start, framing))):
                passed.update(at for at, _ in run)
                blocks = _convincing_blocks(head, run, framing, start in expected, final)
                if blocks > (best[0] if best else 0):
                    best = blocks, framing, start
    if not best:
        return None
    _, framing, start = best
    within = (envelopes(head, at - framing.header, framing) for at in ours if at < framing.file_header)
    has_header = start >= framing.file_header and all(len([*run]) < 2 for run in within)
    first = framing.file_header * has_header
    run = list(envelopes(head, first, framing))
    starts_whole = run and _convincing_blocks(head, run, framing, True, final)
    return Found(framing, start, head[:first], starts_cut=not starts_whole)


def _convincing_blocks(
    head: bytes, run: list[tuple[int, int]], framing: Framing, is_at_start: bool, final: bool
) -> int:
    """How many blocks bear a run of envelopes out; 0 if it may be chance."""
    contents = [head[start + framing.header : end - framing.trailer] for start, end in run]
    filled = [each for each in contents if are_whole(each, 0, RAW)]
    # An envelope that also holds a sender's own bytes says less, since any length would do for it.
    inside = [each[at:] for each in filled for at, _ in envelopes(each, 0, RAW)]
    blocks = max(inside, contents, key=len)
    known = [ANY_BLOCK.match(each) is not None for each in blocks]
    ours = [OUR_BLOCK.match(each) is not None for each in blocks]
    starts_well = known[:_CONVINCING_BLOCKS] == [True] * _CONVINCING_BLOCKS
    is_all_there_is = run[-1][1] == len(head) and (
        any(known) or any(each[0] in (PLOTS, SERVICE) for each in blocks)
    )
    is_short = final and (is_all_there_is or (ours[0] and filled[:1] == contents[:1]))
    is_convincing = sum(ours) >= _CONVINCING_BLOCKS or (is_at_start and (starts_well or is_short))
    return max(sum(known), 1) if is_convincing else 0
