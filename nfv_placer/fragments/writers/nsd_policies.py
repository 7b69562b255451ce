"""The policies of an NSD: traffic, chains, shared networks, dependencies and affinity."""

from collections.abc import Iterator, Sequence
from typing import Any

from nfv_placer.fragments.fragment import Fragment, Link, Rule
from nfv_placer.fragments.text import figure, stated
from nfv_placer.fragments.writers import sol001
from nfv_placer.fragments.writers.sol001 import OURS


def policies(fragment: Fragment, paths: Sequence[str]) -> Iterator[tuple[str, dict[str, Any]]]:
    """Each policy with the name that it would like. `paths` names the NFP of each stretch."""
    for link in fragment.links:
        yield f"{link.source.node}_to_{link.target.node}_traffic", _traffic(link)
    for path, stretch in zip(paths, fragment.chains, strict=True):
        chain = stretch.chain
        properties = stated(
            chain=chain.name,
            path=stretch.path,
            end_to_end_max_latency_ms=figure(chain.max_latency_ms),
            end_to_end_max_jitter_ms=figure(chain.max_jitter_ms),
        )
        yield f"{path}_order", _policy(f"{OURS}.Chain", [path], properties)
    for name, network in fragment.networks.items():
        if network.shared_by:
            properties = {"members": network.shared_by}
            yield f"{name}_members", _policy(f"{OURS}.SharedNetwork", [name], properties)
    for each in fragment.vendor.get("dependencies", ()):
        if each["target"] in fragment.vnfs:
            properties = stated(source=each["source"], parameters=each.get("parameters"))
            name = f"{each['target']}_needs_{each['source']}"
            yield name, _policy(f"{OURS}.Dependency", [each["target"]], properties)
    for rule in fragment.rules:
        yield rule.affinity.name, _affinity(rule)


def _policy(kind: str, targets: list[str], properties: dict[str, Any]) -> dict[str, Any]:
    return {"type": kind, "targets": targets, "properties": properties}


def _traffic(link: Link) -> dict[str, Any]:
    # The limits would belong in the link's `qos`, which tosca-parser refuses however it is written.
    properties = {"from": link.source.node, "to": link.target.node} | stated(
        mbps=figure(link.routed.mbps),
        max_latency_ms=figure(link.max_latency_ms),
        max_jitter_ms=figure(link.max_jitter_ms),
        route=link.routed.route,
        via=link.routed.via,
        gateway=link.gateway and link.gateway.name,
        peer_gateway=link.gateway and link.gateway.peers[0].gateway,
    )
    return _policy(f"{OURS}.Traffic", [link.network], properties)


def _affinity(rule: Rule) -> dict[str, Any]:
    """ETSI's rule where it can say the same; it knows no racks, providers, VDUs or parts."""
    affinity = rule.affinity
    vnfs = list(dict.fromkeys(target.vnf for target in affinity.targets))
    plain = not any(target.vdu or target.stands_for for target in affinity.targets)
    if plain and affinity.scope in sol001.SCOPES:
        kind = "NsAntiAffinityRule" if affinity.apart else "NsAffinityRule"
        scope = sol001.SCOPES[affinity.scope]
        policy = _policy(f"tosca.policies.nfv.{kind}", vnfs, {"scope": scope})
    else:
        members = [stated(**target._asdict()) for target in affinity.targets]
        properties = {"scope": affinity.scope, "apart": affinity.apart, "members": members}
        policy = _policy(f"{OURS}.Affinity", vnfs, properties)
    return policy | {"metadata": {"enforced_by": "vim" if rule.left_to_vim else "plan"}}
