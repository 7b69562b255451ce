"""The networks and ports that carry a service's links, the same from every site's view."""

from collections.abc import Iterable
from typing import NamedTuple, cast

from nfv_placer.descriptors.vendor import VnfDetails
from nfv_placer.fragments.addresses import written_cidr
from nfv_placer.fragments.fragment import Network, Port
from nfv_placer.fragments.names import Namespace
from nfv_placer.model.service import Service, Vnf


class Carrier(NamedTuple):
    """A link's network, and the port on it of each end that is a VNF."""

    network: str
    ports: dict[str, str]


class Sockets:
    """One VNF's ports: the vendor's on each VDU, and those added to its first server."""

    def __init__(self, vnf: Vnf) -> None:
        self._vendor = cast(VnfDetails, vnf.vendor)
        details = self._vendor.get("vdus", {})
        self.by_vdu = {
            vdu.name: [
                Port(
                    port.get("name") or f"{vdu.name}_port_{index}",
                    port.get("network"),
                    port.get("management", False),
                    port.get("floating_ip"),
                )
                for index, port in enumerate(details.get(vdu.name, {}).get("ports", ()))
            ]
            for vdu in vnf.vdus
            if vdu.count
        }
        self.added: list[Port] = []
        self.connections: dict[str, str] = {}
        self._names = Namespace(port.name for port in self.all)

    @property
    def all(self) -> list[Port]:
        return [port for ports in (*self.by_vdu.values(), self.added) for port in ports]

    def join(self, network: str, attachment: str | None = None, *, for_link: bool = False) -> str:
        """The port on a network. A link takes the vendor's next free port before a new one."""
        port = next((port for port in self.all if port.network == network), None)
        if port is None and for_link:
            port = self._take_free(network)
        if port is None:
            port = Port(self._names.claim(attachment or network), network)
            self.added.append(port)
        if attachment is not None or network not in self.connections.values():
            attachment = Namespace(self.connections).claim(attachment or self._exposed_as(port))
            self.connections[attachment] = network
        return port.name

    def _take_free(self, network: str) -> Port | None:
        for ports in self.by_vdu.values():
            for index, port in enumerate(ports):
                if port.network is None and not port.management:
                    ports[index] = port._replace(network=network)
                    return ports[index]
        return None

    def _exposed_as(self, port: Port) -> str:
        """The requirement under which a SOL001 VNFD offers this port, else the port's name."""
        offered = offered_ports(self._vendor)
        return next((name for name in offered if offered[name] == port.name), port.name)


def offered_ports(vendor: VnfDetails) -> dict[str, str]:
    """The connection point behind each requirement of a SOL001 VNFD."""
    topology = vendor.get("vnfd", {}).get("topology_template") or {}
    written = (topology.get("substitution_mappings") or {}).get("requirements") or {}
    return {
        str(requirement): str(mapped[0])
        for entry in (written if isinstance(written, list) else [written])
        if isinstance(entry, dict)
        for requirement, mapped in entry.items()
        if isinstance(mapped, list) and mapped
    }


class Wiring:
    """A link rides on a network that its ends already share; otherwise it gets its own."""

    def __init__(self, service: Service, pairs: Iterable[tuple[str, str]], names: Namespace):
        self._service, self._names = service, names
        self._renamed: dict[tuple[str | None, str], str] = {}
        self.networks: dict[str, Network] = {}
        self.sockets = {name: Sockets(vnf) for name, vnf in service.vnfs.items()}
        self._join_described_networks(service)
        self._described = {
            name: list(sockets.connections.values()) for name, sockets in self.sockets.items()
        }
        for name, joined in service.vendor.get("pnfs", {}).items():
            self._described[name] = [self._network(network) for network in joined]
        self.carriers = {pair: self._carry(*pair) for pair in pairs}

    def _join_described_networks(self, service: Service) -> None:
        public = {
            *service.vendor.get("networks", ()),
            *(network.name for network in service.networks),
        }
        for name, sockets in self.sockets.items():
            connections = service.vnfs[name].vendor.get("connections", {})
            outside = public | set(connections.values())
            for ports in sockets.by_vdu.values():
                for index, port in enumerate(ports):
                    if port.network is not None:
                        inside = None if port.network in outside else name
                        ports[index] = port._replace(network=self._network(port.network, inside))
            for attachment, network in connections.items():
                sockets.join(self._network(network), attachment)
            for port in sockets.all:
                if port.network is not None and self.networks[port.network].inside is None:
                    sockets.join(port.network)
        for shared in service.networks:
            network = self._network(shared.name)
            members = tuple(name for name in shared.members if name in self.sockets)
            self.networks[network] = self.networks[network]._replace(shared_by=members)
            for name in members:
                self.sockets[name].join(network)

    def _network(self, written: str, inside: str | None = None) -> str:
        if (inside, written) not in self._renamed:
            name = self._names.claim(written if inside is None else f"{inside}_{written}")
            self._renamed[inside, written] = name
            cidr = written_cidr(self._service, written, inside)
            self.networks[name] = Network(name, inside=inside, written=written, cidr=cidr)
        return self._renamed[inside, written]

    def _carry(self, source: str, target: str) -> Carrier:
        ends = [name for name in (source, target) if name in self.sockets]
        common = [
            network
            for network in self._described.get(source, ())
            if network in self._described.get(target, ())
        ]
        if common:
            network = min(common, key=self._generality)
        else:
            network = self._names.claim(f"{source}_to_{target}")
            self.networks[network] = Network(network)
        return Carrier(
            network, {name: self.sockets[name].join(network, for_link=True) for name in ends}
        )

    def _generality(self, network: str) -> tuple[bool, int]:
        """Traffic avoids management networks, and then those with many members."""
        ports = [
            port for each in self.sockets.values() for port in each.all if port.network == network
        ]
        return any(port.management for port in ports), len(ports)
