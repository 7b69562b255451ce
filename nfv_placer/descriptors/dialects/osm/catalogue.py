"""The NSDs and VNFDs in OSM's files, under any of the wrappers that OSM has used."""

from typing import Any

from nfv_placer.descriptors.dialects.outline import Outline
from nfv_placer.descriptors.packages import File
from nfv_placer.descriptors.tosca import Library
from nfv_placer.documents import Items, Table

_WRAPPERS = ("nfv", "data", "nsd", "nsd-catalog", "vnfd", "vnfd-catalog")
_MODULES = ("nsd:", "vnfd:", "rw-nsd:", "rw-vnfd:", "etsi-nfv-")
# Positions in what `contents` returns.
_NSDS, _VNFDS = 0, 1


def contents(file: File) -> tuple[list[Table], list[Table]]:
    """A file's NSDs and its VNFDs."""
    found: dict[str, list[Table]] = {"nsd": [], "vnfd": []}
    holders = [file.document.table()]
    for holder in holders:
        for key in holder:
            word = _word(key)
            if word not in _WRAPPERS or not isinstance(holder[key], Table | Items):
                continue
            for table in (each for each in holder.sequence(key) if isinstance(each, Table)):
                if word in found and "id" in map(_word, table):
                    found[word].append(_without_modules(table))
                elif word in found and not any(_word(inner) in _WRAPPERS for inner in table):
                    raise table.error("id", f"the {word.upper()} has none")
                else:
                    holders.append(table)
    return found["nsd"], found["vnfd"]


class Catalogue:
    """The VNFDs and nested NSDs that lie with a service, by id."""

    def __init__(self, library: Library, outline: Outline) -> None:
        self.overlaid = library.overlaid
        self._package = library.package
        self._outline = outline
        self._contents: dict[File, list[dict[str, Table]]] = {}
        self._found: dict[tuple[int, str], tuple[Table, File] | None] = {}

    def vnfd(self, identifier: str) -> tuple[Table, File] | None:
        return self._find(_VNFDS, identifier)

    def nsd(self, identifier: str) -> Table | None:
        found = self._find(_NSDS, identifier)
        return found[0] if found else None

    def _find(self, kind: int, identifier: str) -> tuple[Table, File] | None:
        key = kind, identifier
        if key not in self._found:
            entry = self._package.entry
            files = [entry] if identifier in self._in(entry)[kind] else []
            files = files or [
                file
                for file in self._package.mentioning(identifier, entry)
                if identifier in self._in(file)[kind]
            ]
            self._found[key] = (self._in(files[0])[kind][identifier], files[0]) if files else None
            for other in (file for file in files if file.data != files[0].data):
                text = f"this is read for {identifier}, and not {other.origin}"
                self._outline.warn(files[0].origin, text)
        return self._found[key]

    def _in(self, file: File) -> list[dict[str, Table]]:
        if file not in self._contents:
            self._contents[file] = [
                {each.text("id"): each for each in kind} for kind in contents(file)
            ]
        return self._contents[file]


def _word(key: str) -> str:
    """A key without the YANG module that may stand before it."""
    return key.rpartition(":")[2] if key.startswith(_MODULES) else key


def _without_modules(value: Any) -> Any:
    if isinstance(value, Items):
        items = Items(map(_without_modules, value), value.origin)
        items.origins = value.origins
        return items
    if not isinstance(value, Table):
        return value
    table = Table((), value.origin)
    for key, entry in value.items():
        table.put(_word(key), _without_modules(entry), value.origin_of(key))
    return table
