"""Assigns networks and ports to a service's links, identically for all of its sites."""

from collections.abc import Iterable, Mapping
from contextlib import suppress
from ipaddress import ip_network
from typing import Any, NamedTuple, cast

from nfv_placer.descriptors.vendor import NetworkDetails, PortDetails, VnfDetails
from nfv_placer.fragments.fragment import SiteNetwork, VnfPort
from nfv_placer.fragments.names import UniqueNames
from nfv_placer.model.service import Service, Vnf


class LinkAttachment(NamedTuple):
    """The network that carries a link, and the port of each end that is a VNF."""

    network: str
    ports: dict[str, str]


class PortSet:
    """One VNF's ports: the vendor's ports on each VDU, and those added to its first server."""

    def __init__(self, vnf: Vnf) -> None:
        self._vendor = cast(VnfDetails, vnf.vendor)
        details = self._vendor.get("vdus", {})
        self.by_vdu = {
            vdu.name: [
                _vendor_port(port, f"{vdu.name}_port_{index}")
                for index, port in enumerate(details.get(vdu.name, {}).get("ports", ()))
            ]
            for vdu in vnf.vdus
            if vdu.count
        }
        self.added: list[VnfPort] = []
        self.connections: dict[str, str] = {}
        self._names = UniqueNames(port.name for port in self.all)

    @property
    def all(self) -> list[VnfPort]:
        """The vendor's ports, then the added ones."""
        return [port for ports in (*self.by_vdu.values(), self.added) for port in ports]

    def join(self, network: str, attachment: str | None = None, *, for_link: bool = False) -> str:
        """Connect the VNF to a network, if it is not yet connected, and return the port's name.

        A link takes the vendor's next unused port before a new one is added.
        """
        port = next((port for port in self.all if port.network == network), None)
        if port is None and for_link:
            port = self._take_free(network)
        if port is None:
            port = VnfPort(self._names.claim(attachment or network), network)
            self.added.append(port)
        if attachment is not None or network not in self.connections.values():
            attachment = UniqueNames(self.connections).claim(attachment or self._exposed_as(port))
            self.connections[attachment] = network
        return port.name

    def _take_free(self, network: str) -> VnfPort | None:
        for ports in self.by_vdu.values():
            for index, port in enumerate(ports):
                if port.network is None and not port.management:
                    ports[index] = port._replace(network=network)
                    return ports[index]
        return None

    def _exposed_as(self, port: VnfPort) -> str:
        """The requirement under which a SOL001 VNFD exposes the port, or else the port's name."""
        offered = offered_ports(self._vendor)
        return next((name for name in offered if offered[name] == port.name), port.name)


def _vendor_port(details: PortDetails, default_name: str) -> VnfPort:
    stated: dict[str, Any] = {
        key: _frozen(value) for key, value in details.items() if key in VnfPort._fields
    }
    stated.update(name=details.get("name") or default_name, network=details.get("network"))
    return VnfPort(**stated)


def _frozen(value: object) -> object:
    return tuple(map(_frozen, value)) if isinstance(value, list) else value


def offered_ports(vendor: VnfDetails) -> dict[str, str]:
    """The connection point that each requirement of a SOL001 VNFD maps to."""
    written = _vnfd_section(vendor, "substitution_mappings").get("requirements") or {}
    return {
        str(requirement): str(mapped[0])
        for entry in (written if isinstance(written, list) else [written])
        if isinstance(entry, dict)
        for requirement, mapped in entry.items()
        if isinstance(mapped, list) and mapped
    }


