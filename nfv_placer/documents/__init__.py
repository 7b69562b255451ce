"""The one place that reads input: bytes to text, text to tables, table entries to values."""

from nfv_placer.documents.decoding import decode, read_bytes
from nfv_placer.documents.limits import Limits
from nfv_placer.documents.parsing import (
    Document,
    as_bytes,
    parse_document,
    parse_documents,
    read_document,
)
from nfv_placer.documents.tree import Items, Table, plain, tree_of

__all__ = [
    "Document",
    "Items",
    "Limits",
    "Table",
    "as_bytes",
    "decode",
    "parse_document",
    "parse_documents",
    "plain",
    "read_bytes",
    "read_document",
    "tree_of",
]
