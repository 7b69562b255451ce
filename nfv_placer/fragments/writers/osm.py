"""Writes a service's placement as the config of `osm ns-create`, for use with its original NSD.

For a slice it is the config of `osm nsi-create`. The parameters that the user gave are kept.
"""

from collections.abc import Collection, Iterator, Sequence
from ipaddress import ip_address, ip_network
from typing import Any

from nfv_placer.descriptors.dialects.osm.config import combined, subnets_of, without_accounts
from nfv_placer.descriptors.vendor import NetworkDetails, PortDetails
from nfv_placer.fragments import notices, settings
from nfv_placer.fragments.carried import EVERYTHING
from nfv_placer.fragments.fragment import Fragment, MemberVnf
from nfv_placer.fragments.serialisation import as_yaml, non_empty
from nfv_placer.fragments.writers import ServiceWriter
from nfv_placer.model.formatting import format_list

# What the parameters can hold of another dialect's settings.
_IN_PARAMETERS = (
    *("port.ip_addresses", "port.mac_address", "port.floating_ip"),
    *("network.existing", "network.cidr", "network.gateway_ip", "network.dns_servers"),
    *("network.dhcp", "network.allocation_pools"),
    *("network.physical_network", "network.segmentation_id", "network.network_type"),
)
Entry = dict[str, Any]


def _is_from_osm(fragment: Fragment) -> bool:
    """Whether OSM has the service's settings already, in its descriptors and its parameters."""
    return any(vnf.vendor.get("dialect", "").startswith("osm") for vnf in fragment.vnfs.values())


def _carries(fragment: Fragment, member: MemberVnf | None) -> Collection[str]:
    return EVERYTHING if _is_from_osm(fragment) else _IN_PARAMETERS


def _render(fragments: Sequence[Fragment]) -> bytes:
    vendor = fragments[0].vendor
    given, subnets = without_accounts(vendor.get("osm_config", {})), subnets_of(vendor)
    parts = [given]
    unnamed = False
    for fragment in fragments:
        missing = list(notices.missing_transit(fragment, settings.networks_of(fragment)))
        unnamed |= bool(missing)
        notices.warn(fragment.name, [*missing, *_caveats(fragment)])
        for vnf in fragment.vnfs.values():
            member = {"member-vnf-index": vnf.name, **_member(fragment, vnf)}
            if "member_index" in vnf.vendor or not subnets:
                parts.append(_scoped(subnets, "vnf", "member-vnf-index", member))
    parts += [_scoped(subnets, "vld", "name", link) for link in _links(fragments)]
    config = combined(parts)
    # If all networks between the sites exist, no WAN infrastructure manager (WIM) is needed.
    if len(fragments) > 1 and not (unnamed or subnets or "wimAccountId" in config):
        config.setdefault("wim_account", False)
    return as_yaml(config)


def _scoped(subnets: list[str], listing: str, key: str, entry: Entry) -> Entry:
    """Parameters that hold only this entry. In a slice, its name says which subnet it is in."""
    if not subnets:
        return {listing: [entry]}
    name = entry[key]
    subnet = max((each for each in subnets if name.startswith(f"{each}.")), key=len, default=None)
    if subnet is None:
        return {f"netslice-{listing}": [entry]}
    inner = entry | {key: name.removeprefix(f"{subnet}.")}
    return {"netslice-subnet": [{"id": subnet, listing: [inner]}]}


def _member(fragment: Fragment, vnf: MemberVnf) -> Entry:
    entry: Entry = {"vim_account": settings.site_alias(fragment.site, "vim_account")}
    if not subnets_of(fragment.vendor):
        entry["member-vnf-index"] = vnf.vendor.get("member_index", vnf.name)
    existing, is_from_osm = settings.networks_of(fragment), "osm" in vnf.vendor.get("dialect", "")
    links = []
    for name, network in fragment.networks.items():
        if network.inside == vnf.name and network.written:
            stated = {} if is_from_osm else _link_settings(network.settings)
            if not is_from_osm or existing.get(name) != network.settings.get("existing"):
                stated |= non_empty(**{"vim-network-name": existing.get(name)})
            links += [{"name": network.written, **stated}] if stated else []
    vdus = [
        {"id": name, "interface": interfaces}
        for name in (() if is_from_osm else vnf.vdus)
        if (interfaces := list(_interfaces(vnf.vendor_vdu(name).get("ports", []))))
    ]
    return entry | non_empty(**{"vdu": vdus, "internal-vld": links})


