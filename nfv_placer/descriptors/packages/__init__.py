"""Opens a descriptor's package (a file, a folder or an archive) and finds the files in it.

Nothing is read from the network, or from outside the package and the catalogues.
"""

import os
import posixpath
import re
from collections.abc import Iterable, Iterator
from functools import cached_property
from pathlib import Path
from urllib.parse import unquote, urlsplit

from nfv_placer.descriptors.packages.files import (
    MAX_FILES,
    META,
    FileTree,
    FolderTree,
    LazyFiles,
    PackageFile,
    UploadTree,
    is_standard_types,
)
from nfv_placer.documents import Table, read_bytes
from nfv_placer.model.errors import InputError, Origin

StrPath = str | os.PathLike[str]

_ARCHIVE_SUFFIXES = (".csar", ".zip", ".tar", ".tgz", ".tar.gz", ".tar.bz2", ".tar.xz")
_ARCHIVE_SIGNATURES = (b"PK\x03\x04", b"PK\x05\x06", b"\x1f\x8b", b"BZh", b"\xfd7zXZ")
# How many archives beside or inside the descriptor's package are searched for VNFDs.
MAX_INNER_ARCHIVES = 200
_TOPOLOGY_KEYS = {"topology_template", "topologyTemplate"}
_SERVICE_TYPE = re.compile(
    r"nfv_placer\.nodes\.|openbaton\.type\.VNF|tosca\.nodes\.nfv\.(NS|NsVirtualLink|FP)"
)
_SERVICE_RANK = 3
_VDU_TYPE = re.compile(r"tosca\.nodes\.nfv\.(Vdu|VDU)")


class DescriptorPackage:
    """A top descriptor, with the places in which its imports and VNFDs are looked for.

    Attributes:
        entry: The top descriptor.
        catalogues: More folders and archives to search, from `--catalog` or attachments.
        warnings: The files that a search had to skip, and why.
    """

    def __init__(self, entry: PackageFile, catalog: Iterable[StrPath] = ()) -> None:
        self.entry = entry
        self.catalogues = [_open_catalogue(Path(path)) for path in catalog]
        self.warnings: list[str] = []
        self._inner: dict[FileTree, list[FileTree]] = {}

    @property
    def is_csar(self) -> bool:
        """Whether it has one of SOL004's layouts: TOSCA.meta, or one YAML file at the root."""
        return self.entry.tree.holds(META) or self.entry is _only_root_file(self.entry.tree)

    def attach(self, data: bytes, name: str) -> None:
        """Also search this file or archive."""
        is_archive = _is_archive(data[:512])
        self.catalogues.append(_open_archive(data, name) if is_archive else UploadTree(data, name))

    def resolve(self, importer: PackageFile, reference: str, origin: Origin) -> PackageFile | None:
        """The file that an import refers to, if found. For a URL, only its file name is used."""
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

    def _in_a_catalogue(
        self, tree: FileTree, path: str, reference: str, origin: Origin
    ) -> PackageFile:
        if isinstance(tree, FolderTree) and "\0" not in path:
            target = Path(os.path.realpath(tree.root / path))
            for other in (self.entry.tree, *self.catalogues):
                if isinstance(other, FolderTree) and target.is_relative_to(other.real_root):
                    return other.file(target.relative_to(other.real_root).as_posix())
        cause = f"the import '{reference}' lies outside the package; pass its folder with --catalog"
        raise InputError(cause, origin)

    def named(self, name: str, near: PackageFile) -> PackageFile | None:
        """The nearest file with that name. The suffix is optional, as in legacy Tacker."""
        names = name, name + ".yaml", name + ".yml"
        for path in map(near.path_to, names):
            if near.tree.holds(path):
                return near.tree.file(path)
        return next(filter(None, map(self._by_name.get, names)), None)

    def containing(self, word: str, besides: PackageFile | None = None) -> Iterator[PackageFile]:
        """The descriptors that contain a word, nearest first. Invalid files are skipped."""
        for file in self._descriptors:
            if file is not besides and not is_standard_types(file.path) and word in file.text:
                try:
                    content = file.document.content
                except InputError as error:
                    self.warnings.append(f"skipped while looking for '{word}': {error}")
                    continue
                if isinstance(content, Table):
                    yield file

    def type_files(self) -> LazyFiles:
        """ETSI's type files by name. Those beside the descriptor are preferred."""
        entry = self.entry
        folder = posixpath.dirname(entry.path)
        # Do not open the archives beside a loose descriptor only to look for type files.
        is_loose = isinstance(entry.tree, FolderTree) and entry.tree not in self._inner
        trees = [entry.tree] if is_loose else self._with_archives(entry.tree)
        trees += [each for tree in self.catalogues for each in self._with_archives(tree)]
        found = [each.file(p) for each in trees for p in each.paths if is_standard_types(p)]
        found.sort(key=lambda f: f.tree is not entry.tree or posixpath.dirname(f.path) != folder)
        return LazyFiles((file.name, file) for file in reversed(found))

    @cached_property
    def _by_name(self) -> dict[str, PackageFile]:
        return {file.name: file for file in reversed(self._descriptors)}

    @cached_property
    def _descriptors(self) -> list[PackageFile]:
        trees = (self.entry.tree, *self.catalogues)
        return [
            file
            for top in trees
            for tree in self._with_archives(top)
            for file in tree.descriptors()
        ]

    def _with_archives(self, tree: FileTree) -> list[FileTree]:
        if tree not in self._inner:
            self._inner[tree] = list(self._archives_in(tree))
        return [tree, *self._inner[tree]]

    def _archives_in(self, tree: FileTree) -> Iterator[FileTree]:
        paths = [path for path in tree.paths if path.lower().endswith(_ARCHIVE_SUFFIXES)]
        if tree.truncated or len(paths) > MAX_INNER_ARCHIVES:
            self.warnings.append(
                f"{tree.label('')}: only the first {MAX_FILES:,} files and "
                f"{MAX_INNER_ARCHIVES} archives were searched; name a smaller folder with --catalog"
            )
        for path in paths[:MAX_INNER_ARCHIVES]:
            try:
                on_disk = isinstance(tree, FolderTree) and tree.root / path
                yield _open_archive(on_disk or tree.read_descriptor(path), tree.label(path), tree)
            except InputError as error:
                self.warnings.append(f"skipped while looking for descriptors: {error}")


