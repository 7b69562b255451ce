"""Chains and Links, which together make the service's graph."""

from dataclasses import replace
from itertools import pairwise
from typing import Any

from nfv_placer.descriptors.native.draft import Draft
from nfv_placer.descriptors.native.nodes import scaling
from nfv_placer.descriptors.native.statements import Statement
from nfv_placer.model.policies import Chain
from nfv_placer.model.service import Link

_LIMITS = {"max_latency": "max_latency_ms", "max_jitter": "max_jitter_ms"}


def add_chain(draft: Draft, policy: Statement) -> None:
    given = policy.properties
    path = tuple(draft.node(name, policy, "path") for name in given.texts("path"))
    for pair in pairwise(path):
        draft.links.setdefault(pair, Link(*pair, origin=policy.origin))
    latency, jitter = given.ms("max_latency", None), given.ms("max_jitter", None)
    for index, vendors in enumerate(draft.chains):
        if vendors.name == policy.name and vendors.path == path:
            draft.chains[index] = replace(
                vendors,
                max_latency_ms=vendors.max_latency_ms if latency is None else latency,
                max_jitter_ms=vendors.max_jitter_ms if jitter is None else jitter,
            )
            return
    draft.chains.append(Chain(policy.name, path, latency, jitter, origin=policy.origin))


def add_link(draft: Draft, policy: Statement) -> None:
    given = policy.properties
    source, target = (draft.node(given.text(end), policy, end) for end in ("from", "to"))
    link = draft.links.get((source, target), Link(source, target))
    changes = _traffic(draft, policy)
    if changes:
        draft.settle(f"traffic from {source} to {target}", tuple(changes.items()), policy)
    for key, field in _LIMITS.items():
        limit, before = given.ms(key, None), getattr(link, field)
        if limit is not None and (before is None or limit < before):
            changes |= {field: limit, "name": policy.name}
    draft.links[source, target] = replace(link, origin=policy.origin, **changes)


def _traffic(draft: Draft, policy: Statement) -> dict[str, Any]:
    phi = scaling(policy)
    if "bandwidth" not in policy.properties:
        return phi and phi | {"bandwidth_mbps": None}
    if phi:
        draft.warn(policy, "the link carries its fixed bandwidth, so its phi changes nothing")
    return {"phi": None, "phi_range": None, "bandwidth_mbps": policy.properties.mbps("bandwidth")}
