"""Networks, ports and floating IPs."""

from ipaddress import ip_network
from itertools import chain
from typing import Any

from nfv_placer.fragments import settings
from nfv_placer.fragments.fragment import End, Gateway, Port
from nfv_placer.fragments.writers.heat.draft import Draft, ref

_ADDRESSES = ip_network("10.128.0.0/9")


class Networks:
    """Creates each network before its first port, unless the cloud already has it."""

    def __init__(self, draft: Draft) -> None:
        self._draft = draft
        fragment, options = draft.fragment, draft.options
        self.existing = settings.existing_networks(
            fragment, options.transit_network, options.networks
        )
        self._cidrs = {name: each.cidr for name, each in fragment.networks.items() if each.cidr}
        written = list(map(ip_network, self._cidrs.values()))
        # Neutron lets networks overlap, so the ranges that collide with a vendor's are only last.
        self._ranges = chain(
            (
                each
                for each in _ADDRESSES.subnets(new_prefix=24)
                if not any(map(each.overlaps, written))
            ),
            _ADDRESSES.subnets(new_prefix=24),
        )
        self._carrying = {link.network for link in fragment.links}
        self._routed = {
            port.network
            for member in fragment.members.values()
            for server in member.servers
            for port in fragment.ports_of(member, server)
            if port.floating_ip and options.external_network
        }
        # The net and subnet of each network; under None, those for ports that join nothing.
        self._created: dict[str | None, tuple[str, str]] = {}
        self._interfaces: dict[str | None, str] = {}
        self._router: str | None = None
        # The resources of a VNF's port, one for each replica, and the ports on each network.
        self._by_port: dict[tuple[str, str], list[str]] = {}
        self._by_network: dict[str | None, list[str]] = {}

    def add_port(self, vnf: str, server: str, port: Port) -> str:
        if port.network is None and port.name in self._draft.options.networks:
            port = port._replace(network=f"port:{port.name}")
            self.existing[f"port:{port.name}"] = self._draft.options.networks[port.name]
        resource = self.add_loose_port((vnf, server, port.name), port.network)
        self._by_port.setdefault((vnf, port.name), []).append(resource)
        self._by_network.setdefault(port.network, []).append(resource)
        if port.floating_ip:
            self._add_floating_ip(vnf, resource, port)
        return resource

    def add_loose_port(self, name: tuple[str, ...], network: str | None) -> str:
        properties = {"name": self._draft.label(*name), **self._attachment(network)}
        return self._draft.add(f"{'_'.join(dict.fromkeys(name))}_port", "Neutron::Port", properties)

    def ports_at(self, end: End) -> list[str]:
        return self._by_port.get((end.node, end.port or ""), [])

    def gateway_ports(self, gateway: Gateway) -> list[str]:
        for link in self._draft.fragment.links:
            if link.gateway == gateway:
                return self.ports_at(link.source) + self.ports_at(link.target)
        return self._by_network.get(gateway.network, [])

    def _attachment(self, network: str | None) -> dict[str, Any]:
        if network is not None and network in self.existing:
            purpose = "The network that reaches the other sites"
            name = self.existing[network]
            return {
                "network": name or self._draft.ask("transit_network", purpose, "neutron.network")
            }
        if network not in self._created:
            self._created[network] = self._create(network)
        net, subnet = self._created[network]
        return {"network": ref(net), "fixed_ips": [{"subnet": ref(subnet)}]}

    def _create(self, network: str | None) -> tuple[str, str]:
        draft, name = self._draft, network or "unconnected"
        properties: dict[str, Any] = {"name": draft.label(name)}
        if network in self._carrying and not draft.options.port_security:
            properties["port_security_enabled"] = False
        net = draft.add(f"{name}_net", "Neutron::Net", properties)
        cidr = self._cidrs.get(network or "") or str(next(self._ranges))
        properties = {
            "name": draft.label(name),
            "network": ref(net),
            "ip_version": ip_network(cidr).version,
            "cidr": cidr,
        }
        if network not in self._routed:
            # Otherwise DHCP gives a server a default route on each port, most leading nowhere.
            properties["gateway_ip"] = None
        return net, draft.add(f"{name}_subnet", "Neutron::Subnet", properties)

    def _add_floating_ip(self, vnf: str, resource: str, port: Port) -> None:
        draft = self._draft
        if draft.options.external_network is None:
            site = draft.fragment.site.name
            draft.caveats.append(f"{vnf} gets no floating IP; set vim.external_network at {site}")
            return
        properties = {"floating_network": draft.options.external_network, "port_id": ref(resource)}
        # Open Baton's "random" asks for any address.
        if port.floating_ip and port.floating_ip[0].isdigit():
            properties["floating_ip_address"] = port.floating_ip
        after = [self._interface(port.network)] if port.network in self._created else []
        draft.add(f"{resource}_floating_ip", "Neutron::FloatingIP", properties, after)

    def _interface(self, network: str | None) -> str:
        draft = self._draft
        if self._router is None:
            uplink = {"network": draft.options.external_network}
            properties = {"name": draft.label("router"), "external_gateway_info": uplink}
            self._router = draft.add("router", "Neutron::Router", properties)
        if network not in self._interfaces:
            _, subnet = self._created[network]
            joined = {"router": ref(self._router), "subnet": ref(subnet)}
            self._interfaces[network] = draft.add(
                f"{subnet}_interface", "Neutron::RouterInterface", joined
            )
        return self._interfaces[network]
