"""Telling a feed's format from its first bytes."""

import re

import numpy as np

from dapsmon.decoders.asterix.blocks import AsterixParser
from dapsmon.decoders.asterix.pcap import MAGICS, PcapParser
from dapsmon.decoders.beast import BeastParser
from dapsmon.decoders.parser import Parser
from dapsmon.decoders.text.layout import infer_layout
from dapsmon.decoders.text.lines import MANGLED_NOTE, TextParser
from dapsmon.errors import InputError
from dapsmon.textfiles.encoding import sniff_encoding

TEXT_FORMATS = ("avr", "text", "csv", "jsonl")  # one parser reads them all
FORMATS = ("beast", *TEXT_FORMATS, "asterix", "pcap")

_BODY = rb"(?:[^\x1a]|\x1a\x1a)"
_BEAST_MESSAGE = rb"\x1a(?:1%b{9}|2%b{14}|3%b{21}|[45\xe3\xe4\xe8]%b{8,40})" % (_BODY, _BODY, _BODY, _BODY)
_BEAST_RUN = re.compile(rb"(?:%b){3}" % _BEAST_MESSAGE)
_BEAST_START = re.compile(rb"%b(?:\x1a|\Z)" % _BEAST_MESSAGE)
# The header of a CAT048 or CAT034 block of under 16 kB, whose first record has a radar and a time or type.
_ASTERIX_START = re.compile(rb"(?=[\x22\x30][\x00-\x3f].[\xc0-\xff])", re.DOTALL)
_ASTERIX_BLOCKS_IN_A_ROW = 3

_SBS_LINE = re.compile(
    r"^\"?(?:MSG\"?[,;\t]\"?\d\"?[,;\t]|(?:SEL|ID|AIR|STA|CLK)[,;\t]{2})", re.MULTILINE | re.I
)
_AIRCRAFT_JSON = re.compile(r"\"(?:aircraft|ac|acList)\"\s*:\s*\[|\"hex\"\s*:\s*\"~?[0-9a-fA-F]{6}\"")
_MANGLED_HEX = re.compile(r"\d[.,]?\d*E\+(?:13|2[67])\b")
_USE_BEAST = "which holds no raw registers; use the receiver's Beast output, usually on port 30005"


def recognise(head: bytes, format: str | None, final: bool) -> Parser | None:
    """A parser for the feed that starts with `head`, or None if that cannot be told.

    Unless `head` is `final`, more bytes may tell. A feed of a kind that is no use is an InputError.
    """
    if head.startswith(MAGICS) and format in (None, "asterix", "pcap"):
        return PcapParser()
    if format == "pcap":
        return None
    if format == "asterix":
        return AsterixParser()
    if format == "beast" or (
        not format and (_BEAST_RUN.search(head) or (final and _BEAST_START.match(head)))
    ):
        return BeastParser()
    if not format and _is_asterix(head, final):
        return AsterixParser()
    encoding = sniff_encoding(head)
    text = head.decode(encoding, "replace").replace("\r", "\n")
    if layout := infer_layout(text, final):
        return TextParser(layout, encoding)
    if _SBS_LINE.search(text):
        raise InputError(f"this is SBS/BaseStation text (port 30003), {_USE_BEAST}")
    if final and _AIRCRAFT_JSON.search(text):
        raise InputError(f"this is decoded JSON such as aircraft.json, {_USE_BEAST}")
    return None


def why_unrecognised(head: bytes, format: str | None) -> str:
    text = head.decode(sniff_encoding(head), "replace")
    if not text.strip():
        return "the file is empty"
    if head.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        return "this is a zip archive or a spreadsheet workbook; unpack it, or save the sheet as CSV"
    if _looks_like_radio(head):
        return "this looks like I/Q radio samples; demodulate them first: dump1090 --ifile FILE --raw --mlat"
    if _MANGLED_HEX.search(text):
        return MANGLED_NOTE
    if re.match(r'\s*\[?\s*{\s*"', text):
        return "JSON must have one object on each line (jq -c '.[]' writes that), with the raw frame in hex"
    if format:
        return f"this is not in the {format} format"
    return "the format is not recognised (expected Beast, AVR, lines with frames in hex, ASTERIX or pcap)"


def _is_asterix(head: bytes, final: bool) -> bool:
    """Whether blocks follow one another from somewhere on, or from the very start to the end."""
    for match in _ASTERIX_START.finditer(head):
        at, blocks = match.start(), 0
        for _ in range(4 * _ASTERIX_BLOCKS_IN_A_ROW):  # other categories may come between
            size = int.from_bytes(head[at + 1 : at + 3])
            if size < 6 or at + size > len(head):
                break
            blocks += _ASTERIX_START.match(head, at) is not None
            at += size
        if blocks >= _ASTERIX_BLOCKS_IN_A_ROW or (final and blocks and match.start() == 0):
            return True
    return final and _is_whole_blocks(head)


def _is_whole_blocks(head: bytes) -> bool:
    at, categories = 0, set()
    while at + 3 <= len(head) and (size := int.from_bytes(head[at + 1 : at + 3])) > 3:
        categories.add(head[at])
        at += size
    return at == len(head) and bool(categories & {34, 48})


def _looks_like_radio(head: bytes) -> bool:
    """Samples are mostly noise round the middle of their range."""
    samples = np.frombuffer(head, np.uint8)
    if head.startswith(b"RIFF") and head[8:12] == b"WAVE":
        return True
    if len(samples) < 1024 or len(np.unique(samples)) < 3:
        return False
    unsigned_8 = np.mean((samples > 103) & (samples < 152)) > 0.6 and 124 < samples.mean() < 131
    high_bytes = samples[1::2].view(np.int8)
    signed = np.mean(np.abs(high_bytes.astype(int)) < 8) > 0.8 and 0.25 < np.mean(high_bytes < 0) < 0.75
    return bool(unsigned_8 or signed)
