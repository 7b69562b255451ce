"""FORWARD: this module has moved."""

from nfv_placer.inventory.importers import ImportOptions as Choices
from nfv_placer.inventory.importers import import_files as import_files

__all__ = ["Choices", "import_files"]
