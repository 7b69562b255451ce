"""Writes one file, whole or not at all."""

import os
import shutil
from contextlib import suppress
from pathlib import Path

from nfv_placer.model.errors import InputError, Origin


def save_file(path: str | os.PathLike[str], data: bytes) -> None:
    """Folders are made as needed. A failure raises InputError, and leaves the file as it was."""
    try:
        _replace(Path(path), data)
    except OSError as error:
        cause = f"cannot be written: {(error.strerror or '').lower()}"
        raise InputError(cause, Origin(str(path))) from None


def _replace(file: Path, data: bytes) -> None:
    if file.exists() and not file.is_file():
        # Such as /dev/stdout, which a rename would do away with.
        file.write_bytes(data)
        return
    file = Path(os.path.realpath(file))
    file.parent.mkdir(parents=True, exist_ok=True)
    part = file.with_name(f".{file.name}.{os.getpid()}.part")
    try:
        part.write_bytes(data)
        with suppress(FileNotFoundError):
            shutil.copymode(file, part)
        part.replace(file)
    finally:
        part.unlink(missing_ok=True)
