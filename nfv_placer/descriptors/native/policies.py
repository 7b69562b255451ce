"""Reads the policies on traffic and placement, and custom policies (`nfv_placer.rules.NAME`)."""

from dataclasses import replace
from itertools import pairwise
from typing import Any, get_args

from nfv_placer.descriptors.common import map_items
from nfv_placer.descriptors.native.builder import ServiceBuilder
from nfv_placer.descriptors.native.declarations import RULES, Declaration
from nfv_placer.descriptors.native.nodes import read_phi
from nfv_placer.documents import Items, Table, tree_of
from nfv_placer.documents.schema import validate_against
from nfv_placer.model.errors import InputError
from nfv_placer.model.names import WrittenName, spelling
from nfv_placer.model.policies import (
    CUSTOM_TYPE_PREFIX,
    Affinity,
    Chain,
    CustomPolicy,
    Location,
    Scope,
    Tier,
)
from nfv_placer.model.service import Link

_LIMIT_FIELDS = {"max_latency": "max_latency_ms", "max_jitter": "max_jitter_ms"}


def add_chain(builder: ServiceBuilder, policy: Declaration) -> None:
    """Add a Chain and its links, or set limits on a vendor's chain with that name and path."""
    given = policy.properties
    steps = builder.evident(given.names("path"))
    path = tuple(builder.node(name, policy, "path") for name in steps)
    if len(path) < 2:
        raise policy.error(f"path needs at least 2 entries, not {len(path)}", "path")
    for pair in pairwise(path):
        builder.links.setdefault(pair, Link(*pair, origin=policy.origin))
    latency, jitter = given.ms("max_latency", None), given.ms("max_jitter", None)
    for index, existing in enumerate(builder.chains):
        if existing.name == policy.name and existing.path == path:
            builder.chains[index] = replace(
                existing,
                max_latency_ms=existing.max_latency_ms if latency is None else latency,
                max_jitter_ms=existing.max_jitter_ms if jitter is None else jitter,
            )
            return
    builder.chains.append(Chain(policy.name, path, latency, jitter, origin=policy.origin))


def add_link(builder: ServiceBuilder, policy: Declaration) -> None:
    """Add a Link. If the pair is already linked, set its traffic and keep the tighter limits."""
    given = policy.properties
    source, target = (builder.node(given.text(end), policy, end) for end in ("from", "to"))
    link = builder.links.get((source, target), Link(source, target))
    changes = read_phi(policy)
    if "bandwidth" in given:
        if changes:
            builder.warn(policy, "the link carries its fixed bandwidth, so its phi changes nothing")
        changes = {"phi": None, "phi_range": None, "bandwidth_mbps": given.mbps("bandwidth")}
    if changes:
        changes.setdefault("bandwidth_mbps", None)
        builder.set_once(f"traffic from {source} to {target}", tuple(changes.items()), policy)
    for key, field in _LIMIT_FIELDS.items():
        limit, before = given.ms(key, None), getattr(link, field)
        if limit is not None and (before is None or limit < before):
            changes |= {field: limit, "name": policy.name}
    builder.links[source, target] = replace(link, origin=policy.origin, **changes)


def add_location(builder: ServiceBuilder, policy: Declaration) -> None:
    """Add a Location policy."""
    given = policy.properties
    if not given:
        cause = f"{policy.name}: a Location needs sites, exclude, providers, tags or near"
        raise InputError(cause, given.origin)
    near = given.text("near", None)
    if near is not None:
        near = WrittenName.at(spelling(near, builder.endpoints), given.origin_of("near"))

    def allowed(key: str) -> tuple[str, ...] | None:
        if key in given and not given.names(key):
            raise policy.error(f"{key} is empty, which allows nothing; leave it out for any", key)
        return given.names(key) or None

    builder.locations.append(
        Location(
            policy.name,
            targets=tuple(builder.vnf(name, policy) for name in policy.targets),
            sites=allowed("sites"),
            exclude=given.names("exclude"),
            providers=allowed("providers"),
            tags=given.names("tags"),
            near=near,
            within_km=given.km("within", None),
            zones=allowed("zones"),
            hosts=allowed("hosts"),
            origin=policy.origin,
        )
    )


def add_affinity(builder: ServiceBuilder, policy: Declaration) -> None:
    """Add an Affinity or AntiAffinity policy."""
    targets = tuple(builder.targets(policy))
    apart = policy.kind == "AntiAffinity"
    if apart and len(targets) == 1 and targets[0].vdu is None:
        builder.warn(policy, "it has one target, so it keeps nothing apart")
    scope: Scope = policy.properties.choice("scope", get_args(Scope))
    builder.affinities.append(Affinity(policy.name, targets, scope, apart, policy.origin))


def add_subscriber(builder: ServiceBuilder, policy: Declaration) -> None:
    """Merge a Subscriber policy into the service's terms. Bans accumulate."""
    given, before = policy.properties, builder.subscriber
    terms: dict[str, Any] = {
        "tier": given.choice("tier", get_args(Tier), None),
        "budget": given.number("budget", None),
        "fast_setup": given.flag("fast_setup", None),
        "prefer": _weights(policy) if "prefer" in given else None,
    }
    terms = {key: value for key, value in terms.items() if value is not None}
    for key, value in terms.items():
        builder.set_once(key, value, policy)
    ban = tuple(dict.fromkeys((*before.ban, *given.names("ban"))))
    # A rejection names the policy that set the budget.
    named = before if before.budget is not None and "budget" not in terms else policy
    builder.subscriber = replace(before, name=named.name, origin=named.origin, ban=ban, **terms)


def _weights(policy: Declaration) -> dict[str, float]:
    prefer = policy.properties.table("prefer")
    weights = {key: prefer.ratio(key) for key in prefer}
    if not any(weights.values()):
        raise policy.error("prefer needs a weight above 0 for price or carbon", "prefer")
    return weights


def add_custom_policy(builder: ServiceBuilder, policy: Declaration) -> None:
    """Add a custom policy, validated against the `SCHEMA` of its installed rule."""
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
        keyword = "unevaluatedProperties" if is_composed else "additionalProperties"
        schema = schema | {keyword: False}
    values = validate_against(_with_defaults(policy.properties, schema), schema, policy.name)
    for target in builder.targets(policy) if policy.targets else ():
        if target.vdu is not None:
            raise policy.error(f"{target.vdu} is a VDU, and {rule} applies to whole VNFs")
    custom = CustomPolicy(policy.name, rule, tuple(map(str, policy.targets)), values, policy.origin)
    builder.custom_policies.append(custom)


def _with_defaults(value: Any, schema: Any) -> Any:
    """A copy with the schema's defaults at every depth. The schema may still be invalid here."""
    if isinstance(schema, dict) and isinstance(value, Items):
        return map_items(value, lambda each: _with_defaults(each, schema.get("items")))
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
