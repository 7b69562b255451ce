"""Reads and writes infrastructure files. `importers` builds one from other formats."""

from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import Any

from nfv_placer.documents import as_bytes, limits, parse_document, read_document
from nfv_placer.inventory.reader import read_infrastructure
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
    """Read an infrastructure file.

    Args:
        path: A YAML or JSON file.

    Returns:
        The infrastructure. Its `warnings` hold anything that the user should be told.

    Raises:
        InputError: The file is unreadable or invalid. The message gives the line and the cause.
    """
    return read_infrastructure(read_document(path, limits.INFRASTRUCTURE))


def parse_infrastructure(
    content: bytes | Mapping[str, Any], *, name: str = "infrastructure.yaml"
) -> Infrastructure:
    """Read an infrastructure from memory.

    Args:
        content: The bytes of a YAML or JSON file, or data that is already parsed.
        name: The file name to use in messages.

    Returns:
        The infrastructure. Its `warnings` hold anything that the user should be told.

    Raises:
        InputError: The content is invalid.
    """
    return read_infrastructure(parse_document(as_bytes(content, name), name, limits.INFRASTRUCTURE))


def demo_infrastructure() -> Infrastructure:
    """The packaged example: twelve European sites, all of which use the mock VIM."""
    return load_infrastructure(DEMO)
