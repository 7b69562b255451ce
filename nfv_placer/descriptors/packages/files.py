"""File trees (folders and uploads), and the files in them."""

import os
import posixpath
import re
from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from functools import cached_property
from pathlib import Path

from nfv_placer.documents import Document, decode, parse_document, read_bytes
from nfv_placer.model.errors import InputError, Origin

META = "TOSCA-Metadata/TOSCA.meta"
DESCRIPTOR_SUFFIXES = (".yaml", ".yml", ".json")
MAX_FILES = 20_000

_STANDARD_TYPES = re.compile(r"etsi_nfv_sol001_\w*types[\w.-]*", re.IGNORECASE)
_IGNORED_FOLDERS = {"__MACOSX", "__pycache__", "node_modules", "site-packages"}


def is_standard_types(reference: str) -> bool:
    """Whether a path or URL names one of ETSI's type files."""
    return _STANDARD_TYPES.fullmatch(posixpath.basename(reference)) is not None


def is_ignored(name: str) -> bool:
    """Whether a file or folder is hidden, or is of a kind that never holds descriptors."""
    return name.startswith(".") or name in _IGNORED_FOLDERS


class FileTree(ABC):
    """A set of files, addressed by relative POSIX path."""

    # Whether `paths` stopped at MAX_FILES.
    truncated = False

    def __init__(self) -> None:
        self._files: dict[str, PackageFile] = {}

    @property
    @abstractmethod
    def paths(self) -> list[str]:
        """All paths: shallowest first, then by name."""

    @abstractmethod
    def holds(self, path: str) -> bool:
        """Whether there is a file at this path."""

    @abstractmethod
    def read(self, path: str) -> bytes:
        """The content of a file."""

    @abstractmethod
    def size(self, path: str) -> int:
        """The size of a file in bytes."""

    @abstractmethod
    def label(self, path: str) -> str:
        """The file's name in messages."""

    def read_descriptor(self, path: str) -> bytes:
        """The content of a file, subject to the size limit for descriptors."""
        return self.read(path)

    def file(self, path: str) -> "PackageFile":
        """The file at a path. It is cached, so that nothing is parsed twice."""
        if path not in self._files:
            self._files[path] = PackageFile(self, path)
        return self._files[path]

    def descriptors(self) -> list["PackageFile"]:
        """The YAML and JSON files, in the order of `paths`."""
        return [self.file(p) for p in self.paths if p.lower().endswith(DESCRIPTOR_SUFFIXES)]


class FolderTree(FileTree):
    """A folder on disk. A symbolic link that points outside it is treated as absent."""

    def __init__(self, root: Path) -> None:
        super().__init__()
        self.root = root
        self.real_root = root.resolve()

    @cached_property
    def paths(self) -> list[str]:
        """The files, found breadth-first. The search stops at `MAX_FILES`."""
        found: list[str] = []
        folders = [""]
        for folder in folders:
            entries = self._entries(folder)
            if folder and {"plan.json", "sites"} <= {entry.name for entry in entries}:
                continue  # An earlier run's output, which holds copies of the VNFDs.
            for entry in entries:
                path = folder + entry.name
                if len(found) + len(folders) > MAX_FILES:
                    self.truncated = True
                    return found
                if entry.is_dir(follow_symlinks=False):
                    folders.append(path + "/")
                elif entry.is_file(follow_symlinks=False) or self.holds(path):
                    found.append(path)
        return found

    def _entries(self, folder: str) -> list[os.DirEntry[str]]:
        with suppress(OSError), os.scandir(self.root / folder) as entries:
            return sorted(
                (each for each in entries if not is_ignored(each.name)), key=lambda e: e.name
            )
        return []

    def holds(self, path: str) -> bool:
        """Whether the path resolves to a file inside the folder."""
        try:
            real = (self.root / path).resolve()
            return real.is_relative_to(self.real_root) and real.is_file()
        except (OSError, RuntimeError, ValueError):
            return False

    def read(self, path: str) -> bytes:
        """A file's bytes. Raises InputError if it cannot be read."""
        try:
            return (self.root / path).read_bytes()
        except OSError as error:
            cause = f"cannot be read: {error.strerror}"
            raise InputError(cause, Origin(self.label(path))) from None

    def read_descriptor(self, path: str) -> bytes:
        """A file's bytes. Raises InputError if it is too large for a descriptor."""
        return read_bytes(self.root / path)

    def size(self, path: str) -> int:
        """A file's size on disk."""
        return (self.root / path).stat().st_size

    def label(self, path: str) -> str:
        """A file's path on disk."""
        return str(self.root / path)


class UploadTree(FileTree):
    """A single descriptor that was given as bytes."""

    def __init__(self, data: bytes, name: str) -> None:
        super().__init__()
        self._data = data
        self._name = name

    @property
    def paths(self) -> list[str]:
        """The one file's name."""
        return [posixpath.basename(self._name)]

    def holds(self, path: str) -> bool:
        """Whether the path is that of the one file."""
        return path in self.paths

    def read(self, path: str) -> bytes:
        """The uploaded bytes."""
        return self._data

    def size(self, path: str) -> int:
        """The number of uploaded bytes."""
        return len(self._data)

    def label(self, path: str) -> str:
        """The name that was given with the upload."""
        return self._name


class PackageFile:
    """A file in a package. It is read and parsed on first use.

    Attributes:
        tree: The folder or archive that holds it.
        path: Its path in that tree.
        origin: Its name in messages.
        name: The last part of its path.
        stem: That name without its suffix.
    """

    def __init__(self, tree: FileTree, path: str) -> None:
        self.tree = tree
        self.path = path
        self.origin = Origin(tree.label(path))
        self.name = posixpath.basename(path)
        self.stem = posixpath.splitext(self.name)[0]

    @cached_property
    def data(self) -> bytes:
        """Its bytes."""
        return self.tree.read_descriptor(self.path)

    @cached_property
    def document(self) -> Document:
        """Its parsed YAML or JSON. Raises InputError if it is invalid."""
        return parse_document(self.data, self.origin.file)

    @cached_property
    def text(self) -> str:
        """Its text, for searching without parsing. Empty if it is not readable text."""
        try:
            return decode(self.data, self.origin.file)[0]
        except InputError:
            return ""

    @cached_property
    def package_root(self) -> str | None:
        """The path prefix of the CSAR that holds it; None if it is in no CSAR."""
        folders = self.path.split("/")[:-1]
        for depth in range(len(folders), -1, -1):
            root = "".join(folder + "/" for folder in folders[:depth])
            if self.tree.holds(root + META):
                return root
        return None

    def path_to(self, reference: str) -> str:
        """Resolve a reference relative to this file. The result may be outside the tree."""
        folder = posixpath.dirname(self.path)
        return posixpath.normpath(posixpath.join(folder, reference.replace("\\", "/")))


class LazyFiles(Mapping[str, bytes]):
    """File contents by name. Each is read on access, because an image may be gigabytes."""

    def __init__(self, files: Iterable[tuple[str, PackageFile]]) -> None:
        self._places = {name: (file.tree, file.path) for name, file in files}

    def __getitem__(self, name: str) -> bytes:
        tree, path = self._places[name]
        return tree.read(path)

    def size(self, name: str) -> int:
        """A file's size in bytes, without reading it."""
        tree, path = self._places[name]
        return tree.size(path)

    def __contains__(self, name: object) -> bool:
        return name in self._places

    def __iter__(self) -> Iterator[str]:
        return iter(self._places)

    def __len__(self) -> int:
        return len(self._places)
