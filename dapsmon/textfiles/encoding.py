"""Which encoding a text file has."""

import codecs
import logging
from pathlib import Path

from dapsmon.errors import InputError

# No file says which legacy code page it uses. This is the commonest, and all of them agree on ASCII.
LEGACY = "cp1252"
MAX_TEXT_BYTES = 16 << 20

_MARKS = (
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF32_LE, "utf-32"),  # before UTF-16, whose mark it starts with
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def sniff_encoding(head: bytes) -> str:
    """The codec for a text that starts with these bytes. It drops any byte-order mark."""
    for mark, codec in _MARKS:
        if head.startswith(mark):
            return codec
    even, odd = head[0:4096:2], head[1:4096:2]
    for low, high, codec in ((even, odd, "utf-16-le"), (odd, even, "utf-16-be")):
        if len(high) >= 2 and high.count(0) > 0.7 * len(high) and low.count(0) < 0.02 * len(low):
            return codec
    if head.isascii():
        return "utf-8"
    try:
        codecs.getincrementaldecoder("utf-8")().decode(head)  # the last character may be cut
    except UnicodeDecodeError:
        return LEGACY
    return "utf-8"


def decode(data: bytes, name: str) -> tuple[str, str]:
    """A whole file's text, with Unix line ends, and the codec that read it."""
    codec = sniff_encoding(data)
    if codec == "utf-8" and data[-1:] >= b"\xc0":  # only looked like a cut UTF-8 character
        codec = LEGACY
    if codec == LEGACY and _mostly_utf8(data):
        codec = "utf-8"
    try:
        text = data.decode(codec, "replace" if codec == LEGACY else "strict")
    except UnicodeDecodeError as error:
        line = data[: error.start].decode(codec, "replace").count("\n") + 1
        raise InputError(f"{name}, line {line}: damaged or mixed text encoding; save it as UTF-8") from None
    # Joined files hold marks inside, and DOS tools end a file with Ctrl-Z.
    text = text.replace("\ufeff", "").rstrip("\x1a\0")
    if "\0" in text:
        raise InputError(f"{name} is not a text file")
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    return text, codec


def _mostly_utf8(data: bytes) -> bool:
    text = data.decode("utf-8", "replace")
    damaged = text.count("\ufffd")
    return len(text) - len(text.encode("ascii", "ignore")) - damaged > damaged


def read_bytes(path: Path | str, limit: int) -> bytes:
    try:
        with Path(path).open("rb") as file:
            pieces = []
            left = limit
            while left >= 0 and (piece := file.read(1 << 24)):
                pieces.append(piece)
                left -= len(piece)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None
    if left < 0:
        raise InputError(f"{path} is larger than the limit of {limit >> 20} MB")
    return b"".join(pieces)


def read_text(path: Path | str) -> str:
    return decode(read_bytes(path, MAX_TEXT_BYTES), str(path))[0]


def warn_of_guess(place: str, value: str) -> None:
    """Say that a value depends on which code page the file has."""
    logging.getLogger("dapsmon").warning(
        "%s: not UTF-8, so %r was read as Windows-1252; if that is wrong, save the file as UTF-8",
        place,
        value,
    )
