"""Checks a document's structure against one of the JSON Schemas that we ship.

The schema settles which keys exist. Values are the business of the tables' getters.
"""

import json
import re
from collections.abc import Hashable, Iterator
from functools import cache
from pathlib import Path
from typing import Any

from jsonschema import Draft202012Validator, ValidationError, validators

from nfv_placer.documents.tree import Items, Table, kind_of, one_of, text_of
from nfv_placer.model.errors import InputError, did_you_mean

_PACKAGE = Path(__file__).resolve().parent.parent
# A wheel holds the folder inside the package, and a checkout beside it.
SCHEMAS = _PACKAGE / "schemas" if (_PACKAGE / "schemas").is_dir() else _PACKAGE.parent / "schemas"
_STOCK = Draft202012Validator.VALIDATORS
# A batch repeats a few shapes of node and policy thousands of times. Each is checked once.
_passed: set[Hashable] = set()
_MAX_REMEMBERED = 2_000


def validate(table: Table, schema: str, definition: str = "", subject: str = "") -> None:
    """Raise InputError for the first fault, against a schema or one of its `$defs`."""
    key = (schema, definition, _shape(table, {})) if definition else None
    if key in _passed:
        return
    if errors := list(_validator(schema, definition).iter_errors(table)):
        # A misspelt key also leaves a required one missing. The misspelling is the cause.
        first = next((e for e in errors if e.validator == "additionalProperties"), errors[0])
        raise _explained(first, table, subject)
    if key is not None and len(_passed) < _MAX_REMEMBERED:
        _passed.add(key)


def known_keys(schema: str, definition: str = "") -> list[str]:
    return list(_part(schema, definition)["properties"])


def _part(schema: str, definition: str) -> Any:
    return _file(schema)["$defs"][definition] if definition else _file(schema)


@cache
def _file(schema: str) -> Any:
    return json.loads((SCHEMAS / f"{schema}.schema.json").read_bytes())


@cache
def _validator(schema: str, definition: str) -> Any:
    quick = {"additionalProperties": _named_entries, "items": _listed_entries, "enum": _enum}
    part = _inlined(_part(schema, definition), schema)
    return validators.extend(Draft202012Validator, quick)(part)  # type: ignore[no-untyped-call]


def _inlined(part: Any, schema: str) -> Any:
    """With references written out. Looking each up again is most of jsonschema's time."""
    if isinstance(part, list):
        return [_inlined(each, schema) for each in part]
    if not isinstance(part, dict):
        return part
    found = {k: _inlined(v, schema) for k, v in part.items() if not k.startswith("$")}
    if "$ref" not in part:
        return found
    file, _, pointer = part["$ref"].partition("#/")
    schema = file.removesuffix(".schema.json") or schema
    section, name = pointer.split("/")
    return _inlined(_file(schema)[section][name], schema) | found


def _named_entries(validator: Any, entry: Any, instance: Any, schema: Any) -> Iterator[Any]:
    if entry is False or not isinstance(instance, dict):
        yield from _STOCK["additionalProperties"](validator, entry, instance, schema)
    else:
        yield from _one_of_each_shape(validator, entry, instance.items())


def _listed_entries(validator: Any, entry: Any, instance: Any, _: Any) -> Iterator[Any]:
    if isinstance(instance, list):
        yield from _one_of_each_shape(validator, entry, enumerate(instance))


def _one_of_each_shape(validator: Any, schema: Any, entries: Any) -> Iterator[Any]:
    """Entries with the same keys and kinds of value pass or fail together, so one stands for all.

    This is what lets 200,000 hosts through in a second.
    """
    seen: set[Hashable] = set()
    known: dict[int, Hashable] = {}
    for key, entry in entries:
        if (shape := _shape(entry, known)) not in seen:
            seen.add(shape)
            yield from validator.descend(entry, schema, path=key)


def _shape(value: Any, known: dict[int, Hashable]) -> Hashable:
    """`known` holds the shapes of mappings by identity, since aliases repeat them."""
    if isinstance(value, dict):
        if (shape := known.get(id(value))) is None:
            inner = frozenset([(key, _shape(entry, known)) for key, entry in value.items()])
            shape = known[id(value)] = inner, str(value.get("type"))
        return shape
    if isinstance(value, list):
        return len(value), frozenset([_shape(entry, known) for entry in value])
    return type(value).__name__


def _enum(_: Any, words: list[str], instance: Any, __: Any) -> Iterator[ValidationError]:
    try:
        one_of(text_of(instance), words)
    except ValueError as error:
        yield ValidationError(str(error))


def _explained(error: Any, root: Table, subject: str) -> InputError:
    origin, inside = root.origin, root
    for step in error.absolute_path:
        origin, inside = inside.origin_of(step), inside[step]
    if error.validator == "additionalProperties":
        known, free = error.schema["properties"], error.schema.get("patternProperties", ())
        key = next(k for k in inside if k not in known and not any(re.match(p, k) for p in free))
        origin, cause = inside.origin_of(key), _unknown_key(key, inside, list(known))
    else:
        cause = _cause(error)
    steps = [subject, *(step for step in error.absolute_path if isinstance(step, str))]
    where = ".".join(filter(None, steps))
    return InputError(f"{where}: {cause}" if where else cause, origin)


def _unknown_key(key: str, table: Table, known: list[str]) -> str:
    if table[key] is None and key[:1].isdigit():
        return f"a comma splits the number that ends in '{key}'; write decimals with a point"
    if table[key] is None and ":" in key:
        return f"'{key.partition(':')[0]}:' needs a space after its colon"
    hint = did_you_mean(key, known) or f"; the keys here are {', '.join(known)}"
    return f"unknown key '{key}'{hint}"


def _cause(error: Any) -> str:
    wanted, found = error.validator_value, error.instance
    match error.validator:
        case "required":
            return f"'{next(key for key in wanted if key not in found)}' is missing"
        case "type" if found is None:
            return "has no value; if null is a name, put it in quotes"
        case "type":
            kinds = [wanted] if isinstance(wanted, str) else wanted
            words = {"object": "a mapping", "array": "a list"}
            return f"expected {words.get(kinds[0], 'a single value')}, not {kind_of(found)}"
        case "minItems" | "maxItems" if isinstance(found, Items):
            exact = error.schema.get("minItems") == error.schema.get("maxItems")
            return f"needs {'' if exact else 'at least '}{wanted} entries, not {len(found)}"
        case "minProperties":
            return "is empty"
        case "minimum":
            return f"{found} is negative"
        case "dependentRequired":
            given = next(key for key in wanted if key in found)
            return f"'{given}' needs '{wanted[given][0]}'"
    return str(error.message)
