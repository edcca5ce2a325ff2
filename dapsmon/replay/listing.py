"""The registers of a recording as lines of text or JSON, for `dapsmon decode`."""

import functools
import json
import math
from collections.abc import Callable, Iterator
from typing import Any

from dapsmon.decoders.registers import decode_fields, register_name
from dapsmon.replay.job import Job
from dapsmon.replay.reading import Reader
from dapsmon.settings import Settings
from dapsmon.textfiles.names import printable
from dapsmon.traffic.intake import Intake

_Reply = tuple[float, int, int, int, bool]


def list_replies(
    path: str, format_name: str | None, as_json: bool, tell: Callable[[str], None]
) -> Iterator[str]:
    """Many lines at a time. `tell` gets the reader's notes, such as that the file is cut off."""
    intake = Intake(Settings(), keep_replies=True)
    line = _json_line if as_json else _text_line
    for batch in Reader(Job(Settings(), None, format_name)).read(path, last=True):
        for _ in intake.read(batch):
            while intake.replies:
                yield "".join(map(line, intake.replies.pop().tolist()))
        for note in batch.notes:
            tell(printable(note))


def _icao(address: int) -> str | None:
    return f"{address:06X}" if address >= 0 else None


@functools.lru_cache(maxsize=4096)
def _fields(register: int, payload: int) -> dict[str, Any]:
    return decode_fields(register, payload)


def _json_line(reply: _Reply) -> str:
    time, payload, address, register, trusted = reply
    described = {
        "time": None if math.isnan(time) else time,
        "icao": _icao(address),
        "payload": f"{payload:014X}",
        "register": register_name(register),
        "fields": _fields(register, payload),
        "trusted": trusted,
    }
    return json.dumps(described) + "\n"


def _text(value: object) -> str:
    if isinstance(value, list):
        return ";".join(value)
    return f"{value:g}" if isinstance(value, float) else json.dumps(value)


def _text_line(reply: _Reply) -> str:
    time, payload, address, register, trusted = reply
    when = "-" if math.isnan(time) else f"{time:.3f}"
    sender = (_icao(address) or "------") + (" " if trusted else "?")
    fields = " ".join(f"{name}={_text(value)}" for name, value in _fields(register, payload).items())
    return f"{when} {sender} {payload:014X} {register_name(register) or '-':3} {fields}".rstrip() + "\n"
