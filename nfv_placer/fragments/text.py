"""Documents as bytes: the same for the same content, and read alike by any YAML or JSON parser."""

import json
import re
from collections.abc import Mapping
from functools import cache
from math import ceil
from typing import Any

# PyYAML quotes what YAML 1.1 would take for another type; these are 1.2's numbers, and y and n.
_NOT_PLAINLY_TEXT = re.compile(r"[-+]?(0o[0-7]+|\.?\d[\d_]*\.?\d*([eE][-+]?\d+)?)|[yYnN]")


def stated(**fields: Any) -> dict[str, Any]:
    """The fields that have something to say: neither None nor an empty collection."""
    return {key: value for key, value in fields.items() if value not in (None, (), [], {})}


def figure(amount: float | None) -> float | None:
    """A number without floating-point dust, and with the point that tosca-parser demands."""
    return None if amount is None else round(float(amount), 9)


def whole(amount: float) -> int:
    """A number rounded up, for formats that take no fractions."""
    return ceil(round(amount, 6))


def as_json(document: object) -> bytes:
    return json.dumps(document, indent=2, ensure_ascii=False).encode() + b"\n"


def as_yaml(document: Mapping[str, Any]) -> bytes:
    import yaml

    text = yaml.dump(document, Dumper=_dumper(), sort_keys=False, allow_unicode=True, width=100)
    return str(text).encode()


@cache
def _dumper() -> Any:
    import yaml

    class Dumper(getattr(yaml, "CSafeDumper", yaml.SafeDumper)):  # type: ignore[misc]
        def ignore_aliases(self, data: object) -> bool:
            return True

    def text(dumper: Dumper, value: str) -> Any:
        style = "|" if "\n" in value else "'" if _NOT_PLAINLY_TEXT.fullmatch(value) else None
        return dumper.represent_scalar("tag:yaml.org,2002:str", value, style)

    def sequence(dumper: Dumper, items: list[Any]) -> Any:
        flat = not any(isinstance(item, dict | list | tuple) for item in items)
        return dumper.represent_sequence("tag:yaml.org,2002:seq", items, flat)

    Dumper.add_representer(str, text)
    Dumper.add_representer(list, sequence)
    Dumper.add_representer(tuple, sequence)
    return Dumper
