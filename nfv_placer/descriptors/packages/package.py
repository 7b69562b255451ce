"""A descriptor with the places in which its imports and VNFDs may be looked for."""

import os
import posixpath
from collections.abc import Iterable, Iterator
from functools import cached_property
from pathlib import Path
from urllib.parse import unquote, urlsplit

from nfv_placer.descriptors.packages.entry import declared_entry, find_entry
from nfv_placer.descriptors.packages.files import (
    DESCRIPTOR_SUFFIXES,
    MAX_FILES,
    META,
    Contents,
    File,
    Folder,
    Tree,
    Upload,
    is_standard_types,
)
from nfv_placer.documents import Table, read_bytes
from nfv_placer.model.errors import InputError, Origin

StrPath = str | os.PathLike[str]

_ARCHIVE_SUFFIXES = (".csar", ".zip", ".tar", ".tgz", ".tar.gz", ".tar.bz2", ".tar.xz")
_ARCHIVE_HEADS = (b"PK\x03\x04", b"PK\x05\x06", b"\x1f\x8b", b"BZh", b"\xfd7zXZ")
# How many archives beside or inside the descriptor's package are searched for VNFDs.
MAX_INNER_ARCHIVES = 200


class Package:
    """The top descriptor, its own tree of files, and the catalogues."""

    def __init__(self, entry: File, catalog: Iterable[StrPath] = ()) -> None:
        self.entry = entry
        self.catalogues = [_open_catalogue(Path(path)) for path in catalog]
        self.warnings: list[str] = []
        self._inner: dict[Tree, list[Tree]] = {}

    def attach(self, data: bytes, name: str) -> None:
        """Also look in this file or archive."""
        is_archive = _is_archive(data[:512])
        self.catalogues.append(_archive(data, name) if is_archive else Upload(data, name))

    def resolve(self, importer: File, reference: str, origin: Origin) -> File | None:
        """The file that an import means. A URL is never fetched: its file name is looked for."""
        reference = reference.replace("\\", "/")
        if "://" in reference:
            return self.named(posixpath.basename(unquote(urlsplit(reference).path)), importer)
        tree, path = importer.tree, importer.path_to(reference)
        if path.split("/")[0] in ("", ".."):
            return self._in_a_catalogue(tree, path, reference, origin)
        from_root = posixpath.normpath((importer.package_root or "") + reference)
        for candidate in (path, from_root):
            if tree.holds(candidate):
                return tree.file(candidate)
        return self.named(posixpath.basename(path), importer)

    def _in_a_catalogue(self, tree: Tree, path: str, reference: str, origin: Origin) -> File:
        if isinstance(tree, Folder) and "\0" not in path:
            target = Path(os.path.realpath(tree.root / path))
            for other in (self.entry.tree, *self.catalogues):
                if isinstance(other, Folder) and target.is_relative_to(other.real_root):
                    return other.file(target.relative_to(other.real_root).as_posix())
        cause = f"the import '{reference}' lies outside the package; pass its folder with --catalog"
        raise InputError(cause, origin)

    def named(self, name: str, near: File) -> File | None:
        """The nearest file of that name. Legacy Tacker leaves out the suffix."""
        for spelling in (name, name + ".yaml", name + ".yml"):
            path = near.path_to(spelling)
            if near.tree.holds(path):
                return near.tree.file(path)
        for spelling in (name, name + ".yaml", name + ".yml"):
            if spelling in self._by_name:
                return self._by_name[spelling]
        return None

    def mentioning(self, word: str, besides: File | None = None) -> Iterator[File]:
        """The descriptors in which a word occurs, nearest first, leaving out the unreadable."""
        for file in self._descriptors:
            if file is not besides and not is_standard_types(file.path) and word in file.text:
                try:
                    content = file.document.content
                except InputError as error:
                    self.warnings.append(f"skipped while looking for '{word}': {error}")
                    continue
                if isinstance(content, Table):
                    yield file

    def type_files(self) -> Contents:
        """ETSI's type files by name. Those beside the descriptor win, then the nearest."""
        entry = self.entry
        folder = posixpath.dirname(entry.path)
        # Archives that merely lie beside a descriptor are not opened for this alone.
        is_loose = isinstance(entry.tree, Folder) and entry.tree not in self._inner
        trees = [entry.tree] if is_loose else self._with_archives(entry.tree)
        trees += [each for tree in self.catalogues for each in self._with_archives(tree)]
        found = [each.file(p) for each in trees for p in each.paths if is_standard_types(p)]
        found.sort(key=lambda f: f.tree is not entry.tree or posixpath.dirname(f.path) != folder)
        return Contents((file.name, file) for file in reversed(found))

    @cached_property
    def _by_name(self) -> dict[str, File]:
        return {file.name: file for file in reversed(self._descriptors)}

    @cached_property
    def _descriptors(self) -> list[File]:
        found: list[File] = []
        for tree in (self.entry.tree, *self.catalogues):
            for each in self._with_archives(tree):
                paths = [path for path in each.paths if path.lower().endswith(DESCRIPTOR_SUFFIXES)]
                found += map(each.file, paths)
        return found

    def _with_archives(self, tree: Tree) -> list[Tree]:
        if tree not in self._inner:
            self._inner[tree] = list(self._archives_in(tree))
        return [tree, *self._inner[tree]]

    def _archives_in(self, tree: Tree) -> Iterator[Tree]:
        paths = [path for path in tree.paths if path.lower().endswith(_ARCHIVE_SUFFIXES)]
        if tree.cut_short or len(paths) > MAX_INNER_ARCHIVES:
            self.warnings.append(
                f"{tree.label('')}: only the first {MAX_FILES:,} files and "
                f"{MAX_INNER_ARCHIVES} archives were searched; name a smaller folder with --catalog"
            )
        for path in paths[:MAX_INNER_ARCHIVES]:
            try:
                on_disk = isinstance(tree, Folder) and tree.root / path
                yield _archive(on_disk or tree.read_descriptor(path), tree.label(path), tree)
            except InputError as error:
                self.warnings.append(f"skipped while looking for descriptors: {error}")


