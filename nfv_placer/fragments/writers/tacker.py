"""Writes the requests that create and instantiate each VNF in Tacker's v2 API. It has no NSDs."""

from collections.abc import Iterator, Sequence
from typing import Any

from nfv_placer.fragments import notices, settings
from nfv_placer.fragments.connectivity import offered_ports
from nfv_placer.fragments.fragment import Fragment, MemberVnf, VnfPort
from nfv_placer.fragments.serialisation import as_json, non_empty
from nfv_placer.fragments.writers import Catalog, SiteWriter, sol001
from nfv_placer.model.formatting import format_list
from nfv_placer.model.infrastructure import Site
from nfv_placer.model.resources import Runtime

# Tacker merges a grant's connections over the caller's, by name, and uses the first.
CONNECTION = "vim1"


def vim_of(site: Site, runtime: Runtime | None) -> dict[str, str]:
    """A site's VIM connection. Tacker takes the address and credentials from its registered VIM."""
    vim_type = "KUBERNETES.V_1" if runtime == "container" else "OPENSTACK_KEYSTONE.V_3"
    return {"vimId": settings.site_alias(site, "vim_id"), "vimType": f"ETSINFV.{vim_type}"}


def _render(fragment: Fragment, catalog: Catalog) -> dict[str, bytes]:
    members = [member for member in fragment.members.values() if member.servers]
    existing = settings.networks_of(fragment)
    files = {}
    for member in members:
        create = {
            "vnfdId": sol001.identity(member, fragment)["descriptor_id"],
            "vnfInstanceName": f"{fragment.service}-{member.name}"[:255],
        }
        files[f"{member.name}.create.json"] = as_json(create)
        files[f"{member.name}.instantiate.json"] = as_json(_instantiate(fragment, member, existing))
    notices.warn(fragment.name, _caveats(fragment, members, existing))
    return files


def _instantiate(
    fragment: Fragment, member: MemberVnf, existing: settings.ExistingNetworks
) -> dict[str, Any]:
    mapped = settings.network_names(fragment.site)
    joined = [
        (network, existing.get(network) or f"{fragment.service}-{network}", points)
        for network, points in _connection_points(fragment, member).items()
    ]
    joined += [
        (name, mapped[name], [name]) for name in _unconnected_points(member) if name in mapped
    ]
    links = [
        {
            "id": network,
            "resourceId": resource,
            "extCps": [
                {
                    "cpdId": name,
                    "cpConfig": {f"{name}_1": {"cpProtocolData": [_addresses(member, name)]}},
                }
                for name in points
            ],
        }
        for network, resource, points in joined
        if points
    ]
    return non_empty(
        flavourId=sol001.identity(member, fragment)["flavour_id"],
        instantiationLevelId=sol001.level(member),
        vimConnectionInfo={CONNECTION: vim_of(fragment.site, member.runtime)},
        extVirtualLinks=links,
    )


def _addresses(member: MemberVnf, point: str) -> dict[str, Any]:
    """A connection point's addresses. Tacker takes fixed ones from the request, not the VNFD."""
    ports = [port for server in member.servers for port in server.ports if port.name == point]
    # All replicas would ask for the same address.
    port = ports[0] if len(ports) == 1 else VnfPort(point, None)
    addresses: list[dict[str, Any]] = [
        {"type": "IPV6" if ":" in address else "IPV4", "fixedAddresses": [address]}
        for address in port.ip_addresses
    ]
    ethernet = non_empty(
        macAddress=port.mac_address,
        ipAddresses=addresses or [{"type": "IPV4", "numDynamicAddresses": 1}],
    )
    return {"layerProtocol": "IP_OVER_ETHERNET", "ipOverEthernet": ethernet}


def _connection_points(fragment: Fragment, member: MemberVnf) -> dict[str, list[str]]:
    """The connection points of the VNFD on each of the service's networks."""
    offered = offered_ports(member.vendor)
    written = {
        port.get("name") for vdu in member.vdus for port in member.vendor_vdu(vdu).get("ports", ())
    }
    found: dict[str, list[str]] = {}
    packaged = sol001.has_package(member)
    for server in member.servers:
        for name, network, *_ in fragment.ports_of(member, server):
            if network and fragment.networks[network].inside is None:
                points = found.setdefault(network, [])
                if name not in points and (name in written or not packaged):
                    points.append(name)
    # If a VnfExtCp exposes the VDUs' ports, the request must name it instead.
    for attachment, network in member.connections.items():
        if packaged and attachment in offered and offered[attachment] not in written:
            found[network] = [offered[attachment]]
    return found


def _unconnected_points(member: MemberVnf) -> list[str]:
    """The connection points with no network, as in a VNFD that is placed without an NSD."""
    names = [port.name for server in member.servers for port in server.ports if not port.network]
    if sol001.has_package(member):
        offered = offered_ports(member.vendor)
        names += [offered[name] for name in offered if name not in member.connections]
    return list(dict.fromkeys(names))


def _caveats(
    fragment: Fragment, members: Sequence[MemberVnf], existing: settings.ExistingNetworks
) -> Iterator[str]:
    site = fragment.site
    if settings.get_name(site, "vim_id") is None:
        yield f"set vim.vim_id at {site.name} to the id of its VIM in Tacker"
    yield from notices.missing_transit(fragment, existing)
    needed: dict[str, None] = {}
    mapped = settings.network_names(site)
    for member in members:
        if unconnected := [name for name in _unconnected_points(member) if name not in mapped]:
            advice = f"set vim.networks at {site.name}"
            yield f"{member.name} has no network for {format_list(unconnected)}; {advice}"
        if member.runtime == "container":
            yield (
                f"Tacker needs the Kubernetes manifests of {member.name}; add their paths in its "
                "package to additionalParams.lcm-kubernetes-def-files in the instantiate request"
            )
        if (copies := sol001.copies(member)) > 1:
            yield f"send the requests of {member.name} {copies} times, once for each instance"
        for network, points in _connection_points(fragment, member).items():
            if not points:
                yield f"the VNFD of {member.name} has no connection point for {network}"
            elif network not in existing:
                needed[f"{fragment.service}-{network}"] = None
    if needed:
        names = format_list(needed, len(needed))
        yield f"Tacker creates no network between VNFs; create {names} first"
    yield from notices.vendor_sizes(filter(sol001.has_package, members), "the package in Tacker")
    if unpackaged := [member.name for member in members if not sol001.has_package(member)]:
        names = format_list(unpackaged)
        yield f"Tacker needs a SOL001 package for {names}; --format csar writes a VNFD"
    if any(server.host for _, server in fragment.servers):
        yield "an instantiate request names no hosts or zones, so the VIM chooses them"
    yield from notices.external_instances(fragment)


def _carries(fragment: Fragment, member: MemberVnf | None) -> tuple[str, ...]:
    """Tacker takes a VNF's settings from its VNFD, and creates none of the service's networks."""
    return sol001.in_vnfd(member) if member else ("network.existing",)


WRITER = SiteWriter(".tacker", _render, carries=_carries)
