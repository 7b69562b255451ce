"""Evaluates the TOSCA functions get_input, get_property, concat, join and token."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

from nfv_placer.descriptors.common import map_items
from nfv_placer.documents import Items, Table, tree_of
from nfv_placer.documents.limits import DESCRIPTOR, require_at_most
from nfv_placer.documents.tree import text_of
from nfv_placer.model.errors import InputError, Origin, did_you_mean

_RUNTIME_FUNCTIONS = ("get_attribute", "get_operation_output", "get_artifact")
_FUNCTIONS = {"get_input", "get_property", "concat", "join", "token", *_RUNTIME_FUNCTIONS}
_MAX_DEPTH = 150
_MAX_TEXT = 1 << 20


class UnsetProperty(NamedTuple):
    """A property that is left out because its function has no value."""

    key: str
    cause: str
    origin: Origin


class _NoValueError(Exception):
    """A function has no value that the files determine."""


class FunctionEvaluator:
    """Evaluates the functions of one topology.

    Args:
        declared: The topology's `inputs`.
        given: The values given for those inputs.
        entity_of: Returns the `properties` and `capabilities` of a node, by name.
    """

    def __init__(
        self, declared: Table, given: Mapping[str, Any], entity_of: Callable[[str], Table | None]
    ) -> None:
        self._declared = declared
        self._given = given
        self._entity_of = entity_of
        self._depth = 0
        self._followed = 0
        self._repeated = 0
        # The inputs whose defaults are being evaluated.
        self._open: set[str] = set()

    def evaluate(self, table: Table, owner: str, unset: list[UnsetProperty]) -> Table:
        """Evaluate the functions in a table of the node `owner`. Failures go to `unset`."""
        result = table
        for key, entry in table.items():
            if not isinstance(entry, Table | Items):
                continue
            try:
                value = self._value(entry, owner, unset)
            except _NoValueError as error:
                unset.append(UnsetProperty(key, str(error), table.origin_of(key)))
                value = None
            if value is not entry:
                result = table.copy() if result is table else result
                result[key] = value
        return result

    def _value(self, value: Any, owner: str, unset: list[UnsetProperty]) -> Any:
        if not isinstance(value, Table | Items):
            return value
        if self._followed:
            self._repeated += len(value)
            limit = DESCRIPTOR.aliased_values
            require_at_most(self._repeated, limit, "values repeated by functions", value.origin)
        self._depth += 1
        try:
            if self._depth > _MAX_DEPTH:
                raise InputError("this value refers to itself, or is nested too deep", value.origin)
            if isinstance(value, Items):
                items = map_items(value, lambda each: self._value(each, owner, unset))
                return value if all(a is b for a, b in zip(items, value, strict=True)) else items
            if len(value) == 1 and (name := next(iter(value))) in _FUNCTIONS:
                return self._call(name, value, owner, unset)
            return self.evaluate(value, owner, unset)
        finally:
            self._depth -= 1

    def _call(self, name: str, call: Table, owner: str, unset: list[UnsetProperty]) -> Any:
        if name in _RUNTIME_FUNCTIONS:
            raise _NoValueError(f"{name} has no value before deployment")
        arguments: Items = self._value(call.sequence(name), owner, unset)
        if name == "get_input":
            return self._input_value(arguments, call.origin, owner, unset)
        if name == "get_property":
            return self._property(arguments, owner, unset)
        if name == "token":
            parts = arguments.text(0).split(arguments.read(1, str) or None)
            return _select(Items(parts), arguments, 2)
        parts = arguments if name == "concat" else arguments.sequence(0)
        words = [parts.read(index, _as_text) for index in range(len(parts))]
        separator = "" if name == "concat" else arguments.read(1, str, "")
        length = sum(len(word) + len(separator) for word in words)
        require_at_most(length, _MAX_TEXT, f"characters from {name}", call.origin)
        return separator.join(words)

    def _follow(self, value: Any, owner: str, unset: list[UnsetProperty]) -> Any:
        """Evaluate a referenced value. It counts towards the limit on repeated values."""
        self._followed += 1
        try:
            return self._value(value, owner, unset)
        finally:
            self._followed -= 1

    def _input_value(
        self, arguments: Items, origin: Origin, owner: str, unset: list[UnsetProperty]
    ) -> Any:
        name = arguments.text(0)
        value = self._input(name, origin)
        if name in self._open and len(arguments) == 1:
            raise _NoValueError(f"the input '{name}' defaults to itself; pass --input {name}=VALUE")
        outer, self._open = self._open, self._open | {name}
        try:
            return self._follow(_select(value, arguments, 1), owner, unset)
        finally:
            self._open = outer

    def _input(self, name: str, origin: Origin) -> Any:
        schema = self._declared.get(name)
        if name in self._given:
            value = self._given[name]
            if isinstance(value, Table | Items):
                return value
            if isinstance(schema, Table):
                _check_input(name, value, schema)
            return tree_of(value, origin)
        if name not in self._declared:
            hint = did_you_mean(name, self._declared)
            raise _NoValueError(f"there is no input '{name}'{hint}")
        value = schema.get("value", schema.get("default")) if isinstance(schema, Table) else schema
        if value is None:
            raise _NoValueError(f"the input '{name}' has no value; pass --input {name}=VALUE")
        return value

    def _property(self, arguments: Items, owner: str, unset: list[UnsetProperty]) -> Any:
        node = arguments.text(0)
        node = owner if node == "SELF" else node
        entity = self._entity_of(node)
        if entity is None:
            raise _NoValueError(f"get_property names '{node}', which is not a node here")
        value, start = entity["properties"], 1
        if arguments.text(1) not in value and arguments.text(1) in entity["capabilities"]:
            value, start = entity["capabilities"].table(arguments.text(1)).table("properties"), 2
        value = self._follow(_select(value, arguments, start, start + 1), node, unset)
        return _select(value, arguments, start + 1)


def _as_text(value: Any) -> str:
    return value if isinstance(value, str) else text_of(value)


def _select(value: Any, path: Items, start: int, stop: int | None = None) -> Any:
    """Index into a value with the entries of `path` from `start` to `stop`."""
    for index in range(start, stop or len(path)):
        step = path.text(index)
        if isinstance(value, Table) and value.get(step) is not None:
            value = value[step]
        elif isinstance(value, Items) and step.isdecimal() and path.integer(index) < len(value):
            value = value[path.integer(index)]
        else:
            raise _NoValueError(f"there is no '{step}' in what it refers to")
    return value


def _check_input(name: str, value: Any, schema: Table) -> None:
    for constraint in schema.sequence("constraints").tables():
        if "valid_values" in constraint and not isinstance(value, Mapping | list):
            allowed = constraint.texts("valid_values")
            if text_of(value) not in allowed:
                cause = f"the input {name} is '{value}', which is not one of {', '.join(allowed)}"
                raise InputError(cause, constraint.origin)
