"""Writes a plan and its fragments to an output folder, without touching other files there.

A manifest in the folder holds a digest of each file that was written. A file is replaced or
deleted only if its content still matches the manifest. An edited file is kept.
"""

import json
import logging
import os
import sys
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from hashlib import sha256
from itertools import count, groupby
from os import PathLike
from pathlib import Path

from nfv_placer.fragments.carried import not_carried
from nfv_placer.fragments.fragment import Fragment
from nfv_placer.fragments.names import file_names
from nfv_placer.fragments.notices import warn
from nfv_placer.fragments.partition import cut
from nfv_placer.fragments.serialisation import as_json
from nfv_placer.fragments.writers import ServiceWriter, SiteWriter, find_writer, nsd
from nfv_placer.model.errors import InputError, Origin
from nfv_placer.model.infrastructure import Infrastructure
from nfv_placer.model.plan import Plan
from nfv_placer.model.service import Service

MANIFEST = ".nfv-place.json"
# Digests by relative path. After an interrupted run, a path may have two.
Manifest = dict[str, list[str]]

# The format that each kind of VIM loads.
_VIM_FORMATS = {"openstack": "heat", "openbaton": "openbaton"}
_ADVICE = "move it away, or choose another output folder"
_log = logging.getLogger(__name__)


def write_plan(
    plan: Plan,
    services: Iterable[Service],
    infrastructure: Infrastructure,
    out_dir: str | PathLike[str],
    *,
    format: str | None = None,
    catalog: Iterable[str | PathLike[str]] = (),
) -> list[Path]:
    """Write plan.json and a SOL001 NSD for each fragment, replacing the files of an earlier run.

    Args:
        plan: The plan.
        services: The services that it places.
        infrastructure: The infrastructure that it was made for.
        out_dir: The output folder. It is created if necessary.
        format: The format to write next to each NSD. By default, the one that the site's VIM loads.
        catalog: Folders in which to look for ETSI's type files, which the `csar` format needs.

    Returns:
        The paths of the files, with plan.json first.

    Raises:
        InputError: The format is unknown, or the folder cannot be written.
    """
    files: dict[str, bytes] = {}
    fragments = cut(plan, services, infrastructure)
    for name, data in _render_files(fragments, format, [Path(folder) for folder in catalog]):
        if files.setdefault(name, data) is not data:
            raise InputError(f"the format '{format}' would write {name} over another file")
    # Written last, so that a new plan.json always has its fragments next to it.
    files["plan.json"] = as_json(plan.to_dict())
    *others, plan_file = _replace_files(Path(out_dir), files)
    return [plan_file, *others]


def _render_files(
    fragments: Sequence[Fragment], format: str | None, catalog: Sequence[Path]
) -> Iterator[tuple[str, bytes]]:
    chosen = find_writer("sol001" if format is None else format)
    sites = file_names({fragment.site.name for fragment in fragments})
    formats = [format or _VIM_FORMATS.get(each.site.vim.driver, "sol001") for each in fragments]
    writers = list(map(find_writer, formats))
    suffixes = {".yaml", *(writer.suffix for writer in writers if writer)}
    stems = file_names({fragment.service for fragment in fragments}, suffixes)
    for fragment, format_name, writer in zip(fragments, formats, writers, strict=True):
        if writer and not writer.carries_resources:
            for demand in fragment.resource_demands:
                warn(fragment.name, [f"the {format_name} format cannot carry {demand.label}"])
        if writer:
            warn(fragment.name, not_carried(fragment, writer.carries, f"the {format_name} format"))
        stem = f"sites/{sites[fragment.site.name]}/{stems[fragment.service]}"
        yield f"{stem}.yaml", nsd.render(fragment)
        if isinstance(writer, SiteWriter):
            rendered = writer.render(fragment, catalog)
            if isinstance(rendered, bytes):
                yield stem + writer.suffix, rendered
            else:
                names = file_names(rendered)
                for name, data in rendered.items():
                    yield f"{stem}{writer.suffix}/{names[name]}", data
    if isinstance(chosen, ServiceWriter):
        for service, group in groupby(fragments, lambda fragment: fragment.service):
            yield f"services/{stems[service]}{chosen.suffix}", chosen.render(list(group))


def _replace_files(folder: Path, files: Mapping[str, bytes]) -> list[Path]:
    """Write `files`, given by relative path, and delete the other files of the manifest.

    Nothing changes until every file is checked and staged. Then each is renamed into place.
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
    edited = [name for name in files if _existing_digest(folder, name) not in known]
    for name in edited:
        if name not in before:
            cause = f"this is not from nfv-place, so it is not replaced; {_ADVICE}"
            raise InputError(cause, Origin(str(folder / name)))
    pending = {
        name: sorted({*before.get(name, ()), *after.get(name, ())}) for name in before | after
    }
    # The manifest is updated first, so that the next run can clean up if this one is killed.
    staged = [(MANIFEST, _encoded(pending)), *files.items(), (MANIFEST, _encoded(after))]
    temporaries = [folder / f"{MANIFEST}.{index}.part" for index in range(len(staged))]
    try:
        _remove_staged(folder)
        for temporary, (_, data) in zip(temporaries, staged, strict=True):
            with temporary.open("xb") as stream:
                stream.write(data)
        temporaries[0].replace(folder / MANIFEST)
        for name in sorted(before.keys() - files.keys()):
            _remove_stale(folder, name, before[name])
        for name in edited:
            _back_up(folder / name)
        for temporary, (name, _) in zip(temporaries[1:], staged[1:], strict=True):
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            temporary.replace(folder / name)
    finally:
        _remove_staged(folder)


def _remove_staged(folder: Path) -> None:
    for temporary in folder.glob(f"{MANIFEST}.[0-9]*.part"):
        temporary.unlink()


def _existing_digest(folder: Path, name: str) -> str | None:
    """The digest of what exists at a file's path. Raises InputError if it is not writable."""
    path = folder / name
    if obstacle := _obstacle(folder, name):
        kind = "a symbolic link" if obstacle.is_symlink() else "a file"
        raise InputError(f"{kind} is where a folder must go; {_ADVICE}", Origin(str(obstacle)))
    nearest = next(parent for parent in path.parents if parent.exists())
    if not os.access(nearest, os.W_OK | os.X_OK):
        raise InputError("cannot write the plan here: Permission denied", Origin(str(nearest)))
    return (_digest_of(path) or "no plain file") if os.path.lexists(path) else None


def _back_up(path: Path) -> None:
    backups = (path.with_name(f"{path.name}.edited-{number}") for number in count(1))
    backup = path.rename(next(each for each in backups if not os.path.lexists(each)))
    _log.warning("%s was edited, so it is kept as %s", path, backup.name)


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
    """A file or symbolic link that takes the place of one of a file's parent folders."""
    for parent in reversed(Path(name).parents[:-1]):
        path = folder / parent
        if path.is_symlink() or (path.exists() and not path.is_dir()):
            return path
    return None


def _digest(data: bytes) -> str:
    # A checkout on Windows changes line endings. That does not count as an edit.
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
    """Serialise runs that share a folder, if the system can lock one."""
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
