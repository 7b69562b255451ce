"""Location, affinity and the subscriber's terms."""

from dataclasses import replace
from itertools import pairwise
from typing import Any, get_args

from nfv_placer.descriptors.native.builder import ServiceBuilder
from nfv_placer.descriptors.native.declarations import Declaration
from nfv_placer.descriptors.native.nodes import read_phi
from nfv_placer.model.policies import Affinity, Chain, Location, Scope, Tier
from nfv_placer.model.service import Link

_LIMIT_FIELDS = {"max_latency": "max_latency_ms", "max_jitter": "max_jitter_ms"}


def add_chain(builder: ServiceBuilder, policy: Declaration) -> None:
    given = policy.properties
    path = tuple(builder.node(name, policy, "path") for name in given.texts("path"))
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
    given = policy.properties
    source, target = (builder.node(given.text(end), policy, end) for end in ("from", "to"))
    link = builder.links.get((source, target), Link(source, target))
    changes = _link_traffic(builder, policy)
    if changes:
        builder.set_once(f"traffic from {source} to {target}", tuple(changes.items()), policy)
    for key, field in _LIMIT_FIELDS.items():
        limit, before = given.ms(key, None), getattr(link, field)
        if limit is not None and (before is None or limit < before):
            changes |= {field: limit, "name": policy.name}
    builder.links[source, target] = replace(link, origin=policy.origin, **changes)


def _link_traffic(builder: ServiceBuilder, policy: Declaration) -> dict[str, Any]:
    phi = read_phi(policy)
    if "bandwidth" not in policy.properties:
        return phi and phi | {"bandwidth_mbps": None}
    if phi:
        builder.warn(policy, "the link carries its fixed bandwidth, so its phi changes nothing")
    return {"phi": None, "phi_range": None, "bandwidth_mbps": policy.properties.mbps("bandwidth")}


def add_location(builder: ServiceBuilder, policy: Declaration) -> None:
    given = policy.properties
    if not given:
        raise policy.error("a Location needs sites, exclude, providers, tags or near")

    def allowed(key: str) -> tuple[str, ...] | None:
        if key in given and not given.texts(key):
            raise policy.error(f"{key} is empty, which allows nothing; leave it out for any", key)
        return given.texts(key) or None

    builder.locations.append(
        Location(
            policy.name,
            targets=tuple(builder.vnf(name, policy) for name in policy.targets),
            sites=allowed("sites"),
            exclude=given.texts("exclude"),
            providers=allowed("providers"),
            tags=given.texts("tags"),
            near=given.text("near", None),
            within_km=given.km("within", None),
            zones=allowed("zones"),
            hosts=allowed("hosts"),
            origin=policy.origin,
        )
    )


def add_affinity(builder: ServiceBuilder, policy: Declaration) -> None:
    targets = tuple(builder.targets(policy))
    apart = policy.kind == "AntiAffinity"
    if apart and len(targets) == 1 and targets[0].vdu is None:
        builder.warn(policy, "it has one target, so it keeps nothing apart")
    scope: Scope = policy.properties.choice("scope", get_args(Scope))
    builder.affinities.append(Affinity(policy.name, targets, scope, apart, policy.origin))


def add_subscriber(builder: ServiceBuilder, policy: Declaration) -> None:
    given, before = policy.properties, builder.subscriber
    terms: dict[str, Any] = {
        "tier": given.choice("tier", get_args(Tier), None),
        "budget": given.number("budget", None),
        "fast_setup": given.flag("fast_setup", None),
        "prefer": _weights(policy),
    }
    terms = {key: value for key, value in terms.items() if value is not None}
    for key, value in terms.items():
        builder.set_once(key, value, policy)
    ban = tuple(dict.fromkeys((*before.ban, *given.texts("ban"))))
    # Refusals call the budget by the name of the policy that set it.
    named = before if before.budget is not None and "budget" not in terms else policy
    builder.subscriber = replace(before, name=named.name, origin=named.origin, ban=ban, **terms)


def _weights(policy: Declaration) -> dict[str, float] | None:
    if "prefer" not in policy.properties:
        return None
    prefer = policy.properties.table("prefer")
    weights = {key: prefer.ratio(key) for key in prefer}
    if not any(weights.values()):
        raise policy.error("prefer needs a weight above 0 for price or carbon", "prefer")
    return weights
