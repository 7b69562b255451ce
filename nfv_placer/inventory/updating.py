"""An infrastructure file whose sites a program renews, and whose user has the rest."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from nfv_placer.documents import decode, limits, parse_document, plain, read_bytes
from nfv_placer.documents.editing import edited
from nfv_placer.documents.saving import save_file
from nfv_placer.inventory import parse_infrastructure, read_infrastructure
from nfv_placer.inventory.writing import write_infrastructure
from nfv_placer.model.errors import InputError, Origin
from nfv_placer.model.infrastructure import Infrastructure


class InfrastructureFile:
    """One that is absent or empty has no sites. One with a fault is refused, and so kept."""

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self._path = Path(path)
        self._data = self._read()
        document = parse_document(self._data, str(path), limits.INFRASTRUCTURE)
        self._content: dict[str, Any] = plain(document.table()) if document.content else {}
        self.infrastructure = read_infrastructure(document) if self._content else Infrastructure({})
        self.entries: Mapping[str, Any] = self._content.get("sites", {})

    def update(self, sites: Mapping[str, Any]) -> tuple[Infrastructure, Path | None]:
        """Returns the result and, if its comments could not be kept, a copy that has them."""
        if self._read() != self._data:
            cause = "it changed meanwhile, so nothing was written; try again"
            raise InputError(cause, Origin(str(self._path)))
        content = self._content | {"sites": {**self.entries, **sites}}
        if content == self._content:
            return self.infrastructure, None
        if not self._content or self._path.suffix.lower() == ".json":
            return write_infrastructure(content, self._path), None
        text, _ = decode(self._data, str(self._path))
        new = edited(text, self._content, content, limits.INFRASTRUCTURE)
        if new is None:
            copy = self._path.with_name(f"{self._path.name}.before-discovery")
            save_file(copy, self._data)
            return write_infrastructure(content, self._path), copy
        data = (new.replace("\n", "\r\n") if b"\r\n" in self._data else new).encode()
        infrastructure = parse_infrastructure(data, name=f"{self._path} (not written)")
        save_file(self._path, data)
        return infrastructure, None

    def _read(self) -> bytes:
        exists = self._path.is_file()
        return read_bytes(self._path, limits.INFRASTRUCTURE.size_bytes) if exists else b""
