"""The daemon's raw recording: a log of its calls to a StreamDecoder, which a replay repeats.

A file is `header(...)` and then one `entry(...)` for each call. docs/inputs.md gives the layout.
"""

import enum
import json
import math
import struct
import zlib
from collections.abc import Iterator
from dataclasses import dataclass

from dapsmon.decoders.columns import Batch
from dapsmon.decoders.stream import StreamDecoder
from dapsmon.errors import InputError

MAGIC = b"dapsmon journal "
VERSION = 1
MAX_ENTRY_BYTES = 1 << 24

_FIRST_LINE = MAGIC + b"%d\n" % VERSION
_MARK = b"\xda\x9e"
_ENTRY = struct.Struct("<2sBdII")  # the mark, the call, its time, the size of its data, and their CRC-32
_CHECK = struct.Struct("<H")  # of the fields above, so that a damaged size is never waited for
_HEADER_BYTES = _ENTRY.size + _CHECK.size


class Call(enum.IntEnum):
    START = 0  # of a file; not a call
    FEED = 1
    DATAGRAM = 2
    IDLE = 3
    RESET = 4


@dataclass(frozen=True)
class Start:
    name: str
    format: str | None
    continues: bool


def header(name: str, format: str | None, continues: bool) -> bytes:
    """The start of a file. It `continues` the last one if the same decoder runs on, as on rotation."""
    about = json.dumps({"name": name, "format": format, "continues": continues})
    return _FIRST_LINE + entry(Call.START, 0.0, about.encode())


def entry(call: Call, time: float, data: bytes = b"") -> bytes:
    """One call, with the `arrival` or `now` it was given."""
    if len(data) > MAX_ENTRY_BYTES:
        raise ValueError("too much data for one journal entry")
    fields = _ENTRY.pack(_MARK, call, time, len(data), zlib.crc32(data))
    return b"".join((fields, _CHECK.pack(zlib.crc32(fields) & 0xFFFF), data))


def make_call(decoder: StreamDecoder, call: Call, time: float, data: bytes) -> Batch:
    if call is Call.FEED:
        return decoder.feed(data, time)
    if call is Call.DATAGRAM:
        return decoder.feed_datagram(data, time)
    return decoder.idle(time) if call is Call.IDLE else decoder.reset()


def read_start(data: bytes) -> Start | None:
    try:
        about = json.loads(data)
        return Start(str(about["name"]), about["format"], bool(about["continues"]))
    except (ValueError, KeyError, TypeError, RecursionError):
        return None


class JournalReader:
    """Splits a journal's bytes into entries. Damage costs the entries it touches."""

    def __init__(self) -> None:
        self._pending = b""
        self._hunting = False
        self.damaged = 0

    @property
    def is_cut(self) -> bool:
        return bool(self._pending) and not self._hunting

    def feed(self, data: bytes) -> Iterator[tuple[Call, float, bytes]]:
        data, at = self._pending + data, 0
        while at + _HEADER_BYTES <= len(data):
            if data.startswith(MAGIC, at):
                at += _check_version(data[at : at + _HEADER_BYTES])
                continue
            mark, call, time, size, crc = _ENTRY.unpack_from(data, at)
            check = zlib.crc32(data[at : at + _ENTRY.size]) & 0xFFFF
            start = at + _HEADER_BYTES
            is_sound = mark == _MARK and _CHECK.unpack_from(data, at + _ENTRY.size)[0] == check
            is_sound = is_sound and call <= Call.RESET and size <= MAX_ENTRY_BYTES and math.isfinite(time)
            if is_sound and start + size > len(data):
                break
            if is_sound and zlib.crc32(payload := data[start : start + size]) == crc:
                self._hunting, at = False, start + size
                yield Call(call), time, payload
            else:
                self.damaged += not self._hunting
                found = data.find(_MARK, at + 1)
                self._hunting, at = True, len(data) - 1 if found < 0 else found
        self._pending = data[at:]


def _check_version(start: bytes) -> int:
    if not start.startswith(_FIRST_LINE):
        version = start[len(MAGIC) :].partition(b"\n")[0].decode("latin-1")
        raise InputError(f"this journal has version {version!r}, and this dapsmon reads version {VERSION}")
    return len(_FIRST_LINE)
