"""Writing a file so that a reader sees the old one or the new one, and never a part."""

import os
import secrets
from collections.abc import Iterable
from pathlib import Path

from dapsmon.errors import InputError


def check_outputs(outputs: Iterable[Path], inputs: Iterable[Path]) -> None:
    """Refuse before the work, not after it."""
    taken = {path.resolve() for path in inputs}
    for path in outputs:
        if not path.parent.is_dir():
            raise InputError(f"cannot write {path}: there is no folder {path.parent}")
        if path.resolve() in taken:
            raise InputError(f"cannot write {path}: this command already reads or writes it")
        taken.add(path.resolve())


def write_atomically(path: Path, content: bytes) -> None:
    if path.exists() and not path.is_file():  # a pipe or a device cannot be replaced
        path.write_bytes(content)
        return
    target = path.resolve()
    # The textfile collector reads only names that end in .prom.
    draft = target.with_name(f".dapsmon-{secrets.token_hex(6)}.tmp")
    try:
        with draft.open("xb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        if target.suffix == ".prom":  # the exporter runs as another user
            draft.chmod(0o644)
        draft.replace(target)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}") from None
    finally:
        draft.unlink(missing_ok=True)
