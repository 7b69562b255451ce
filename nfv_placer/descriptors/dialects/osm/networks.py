"""Translates the settings of OSM's virtual links: existing networks, IP profiles and protocols."""

from collections.abc import Iterable
from ipaddress import ip_address, ip_network

from nfv_placer.descriptors.common import non_empty, scalar_text
from nfv_placer.descriptors.dialects.addresses import Ignore, address
from nfv_placer.descriptors.dialects.osm.common import by_id
from nfv_placer.descriptors.vendor import NetworkDetails, PortDetails
from nfv_placer.documents import Table

_EXISTING = ("vim-network-id", "vim-network-name")


def ip_profile_of(ignore: Ignore, descriptor: Table, link: Table) -> Table:
    """The parameters of the legacy IP profile that a link refers to; empty if there is none."""
    if not (name := link.text("ip-profile-ref", None)):
        return Table()
    profiles = by_id(descriptor, "ip-profiles", "name")
    if name not in profiles:
        ignore(link.origin_of("ip-profile-ref"), f"there is no IP profile '{name}' to apply")
    return profiles.get(name, Table()).table("ip-profile-params")


def link_settings(ignore: Ignore, link: Table, ip_profile: Table, profile: Table) -> NetworkDetails:
    """The settings in a link, in its IP profile, and in its SOL006 `virtual-link-profile`."""
    provider = link.table("provider-network")
    segment = "segmentation_id" if "segmentation_id" in provider else "segmentation-id"
    kind = provider.text("network-type", "") or provider.text("overlay-type", "")
    settings: NetworkDetails = non_empty(
        existing=next(filter(None, (scalar_text(link, key) for key in _EXISTING)), None),
        existing_by_account={
            account: names.text(account)
            for key in reversed(_EXISTING)
            if isinstance(names := link.get(key), Table)
            for account in names
        },
        physical_network=provider.text("physical-network", None),
        segmentation_id=provider.integer(segment, None),
        network_type=kind.lower(),
    )
    settings |= _ip_profile_settings(ignore, ip_profile)
    for protocol in profile.sequence("virtual-link-protocol-data").tables():
        settings |= _protocol_settings(ignore, protocol)
    return settings


def add_security_groups(
    ports: Iterable[PortDetails], network: str, ip_profile: Table, profile: Table
) -> None:
    """Give the ports on a network the security group that its settings name."""
    protocols = profile.sequence("virtual-link-protocol-data").tables()
    holders = ip_profile, *(each.table("l3-protocol-data") for each in protocols)
    if groups := [name for each in holders if (name := each.text("security-group", None))]:
        for port in ports:
            if port.get("network") == network:
                port["security_groups"] = groups


def _ip_profile_settings(ignore: Ignore, given: Table) -> NetworkDetails:
    dhcp = given.table("dhcp-params")
    servers = (address(ignore, each, "address") for each in given.sequence("dns-server").tables())
    settings: NetworkDetails = non_empty(
        cidr=address(ignore, given, "subnet-address", "an address range"),
        gateway_ip=address(ignore, given, "gateway-address"),
        dns_servers=list(filter(None, servers)),
    )
    if (enabled := dhcp.flag("enabled", None)) is not None:
        settings["dhcp"] = enabled
    if start := address(ignore, dhcp, "start-address"):
        if end := _pool_end(start, dhcp.integer("count", 0), settings.get("cidr")):
            settings["allocation_pools"] = [[start, end]]
        else:
            text = f"the DHCP range from {start} is not applied: it is not in a stated subnet"
            ignore(dhcp.origin_of("start-address"), text)
    return settings


def _pool_end(start: str, count: int, cidr: str | None) -> str | None:
    """The last of `count` addresses, or of the subnet if that ends first or there is no count."""
    first = ip_address(start)
    if cidr is None or first not in (subnet := ip_network(cidr, strict=False)):
        return None
    room = max(int(subnet[-1]) - int(first), 1)
    return str(first + (min(count or room, room) - 1))


def _protocol_settings(ignore: Ignore, protocol: Table) -> NetworkDetails:
    l2, l3 = protocol.table("l2-protocol-data"), protocol.table("l3-protocol-data")
    settings: NetworkDetails = non_empty(
        network_type=l2.text("network-type", "").lower(),
        mtu=l2.integer("mtu", None),
        segmentation_id=l2.integer("segmentation-id", None),
        cidr=address(ignore, l3, "cidr", "an address range"),
        gateway_ip=address(ignore, l3, "gateway-ip"),
        allocation_pools=_pools(ignore, l3),
    )
    if (enabled := l3.flag("dhcp-enabled", None)) is not None:
        settings["dhcp"] = enabled
    return settings


def _pools(ignore: Ignore, l3: Table) -> list[list[str]]:
    """Each range is written as `FIRST-LAST`, or as a mapping of its two ends."""
    listed, pools = l3.sequence("ip-allocation-pools"), []
    keys = "start-ip-address", "end-ip-address"
    for index, entry in enumerate(listed):
        origin = listed.origin_of(index)
        if not isinstance(entry, Table):
            entry = Table(zip(keys, listed.text(index).split("-", 1), strict=False), origin)
        if len(ends := [end for key in keys if (end := address(ignore, entry, key))]) == 2:
            pools.append(ends)
        else:
            ignore(origin, "an allocation pool is not applied: it needs a first and a last address")
    return pools