def open_package(path: StrPath, catalog: Iterable[StrPath] = ()) -> Package:
    """A descriptor file, a folder, or a CSAR, zip or tar archive."""
    path = Path(path)
    origin = Origin(str(path))
    if os.path.isdir(path):  # noqa: PTH112 - Path.is_dir raises for a name that is too long.
        return Package(find_entry(Folder(path), origin), catalog)
    if not os.path.isfile(path):  # noqa: PTH113
        # A pipe can be read only once. For anything else, reading says what is wrong.
        return package_from_bytes(read_bytes(path), str(path), catalog)
    if _is_archive(_head(path)):
        return Package(find_entry(_archive(path, str(path)), origin), catalog)
    root = _root_around(path)
    inside = Path(os.path.relpath(path, root)).as_posix()
    return Package(Folder(root).file(inside), catalog)


def package_from_bytes(data: bytes, name: str, catalog: Iterable[StrPath] = ()) -> Package:
    """An uploaded descriptor or archive, which can reach no local file outside the catalogues."""
    if _is_archive(data[:512]):
        return Package(find_entry(_archive(data, name), Origin(name)), catalog)
    upload = Upload(data, name)
    return Package(upload.file(upload.paths[0]), catalog)


def contents_of(top: File, used: Iterable[File]) -> tuple[Contents, str]:
    """The files of the package that `top` belongs to, and the path of its entry among them.

    A loose descriptor may lie among anything at all, so its package is only what it `used`.
    """
    tree, root = top.tree, top.package_root
    if root is not None:
        paths = [path for path in tree.paths if path.startswith(root)]
        entry = declared_entry(tree, root)
        if entry is top or entry in used:
            files = Contents((path.removeprefix(root), tree.file(path)) for path in paths)
            return files, entry.path.removeprefix(root)
    own = [top.path, *(file.path for file in used if file.tree is tree)]
    root = posixpath.commonpath([posixpath.dirname(path) for path in own])
    beside_top = posixpath.dirname(top.path)

    def name(file: File) -> str:
        path = file.path if file.tree is tree else posixpath.join(beside_top, file.name)
        return path.removeprefix(root + "/")

    return Contents((name(file), file) for file in (*used, top)), name(top)


def _root_around(path: Path) -> Path:
    """The top of the unpacked CSAR that a file is in, else the file's folder."""
    root = path.parent
    for _ in range(3):
        if os.path.isfile(root / META):  # noqa: PTH113
            return root
        root = Path(os.path.normpath(root / ".."))
    return path.parent


def _open_catalogue(path: Path) -> Tree:
    if path.is_dir():
        return Folder(path)
    if path.is_file() and _is_archive(_head(path)):
        return _archive(path, str(path))
    raise InputError("a catalogue must be a folder or an archive", Origin(str(path)))


def _head(path: Path) -> bytes:
    try:
        with path.open("rb") as stream:
            return stream.read(512)
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror}", Origin(str(path))) from None


def _is_archive(head: bytes) -> bool:
    return head.startswith(_ARCHIVE_HEADS) or head[257:263] in (b"ustar\0", b"ustar ")


def _archive(source: Path | bytes, name: str, outer: Tree | None = None) -> Tree:
    # Imported here to keep the compression modules out of an ordinary run's start-up.
    from nfv_placer.descriptors.packages.archives import Archive

    return Archive(source, name, outer)