def open_package(path: StrPath, catalog: Iterable[StrPath] = ()) -> DescriptorPackage:
    """Open a descriptor file, a folder, or a CSAR, zip or tar archive."""
    path = Path(path)
    origin = Origin(str(path))
    if os.path.isdir(path):  # noqa: PTH112 - Path.is_dir raises for a name that is too long.
        return DescriptorPackage(_find_entry(FolderTree(path), origin), catalog)
    if not os.path.isfile(path):  # noqa: PTH113
        # A pipe can be read only once. For any other path, reading it reports the problem.
        return package_from_bytes(read_bytes(path), str(path), catalog)
    if _is_archive(_head(path)):
        return DescriptorPackage(_find_entry(_open_archive(path, str(path)), origin), catalog)
    root = _package_root(path)
    inside = Path(os.path.relpath(path, root)).as_posix()
    return DescriptorPackage(FolderTree(root).file(inside), catalog)


def package_from_bytes(
    data: bytes, name: str, catalog: Iterable[StrPath] = ()
) -> DescriptorPackage:
    """Open an uploaded descriptor or archive. It can reach no local file but the catalogues."""
    if _is_archive(data[:512]):
        return DescriptorPackage(_find_entry(_open_archive(data, name), Origin(name)), catalog)
    upload = UploadTree(data, name)
    return DescriptorPackage(upload.file(upload.paths[0]), catalog)


def contents_of(top: PackageFile, used: Iterable[PackageFile]) -> tuple[LazyFiles, str]:
    """The files of the package that holds `top`, and the path of its entry among them.

    Outside a CSAR, a folder may hold unrelated files, so the package is only the files `used`.
    """
    tree, root = top.tree, top.package_root
    if root is not None:
        paths = [path for path in tree.paths if path.startswith(root)]
        entry = _declared_entry(tree, root)
        if entry is top or entry in used:
            files = LazyFiles((path.removeprefix(root), tree.file(path)) for path in paths)
            return files, entry.path.removeprefix(root)
    elif top is _only_root_file(tree) and top.document.table().keys() & _TOPOLOGY_KEYS:
        return LazyFiles((path, tree.file(path)) for path in tree.paths), top.path
    own = [top.path, *(file.path for file in used if file.tree is tree)]
    root = posixpath.commonpath([posixpath.dirname(path) for path in own])
    beside_top = posixpath.dirname(top.path)

    def name(file: PackageFile) -> str:
        path = file.path if file.tree is tree else posixpath.join(beside_top, file.name)
        return path.removeprefix(root + "/")

    return LazyFiles((name(file), file) for file in (*used, top)), name(top)


