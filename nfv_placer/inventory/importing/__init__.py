"""Makes an infrastructure file from topologies, price lists and tables.

Each format's reader adds what it finds to one Survey. `completing` then fills the gaps.
"""

import re
from collections.abc import Callable, Iterable
from dataclasses import replace
from os import PathLike
from typing import Any, NamedTuple

from nfv_placer.documents import decode, limits, read_bytes
from nfv_placer.documents.markup import parse_xml
from nfv_placer.inventory import parse_infrastructure
from nfv_placer.inventory.importing import completing, gml, graphml, pla, sheets, sndlib
from nfv_placer.inventory.importing.survey import Assumption, Choices, Survey
from nfv_placer.model.errors import InputError, Origin
from nfv_placer.model.infrastructure import Infrastructure

__all__ = ["Assumption", "Choices", "Imported", "import_files", "import_infrastructure"]

_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_HEAD = 100_000


class Imported(NamedTuple):
    """An infrastructure file's content, and all that had to be assumed to make it."""

    content: dict[str, Any]
    assumptions: list[Assumption]


def import_files(paths: Iterable[str | PathLike[str]], choices: Choices | None = None) -> Imported:
    """One infrastructure from all the files, each recognised by its content."""
    survey = Survey(choices or Choices())
    for file in dict.fromkeys(map(str, paths)):
        data = read_bytes(file, limits.INFRASTRUCTURE.size_bytes)
        if data.startswith(_WORKBOOKS):
            cause = "this is a workbook or an archive; save each sheet as CSV, or unpack it"
            raise InputError(cause, Origin(file))
        text, guesses = decode(data, file, survey.choices.encoding)
        if not text.strip():
            raise InputError("the file is empty", Origin(file))
        for guess in guesses:
            survey.warn(f"{guess}, or pass --encoding")
        _reader_of(text[:_HEAD])(text, file, survey)
    return Imported(completing.content_of(survey), survey.assumptions())


def import_infrastructure(
    paths: Iterable[str | PathLike[str]], choices: Choices | None = None
) -> Infrastructure:
    """The same as a model, with the assumptions as its warnings."""
    content, assumptions = import_files(paths, choices)
    warnings = tuple(each.sentence() for each in assumptions)
    return replace(parse_infrastructure(content, name="the import"), warnings=warnings)


def _reader_of(head: str) -> Callable[[str, str, Survey], None]:
    head = re.sub(r"(?m)^[ \t]*#.*", "", head).lstrip()
    if head.startswith("<"):
        return _read_xml
    if re.search(r"(?m)\A\?SNDlib|^ *NODES *\(", head):
        return sndlib.read_native
    if re.search(r"(?mi)^ *graph\s*\[", head):
        return gml.read
    if re.match(r"""---|%YAML|[\[{]\s*[\[{"]|- |["']?\w+["']? *:(?: *$| +[\[{#])""", head, re.M):
        return pla.read
    return pla.read if re.search(r"(?m)^(pil|sites|topology_template) *:", head) else sheets.read


def _read_xml(text: str, file: str, survey: Survey) -> None:
    survey.require_room(text.count("<node "), text.count("<edge ") + text.count("<link "), file)
    root = parse_xml(text, file)
    if root.tag == "graphml":
        graphml.read(root, survey)
    elif root.tag == "network":
        sndlib.read_xml(root, survey)
    else:
        raise InputError(f"<{root.tag}> is neither GraphML nor an SNDlib network", root.origin)
