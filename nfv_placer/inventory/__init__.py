"""Reads an operator's infrastructure file. `importing` makes one from other formats."""

from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import Any

from nfv_placer.documents import as_bytes, limits, parse_document, read_document
from nfv_placer.inventory.network import read_infrastructure
from nfv_placer.model.infrastructure import Infrastructure

__all__ = [
    "DEMO",
    "demo_infrastructure",
    "load_infrastructure",
    "parse_infrastructure",
    "read_infrastructure",
]

DEMO = Path(__file__).with_name("demo.yaml")


def load_infrastructure(path: str | PathLike[str]) -> Infrastructure:
    """The infrastructure in a YAML or JSON file. A fault in it raises InputError."""
    return read_infrastructure(read_document(path, limits.INFRASTRUCTURE))


def parse_infrastructure(
    content: bytes | Mapping[str, Any], *, name: str = "infrastructure.yaml"
) -> Infrastructure:
    """The same from a file's bytes or from parsed data. `name` stands for the file in messages."""
    return read_infrastructure(parse_document(as_bytes(content, name), name, limits.INFRASTRUCTURE))


def demo_infrastructure() -> Infrastructure:
    """The European footprint that ships with the package. All its sites use the mock VIM."""
    return load_infrastructure(DEMO)
