"""Port chains of networking-sfc, one for each stretch of a chain."""

from collections.abc import Iterator
from typing import Any

from nfv_placer.fragments.fragment import Stretch
from nfv_placer.fragments.text import stated
from nfv_placer.fragments.writers.heat.draft import Draft, ref
from nfv_placer.fragments.writers.heat.networks import Networks

# The ingress and egress port of each replica that takes a hop's traffic.
Hop = tuple[tuple[str, str], ...]


def add_port_chains(draft: Draft, networks: Networks) -> None:
    """Neutron refuses a second pair of the same ports, or chain of the same groups or source."""
    owners = {
        network["port"]["get_resource"]: name
        for name, resource in draft.resources.items()
        for network in resource["properties"].get("networks", ())
        if "port" in network
    }
    stretches: dict[tuple[Hop, ...], list[Stretch]] = {}
    for stretch in draft.fragment.chains:
        ends = [end for link in stretch.links for end in (link.source, link.target)]
        if not all(port in owners for end in ends for port in networks.ports_at(end)):
            cause = "it runs through a shared instance outside this stack"
            draft.caveats.append(f"{stretch.chain.name} gets no port chain: {cause}")
        elif hops := tuple(_hops(stretch, networks, owners)):
            stretches.setdefault(hops, []).append(stretch)
    groups = {
        hop: _add_group(draft, hop, owners)
        for hop in dict.fromkeys(hop for hops in stretches for hop in hops)
    }
    sources: dict[str, str] = {}
    for hops, alike in stretches.items():
        name = alike[0].chain.name
        classifiers = [
            ref(classifier)
            for stretch in alike
            for classifier in _add_classifiers(draft, networks, stretch, sources)
        ]
        properties = stated(
            name=draft.label(name),
            port_pair_groups=[ref(groups[hop]) for hop in hops],
            flow_classifiers=classifiers,
        )
        draft.add(f"{name}_chain", "Neutron::PortChain", properties)


def _hops(stretch: Stretch, networks: Networks, owners: dict[str, str]) -> Iterator[Hop]:
    for into, out in zip(stretch.links, (*stretch.links[1:], None), strict=True):
        ingress = networks.ports_at(into.target)
        egress = networks.ports_at(out.source) if out else ingress
        # A pair's ports must be on one server.
        pairs = tuple((a, b) for a in ingress for b in egress if owners[a] == owners[b])
        if pairs:
            yield pairs
        elif ingress:
            yield tuple(zip(ingress, ingress, strict=True))
            yield tuple(zip(egress, egress, strict=True))


def _add_group(draft: Draft, hop: Hop, owners: dict[str, str]) -> str:
    pairs = [
        # Neutron takes only ports that are already bound to a host.
        draft.add(
            f"{owners[ingress]}_pair",
            "Neutron::PortPair",
            {"ingress": ref(ingress), "egress": ref(egress)},
            [owners[ingress]],
        )
        for ingress, egress in hop
    ]
    members = {"port_pairs": list(map(ref, pairs))}
    return draft.add(f"{pairs[0]}_group", "Neutron::PortPairGroup", members)


def _add_classifiers(
    draft: Draft, networks: Networks, stretch: Stretch, sources: dict[str, str]
) -> Iterator[str]:
    """Traffic is classified as it leaves the first VNF or, from outside, at a port of its own."""
    name, first = stretch.chain.name, stretch.links[0]
    ports = networks.ports_at(first.source)
    if not ports:
        ports = [networks.add_loose_port((name, "entry"), first.network)]
        draft.output(ports[0], f"What is sent from this port follows {name}", ports)
    for port in ports:
        if port in sources:
            cause = f"it starts at the same port as {sources[port]}"
            draft.caveats.append(f"{name} needs a flow classifier from you: {cause}")
            continue
        sources[port] = name
        properties: dict[str, Any] = {"name": draft.label(name), "logical_source_port": ref(port)}
        yield draft.add(f"{name}_classifier", "Neutron::FlowClassifier", properties)
