"""Reads CSAR, zip and tar archives in place. Nothing is unpacked to disk."""

import bz2
import gzip
import io
import lzma
import posixpath
import struct
import tarfile
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from functools import cached_property, partial
from pathlib import Path
from typing import IO, Any, NamedTuple

from nfv_placer.descriptors.packages.files import (
    DESCRIPTOR_SUFFIXES,
    MAX_FILES,
    META,
    FileTree,
    is_ignored,
)
from nfv_placer.documents.limits import MIB
from nfv_placer.model.errors import InputError, Origin

# Descriptors are kept in memory. Images are not, so only their expansion is limited.
MAX_DESCRIPTOR_BYTES = 64 * MIB
MAX_EXPANSION = 100

_READ_ERRORS = (
    zipfile.BadZipFile,
    tarfile.TarError,
    zlib.error,
    lzma.LZMAError,
    EOFError,
    OSError,
    ValueError,
    # zipfile raises this for an encrypted member or an unknown compression method.
    RuntimeError,
)


class _ArchiveMember(NamedTuple):
    name: str
    size: int
    is_file: bool
    open: Callable[[], IO[bytes] | None]


class ArchiveTree(FileTree):
    """An archive on disk or in memory. A nested archive counts towards the outer one's limits."""

    def __init__(self, source: Path | bytes, name: str, outer: FileTree | None = None) -> None:
        super().__init__()
        self._source = source
        self._origin = Origin(name)
        self._sizes: dict[str, int] = {}
        self._descriptors: dict[str, bytes] = {}
        packed = len(source) if isinstance(source, bytes) else source.stat().st_size
        self._bytes_left = max(MAX_DESCRIPTOR_BYTES, MAX_EXPANSION * packed)
        self._descriptor_bytes = 0
        owner = outer if isinstance(outer, ArchiveTree) else self
        with self._members() as members:
            for count, member in enumerate(members, 1):
                path = self._path_of(member)
                is_descriptor = path.lower().endswith((*DESCRIPTOR_SUFFIXES, META.lower()))
                owner._bytes_left -= member.size
                owner._descriptor_bytes += member.size * is_descriptor
                self._check_limits(count, owner._bytes_left, owner._descriptor_bytes)
                if not member.is_file or any(map(is_ignored, path.split("/"))):
                    continue
                if path in self._sizes:
                    raise InputError(f"the archive holds '{path}' twice", self._origin)
                self._sizes[path] = member.size
                if is_descriptor:
                    self._descriptors[path] = _content(member)

    def _check_limits(self, count: int, bytes_left: int, descriptor_bytes: int) -> None:
        if count > MAX_FILES:
            cause = f"the archive has more than the limit of {MAX_FILES:,} members"
        elif bytes_left < 0:
            cause = f"the archive unpacks to more than the limit of {MAX_EXPANSION} times its size"
        elif descriptor_bytes > MAX_DESCRIPTOR_BYTES:
            cause = f"its descriptors are over the limit of {MAX_DESCRIPTOR_BYTES // MIB} MiB"
        else:
            return
        raise InputError(cause, self._origin)

    def _path_of(self, member: _ArchiveMember) -> str:
        path = posixpath.normpath(member.name.replace("\\", "/"))
        if path.split("/")[0] in ("", "..") or path[1:3] == ":/":
            raise InputError(f"the member '{member.name}' lies outside the package", self._origin)
        return path

    @contextmanager
    def _members(self) -> Iterator[Iterator[_ArchiveMember]]:
        source = self._source
        try:
            with ExitStack() as stack:
                stream: IO[bytes] = stack.enter_context(
                    io.BytesIO(source) if isinstance(source, bytes) else source.open("rb")
                )
                head = stream.read(6)
                stream.seek(0)
                if head.startswith(b"PK"):
                    self._check_limits(_zip_member_count(stream), 0, 0)
                    yield _zip_members(stack.enter_context(zipfile.ZipFile(stream)))
                else:
                    reader: Any = _BoundedReader(_decompressed(stream, head))
                    yield _tar_members(stack.enter_context(tarfile.open(fileobj=reader, mode="r:")))
        except _READ_ERRORS as error:
            raise InputError(f"the archive cannot be read: {error}", self._origin) from None

    @cached_property
    def paths(self) -> list[str]:
        """The archive's regular files, without hidden ones."""
        return sorted(self._sizes, key=lambda path: (path.count("/"), path))

    def holds(self, path: str) -> bool:
        """Whether the archive has a regular file at this path."""
        return path in self._sizes

    def read(self, path: str) -> bytes:
        """A member's bytes. Descriptors are in memory; other members are read again each time."""
        if path in self._descriptors:
            return self._descriptors[path]
        with self._members() as members:
            for member in members:
                if member.is_file and self._path_of(member) == path:
                    return _content(member)
        raise InputError(f"'{path}' is no longer in the archive", self._origin)

    def read_descriptor(self, path: str) -> bytes:
        """A member's bytes. Raises InputError if it is over the limit for descriptors."""
        self._check_limits(0, 0, self._sizes[path])
        return self.read(path)

    def size(self, path: str) -> int:
        """A member's unpacked size."""
        return self._sizes[path]

    def label(self, path: str) -> str:
        """A member's name in messages: `archive!path`."""
        return f"{self._origin.file}!{path}"


def _content(member: _ArchiveMember) -> bytes:
    stream = member.open()
    if stream is None:
        return b""
    with stream:
        return b"".join(iter(partial(stream.read, MIB), b""))


def _zip_member_count(stream: IO[bytes]) -> int:
    """The member count in the end record. Listing a million members would take seconds."""
    stream.seek(max(0, stream.seek(0, io.SEEK_END) - 66_000))
    record = stream.read().rpartition(b"PK\x05\x06")[2]
    return struct.unpack_from("<H", record, 6)[0] if len(record) >= 18 else 0


def _zip_members(archive: zipfile.ZipFile) -> Iterator[_ArchiveMember]:
    for info in archive.infolist():
        name = info.filename
        if not info.flag_bits & 0x800:
            # Most tools write UTF-8 names without the flag, and zipfile then assumes code page 437.
            decoded = name.encode("cp437", "replace").decode("utf-8", "replace")
            name = name if "\ufffd" in decoded else decoded
        yield _ArchiveMember(name, info.file_size, not info.is_dir(), partial(archive.open, info))


def _tar_members(archive: tarfile.TarFile) -> Iterator[_ArchiveMember]:
    for info in archive:
        yield _ArchiveMember(
            info.name, info.size, info.isfile(), partial(archive.extractfile, info)
        )


def _decompressed(stream: IO[bytes], head: bytes) -> Any:
    if head.startswith(b"\x1f\x8b"):
        return gzip.GzipFile(fileobj=stream)
    if head.startswith(b"BZh"):
        return bz2.BZ2File(stream)
    return lzma.LZMAFile(stream) if head.startswith(b"\xfd7zXZ") else stream


class _BoundedReader:
    """Rejects long reads, because tarfile reads an extended header of any size into memory."""

    def __init__(self, stream: IO[bytes]) -> None:
        self._stream = stream
        self.seek = stream.seek
        self.tell = stream.tell

    def read(self, size: int) -> bytes:
        if not 0 <= size <= 2 * MIB:
            raise tarfile.ReadError("a member's header is over the limit of 2 MiB")
        return self._stream.read(size)

    def seekable(self) -> bool:
        return True
