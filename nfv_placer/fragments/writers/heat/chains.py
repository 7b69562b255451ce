"""The networking-sfc resources of a template: port pairs, flow classifiers and port chains."""

from collections.abc import Iterator
from typing import Any

from nfv_placer.fragments.fragment import ChainSegment
from nfv_placer.fragments.serialisation import non_empty
from nfv_placer.fragments.writers.heat.ports import PortBuilder
from nfv_placer.fragments.writers.heat.template import HeatTemplate, ref

# The ingress and egress port of each replica at one hop of a chain.
Hop = tuple[tuple[str, str], ...]


def add_port_chains(template: HeatTemplate, builder: PortBuilder) -> None:
    """Add a networking-sfc port chain for each chain segment.

    Neutron refuses duplicate port pairs, and two chains with the same groups or the same source
    port. Equal segments therefore share their resources.
    """
    owners = template.owners
    segments: dict[tuple[Hop, ...], list[ChainSegment]] = {}
    for segment in template.fragment.chains:
        ends = [end for link in segment.links for end in (link.source, link.target)]
        if not all(port in owners for end in ends for port in builder.ports_at(end)):
            cause = "it runs through a shared instance outside this stack"
            template.caveats.append(f"{segment.chain.name} gets no port chain: {cause}")
        elif hops := tuple(_hops(segment, builder, owners)):
            segments.setdefault(hops, []).append(segment)
    groups = {
        hop: _add_group(template, hop)
        for hop in dict.fromkeys(hop for hops in segments for hop in hops)
    }
    sources: dict[str, str] = {}
    for hops, equivalent in segments.items():
        name = equivalent[0].chain.name
        # Classifiers that match all traffic conflict if they are in different chains.
        classified = template.options.all_classifiers or not sources
        if not classified:
            cause = "Neutron refuses a second chain that matches all traffic"
            template.caveats.append(f"{name} needs a flow classifier from you: {cause}")
        classifiers = [
            ref(classifier)
            for segment in equivalent
            if classified
            for classifier in _add_classifiers(template, builder, segment, sources)
        ]
        properties = non_empty(
            name=template.label(name),
            port_pair_groups=[ref(groups[hop]) for hop in hops],
            flow_classifiers=classifiers,
        )
        template.add(f"{name}_chain", "Neutron::PortChain", properties)


def _hops(segment: ChainSegment, builder: PortBuilder, owners: dict[str, str]) -> Iterator[Hop]:
    for into, out in zip(segment.links, (*segment.links[1:], None), strict=True):
        ingress = builder.ports_at(into.target)
        egress = builder.ports_at(out.source) if out else ingress
        # A pair's ports must be on one server.
        pairs = tuple((a, b) for a in ingress for b in egress if owners[a] == owners[b])
        if pairs:
            yield pairs
        elif ingress:
            yield tuple(zip(ingress, ingress, strict=True))
            yield tuple(zip(egress, egress, strict=True))


def _add_group(template: HeatTemplate, hop: Hop) -> str:
    owners = template.owners
    pairs = [
        # Neutron accepts only ports that are bound to a host, so wait for the server.
        template.add(
            f"{owners[ingress]}_pair",
            "Neutron::PortPair",
            {"ingress": ref(ingress), "egress": ref(egress)},
            [owners[ingress]],
        )
        for ingress, egress in hop
    ]
    members = {"port_pairs": list(map(ref, pairs))}
    return template.add(f"{pairs[0]}_group", "Neutron::PortPairGroup", members)


def _add_classifiers(
    template: HeatTemplate,
    builder: PortBuilder,
    segment: ChainSegment,
    sources: dict[str, str],
) -> Iterator[str]:
    """Classify traffic at the first VNF's port or, if it comes from outside, at a new port."""
    name, first = segment.chain.name, segment.links[0]
    ports = builder.ports_at(first.source)
    if not ports:
        ports = [builder.create_port((name, "entry"), first.network)]
        template.output(ports[0], f"What is sent from this port follows {name}", ports)
    for port in ports:
        if port in sources:
            cause = f"it starts at the same port as {sources[port]}"
            template.caveats.append(f"{name} needs a flow classifier from you: {cause}")
            continue
        sources[port] = name
        properties: dict[str, Any] = {
            "name": template.label(name),
            "logical_source_port": ref(port),
        }
        yield template.add(f"{name}_classifier", "Neutron::FlowClassifier", properties)
