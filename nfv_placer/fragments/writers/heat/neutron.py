"""The Neutron resources of a template: networks, ports, floating IPs and port chains."""

from collections.abc import Iterator
from functools import partial
from ipaddress import ip_network
from itertools import chain
from typing import Any

from nfv_placer.fragments import settings
from nfv_placer.fragments.fragment import ChainSegment, LinkEnd, SiteGateway, VnfPort
from nfv_placer.fragments.serialisation import non_empty
from nfv_placer.fragments.writers.heat.template import HeatTemplate, ref

_ADDRESS_POOL = ip_network("10.128.0.0/9")


class NetworkBuilder:
    """Adds ports, and each network before its first port unless the network already exists."""

    def __init__(self, template: HeatTemplate) -> None:
        self._template = template
        fragment, options = template.fragment, template.options
        self.existing = settings.existing_networks(
            fragment, options.transit_network, options.networks
        )
        self._cidrs = {name: each.cidr for name, each in fragment.networks.items() if each.cidr}
        written = list(map(ip_network, self._cidrs.values()))
        # Ranges that overlap a vendor's are a last resort. Neutron allows the overlap.
        subnets = partial(_ADDRESS_POOL.subnets, new_prefix=24)
        self._ranges = chain((s for s in subnets() if not any(map(s.overlaps, written))), subnets())
        self._carrying = {link.network for link in fragment.links}
        self._routed = {
            port.network
            for member, server in fragment.servers
            for port in fragment.ports_of(member, server)
            if port.floating_ip and options.external_network
        }
        # The net and subnet resources of each network. None is for unconnected ports.
        self._created: dict[str | None, tuple[str, str]] = {}
        self._interfaces: dict[str | None, str] = {}
        self._router: str | None = None
        # Port resources by VNF and port name (one per replica), and by network.
        self._by_port: dict[tuple[str, str], list[str]] = {}
        self._by_network: dict[str | None, list[str]] = {}

    def add_port(self, vnf: str, server: str, port: VnfPort) -> str:
        """Add a server's port with its floating IP, and return the resource's name."""
        if port.network is None and port.name in self._template.options.networks:
            port = port._replace(network=f"port:{port.name}")
            self.existing[f"port:{port.name}"] = self._template.options.networks[port.name]
        resource = self.create_port((vnf, server, port.name), port.network)
        self._by_port.setdefault((vnf, port.name), []).append(resource)
        self._by_network.setdefault(port.network, []).append(resource)
        if port.floating_ip:
            self._add_floating_ip(vnf, resource, port)
        return resource

    def create_port(self, name: tuple[str, ...], network: str | None) -> str:
        """Add a port that need not belong to a server, and return the resource's name."""
        properties = {"name": self._template.label(*name), **self._attachment(network)}
        return self._template.add(
            f"{'_'.join(dict.fromkeys(name))}_port", "Neutron::Port", properties
        )

    def ports_at(self, end: LinkEnd) -> list[str]:
        """The port resources at one end of a link, one per replica."""
        return self._by_port.get((end.node, end.port or ""), [])

    def gateway_ports(self, gateway: SiteGateway) -> list[str]:
        """The port resources whose traffic passes through a gateway."""
        for link in self._template.fragment.links:
            if link.gateway == gateway:
                return self.ports_at(link.source) + self.ports_at(link.target)
        return self._by_network.get(gateway.network, [])

    def _attachment(self, network: str | None) -> dict[str, Any]:
        if network is not None and network in self.existing:
            description = "The network that reaches the other sites"
            name = self.existing[network]
            return {
                "network": name
                or self._template.parameter("transit_network", description, "neutron.network")
            }
        if network not in self._created:
            self._created[network] = self._create(network)
        net, subnet = self._created[network]
        return {"network": ref(net), "fixed_ips": [{"subnet": ref(subnet)}]}

    def _create(self, network: str | None) -> tuple[str, str]:
        template, name = self._template, network or "unconnected"
        properties: dict[str, Any] = {"name": template.label(name)}
        if network in self._carrying and not template.options.port_security:
            properties["port_security_enabled"] = False
        net = template.add(f"{name}_net", "Neutron::Net", properties)
        cidr = self._cidrs.get(network or "") or str(next(self._ranges))
        properties = {
            "name": template.label(name),
            "network": ref(net),
            "ip_version": ip_network(cidr).version,
            "cidr": cidr,
        }
        if network not in self._routed:
            # With a gateway, DHCP would give a server a useless default route on each port.
            properties["gateway_ip"] = None
        return net, template.add(f"{name}_subnet", "Neutron::Subnet", properties)

    def _add_floating_ip(self, vnf: str, resource: str, port: VnfPort) -> None:
        template = self._template
        if template.options.external_network is None:
            site = template.fragment.site.name
            template.caveats.append(
                f"{vnf} gets no floating IP; set vim.external_network at {site}"
            )
            return
        properties = {
            "floating_network": template.options.external_network,
            "port_id": ref(resource),
        }
        # Open Baton's "random" asks for any address.
        if port.floating_ip and port.floating_ip[0].isdigit():
            properties["floating_ip_address"] = port.floating_ip
        after = [self._interface(port.network)] if port.network in self._created else []
        template.add(f"{resource}_floating_ip", "Neutron::FloatingIP", properties, after)

    def _interface(self, network: str | None) -> str:
        template = self._template
        if self._router is None:
            uplink = {"network": template.options.external_network}
            properties = {"name": template.label("router"), "external_gateway_info": uplink}
            self._router = template.add("router", "Neutron::Router", properties)
        if network not in self._interfaces:
            _, subnet = self._created[network]
            joined = {"router": ref(self._router), "subnet": ref(subnet)}
            self._interfaces[network] = template.add(
                f"{subnet}_interface", "Neutron::RouterInterface", joined
            )
        return self._interfaces[network]


