"""A table's bytes, out of whatever compressed them."""

import io
import lzma
import zipfile
import zlib
from collections.abc import Iterator

from dapsmon.errors import InputError
from dapsmon.textfiles.compression import Unpacker, is_compressed

_PIECE_BYTES = 1 << 24
_ZIP_DAMAGE = (OSError, EOFError, RuntimeError, zlib.error, lzma.LZMAError, zipfile.BadZipFile)
_WORKBOOK = "is a spreadsheet workbook; save the sheet as CSV"


def unpack(data: bytes, name: str, limit: int) -> bytes:
    """Undo gzip, bzip2, xz, zstd or a zip of one file. Half a table misleads, so damage is an error."""
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{name} {_WORKBOOK}")
    is_zip = data.startswith(b"PK\x03\x04")
    if not (is_zip or is_compressed(data)):
        return data
    pieces, size = [], 0
    for piece in (_unzipped if is_zip else _decompressed)(data, name):
        pieces.append(piece)
        size += len(piece)
        if size > limit:
            raise InputError(f"{name} unpacks to more than the limit of {limit >> 20} MB")
    return b"".join(pieces)


def _decompressed(data: bytes, name: str) -> Iterator[bytes]:
    unpacker = Unpacker(io.BytesIO(data), _PIECE_BYTES)
    yield from unpacker
    if unpacker.fault:
        raise InputError(f"{name}: {unpacker.fault}")


def _unzipped(data: bytes, name: str) -> Iterator[bytes]:
    try:
        archive = zipfile.ZipFile(io.BytesIO(data))
        member = archive.open(_sole_member(archive, name))
        while piece := member.read(_PIECE_BYTES):
            yield piece
    except _ZIP_DAMAGE as error:
        raise InputError(f"{name} is cut off or damaged ({error})") from None


def _sole_member(archive: zipfile.ZipFile, name: str) -> str:
    members = [each for each in archive.namelist() if not each.endswith("/") and "__MACOSX" not in each]
    if "[Content_Types].xml" in members or "mimetype" in members:
        raise InputError(f"{name} {_WORKBOOK}")
    if len(members) != 1:
        raise InputError(f"{name} is a zip of {len(members)} files; unpack the table first")
    return members[0]
