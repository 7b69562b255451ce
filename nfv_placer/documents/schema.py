"""Validates documents against JSON Schemas, with errors that name the file and line."""

import json
import re
from collections.abc import Hashable, Iterable, Iterator, Mapping
from contextlib import suppress
from functools import cache, reduce
from operator import getitem
from pathlib import Path
from typing import Any

from jsonschema import Draft202012Validator, SchemaError, ValidationError, validators
from referencing import Registry
from referencing.exceptions import Unresolvable

from nfv_placer.documents import units
from nfv_placer.documents.tree import Table, describe_value, match_choice, plain, text_of
from nfv_placer.model.errors import InputError, did_you_mean

_PACKAGE = Path(__file__).resolve().parent.parent
# The folder is inside the package in a wheel, and beside it in a checkout.
SCHEMAS = _PACKAGE / "schemas" if (_PACKAGE / "schemas").is_dir() else _PACKAGE.parent / "schemas"
# A batch repeats a few shapes of node and policy thousands of times. Each is checked once.
_valid_shapes: set[Hashable] = set()
_MAX_CACHED_SHAPES = 2_000
_TYPE_NAMES = {
    "object": "a mapping",
    "array": "a list",
    "integer": "a whole number",
    "number": "a number",
    "boolean": "true or false",
    "string": "text",
}


def validate(table: Table, schema: str, definition: str = "", subject: str = "") -> None:
    """Check a table's structure against one of the package's own schemas.

    These schemas say which keys exist. The table's getters check the values.

    Args:
        table: The data to check.
        schema: The schema's file name, without `.schema.json`.
        definition: One of its `$defs`, to use in place of the whole schema.
        subject: What messages call the table.

    Raises:
        InputError: For the first violation.
    """
    key = (schema, definition, _shape(table, {})) if definition else None
    if key in _valid_shapes:
        return
    _raise_first(_validator(schema, definition).iter_errors(table), table, subject)
    if key is not None and len(_valid_shapes) < _MAX_CACHED_SHAPES:
        _valid_shapes.add(key)


def validate_against(table: Table, schema: Mapping[str, Any], subject: str = "") -> dict[str, Any]:
    """Check a table, values included, against a JSON Schema that an extension provides.

    Args:
        table: The data to check.
        schema: Any JSON Schema. References to other files or URLs are not fetched.
        subject: What messages call the table.

    Returns:
        The validated data as ordinary dicts and lists. Text such as `0.50` has become a number
        where the schema's `type` requires one.

    Raises:
        InputError: For the first violation, or if the schema itself is invalid.
    """
    data: dict[str, Any] = plain(table)
    kind = validators.validator_for(schema, default=Draft202012Validator)
    try:
        kind.check_schema(dict(schema))
        validator = kind(schema, registry=Registry())
        _convert_numbers(data, list(validator.iter_errors(data)))
        _raise_first(validator.iter_errors(data), table, subject)
    except (SchemaError, Unresolvable) as error:
        cause = f"its JSON Schema is invalid: {str(error).splitlines()[0]}"
        raise InputError(f"{subject}: {cause}" if subject else cause, table.origin) from None
    return data


def _convert_numbers(data: Any, errors: list[Any]) -> None:
    """Replace text with the number that it spells, wherever the schema rejected it as text."""
    for error in errors:
        if error.validator == "type" and error.path and isinstance(error.instance, str):
            *parents, key = error.absolute_path
            with suppress(ValueError):
                number = units.number(error.instance)
                reduce(getitem, parents, data)[key] = number if number % 1 else int(number)


def known_keys(schema: str, definition: str = "") -> list[str]:
    """The keys that one of the package's schemas, or one of its `$defs`, allows."""
    return list(_load(schema, definition)["properties"])


@cache
def _load(schema: str, definition: str = "") -> Any:
    if definition:
        return _load(schema)["$defs"][definition]
    return json.loads((SCHEMAS / f"{schema}.schema.json").read_bytes())


@cache
def _validator(schema: str, definition: str) -> Any:
    keywords = {"additionalProperties": _check_values, "items": _check_items, "enum": _check_enum}
    inlined = _inline_references(_load(schema, definition), schema)
    return validators.extend(Draft202012Validator, keywords)(inlined)  # type: ignore[no-untyped-call]


def _inline_references(part: Any, schema: str) -> Any:
    """Replace each `$ref` with its target. Resolving them takes most of jsonschema's time."""
    if isinstance(part, list):
        return [_inline_references(each, schema) for each in part]
    if not isinstance(part, dict):
        return part
    found = {k: _inline_references(v, schema) for k, v in part.items() if not k.startswith("$")}
    if "$ref" not in part:
        return found
    file, _, pointer = part["$ref"].partition("#/")
    schema = file.removesuffix(".schema.json") or schema
    section, name = pointer.split("/")
    return _inline_references(_load(schema)[section][name], schema) | found


