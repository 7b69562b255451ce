"""Cuts a plan into fragments."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import pairwise
from typing import cast

from nfv_placer.descriptors.vendor import ServiceDetails, VnfDetails
from nfv_placer.fragments.fragment import (
    End,
    Fragment,
    Gateway,
    InstanceRef,
    Link,
    Member,
    Network,
    Peer,
    Rule,
    Server,
    Stretch,
)
from nfv_placer.fragments.names import Namespace
from nfv_placer.fragments.wiring import Wiring
from nfv_placer.model.demands import servers_of
from nfv_placer.model.infrastructure import Infrastructure, Site
from nfv_placer.model.plan import Placement, Plan, RoutedLink
from nfv_placer.model.resources import Resources
from nfv_placer.model.service import Service, Vdu
from nfv_placer.model.variants import resolve


def cut(plan: Plan, services: Iterable[Service], infrastructure: Infrastructure) -> list[Fragment]:
    """A fragment for each admitted service and each site that runs a VNF of it.

    A new shared instance goes to the first service that uses it, so fragments that are deployed
    in this order find their instances in place.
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
        cutter = _Cutter(resolve(by_name[name], placement.options), placement, plan, holders)
        sites = dict.fromkeys(placed.site for placed in placement.vnfs.values())
        fragments += [cutter.fragment_at(infrastructure.sites[site]) for site in sites]
    return fragments


class _Cutter:
    """One placed service, with the names that all its fragments must agree on."""

    def __init__(
        self, service: Service, placement: Placement, plan: Plan, holders: dict[str, str | None]
    ) -> None:
        self.service, self.placement, self.plan = service, placement, plan
        names = Namespace([*service.vnfs, *service.endpoints])
        used = dict.fromkeys(vnf.instance for vnf in placement.vnfs.values() if vnf.instance)
        self.instances = {name: InstanceRef(name, holders[name]) for name in used}
        self.instance_nodes = {name: names.claim(name) for name in used}
        planned = [gateway.name for link in placement.links for gateway in link.gateways]
        self.gateway_names = {name: names.claim(name) for name in dict.fromkeys(planned)}
        self.limits = {(link.source, link.target): link for link in service.links}
        self.wiring = Wiring(service, self.limits, names)
        self.spans = self._spanning_networks(names)

    def _spanning_networks(self, names: Namespace) -> dict[str, tuple[str, list[str]]]:
        """The gateway's name and the sites, for shared networks that no link takes between them."""
        crossed = {
            (self.wiring.carriers[link.source, link.target].network, gateway.site)
            for link in self.placement.links
            for gateway in link.gateways
        }
        spans = {}
        for name, network in self.wiring.networks.items():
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
        return Fragment(
            service=self.service.name,
            site=site,
            vnfs=vnfs,
            instances=dict(self._held_instances(site)),
            endpoints=tuple(dict.fromkeys(local)),
            networks=self._networks(vnfs, links),
            gateways=(*(link.gateway for link in links if link.gateway), *self._spans(site.name)),
            links=links,
            chains=tuple(self._stretches(links)),
            rules=tuple(self._rules(site)),
            vendor=cast(ServiceDetails, self.service.vendor),
        )

    def _vnf(self, name: str, site: Site) -> Member:
        vnf, placed = self.service.vnfs[name], self.placement.vnfs[name]
        sockets = self.wiring.sockets[name]
        inbound = sum(link.mbps for link in self.placement.links if link.target == name)
        demands = {server.name: server.size for server in servers_of(vnf, inbound)}
        vdus = {vdu.name: vdu for vdu in vnf.vdus}
        servers = tuple(
            Server(
                server.name,
                server.vdu,
                server.size,
                demands[server.name],
                server.flavour or _vendor_flavour(vdus[server.vdu], server.size, site),
                server.host,
                _zone(site, server.host),
                vdus[server.vdu].image,
                (*sockets.by_vdu[server.vdu], *(() if index else sockets.added)),
            )
            for index, server in enumerate(placed.servers)
        )
        return Member(
            name,
            placed.size,
            servers,
            sockets.connections,
            cast(VnfDetails, vnf.vendor),
            vnf.function,
            vnf.runtime,
            placed.host,
            uses=self.instances[placed.instance] if placed.instance else None,
            tenant_ports=tuple(sockets.all) if placed.instance else (),
            origin=vnf.origin,
        )

    def _held_instances(self, site: Site) -> Iterator[tuple[str, Member]]:
        for planned, held_by in self.instances.values():
            name, instance = self.instance_nodes[planned], self.plan.instances[planned]
            if held_by != self.service.name or instance.site != site.name:
                continue
            tenants = [
                self.service.vnfs[vnf]
                for vnf, placed in self.placement.vnfs.items()
                if placed.instance == planned
            ]
            image = next((vdu.image for vnf in tenants for vdu in vnf.vdus if vdu.image), None)
            size, host = instance.size, instance.host
            server = Server(
                name, name, size, size, instance.flavour, host, _zone(site, host), image
            )
            runtime = tenants[0].runtime
            yield planned, Member(name, size, (server,), {}, {}, instance.function, runtime, host)

    def _link(self, routed: RoutedLink, site: str) -> Link:
        network, ports = self.wiring.carriers[routed.source, routed.target]
        source, target = (
            End(node, place, ports.get(node) if place == site else None)
            for node, place in ((routed.source, routed.route[0]), (routed.target, routed.route[-1]))
        )
        gateway = None
        if source.place != target.place:
            names = {each.site: self.gateway_names[each.name] for each in routed.gateways}
            far = target.place if source.place == site else source.place
            gateway = Gateway(names[site], network, (Peer(far, names.get(far)),))
        limits = self.limits[routed.source, routed.target]
        return Link(
            source, target, network, routed, gateway, limits.max_latency_ms, limits.max_jitter_ms
        )

    def _spans(self, here: str) -> Iterator[Gateway]:
        for network, (name, sites) in self.spans.items():
            if here in sites:
                peers = tuple(Peer(site, name) for site in sites if site != here)
                yield Gateway(name, network, peers)

    def _networks(self, vnfs: Iterable[str], links: tuple[Link, ...]) -> dict[str, Network]:
        mbps = {port.network: 0.0 for name in vnfs for port in self.wiring.sockets[name].all}
        for link in links:
            mbps[link.network] += link.routed.mbps
        return {
            name: network._replace(mbps=mbps[name])
            for name, network in self.wiring.networks.items()
            if name in mbps
        }

    def _stretches(self, links: tuple[Link, ...]) -> Iterator[Stretch]:
        by_ends = {(link.source.node, link.target.node): link for link in links}
        for chain in self.service.chains:
            run: list[Link] = []
            for link in filter(None, map(by_ends.get, pairwise(chain.path))):
                run.append(link)
                if link.target.port is None:
                    yield Stretch(chain, tuple(run))
                    run = []
            if run:
                yield Stretch(chain, tuple(run))

    def _rules(self, site: Site) -> Iterator[Rule]:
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
                yield Rule(replace(rule, targets=targets), not site.describes(rule.scope))


def _zone(site: Site, host: str | None) -> str | None:
    return site.datacentre.hosts[host].zone if site.datacentre and host else None


def _vendor_flavour(vdu: Vdu, booked: Resources, site: Site) -> str | None:
    """The vendor's flavour name stands at a site that lists none, unless traffic outgrows it."""
    return None if site.flavours or booked.cpu > (vdu.cpu or 0.0) else vdu.flavour
