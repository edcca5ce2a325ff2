"""Writing a file so that a reader sees the old one or the new one, and never a part."""

import os
import secrets
from pathlib import Path

from dapsmon.errors import InputError


def write_atomically(path: Path, content: bytes, what: str, mode: int | None = None) -> None:
    """`what` names the file in an error, as in "the report". Without `mode`, the umask decides."""
    try:
        if path.exists() and not path.is_file():  # a pipe or a device cannot be replaced
            path.write_bytes(content)
        else:
            _replace(path.resolve(), content, mode)
    except OSError as error:
        raise InputError(f"cannot write {what} {path}: {error.strerror}") from None


def _replace(target: Path, content: bytes, mode: int | None) -> None:
    # Hidden and with an ending of its own, so that nothing that scans the folder takes it up.
    draft = target.with_name(f".dapsmon-{secrets.token_hex(6)}.part")
    try:
        with draft.open("xb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        if mode is not None:
            draft.chmod(mode)
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)
