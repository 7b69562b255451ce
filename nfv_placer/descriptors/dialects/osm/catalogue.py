"""The NSDs and VNFDs in OSM's files, under any of the wrappers that OSM has used."""

from typing import Any

from nfv_placer.descriptors.dialects.outline import Outline
from nfv_placer.descriptors.packages import File, Package
from nfv_placer.documents import Items, Table

_WRAPPERS = ("nfv", "data", "nsd", "nsd-catalog", "vnfd", "vnfd-catalog")
_MODULES = ("nsd:", "vnfd:", "rw-nsd:", "rw-vnfd:", "etsi-nfv-")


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
    """The VNFDs that lie with a service, by id."""

    def __init__(self, package: Package, outline: Outline) -> None:
        self._package = package
        self._outline = outline
        self._vnfds: dict[File, dict[str, Table]] = {}
        self._found: dict[str, tuple[Table, File] | None] = {}

    def vnfd(self, identifier: str) -> tuple[Table, File] | None:
        if identifier not in self._found:
            entry = self._package.entry
            files = [entry] if identifier in self._in(entry) else []
            files = files or [
                file
                for file in self._package.mentioning(identifier, entry)
                if identifier in self._in(file)
            ]
            self._found[identifier] = (self._in(files[0])[identifier], files[0]) if files else None
            for other in (file for file in files if file.data != files[0].data):
                text = f"this is read for {identifier}, and not {other.origin}"
                self._outline.warn(files[0].origin, text)
        return self._found[identifier]

    def _in(self, file: File) -> dict[str, Table]:
        if file not in self._vnfds:
            self._vnfds[file] = {each.text("id"): each for each in contents(file)[1]}
        return self._vnfds[file]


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
