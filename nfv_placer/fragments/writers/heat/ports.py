"""The ports of a template, with their addresses, packet filters and floating IPs."""

from typing import Any

from nfv_placer.fragments.fragment import LinkEnd, SiteGateway, VnfPort
from nfv_placer.fragments.serialisation import non_empty
from nfv_placer.fragments.writers.heat.neutron import NetworkBuilder
from nfv_placer.fragments.writers.heat.template import HeatTemplate, ref
from nfv_placer.model.formatting import format_list


class PortBuilder:
    """Adds ports, each after its network."""

    def __init__(self, template: HeatTemplate) -> None:
        self._template = template
        self.networks = NetworkBuilder(template)
        links = template.fragment.links
        self._linked = {
            (end.node, end.port) for each in links for end in (each.source, each.target)
        }
        self._open_group: str | None = None
        # Port resources by VNF and port name (one per replica), and by network.
        self._by_port: dict[tuple[str, str], list[str]] = {}
        self._by_network: dict[str | None, list[str]] = {}

    def add_port(self, vnf: str, server: str, port: VnfPort, replica: int = 0) -> str:
        """Add the port of a VDU's nth server with its floating IP. Return the resource's name."""
        template = self._template
        if port.network is None and port.name in template.options.networks:
            port = port._replace(network=f"port:{port.name}")
            self.networks.existing[f"port:{port.name}"] = template.options.networks[port.name]
        subject = f"the port {port.name} of {vnf}"
        port = self._for_replica(subject, port, replica)
        pool = self._pool(vnf, subject, port)
        properties = self._filters(subject, port, (vnf, port.name) in self._linked, bool(pool))
        if port.mac_address:
            properties["mac_address"] = port.mac_address
        if port.vnic_type not in (None, "normal"):
            properties["binding:vnic_type"] = port.vnic_type
        addresses = []
        for address in port.ip_addresses:
            if fault := self.networks.address_fault(port.network, address):
                template.caveats.append(f"{subject} does not get the address {address}: {fault}")
            else:
                addresses.append(address)
        resource = self.create_port(
            (vnf, server, port.name), port.network, *addresses, **properties
        )
        self._by_port.setdefault((vnf, port.name), []).append(resource)
        if pool:
            self._add_floating_ip(resource, port, pool)
        self._by_network.setdefault(port.network, []).append(resource)
        return resource

    def create_port(
        self, name: tuple[str, ...], network: str | None, *addresses: str, **more: Any
    ) -> str:
        """Add a port that need not belong to a server, and return the resource's name."""
        attachment = self.networks.attachment(network, list(addresses))
        properties = {"name": self._template.label(*name), **attachment, **more}
        return self._template.add(
            f"{'_'.join(dict.fromkeys(name))}_port", "Neutron::Port", properties
        )

    def put_fixed_addresses_first(self) -> None:
        """Make the other ports of each network wait, because Neutron could give them those."""
        resources = self._template.resources
        for ports in self._by_network.values():
            fixed = [name for name in ports if fixed_addresses(resources[name]["properties"])]
            for name in ports:
                if fixed and name not in fixed:
                    resources[name]["depends_on"] = fixed

    def ports_at(self, end: LinkEnd) -> list[str]:
        """The port resources at one end of a link, one per replica."""
        return self._by_port.get((end.node, end.port or ""), [])

    def gateway_ports(self, gateway: SiteGateway) -> list[str]:
        """The port resources whose traffic passes through a gateway."""
        for link in self._template.fragment.links:
            if link.gateway == gateway:
                return self.ports_at(link.source) + self.ports_at(link.target)
        return self._by_network.get(gateway.network, [])

    def _for_replica(self, subject: str, port: VnfPort, replica: int) -> VnfPort:
        """The port with the addresses of one server. No two servers can have the same address."""
        if replica < len(port.addresses_by_server):
            port = port._replace(ip_addresses=port.addresses_by_server[replica])
        if not replica:
            return port
        shared = () if port.addresses_by_server else port.ip_addresses
        floating = _floating_address(port)
        if unique := list(filter(None, (*shared, port.mac_address, floating))):
            self._template.caveats.append(
                f"{subject} has {format_list(unique)} only on the first of its servers"
            )
        return port._replace(
            ip_addresses=port.ip_addresses if replica < len(port.addresses_by_server) else (),
            mac_address=None,
            floating_ip=port.floating_ip and "random",
        )

    def _pool(self, vnf: str, subject: str, port: VnfPort) -> str | None:
        """The external network of the port's floating IP; None if it gets none."""
        template = self._template
        pool = template.options.pool_of(port)
        if port.floating_ip and pool is None:
            advice = f"set vim.external_network at {template.fragment.site.name}"
            template.caveats.append(f"{vnf} gets no floating IP; {advice}")
        uplink = self.networks.uplinks.get(port.network)
        if pool and pool != uplink and port.network not in self.networks.existing:
            cause = f"its network's router leads to {uplink}"
            template.caveats.append(f"{subject} gets no floating IP from {pool}: {cause}")
            return None
        return pool

    def _filters(self, subject: str, port: VnfPort, linked: bool, public: bool) -> dict[str, Any]:
        """Port security, security groups and allowed address pairs.

        The vendor's word comes first. Otherwise a port that carries a link is not filtered, because
        Neutron would drop what the VNF forwards and what other sites send.
        """
        options, caveats = self._template.options, self._template.caveats
        existing = self.networks.existing
        groups: list[Any] = list(port.security_groups or (options.security_groups * public))
        default = self.networks.is_filtered(port.network)
        stated = port.port_security
        if stated is None and (groups or port.allowed_addresses):
            stated = True
        if stated is None:
            stated = self.networks.settings(port.network).get("port_security")
        forwards = linked and not options.port_security
        # A public port does not lose the filter that its network gives it.
        filtered = default and (public or not forwards) if stated is None else stated
        if default and not filtered and existing.get(port.network or "") in options.others_networks:
            caveats.append(
                f"{subject} admits all traffic, but Neutron drops what it forwards: only an admin "
                f"or the owner of {existing[port.network or '']} may turn port security off"
            )
            filtered, groups = True, [ref(self._admit_all())]
        elif filtered and forwards and not port.allowed_addresses:
            caveats.append(f"{subject} has port security, so Neutron drops what it forwards")
        if public and not (filtered and groups):
            state = "only the default security group" if filtered else "no packet filter"
            advice = f"; set vim.security_groups at {self._template.fragment.site.name}"
            caveats.append(
                f"{subject} has a floating IP and {state}{advice * (stated is not False)}"
            )
        if not filtered:
            if port.security_groups:
                caveats.append(f"{subject} has port security off, so it gets no security_groups")
            return {"port_security_enabled": False} if default or stated is False else {}
        return non_empty(
            port_security_enabled=None if default else True,
            security_groups=groups,
            allowed_address_pairs=[{"ip_address": each} for each in port.allowed_addresses],
        )

    def _admit_all(self) -> str:
        if self._open_group is None:
            rules = [{"direction": "ingress", "ethertype": each} for each in ("IPv4", "IPv6")]
            properties = {"name": self._template.label("links"), "rules": rules}
            self._open_group = self._template.add("links", "Neutron::SecurityGroup", properties)
        return self._open_group

    def _add_floating_ip(self, resource: str, port: VnfPort, pool: str) -> None:
        template = self._template
        properties = non_empty(
            floating_network=pool,
            port_id=ref(resource),
            floating_ip_address=_floating_address(port),
        )
        if pool != template.options.external_network:
            template.distinctions[resource] = {"pool": pool}
        is_new = port.network not in self.networks.existing
        after = [self.networks.interface(port.network)] if is_new else []
        template.add(f"{resource}_floating_ip", "Neutron::FloatingIP", properties, after)


def fixed_addresses(port: dict[str, Any]) -> list[str]:
    """The IP addresses that a port's properties ask for."""
    return [each["ip_address"] for each in port.get("fixed_ips", ()) if "ip_address" in each]


def _floating_address(port: VnfPort) -> str | None:
    # Open Baton's "random" asks for any address.
    return port.floating_ip if port.floating_ip and port.floating_ip[0].isdigit() else None