# The ingress and egress port of each replica at one hop of a chain.
Hop = tuple[tuple[str, str], ...]


def add_port_chains(template: HeatTemplate, networks: NetworkBuilder) -> None:
    """Add a networking-sfc port chain for each chain segment.

    Neutron refuses duplicate port pairs, and two chains with the same groups or the same source
    port. Equal segments therefore share their resources.
    """
    owners = template.port_owners
    segments: dict[tuple[Hop, ...], list[ChainSegment]] = {}
    for segment in template.fragment.chains:
        ends = [end for link in segment.links for end in (link.source, link.target)]
        if not all(port in owners for end in ends for port in networks.ports_at(end)):
            cause = "it runs through a shared instance outside this stack"
            template.caveats.append(f"{segment.chain.name} gets no port chain: {cause}")
        elif hops := tuple(_hops(segment, networks, owners)):
            segments.setdefault(hops, []).append(segment)
    groups = {
        hop: _add_group(template, hop)
        for hop in dict.fromkeys(hop for hops in segments for hop in hops)
    }
    sources: dict[str, str] = {}
    for hops, equivalent in segments.items():
        name = equivalent[0].chain.name
        classifiers = [
            ref(classifier)
            for segment in equivalent
            for classifier in _add_classifiers(template, networks, segment, sources)
        ]
        properties = non_empty(
            name=template.label(name),
            port_pair_groups=[ref(groups[hop]) for hop in hops],
            flow_classifiers=classifiers,
        )
        template.add(f"{name}_chain", "Neutron::PortChain", properties)


def _hops(segment: ChainSegment, networks: NetworkBuilder, owners: dict[str, str]) -> Iterator[Hop]:
    for into, out in zip(segment.links, (*segment.links[1:], None), strict=True):
        ingress = networks.ports_at(into.target)
        egress = networks.ports_at(out.source) if out else ingress
        # A pair's ports must be on one server.
        pairs = tuple((a, b) for a in ingress for b in egress if owners[a] == owners[b])
        if pairs:
            yield pairs
        elif ingress:
            yield tuple(zip(ingress, ingress, strict=True))
            yield tuple(zip(egress, egress, strict=True))


def _add_group(template: HeatTemplate, hop: Hop) -> str:
    owners = template.port_owners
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
    networks: NetworkBuilder,
    segment: ChainSegment,
    sources: dict[str, str],
) -> Iterator[str]:
    """Classify traffic at the first VNF's port or, if it comes from outside, at a new port."""
    name, first = segment.chain.name, segment.links[0]
    ports = networks.ports_at(first.source)
    if not ports:
        ports = [networks.create_port((name, "entry"), first.network)]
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