def _check_values(validator: Any, entry: Any, instance: Any, schema: Any) -> Iterator[Any]:
    if entry is False or not isinstance(instance, dict):
        standard = Draft202012Validator.VALIDATORS["additionalProperties"]
        yield from standard(validator, entry, instance, schema)
    else:
        yield from _check_each_shape_once(validator, entry, instance.items())


def _check_items(validator: Any, entry: Any, instance: Any, _: Any) -> Iterator[Any]:
    if isinstance(instance, list):
        yield from _check_each_shape_once(validator, entry, enumerate(instance))


def _check_each_shape_once(validator: Any, schema: Any, entries: Any) -> Iterator[Any]:
    """Skip entries with the same keys and value types as an earlier one, which pass or fail alike.

    This validates 200,000 hosts in about a second.
    """
    seen: set[Hashable] = set()
    known: dict[int, Hashable] = {}
    for key, entry in entries:
        if (shape := _shape(entry, known)) not in seen:
            seen.add(shape)
            yield from validator.descend(entry, schema, path=key)


def _shape(value: Any, known: dict[int, Hashable]) -> Hashable:
    """A value's keys and types. `known` caches mappings by identity, since aliases repeat them."""
    if isinstance(value, dict):
        if (shape := known.get(id(value))) is None:
            inner = frozenset([(key, _shape(entry, known)) for key, entry in value.items()])
            shape = known[id(value)] = inner, str(value.get("type"))
        return shape
    if isinstance(value, list):
        return len(value), frozenset([_shape(entry, known) for entry in value])
    return type(value).__name__


def _check_enum(_: Any, words: list[str], instance: Any, __: Any) -> Iterator[ValidationError]:
    try:
        match_choice(text_of(instance), words)
    except ValueError as error:
        yield ValidationError(str(error))


def _raise_first(violations: Iterable[Any], root: Table, subject: str) -> None:
    if not (errors := list(violations)):
        return
    # A misspelt key also leaves a required key missing. Report the misspelling.
    error = next((each for each in errors if each.validator == "additionalProperties"), errors[0])
    origin, value = root.origin, root
    for step in error.absolute_path:
        origin, value = value.origin_of(step), value[step]
    if error.validator == "additionalProperties":
        known, free = error.schema.get("properties", ()), error.schema.get("patternProperties", ())
        key = next(k for k in value if k not in known and not any(re.search(p, k) for p in free))
        origin, cause = value.origin_of(key), _describe_unknown_key(key, value, list(known))
    else:
        cause = _describe(error)
    steps = [subject, *(step for step in error.absolute_path if isinstance(step, str))]
    where = ".".join(filter(None, steps))
    raise InputError(f"{where}: {cause}" if where else cause, origin)


def _describe_unknown_key(key: str, table: Table, known: list[str]) -> str:
    if table[key] is None and key[:1].isdigit():
        return f"a comma splits the number that ends in '{key}'; write decimals with a point"
    if table[key] is None and ":" in key:
        return f"'{key.partition(':')[0]}:' needs a space after its colon"
    hint = did_you_mean(key, known) or (f"; the keys here are {', '.join(known)}" if known else "")
    return f"unknown key '{key}'{hint}"


def _describe(error: Any) -> str:
    wanted, found = error.validator_value, error.instance
    match error.validator:
        case "required":
            return f"'{next(key for key in wanted if key not in found)}' is missing"
        case "type" if found is None:
            return "has no value; if null is a name, put it in quotes"
        case "type":
            first = wanted if isinstance(wanted, str) else wanted[0]
            any_scalar = first != wanted and first not in ("object", "array")
            expected = "a single value" if any_scalar else _TYPE_NAMES.get(first, first)
            return f"expected {expected}, not {describe_value(found)}"
        case "enum":
            words = [text_of(word) for word in wanted]
            hint = did_you_mean(text_of(found), words)
            return f"{describe_value(found)} is not one of {', '.join(words)}{hint}"
        case "minItems" | "maxItems":
            exact = error.schema.get("minItems") == error.schema.get("maxItems")
            bound = "" if exact else "at least " if error.validator == "minItems" else "at most "
            return f"needs {bound}{wanted} entries, not {len(found)}"
        case "minProperties" if not found:
            return "is empty"
        case "minimum" if wanted == 0:
            return f"{found} is negative"
        case "dependentRequired":
            pairs = ((key, other) for key in wanted if key in found for other in wanted[key])
            return next(f"'{key}' needs '{other}'" for key, other in pairs if other not in found)
    return str(error.message)
