"""Partitions a plan into fragments: one for each service and site."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import pairwise
from typing import cast

from nfv_placer.descriptors.vendor import ServiceDetails, VnfDetails
from nfv_placer.fragments.connectivity import Connectivity
from nfv_placer.fragments.fragment import (
    ChainSegment,
    Fragment,
    GatewayPeer,
    InstanceRef,
    LinkEnd,
    MemberVnf,
    ServerSpec,
    SiteGateway,
    SiteLink,
    SiteNetwork,
    SiteRule,
)
from nfv_placer.fragments.names import UniqueNames
from nfv_placer.model.demands import servers_of
from nfv_placer.model.infrastructure import Infrastructure, Site
from nfv_placer.model.plan import Placement, Plan, RoutedLink
from nfv_placer.model.resources import Resources
from nfv_placer.model.rules import StatedRule
from nfv_placer.model.service import Service, Vdu
from nfv_placer.model.sizing import image_at
from nfv_placer.model.variants import resolve


def cut(plan: Plan, services: Iterable[Service], infrastructure: Infrastructure) -> list[Fragment]:
    """Partition a plan into fragments.

    Args:
        plan: The plan.
        services: The services that it places.
        infrastructure: The infrastructure that it was made for.

    Returns:
        A fragment for each admitted service and each site that runs one of its VNFs. A new shared
        instance is in the first fragment that uses it, so they can be deployed in this order.
    """
    by_name = {service.name: service for service in services}
    holders: dict[str, str | None] = {
        name: None for name, instance in plan.instances.items() if instance.running
    }
    fragments = []
    for name, placement in plan.admitted.items():
        for placed in placement.vnfs.values():
            if placed.instance is not None:
                holders.setdefault(placed.instance, name)
        service = resolve(by_name[name], placement.options)
        partitioner = _Partitioner(service, placement, plan, holders)
        sites = dict.fromkeys(placed.site for placed in placement.vnfs.values())
        fragments += [partitioner.fragment_at(infrastructure.sites[site]) for site in sites]
    return fragments


class _Partitioner:
    """Builds the fragments of one service, which must agree on the names of shared things."""

    def __init__(
        self, service: Service, placement: Placement, plan: Plan, holders: dict[str, str | None]
    ) -> None:
        self.service, self.placement, self.plan = service, placement, plan
        names = UniqueNames([*service.vnfs, *service.endpoints])
        used = dict.fromkeys(vnf.instance for vnf in placement.vnfs.values() if vnf.instance)
        self.instances = {name: InstanceRef(name, holders[name]) for name in used}
        self.instance_nodes = {name: names.claim(name) for name in used}
        planned = [gateway.name for link in placement.links for gateway in link.gateways]
        self.gateway_names = {name: names.claim(name) for name in dict.fromkeys(planned)}
        self.limits = {(link.source, link.target): link for link in service.links}
        self.connectivity = Connectivity(service, self.limits, names)
        self.ports = self.connectivity.port_sets
        self.spans = self._spanning_networks(names)

    def _spanning_networks(self, names: UniqueNames) -> dict[str, tuple[str, list[str]]]:
        """The gateway name and sites of each multi-site network that no link's gateway serves."""
        crossed = {
            (self.connectivity.attachments[link.source, link.target].network, gateway.site)
            for link in self.placement.links
            for gateway in link.gateways
        }
        spans = {}
        for name, network in self.connectivity.networks.items():
            sites = list(dict.fromkeys(self.placement.vnfs[vnf].site for vnf in network.shared_by))
            if len(sites) > 1 and any((name, site) not in crossed for site in sites):
                spans[name] = names.claim(f"{name}_gateway"), sites
        return spans

    def fragment_at(self, site: Site) -> Fragment:
        vnfs = {
            name: self._vnf(name, site)
            for name, placed in self.placement.vnfs.items()
            if placed.site == site.name
        }
        links = tuple(
            self._link(routed, site.name)
            for routed in self.placement.links
            if routed.source in vnfs or routed.target in vnfs
        )
        local = [
            end.node
            for link in links
            for end in (link.source, link.target)
            if end.port is None and link.gateway is None
        ]
        host_rules = tuple(
            StatedRule("location", f"the Location rule {rule.name}", rule.origin)
            for rule in self.service.locations
            # Rules with `in_order` come from replanning, not from the user.
            if rule.hosts and not rule.in_order and vnfs.keys() & (rule.targets or vnfs)
        )
        return Fragment(
            service=self.service.name,
            site=site,
            vnfs=vnfs,
            instances=dict(self._held_instances(site)),
            endpoints=tuple(dict.fromkeys(local)),
            networks=self._networks(vnfs, links),
            gateways=tuple(self._gateways(site.name, links)),
            links=links,
            chains=tuple(self._segments(links)),
            rules=tuple(self._rules(site)),
            vendor=cast(ServiceDetails, self.service.vendor),
            host_rules=host_rules,
        )

    def _vnf(self, name: str, site: Site) -> MemberVnf:
        vnf, placed = self.service.vnfs[name], self.placement.vnfs[name]
        ports = self.ports[name]
        inbound = sum(link.mbps for link in self.placement.links if link.target == name)
        demands = {server.name: server.size for server in servers_of(vnf, inbound)}
        vdus = {vdu.name: vdu for vdu in vnf.vdus}
        servers = tuple(
            ServerSpec(
                server.name,
                server.vdu,
                server.size,
                demands[server.name],
                server.flavour or _vendor_flavour(vdus[server.vdu], server.size, site),
                server.host,
                host_zone(site, server.host),
                _chosen_image(vdus[server.vdu], site),
                (*ports.by_vdu[server.vdu], *(() if index else ports.added)),
                server.volume_mib,
                vdus[server.vdu].other_images if site.images is None else (),
            )
            for index, server in enumerate(placed.servers)
        )
        return MemberVnf(
            name,
            placed.size,
            servers,
            ports.connections,
            cast(VnfDetails, vnf.vendor),
            vnf.function,
            vnf.runtime,
            placed.host,
            uses=self.instances[placed.instance] if placed.instance else None,
            tenant_ports=tuple(ports.all) if placed.instance else (),
            origin=vnf.origin,
        )

    def _held_instances(self, site: Site) -> Iterator[tuple[str, MemberVnf]]:
        for planned, held_by in self.instances.values():
            name, instance = self.instance_nodes[planned], self.plan.instances[planned]
            if held_by != self.service.name or instance.site != site.name:
                continue
            served = [
                self.service.vnfs[vnf]
                for vnf, placed in self.placement.vnfs.items()
                if placed.instance == planned
            ]
            images = (_chosen_image(vdu, site) for vnf in served for vdu in vnf.vdus)
            image = next(filter(None, images), None)
            size, host = instance.size, instance.host
            server = ServerSpec(
                name, name, size, size, instance.flavour, host, host_zone(site, host), image
            )
            function, runtime = instance.function, instance.runtime or served[0].runtime
            yield planned, MemberVnf(name, size, (server,), {}, {}, function, runtime, host)

    def _link(self, routed: RoutedLink, site: str) -> SiteLink:
        network, ports = self.connectivity.attachments[routed.source, routed.target]
        source, target = (
            LinkEnd(node, place, ports.get(node) if place == site else None)
            for node, place in ((routed.source, routed.route[0]), (routed.target, routed.route[-1]))
        )
        gateway = None
        if source.place != target.place:
            names = {each.site: self.gateway_names[each.name] for each in routed.gateways}
            remote = target.place if source.place == site else source.place
            gateway = SiteGateway(names[site], network, (GatewayPeer(remote, names.get(remote)),))
        limits = self.limits[routed.source, routed.target]
        return SiteLink(
            source, target, network, routed, gateway, limits.max_latency_ms, limits.max_jitter_ms
        )

    def _gateways(self, here: str, links: tuple[SiteLink, ...]) -> Iterator[SiteGateway]:
        yield from (link.gateway for link in links if link.gateway)
        for network, (name, sites) in self.spans.items():
            if here in sites:
                peers = tuple(GatewayPeer(site, name) for site in sites if site != here)
                yield SiteGateway(name, network, peers)

    def _networks(self, vnfs: Iterable[str], links: tuple[SiteLink, ...]) -> dict[str, SiteNetwork]:
        mbps = {port.network: 0.0 for name in vnfs for port in self.ports[name].all}
        for link in links:
            mbps[link.network] += link.routed.mbps
        return {
            name: network._replace(mbps=mbps[name])
            for name, network in self.connectivity.networks.items()
            if name in mbps
        }

    def _segments(self, links: tuple[SiteLink, ...]) -> Iterator[ChainSegment]:
        by_ends = {(link.source.node, link.target.node): link for link in links}
        for chain in self.service.chains:
            current: list[SiteLink] = []
            for link in filter(None, map(by_ends.get, pairwise(chain.path))):
                current.append(link)
                if link.target.port is None:
                    yield ChainSegment(chain, tuple(current))
                    current = []
            if current:
                yield ChainSegment(chain, tuple(current))

    def _rules(self, site: Site) -> Iterator[SiteRule]:
        placed = self.placement.vnfs
        for rule in self.service.affinities:
            targets = tuple(each for each in rule.targets if placed[each.vnf].site == site.name)
            servers = [
                server
                for vnf, vdu, _ in targets
                for server in placed[vnf].servers
                if vdu in (None, server.vdu)
            ]
            replicas = len(servers) > 1 and (not rule.apart or any(each.vdu for each in targets))
            if len(targets) > 1 or replicas:
                yield SiteRule(replace(rule, targets=targets), not site.describes(rule.scope))


def host_zone(site: Site, host: str | None) -> str | None:
    """The availability zone of one of a site's hosts, if it is known."""
    return site.datacentre.hosts[host].zone if site.datacentre and host else None


def _vendor_flavour(vdu: Vdu, booked: Resources, site: Site) -> str | None:
    """The vendor's flavour, if the site lists none and it is mandatory or large enough."""
    outgrown = booked.cpu > (vdu.cpu or 0.0) and not vdu.flavour_required
    return None if site.flavours or outgrown else vdu.flavour


def _chosen_image(vdu: Vdu, site: Site) -> str | None:
    """The first of a VDU's alternative images that the site has."""
    return (image_at(vdu, site) or vdu.image) if vdu.images else None