class Connectivity:
    """A service's networks and ports. A link uses a network that its ends share, or a new one."""

    def __init__(self, service: Service, pairs: Iterable[tuple[str, str]], names: UniqueNames):
        self._service, self._names = service, names
        self._renamed: dict[tuple[str | None, str], str] = {}
        self.networks: dict[str, SiteNetwork] = {}
        self.port_sets = {name: PortSet(vnf) for name, vnf in service.vnfs.items()}
        self._join_described_networks(service)
        self._described = {
            name: list(port_sets.connections.values()) for name, port_sets in self.port_sets.items()
        }
        for name, joined in service.vendor.get("pnfs", {}).items():
            self._described[name] = [self._network(network) for network in joined]
        self.attachments = {pair: self._attach(*pair) for pair in pairs}

    def _join_described_networks(self, service: Service) -> None:
        public = {*service.vendor.get("networks", ()), *(each.name for each in service.networks)}
        for name, port_sets in self.port_sets.items():
            connections = service.vnfs[name].vendor.get("connections", {})
            outside = public | set(connections.values())
            for ports in port_sets.by_vdu.values():
                for index, port in enumerate(ports):
                    if port.network is not None:
                        inside = None if port.network in outside else name
                        ports[index] = port._replace(network=self._network(port.network, inside))
            for attachment, network in connections.items():
                port_sets.join(self._network(network), attachment)
            for port in port_sets.all:
                if port.network is not None and self.networks[port.network].inside is None:
                    port_sets.join(port.network)
        for shared in service.networks:
            network = self._network(shared.name)
            members = tuple(name for name in shared.members if name in self.port_sets)
            self.networks[network] = self.networks[network]._replace(shared_by=members)
            for name in members:
                self.port_sets[name].join(network)

    def _network(self, written: str, inside: str | None = None) -> str:
        if (inside, written) not in self._renamed:
            name = self._names.claim(written if inside is None else f"{inside}_{written}")
            self._renamed[inside, written] = name
            settings = _network_settings(self._service, written, inside)
            self.networks[name] = SiteNetwork(
                name, inside=inside, written=written, cidr=settings.get("cidr"), settings=settings
            )
        return self._renamed[inside, written]

    def _attach(self, source: str, target: str) -> LinkAttachment:
        ends = [name for name in (source, target) if name in self.port_sets]
        common = [
            network
            for network in self._described.get(source, ())
            if network in self._described.get(target, ())
        ]
        if common:
            network = min(common, key=self._rank)
        else:
            network = self._names.claim(f"{source}_to_{target}")
            self.networks[network] = SiteNetwork(network)
        return LinkAttachment(
            network, {name: self.port_sets[name].join(network, for_link=True) for name in ends}
        )

    def _rank(self, network: str) -> tuple[bool, int]:
        """A sort key that prefers non-management networks, and then those with few ports."""
        ports = [
            port for each in self.port_sets.values() for port in each.all if port.network == network
        ]
        return any(port.management for port in ports), len(ports)


def _network_settings(service: Service, network: str, inside: str | None) -> NetworkDetails:
    """The settings of a network `inside` a VNF, or of the service's, to which its VNFs may add."""
    if inside is None:
        vendors = [vnf.vendor for vnf in service.vnfs.values() if _joins(vnf, network)]
        vendors.append(service.vendor)
    else:
        vendors = [service.vnfs[inside].vendor]
    settings: NetworkDetails = {}
    for vendor in vendors:
        settings.update(vendor.get("network_settings", {}).get(network, {}))
    if cidr := _cidr_in(settings) or _written_cidr(service, network, inside):
        settings["cidr"] = cidr
    return settings


def _joins(vnf: Vnf, network: str) -> bool:
    ports = (port for vdu in vnf.vendor.get("vdus", {}).values() for port in vdu.get("ports", ()))
    return any(port.get("network") == network for port in ports)


def _written_cidr(service: Service, network: str, inside: str | None) -> str | None:
    """The range in the network's definition. A service that the first release stored needs this."""
    if inside is None:
        return _cidr_in(service.vendor.get("networks", {}).get(network))
    return _cidr_in(_vnfd_section(service.vnfs[inside].vendor, "node_templates").get(network))


def _vnfd_section(vendor: Mapping[str, Any], name: str) -> Any:
    return (vendor.get("vnfd", {}).get("topology_template") or {}).get(name) or {}


def _cidr_in(definition: Any) -> str | None:
    """The first valid `cidr` at any depth, because each dialect nests it differently."""
    if isinstance(definition, Mapping):
        if isinstance(definition.get("cidr"), str):
            with suppress(ValueError):
                return str(ip_network(definition["cidr"], strict=False))
        definition = list(definition.values())
    if isinstance(definition, list | tuple):
        return next(filter(None, map(_cidr_in, definition)), None)
    return None
