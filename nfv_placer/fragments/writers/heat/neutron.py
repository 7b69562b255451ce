"""The networks of a template, with their subnets and the routers that floating IPs need."""

from contextlib import suppress
from functools import partial
from ipaddress import ip_address, ip_network
from itertools import chain
from typing import Any

from nfv_placer.descriptors.vendor import NetworkDetails
from nfv_placer.fragments import settings
from nfv_placer.fragments.carried import stated_keys
from nfv_placer.fragments.fragment import VnfPort
from nfv_placer.fragments.serialisation import non_empty
from nfv_placer.fragments.writers.heat.template import HeatTemplate, ref
from nfv_placer.model.formatting import format_list

_ADDRESS_POOL = ip_network("10.128.0.0/9")
_PROVIDER_KEYS = ("network_type", "physical_network", "segmentation_id")


class NetworkBuilder:
    """Adds each network when it is first needed, unless it already exists.

    A network is named by its key in `Fragment.networks`. None is the one for unconnected ports.
    """

    def __init__(self, template: HeatTemplate) -> None:
        self._template = template
        fragment, options = template.fragment, template.options
        self.existing = settings.existing_networks(
            fragment, options.transit_network, options.networks
        )
        # The networks that become the transit network only because they leave the site.
        named = settings.existing_networks(fragment, None, options.networks)
        self._transit = {name for name, existing in named.items() if existing is None}
        ports = [port for each in fragment.servers for port in fragment.ports_of(*each)]
        ports += [port for vnf in fragment.vnfs.values() for port in vnf.tenant_ports]
        self._cidrs = {
            name: cidr
            for name in (*fragment.networks, None)
            if (cidr := _stated_range(self.settings(name), [p for p in ports if p.network == name]))
        }
        template.stated_ranges = set(self._cidrs.values())
        written = list(map(ip_network, self._cidrs.values()))
        # Ranges that overlap a vendor's are a last resort. Neutron allows the overlap.
        subnets = partial(_ADDRESS_POOL.subnets, new_prefix=24)
        self._ranges = chain((s for s in subnets() if not any(map(s.overlaps, written))), subnets())
        self._carrying = {link.network for link in fragment.links}
        # A subnet has one gateway, so its first floating IP decides the external network.
        self.uplinks = {
            port.network: pool for port in reversed(ports) if (pool := options.pool_of(port))
        }
        # The net and subnet resources of each network.
        self._created: dict[str | None, tuple[str, str]] = {}
        self._interfaces: dict[str | None, str] = {}
        self._routers: dict[str, str] = {}

    def settings(self, network: str | None) -> NetworkDetails:
        """What the vendor states about a network."""
        known = self._template.fragment.networks.get(network or "")
        return known.settings if known else {}

    def is_filtered(self, network: str | None) -> bool:
        """Whether a network's ports have port security by default. An existing one normally has."""
        if network in self.existing:
            return True
        default = network not in self._carrying or self._template.options.port_security
        return self.settings(network).get("port_security", default)

    def address_fault(self, network: str | None, address: str) -> str | None:
        """Why a port of the network cannot have that fixed address; None if it can."""
        if _range_around(address) is None:
            return "it is no IP address"
        if network in self._transit:
            return f"{network} leaves the site, so the port is on the transit network"
        if network in self.existing or ip_address(address) in ip_network(self._cidrs[network]):
            return None
        return f"it is outside {self._cidrs[network]}"

    def attachment(self, network: str | None, addresses: list[str]) -> dict[str, Any]:
        """The properties that put a port on a network, with these fixed addresses."""
        fixed: list[dict[str, Any]] = [{"ip_address": address} for address in addresses]
        if network is not None and network in self.existing:
            self._report_unapplied(network)
            description = "The network that reaches the other sites"
            name = self.existing[network] or self._template.parameter(
                "transit_network", description, "neutron.network"
            )
            return non_empty(network=name, fixed_ips=fixed)
        if network not in self._created:
            self._created[network] = self._create(network)
        net, subnet = self._created[network]
        return {
            "network": ref(net),
            "fixed_ips": [{"subnet": ref(subnet)} | each for each in fixed or [{}]],
        }

    def interface(self, network: str | None) -> str:
        """The resource that connects a new network to the router of its external network."""
        template, pool = self._template, self.uplinks[network]
        if pool not in self._routers:
            uplink = {"network": pool}
            properties = {"name": template.label("router"), "external_gateway_info": uplink}
            self._routers[pool] = template.add("router", "Neutron::Router", properties)
        if network not in self._interfaces:
            _, subnet = self._created[network]
            joined = {"router": ref(self._routers[pool]), "subnet": ref(subnet)}
            self._interfaces[network] = template.add(
                f"{subnet}_interface", "Neutron::RouterInterface", joined
            )
        return self._interfaces[network]

    def _report_unapplied(self, network: str) -> None:
        lost = set(stated_keys(self.settings(network))) - {"existing", "port_security"}
        if lost:
            names = format_list(sorted(lost), len(lost))
            self._template.caveats.append(
                f"{network} is an existing network here, so the descriptor cannot set its {names}"
            )

    def _create(self, network: str | None) -> tuple[str, str]:
        template, name, stated = self._template, network or "unconnected", self.settings(network)
        properties = non_empty(
            name=template.label(name),
            port_security_enabled=None if self.is_filtered(network) else False,
            value_specs=non_empty(mtu=stated.get("mtu"), **self._provider(name, stated)),
        )
        net = template.add(f"{name}_net", "Neutron::Net", properties)
        cidr = self._cidrs.get(network) or str(next(self._ranges))
        addressing = non_empty(
            gateway_ip=stated.get("gateway_ip"),
            enable_dhcp=None if stated.get("dhcp", True) else False,
            dns_nameservers=stated.get("dns_servers"),
            allocation_pools=[
                {"start": first, "end": last} for first, last in stated.get("allocation_pools", ())
            ],
        )
        properties = {
            "name": template.label(name),
            "network": ref(net),
            "ip_version": ip_network(cidr).version,
            "cidr": cidr,
            # With a gateway, DHCP would give a server a useless default route on each port.
            **({} if network in self.uplinks else {"gateway_ip": None}),
            **addressing,
        }
        if self.uplinks.get(network) not in (None, template.options.external_network):
            addressing["uplink"] = self.uplinks[network]
        if addressing:
            template.distinctions[net] = addressing
        return net, template.add(f"{name}_subnet", "Neutron::Subnet", properties)

    def _provider(self, name: str, stated: NetworkDetails) -> dict[str, Any]:
        """The attributes that map a network to the physical one, which only an admin may set."""
        asked = non_empty(**{key: stated.get(key) for key in _PROVIDER_KEYS})
        if asked and not self._template.options.provider_networks:
            self._template.caveats.append(
                f"the network {name} gets no {format_list(asked)} without the admin role; "
                "have it created, and name it in vim.networks"
            )
            return {}
        return {f"provider:{key}": value for key, value in asked.items()}


def _stated_range(stated: NetworkDetails, ports: list[VnfPort]) -> str | None:
    """The vendor's range, or else one around the first address that the vendor states."""
    addresses = chain(
        [stated.get("gateway_ip", "")],
        *stated.get("allocation_pools", ()),
        *(chain(port.ip_addresses, *port.addresses_by_server) for port in ports),
    )
    return stated.get("cidr") or next(filter(None, map(_range_around, addresses)), None)


def _range_around(address: str) -> str | None:
    with suppress(ValueError):
        prefix = 24 if ip_address(address).version == 4 else 64
        return str(ip_network((address, prefix), strict=False))
    return None
