"""Reads input files: bytes to text, text to tables that know their lines, and entries to values."""

from nfv_placer.documents.files import decode, read_bytes
from nfv_placer.documents.limits import FileLimits
from nfv_placer.documents.tree import Items, Table, plain, tree_of
from nfv_placer.documents.yaml_reader import Document, as_bytes, parse_document, read_document

__all__ = [
    "Document",
    "FileLimits",
    "Items",
    "Table",
    "as_bytes",
    "decode",
    "parse_document",
    "plain",
    "read_bytes",
    "read_document",
    "tree_of",
]