def _interfaces(ports: list[PortDetails]) -> Iterator[Entry]:
    for port in ports:
        stated = {
            "ip-address": next(iter(port.get("ip_addresses", ())), None),
            "mac-address": port.get("mac_address"),
            "floating-ip-required": bool(port.get("floating_ip")) or None,
        }
        if stated := non_empty(**stated):
            yield {"name": port["name"], **stated}


def _links(fragments: Sequence[Fragment]) -> Iterator[Entry]:
    """The service's links that need parameters. OSM refuses a name that is not in the NSD."""
    links: dict[str, Entry] = {}
    # By network, then by VIM account.
    names: dict[str, dict[str, str]] = {}
    renamed = set()
    for fragment in fragments:
        account = settings.site_alias(fragment.site, "vim_account")
        existing, is_from_osm = settings.networks_of(fragment), _is_from_osm(fragment)
        for name, network in fragment.networks.items():
            written, stated = network.written or "", network.settings
            if network.inside or written not in fragment.vendor.get("networks", ()):
                continue
            links[written] = {} if is_from_osm else _link_settings(stated)
            if vim_name := existing.get(name):
                names.setdefault(written, {})[account] = vim_name
                own = stated.get("existing_by_account", {}).get(account, stated.get("existing"))
                if vim_name != own or not is_from_osm:
                    renamed.add(written)
    for name, entry in links.items():
        if name in renamed:
            entry["vim-network-name"] = names[name]
        if entry:
            yield {"name": name, **entry}


def _link_settings(stated: NetworkDetails) -> Entry:
    dhcp = non_empty(enabled=stated.get("dhcp"))
    for first, last in stated.get("allocation_pools", [])[:1]:
        dhcp |= {
            "start-address": first,
            "count": int(ip_address(last)) - int(ip_address(first)) + 1,
        }
    cidr, segment = stated.get("cidr"), stated.get("segmentation_id")
    profile = {
        "ip-version": cidr and f"ipv{ip_network(cidr, strict=False).version}",
        "subnet-address": cidr,
        "gateway-address": stated.get("gateway_ip"),
        "dns-server": [{"address": each} for each in stated.get("dns_servers", ())],
        "dhcp-params": dhcp,
    }
    provider = {
        "physical-network": stated.get("physical_network"),
        "segmentation-id": segment and str(segment),
        "network-type": stated.get("network_type"),
    }
    return non_empty(
        **{"ip-profile": non_empty(**profile), "provider-network": non_empty(**provider)}
    )


def _caveats(fragment: Fragment) -> Iterator[str]:
    yield from notices.left_to_orchestrator(fragment, "OSM")
    vnfs = fragment.vnfs.values()
    yield from notices.vendor_sizes(
        (vnf for vnf in vnfs if "member_index" in vnf.vendor), "the VNFD in OSM"
    )
    if unindexed := [vnf.name for vnf in vnfs if "member_index" not in vnf.vendor]:
        yield f"the NSD in OSM must have a member of each of these names: {format_list(unindexed)}"
    if shared := [vnf.name for vnf in vnfs if vnf.uses]:
        yield f"OSM shares no instance, so it starts its own for {format_list(shared)}"
    if not _is_from_osm(fragment):
        yield from _partly_carried(fragment)


def _partly_carried(fragment: Fragment) -> Iterator[str]:
    for member, server in fragment.servers:
        for port in server.ports:
            owner = f"the port {port.name} of {member.name}"
            if len(port.ip_addresses) > 1 or any(port.addresses_by_server[1:]):
                yield f"OSM takes only the first of the ip_addresses of {owner}"
            if port.floating_ip not in (None, "random"):
                yield f"OSM chooses the floating IP of {owner}, so it is not {port.floating_ip}"
    for name, network in fragment.networks.items():
        if len(network.settings.get("allocation_pools", ())) > 1:
            yield f"OSM takes only the first of the allocation_pools of {name}"


WRITER = ServiceWriter(".osm.yaml", _render, carries=_carries)
