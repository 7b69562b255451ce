"""Reads policies of the type `nfv_placer.rules.NAME`, checked by the installed rule's schema."""

from typing import Any

from nfv_placer.descriptors.native.builder import ServiceBuilder
from nfv_placer.descriptors.native.declarations import RULES, Declaration
from nfv_placer.documents import Items, Table, tree_of
from nfv_placer.documents.schema import validate_against
from nfv_placer.model.errors import InputError
from nfv_placer.model.policies import CUSTOM_TYPE_PREFIX, CustomPolicy


def add_custom_policy(builder: ServiceBuilder, policy: Declaration) -> None:
    """Add the policy, with its defaults filled in and its properties validated."""
    rule = policy.kind.removeprefix(CUSTOM_TYPE_PREFIX)
    try:
        schema = getattr(RULES.load(rule), "SCHEMA", None)
    except InputError as error:
        raise policy.error(error.cause) from error
    if not isinstance(schema, dict):
        raise policy.error(f"the rule '{rule}' needs SCHEMA, a JSON Schema for its properties")
    if not schema.keys() & {"additionalProperties", "unevaluatedProperties"}:
        # additionalProperties would reject the keys that subschemas define.
        is_composed = schema.keys() & {"$ref", "allOf", "anyOf", "oneOf", "if"}
        schema = schema | {
            "unevaluatedProperties" if is_composed else "additionalProperties": False
        }
    values = validate_against(_with_defaults(policy.properties, schema), schema, policy.name)
    for target in builder.targets(policy) if policy.targets else ():
        if target.vdu is not None:
            raise policy.error(f"{target.vdu} is a VDU, and {rule} applies to whole VNFs")
    builder.custom_policies.append(
        CustomPolicy(policy.name, rule, policy.targets, values, policy.origin)
    )


def _with_defaults(value: Any, schema: Any) -> Any:
    """A copy with the schema's defaults at every depth. The schema is not yet known to be valid."""
    if isinstance(schema, dict) and isinstance(value, Items):
        items = Items((_with_defaults(each, schema.get("items")) for each in value), value.origin)
        items.origins = value.origins
        return items
    declared = schema.get("properties") if isinstance(schema, dict) else None
    if not isinstance(declared, dict) or not isinstance(value, Table):
        return value
    table = value.copy()
    for key, entry in declared.items():
        if key in table:
            table[key] = _with_defaults(table[key], entry)
        elif isinstance(entry, dict) and "default" in entry:
            table[key] = tree_of(entry["default"], value.origin)
    return table
