"""Reads an operator's infrastructure file. `importing` makes one from other formats."""

from os import PathLike
from pathlib import Path

from nfv_placer.documents import limits, read_document
from nfv_placer.inventory.network import read_infrastructure
from nfv_placer.model.infrastructure import Infrastructure

__all__ = ["DEMO", "demo_infrastructure", "load_infrastructure", "read_infrastructure"]

DEMO = Path(__file__).with_name("demo.yaml")


def load_infrastructure(path: str | PathLike[str]) -> Infrastructure:
    """The infrastructure in a YAML or JSON file. A fault in it raises InputError."""
    return read_infrastructure(read_document(path, limits.INFRASTRUCTURE))


def demo_infrastructure() -> Infrastructure:
    """The European footprint that ships with the package. All its sites use the mock VIM."""
    return load_infrastructure(DEMO)
