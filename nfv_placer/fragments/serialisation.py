"""Serialises documents deterministically, so that every YAML or JSON parser reads them alike."""

import json
import re
from collections.abc import Mapping
from functools import lru_cache
from math import ceil
from typing import Any

# PyYAML quotes only what YAML 1.1 would misread. These are YAML 1.2's numbers, and y and n.
_NEEDS_QUOTES = re.compile(r"[-+]?(0o[0-7]+|\.?\d[\d_]*\.?\d*([eE][-+]?\d+)?)|[yYnN]")


def non_empty(**fields: Any) -> dict[str, Any]:
    """The fields whose value is neither None nor an empty collection."""
    return {key: value for key, value in fields.items() if value not in (None, (), [], {})}


def round_float(amount: float | None) -> float | None:
    """Remove floating-point noise. The result is a float, because tosca-parser needs the point."""
    return None if amount is None else round(float(amount), 9)


def round_up(amount: float) -> int:
    """Round up to an integer, ignoring floating-point noise."""
    return ceil(round(amount, 6))


def as_json(document: object) -> bytes:
    """Indented JSON in UTF-8."""
    return json.dumps(document, indent=2, ensure_ascii=False).encode() + b"\n"


def as_yaml(document: Mapping[str, Any]) -> bytes:
    """YAML in UTF-8. It builds the emitter's events itself, which is faster than `yaml.dump`."""
    import yaml

    events: list[Any] = [yaml.StreamStartEvent(), yaml.DocumentStartEvent(explicit=False)]
    opening, closing = yaml.MappingStartEvent(None, None, True), yaml.MappingEndEvent()

    def add(value: Any) -> None:
        if isinstance(value, dict):
            events.append(opening)
            for key, each in value.items():
                events.append(_scalar(key))
                add(each)
            events.append(closing)
        elif isinstance(value, list | tuple):
            flat = not any(isinstance(item, dict | list | tuple) for item in value)
            events.append(yaml.SequenceStartEvent(None, None, True, flow_style=flat))
            for item in value:
                add(item)
            events.append(yaml.SequenceEndEvent())
        else:
            events.append(_scalar(value))

    add(dict(document))
    events += yaml.DocumentEndEvent(explicit=False), yaml.StreamEndEvent()
    dumper = getattr(yaml, "CSafeDumper", yaml.SafeDumper)
    return str(yaml.emit(events, Dumper=dumper, allow_unicode=True, width=100)).encode()


@lru_cache(maxsize=4096, typed=True)
def _scalar(value: Any) -> Any:
    import yaml

    node = yaml.representer.SafeRepresenter().represent_data(value)
    style = None
    if isinstance(value, str):
        style = "|" if "\n" in value else "'" if _NEEDS_QUOTES.fullmatch(value) else None
    resolver: Any = yaml.resolver.Resolver()
    unquoted = resolver.resolve(yaml.ScalarNode, node.value, (True, False))
    implicit = unquoted == node.tag, isinstance(value, str)
    return yaml.ScalarEvent(None, node.tag, implicit, node.value, style=style)
