"""A table's bytes, out of whatever compressed them."""

import bz2
import gzip
import io
import lzma
import zipfile
import zlib
from collections.abc import Callable, Iterator

import zstandard

from dapsmon.errors import InputError

_PIECE = 1 << 24
_DAMAGE = (
    OSError,
    EOFError,
    RuntimeError,
    zlib.error,
    lzma.LZMAError,
    zipfile.BadZipFile,
    zstandard.ZstdError,
)
_WORKBOOK = "is a spreadsheet workbook; save the sheet as CSV"


def unpack(data: bytes, name: str, limit: int) -> bytes:
    """Undo gzip, bzip2, xz, zstd or a zip of one file. Half a table misleads, so damage is an error."""
    pieces, size = [], 0
    try:
        for piece in _pieces(data, name):
            pieces.append(piece)
            size += len(piece)
            if size > limit:
                raise InputError(f"{name} unpacks to more than the limit of {limit >> 20} MB")
    except _DAMAGE as error:
        raise InputError(f"{name} is cut off or damaged ({error})") from None
    return b"".join(pieces)


def _pieces(data: bytes, name: str) -> Iterator[bytes]:
    packed = io.BytesIO(data)
    read: Callable[[int], bytes]
    if data.startswith(b"\x1f\x8b"):
        read = gzip.GzipFile(fileobj=packed).read
    elif data.startswith(b"BZh") and data[4:10] == b"1AY&SY":
        read = bz2.BZ2File(packed).read
    elif data.startswith(b"\xfd7zXZ\0"):
        read = lzma.LZMAFile(packed).read  # noqa: SIM115
    elif data.startswith(b"PK\x03\x04"):
        archive = zipfile.ZipFile(packed)
        read = archive.open(_sole_member(archive, name)).read
    elif data.startswith(zstandard.FRAME_HEADER):
        return _zstd_pieces(packed)
    elif data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{name} {_WORKBOOK}")
    else:
        return iter([data])
    return iter(lambda: read(_PIECE), b"")


def _zstd_pieces(packed: io.BytesIO) -> Iterator[bytes]:
    # The library's file reader takes a cut file for a whole one. Small steps bound what each can unpack to.
    frame = None
    while step := packed.read(4096):
        frame = frame or zstandard.ZstdDecompressor().decompressobj()
        yield frame.decompress(step)
        if frame.eof:
            packed.seek(-len(frame.unused_data), io.SEEK_CUR)
            frame = None
    if frame:
        raise EOFError("the compressed data end early")


def _sole_member(archive: zipfile.ZipFile, name: str) -> str:
    members = [each for each in archive.namelist() if not each.endswith("/") and "__MACOSX" not in each]
    if "[Content_Types].xml" in members or "mimetype" in members:
        raise InputError(f"{name} {_WORKBOOK}")
    if len(members) != 1:
        raise InputError(f"{name} is a zip of {len(members)} files; unpack the table first")
    return members[0]
