"""Builds an infrastructure file from topologies, price lists and CSV tables.

The reader of each format adds what it finds to one `NetworkDraft`. `defaults` then fills in the
values that no file gave.
"""

import re
from collections.abc import Callable, Iterable
from dataclasses import replace
from os import PathLike
from typing import Any, NamedTuple

from nfv_placer.documents import decode, limits, read_bytes
from nfv_placer.documents.xml_reader import parse_xml
from nfv_placer.inventory import parse_infrastructure
from nfv_placer.inventory.importers import defaults, graphs, pla, sndlib, spreadsheets
from nfv_placer.inventory.importers.draft import Assumption, ImportOptions, NetworkDraft
from nfv_placer.model.errors import InputError, Origin
from nfv_placer.model.infrastructure import Infrastructure

__all__ = ["Assumption", "ImportOptions", "ImportResult", "import_files", "import_infrastructure"]

_WORKBOOK_SIGNATURES = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_SNIFF_CHARACTERS = 100_000


class ImportResult(NamedTuple):
    """The content of an infrastructure file, and the assumptions made to complete it."""

    content: dict[str, Any]
    assumptions: list[Assumption]


def import_files(
    paths: Iterable[str | PathLike[str]], options: ImportOptions | None = None
) -> ImportResult:
    """Merge files into the content of one infrastructure file.

    Args:
        paths: The files. Each one's format is detected from its content.
        options: Defaults for missing values, and hints for reading.

    Raises:
        InputError: A file is unreadable, invalid or in an unknown format.
    """
    draft = NetworkDraft(options or ImportOptions())
    for file in dict.fromkeys(map(str, paths)):
        data = read_bytes(file, limits.INFRASTRUCTURE.size_bytes)
        if data.startswith(_WORKBOOK_SIGNATURES):
            cause = "this is a workbook or an archive; save each sheet as CSV, or unpack it"
            raise InputError(cause, Origin(file))
        text, guesses = decode(data, file, draft.options.encoding)
        if not text.strip():
            raise InputError("the file is empty", Origin(file))
        for guess in guesses:
            draft.warn(f"{guess}, or pass --encoding")
        _choose_reader(text[:_SNIFF_CHARACTERS])(text, file, draft)
    return ImportResult(defaults.build_content(draft), draft.assumptions())


def import_infrastructure(
    paths: Iterable[str | PathLike[str]], options: ImportOptions | None = None
) -> Infrastructure:
    """Like `import_files`, but returns the model, with the assumptions as its warnings."""
    content, assumptions = import_files(paths, options)
    warnings = tuple(each.sentence() for each in assumptions)
    return replace(parse_infrastructure(content, name="the import"), warnings=warnings)


def _choose_reader(head: str) -> Callable[[str, str, NetworkDraft], None]:
    head = re.sub(r"(?m)^[ \t]*#.*", "", head).lstrip()
    if head.startswith("<"):
        return _read_xml
    if re.search(r"(?m)\A\?SNDlib|^ *NODES *\(", head):
        return sndlib.read_native
    if re.search(r"(?mi)^ *graph\s*\[", head):
        return graphs.read_gml
    if re.match(r"""---|%YAML|[\[{]\s*[\[{"]|- |["']?\w+["']? *:(?: *$| +[\[{#])""", head, re.M):
        return pla.read
    has_yaml_key = re.search(r"(?m)^(pil|sites|topology_template) *:", head)
    return pla.read if has_yaml_key else spreadsheets.read


def _read_xml(text: str, file: str, draft: NetworkDraft) -> None:
    draft.check_size(text.count("<node "), text.count("<edge ") + text.count("<link "), file)
    root = parse_xml(text, file)
    if root.tag == "graphml":
        graphs.read_graphml(root, draft)
    elif root.tag == "network":
        sndlib.read_xml(root, draft)
    else:
        raise InputError(f"<{root.tag}> is neither GraphML nor an SNDlib network", root.origin)