def _package_root(path: Path) -> Path:
    """The root of the unpacked CSAR that holds a file, or else the file's folder."""
    root = path.parent
    for _ in range(3):
        if os.path.isfile(root / META):  # noqa: PTH113
            return root
        root = Path(os.path.normpath(root / ".."))
    return path.parent


def _open_catalogue(path: Path) -> FileTree:
    if path.is_dir():
        return FolderTree(path)
    if path.is_file() and _is_archive(_head(path)):
        return _open_archive(path, str(path))
    raise InputError("a catalogue must be a folder or an archive", Origin(str(path)))


def _head(path: Path) -> bytes:
    try:
        with path.open("rb") as stream:
            return stream.read(512)
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror}", Origin(str(path))) from None


def _is_archive(head: bytes) -> bool:
    return head.startswith(_ARCHIVE_SIGNATURES) or head[257:263] in (b"ustar\0", b"ustar ")


def _open_archive(source: Path | bytes, name: str, outer: FileTree | None = None) -> FileTree:
    # A lazy import keeps the compression modules out of an ordinary start-up.
    from nfv_placer.descriptors.packages.archives import ArchiveTree

    return ArchiveTree(source, name, outer)


def _declared_entry(tree: FileTree, root: str) -> PackageFile:
    """The Entry-Definitions of the CSAR whose files start with `root`."""
    meta = tree.file(root + META)
    for number, line in enumerate(meta.text.splitlines(), 1):
        key, _, value = line.partition(":")
        if key.strip().casefold() == "entry-definitions":
            named = value.strip().replace("\\", "/")
            path = posixpath.normpath(root + named)
            if not (path.startswith(root) and tree.holds(path)):
                cause = f"Entry-Definitions names '{named}', which is not in the package"
                raise InputError(cause, Origin(meta.origin.file, number))
            return tree.file(path)
    raise InputError("there is no Entry-Definitions line", meta.origin)


def _only_root_file(tree: FileTree) -> PackageFile | None:
    """The one YAML file at an archive's root. SOL004 makes it the entry of a CSAR with no META."""
    if isinstance(tree, FolderTree | UploadTree):
        return None
    roots = [path for path in tree.paths if "/" not in path and path.endswith((".yaml", ".yml"))]
    return tree.file(roots[0]) if len(roots) == 1 else None


def _find_entry(tree: FileTree, origin: Origin) -> PackageFile:
    """The CSAR's declared entry, or else the one top-level descriptor of the highest rank."""
    if tree.holds(META):
        return _declared_entry(tree, "")
    files = [file for file in tree.descriptors() if not is_standard_types(file.path)]
    if len(files) == 1:
        return files[0]
    ranks = {file: _rank(file) for file in files}
    top = max(ranks.values(), default=0)
    if not top:
        raise InputError("there is no service or VNF descriptor in it", origin)
    if top < _SERVICE_RANK and (alone := _only_root_file(tree)) and ranks.get(alone):
        return alone
    best = [file for file in files if ranks[file] == top]
    best = [f if f.package_root is None else _declared_entry(tree, f.package_root) for f in best]
    depth = min(file.path.count("/") for file in best)
    best = [file for file in dict.fromkeys(best) if file.path.count("/") == depth]
    imported = "\n".join(str(file.document.table().get("imports", "")) for file in best)
    best = [file for file in best if file.name not in imported] or best
    if len(best) > 1:
        names = ", ".join(file.path for file in best[:5]) + ", ..." * (len(best) > 5)
        raise InputError(f"it holds several descriptors ({names}); name the one to read", origin)
    return best[0]


def _rank(file: PackageFile) -> int:
    """4 for a slice, 3 for a service, 2 for another TOSCA topology, 1 for a VNF, and else 0."""
    text = file.text
    may_be_descriptor = any(word in text for word in (*_TOPOLOGY_KEYS, "nsd", "vnfd", "vdu"))
    if not may_be_descriptor or not isinstance(content := file.document.content, Table):
        return 0
    if content.keys() & _TOPOLOGY_KEYS:
        return 3 if _SERVICE_TYPE.search(text) else 1 if _VDU_TYPE.search(text) else 2
    keys = {key.rpartition(":")[2] for key in content}
    if "nst" in keys:
        return 4
    if (keys & {"nsd", "nsd-catalog", "nfv"} and "vnfd" in text) or keys >= {"vnfd", "name"}:
        return 3
    return 1 if keys & {"vnfd", "vnfd-catalog", "vdu"} else 0
