"""Documents as bytes: the same for the same content, and read alike by any YAML or JSON parser."""

import json
import re
from collections.abc import Mapping
from functools import lru_cache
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
    """Events go straight to the emitter, since `yaml.dump` spends most of its time making them."""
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
        style = "|" if "\n" in value else "'" if _NOT_PLAINLY_TEXT.fullmatch(value) else None
    resolver: Any = yaml.resolver.Resolver()
    unquoted = resolver.resolve(yaml.ScalarNode, node.value, (True, False))
    implicit = unquoted == node.tag, isinstance(value, str)
    return yaml.ScalarEvent(None, node.tag, implicit, node.value, style=style)
