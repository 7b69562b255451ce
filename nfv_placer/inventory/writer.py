"""Writes and updates infrastructure files. A file is validated before it replaces another."""

import json
import os
import textwrap
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import yaml

from nfv_placer.documents import decode, limits, parse_document, plain, read_bytes
from nfv_placer.documents.files import save_file
from nfv_placer.documents.yaml_editor import edit_yaml
from nfv_placer.inventory import parse_infrastructure, read_infrastructure
from nfv_placer.model.errors import InputError, Origin
from nfv_placer.model.infrastructure import Infrastructure

_Dumper = getattr(yaml, "CSafeDumper", yaml.SafeDumper)


def write_infrastructure(
    content: Mapping[str, Any], path: str | os.PathLike[str], comments: Iterable[str] = ()
) -> Infrastructure:
    """Validate the content, and write it atomically.

    Args:
        content: The data of an infrastructure file.
        path: Gets JSON if it ends in `.json`, and otherwise YAML.
        comments: Paragraphs for the top of a YAML file.

    Returns:
        The infrastructure that the new file describes.

    Raises:
        InputError: The content is invalid, or the file cannot be written.
    """
    file = Path(path)
    if file.suffix.lower() == ".json":
        text = json.dumps(content, indent=2, ensure_ascii=False) + "\n"
    else:
        style: dict[str, Any] = {"sort_keys": False, "allow_unicode": True, "width": 1000}
        body = yaml.dump(plain(content), Dumper=_Dumper, default_flow_style=None, **style)
        text = "".join(map(_comment, comments)) + body
    return _save(file, text)


def _save(file: Path, text: str) -> Infrastructure:
    infrastructure = parse_infrastructure(text.encode(), name=f"{file} (not written)")
    save_file(file, text.encode())
    return infrastructure


def _comment(text: str) -> str:
    """Format a YAML comment. A line break in a user's name must not end it."""
    safe = "".join(letter if letter.isprintable() else " " for letter in text)
    lines = textwrap.wrap(safe, 96, subsequent_indent="  ", break_on_hyphens=False)
    return "".join(f"# {line}\n" for line in lines)


class InfrastructureFile:
    """An infrastructure file whose sites a program updates. The user's other content is kept.

    Args:
        path: The file. If it is absent or empty, it has no sites.

    Attributes:
        infrastructure: What the file described when it was opened.
        entries: The file's `sites` mapping, as plain data.

    Raises:
        InputError: The file is invalid. It is then never overwritten.
    """

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self._path = Path(path)
        self._data = self._read()
        document = parse_document(self._data, str(path), limits.INFRASTRUCTURE)
        self._content: dict[str, Any] = plain(document.table()) if document.content else {}
        self.infrastructure = read_infrastructure(document) if self._content else Infrastructure({})
        self.entries: Mapping[str, Any] = self._content.get("sites", {})

    def update(self, sites: Mapping[str, Any]) -> tuple[Infrastructure, Path | None]:
        """Add or replace sites, and save the file.

        Args:
            sites: The whole new entry of each site.

        Returns:
            The new infrastructure and, if the comments could not be kept, the path of a backup.

        Raises:
            InputError: The result is invalid, or the file changed after it was opened.
        """
        if self._read() != self._data:
            cause = "it changed meanwhile, so nothing was written; try again"
            raise InputError(cause, Origin(str(self._path)))
        content = self._content | {"sites": {**self.entries, **sites}}
        if content == self._content:
            return self.infrastructure, None
        if not self._content or self._path.suffix.lower() == ".json":
            return write_infrastructure(content, self._path), None
        text, _ = decode(self._data, str(self._path))
        new = edit_yaml(text, self._content, content, limits.INFRASTRUCTURE)
        if new is None:
            backup = self._path.with_name(f"{self._path.name}.before-discovery")
            save_file(backup, self._data)
            return write_infrastructure(content, self._path), backup
        return _save(self._path, new.replace("\n", "\r\n") if b"\r\n" in self._data else new), None

    def _read(self) -> bytes:
        exists = self._path.is_file()
        return read_bytes(self._path, limits.INFRASTRUCTURE.size_bytes) if exists else b""
