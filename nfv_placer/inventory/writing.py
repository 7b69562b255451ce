"""Writes an infrastructure file, whole or not at all."""

import json
import os
import textwrap
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import yaml

from nfv_placer.documents import plain
from nfv_placer.documents.saving import save_file
from nfv_placer.inventory import parse_infrastructure
from nfv_placer.model.infrastructure import Infrastructure

_Dumper = getattr(yaml, "CSafeDumper", yaml.SafeDumper)


def write_infrastructure(
    content: Mapping[str, Any], path: str | os.PathLike[str], comments: Iterable[str] = ()
) -> Infrastructure:
    """Write YAML, or JSON to a .json file, once it has been read back. Returns what was read."""
    file = Path(path)
    if file.suffix.lower() == ".json":
        text = json.dumps(content, indent=2, ensure_ascii=False) + "\n"
    else:
        style: dict[str, Any] = {"sort_keys": False, "allow_unicode": True, "width": 1000}
        body = yaml.dump(plain(content), Dumper=_Dumper, default_flow_style=None, **style)
        text = "".join(map(_comment, comments)) + body
    data = text.encode()
    infrastructure = parse_infrastructure(data, name=f"{file} (not written)")
    save_file(file, data)
    return infrastructure


def _comment(text: str) -> str:
    """A line break in a user's name must not end the comment."""
    safe = "".join(letter if letter.isprintable() else " " for letter in text)
    lines = textwrap.wrap(safe, 96, subsequent_indent="  ", break_on_hyphens=False)
    return "".join(f"# {line}\n" for line in lines)
