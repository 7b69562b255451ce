"""Replaces our files in an output folder, and only ours.

A manifest in the folder holds a digest of each file that was written. A file is ours to replace
or delete only while its content is in there; one that was edited is kept.
"""

import json
import logging
import os
import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from hashlib import sha256
from itertools import count
from pathlib import Path

from nfv_placer.model.errors import InputError, Origin

MANIFEST = ".nfv-place.json"

# Digests by path inside the folder. A run that was cut short leaves two for a path.
Manifest = dict[str, list[str]]

_ADVICE = "move it away, or choose another output folder"

_log = logging.getLogger(__name__)


def replace_files(folder: Path, files: Mapping[str, bytes]) -> list[Path]:
    """Make `files`, by relative path, all that the folder holds of ours.

    Nothing changes until every file is checked and staged; each then arrives whole, in order.
    """
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with _locked(folder):
            _replace(folder, files)
    except OSError as error:
        cause = "it is not a folder" if folder.is_file() else error.strerror
        where = Origin(str(error.filename or folder))
        raise InputError(f"cannot write the plan here: {cause}", where) from error
    return [folder / name for name in files]


def _replace(folder: Path, files: Mapping[str, bytes]) -> None:
    before = _read_manifest(folder)
    after = {name: [_digest(data)] for name, data in files.items()}
    known = {None, *(digest for each in (*before.values(), *after.values()) for digest in each)}
    edited = [name for name in files if _occupant(folder, name) not in known]
    for name in edited:
        if name not in before:
            cause = f"this is not from nfv-place, so it is not replaced; {_ADVICE}"
            raise InputError(cause, Origin(str(folder / name)))
    either = {
        name: sorted({*before.get(name, ()), *after.get(name, ())}) for name in before | after
    }
    # Announced first, so that the next run can clear up after one that is killed half way.
    staged = [(MANIFEST, _encoded(either)), *files.items(), (MANIFEST, _encoded(after))]
    parts = [folder / f"{MANIFEST}.{index}.part" for index in range(len(staged))]
    try:
        _remove_parts(folder)
        for part, (_, data) in zip(parts, staged, strict=True):
            with part.open("xb") as stream:
                stream.write(data)
        parts[0].replace(folder / MANIFEST)
        for name in sorted(before.keys() - files.keys()):
            _remove_stale(folder, name, before[name])
        for name in edited:
            _set_aside(folder / name)
        for part, (name, _) in zip(parts[1:], staged[1:], strict=True):
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            part.replace(folder / name)
    finally:
        _remove_parts(folder)


def _remove_parts(folder: Path) -> None:
    for part in folder.glob(f"{MANIFEST}.[0-9]*.part"):
        part.unlink()


def _occupant(folder: Path, name: str) -> str | None:
    """The digest of what is where a file must go. Raises InputError if it cannot be written."""
    path = folder / name
    if obstacle := _obstacle(folder, name):
        kind = "a symbolic link" if obstacle.is_symlink() else "a file"
        raise InputError(f"{kind} is where a folder must go; {_ADVICE}", Origin(str(obstacle)))
    nearest = next(parent for parent in path.parents if parent.exists())
    if not os.access(nearest, os.W_OK | os.X_OK):
        raise InputError("cannot write the plan here: Permission denied", Origin(str(nearest)))
    return (_digest_of(path) or "no plain file") if os.path.lexists(path) else None


def _set_aside(path: Path) -> None:
    spares = (path.with_name(f"{path.name}.edited-{number}") for number in count(1))
    spare = path.rename(next(each for each in spares if not os.path.lexists(each)))
    _log.warning("%s was edited, so it is kept as %s", path, spare.name)


def _remove_stale(folder: Path, name: str, digests: list[str]) -> None:
    path = folder / name
    if _obstacle(folder, name):
        return
    if _digest_of(path) in digests:
        path.unlink()
    elif os.path.lexists(path):
        _log.warning("%s is not part of this plan; it was edited, so it stays", path)
    with suppress(OSError):
        for parent in Path(name).parents[:-1]:
            (folder / parent).rmdir()


def _obstacle(folder: Path, name: str) -> Path | None:
    """What stands in place of a real folder on the way to a file."""
    for parent in reversed(Path(name).parents[:-1]):
        path = folder / parent
        if path.is_symlink() or (path.exists() and not path.is_dir()):
            return path
    return None


def _digest(data: bytes) -> str:
    # A checkout on Windows changes line ends, which is no edit.
    return sha256(data.replace(b"\r\n", b"\n")).hexdigest()


def _digest_of(path: Path) -> str | None:
    return _digest(path.read_bytes()) if path.is_file() and not path.is_symlink() else None


def _encoded(manifest: Manifest) -> bytes:
    return json.dumps({"written": manifest}, indent=1, sort_keys=True).encode() + b"\n"


def _read_manifest(folder: Path) -> Manifest:
    path = folder / MANIFEST
    if not os.path.lexists(path):
        return {}
    with suppress(ValueError, KeyError, TypeError, AttributeError, RecursionError):
        written = json.loads(path.read_bytes())["written"]
        if all(map(_is_inside, written)):
            return {name: list(map(str, digests)) for name, digests in written.items()}
    cause = "this list of the files that nfv-place wrote is damaged; delete it and those files"
    raise InputError(cause, Origin(str(path)))


def _is_inside(name: str) -> bool:
    path = Path(name)
    return bool(path.parts) and not path.anchor and ".." not in path.parts and "\0" not in name


@contextmanager
def _locked(folder: Path) -> Iterator[None]:
    """Make runs that share a folder take turns, where the system can lock one."""
    if sys.platform == "win32":
        yield
        return
    import fcntl

    descriptor = os.open(folder, os.O_RDONLY)
    try:
        with suppress(OSError):
            fcntl.flock(descriptor, fcntl.LOCK_EX)
        yield
    finally:
        os.close(descriptor)
