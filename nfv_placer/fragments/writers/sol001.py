"""The SOL001 types and properties that NSDs, VNFDs and Tacker's requests have in common."""

import json
import re
from collections.abc import Iterable
from typing import Any
from uuid import NAMESPACE_URL, uuid5

from nfv_placer.fragments.carried import EVERYTHING
from nfv_placer.fragments.fragment import Fragment, MemberVnf, SiteNetwork
from nfv_placer.fragments.serialisation import non_empty, round_up

TOSCA_VERSION = "tosca_simple_yaml_1_3"
AUTHOR = "nfv-place"
ETSI = "tosca.nodes.nfv"
TYPE_PREFIX = "nfv_placer.fragment"
DEFAULT_LEVEL = "default"

COMMON_TYPES = "etsi_nfv_sol001_common_types.yaml"
VNFD_TYPES = "etsi_nfv_sol001_vnfd_types.yaml"
PNFD_TYPES = "etsi_nfv_sol001_pnfd_types.yaml"
NSD_TYPES = "etsi_nfv_sol001_nsd_types.yaml"

SCOPES = {"host": "nfvi_node", "zone": "zone", "site": "nfvi_pop"}

_MANAGER = re.compile(r"etsivnfm:v\d\d?\.\d\d?\.\d\d?|\d+:[a-zA-Z0-9.-]+")
_LINKABLE = {
    "capability": "tosca.capabilities.nfv.VirtualLinkable",
    "relationship": "tosca.relationships.nfv.VirtualLinksTo",
}


def _derived(description: str, parent: str = "tosca.policies.Root", **types: str) -> dict[str, Any]:
    return {
        "derived_from": parent,
        "description": description,
        "properties": {name: {"type": kind, "required": False} for name, kind in types.items()},
    }


NODE_TYPES = {
    f"{TYPE_PREFIX}.VNF": _derived(
        "A VNF with its booked size and its servers, or with the shared instance that serves it.",
        f"{ETSI}.VNF",
        function="string",
        runtime="string",
        cpu="float",
        memory_mib="float",
        storage_mib="float",
        host="string",
        shared_instance="string",
        instance="string",
        instance_held_by="string",
        servers="list",
        vendor="map",
    ),
    f"{TYPE_PREFIX}.Endpoint": {
        "derived_from": "tosca.nodes.Root",
        "description": "A source or sink of traffic that is already at the site.",
        "requirements": [{"virtual_link": _LINKABLE | {"occurrences": [1, "UNBOUNDED"]}}],
    },
}

POLICY_TYPES = {
    f"{TYPE_PREFIX}.Traffic": _derived(
        "Traffic in one direction on a virtual link, with its route between sites.",
        **{"from": "string", "to": "string"},
        mbps="float",
        max_latency_ms="float",
        max_jitter_ms="float",
        route="list",
        via="list",
        gateway="string",
        peer_gateway="string",
    ),
    f"{TYPE_PREFIX}.Chain": _derived(
        "The segment of a chain that a forwarding path carries, and the whole chain's limits.",
        chain="string",
        path="list",
        end_to_end_max_latency_ms="float",
        end_to_end_max_jitter_ms="float",
    ),
    f"{TYPE_PREFIX}.SharedNetwork": _derived(
        "The VNFs, at any site, on one network.", members="list"
    ),
    f"{TYPE_PREFIX}.Dependency": _derived(
        "The target is configured with parameters of the source, which may be at another site.",
        source="string",
        parameters="list",
    ),
    f"{TYPE_PREFIX}.Affinity": _derived(
        "Keeps servers in one place of a scope, or apart.",
        "tosca.policies.Placement",
        scope="string",
        apart="boolean",
        members="list",
    ),
}


def has_package(member: MemberVnf) -> bool:
    """Whether the vendor's SOL001 VNFD is available. If not, a VNFD is generated."""
    return member.vendor.get("dialect") == "sol001" and "entry" in member.vendor


def in_vnfd(member: MemberVnf) -> tuple[str, ...]:
    """The deployment settings that a member's VNFD states, as `fragments.carried` names them."""
    generated = ("server.user_data", "network.cidr", "network.gateway_ip", "network.dhcp")
    return EVERYTHING if has_package(member) else (*generated, "network.allocation_pools")


def level(member: MemberVnf) -> str | None:
    """The instantiation level, in the vendor's VNFD or in the generated one."""
    return member.vendor.get("level") if has_package(member) else DEFAULT_LEVEL


def copies(member: MemberVnf) -> int:
    """How often the VNFD is instantiated. A generated one already has all the servers."""
    return member.vendor.get("instances", 1) if has_package(member) else 1


def own_id(service: str, site: str, vnf: str) -> str:
    """The descriptor id of a generated VNFD."""
    return str(uuid5(NAMESPACE_URL, repr((service, site, vnf))))


def identity(member: MemberVnf, fragment: Fragment) -> dict[str, Any]:
    """The properties that SOL001 requires of a VNF: the vendor's, or else stable defaults."""
    vendor = member.vendor
    own = own_id(fragment.service, fragment.site.name, member.name)
    managers = [name for name in vendor.get("managers", ()) if _MANAGER.fullmatch(name)]
    return {
        "descriptor_id": vendor.get("descriptor_id") or own,
        "descriptor_version": vendor.get("descriptor_version") or "1.0",
        "provider": vendor.get("provider") or AUTHOR,
        "product_name": vendor.get("product_name") or member.function or member.name,
        "software_version": vendor.get("software_version") or "1.0",
        "vnfm_info": managers or ["etsivnfm:v3.3.1"],
        "flavour_id": vendor.get("flavour_id") or "default",
        "flavour_description": f"As placed at {fragment.site.name}",
    }


def link_requirements(names: Iterable[str]) -> list[dict[str, Any]]:
    """A VNF type's requirement for each connection, except the one that it inherits."""
    return [{name: _LINKABLE | {"occurrences": [0, 1]}} for name in names if name != "virtual_link"]


def virtual_link(network: SiteNetwork) -> dict[str, Any]:
    """The node template of a network."""
    bitrate = {"root": round_up(network.mbps * 1e6)}
    protocol = "ipv6" if ":" in (network.cidr or "") else "ipv4"
    profile: dict[str, Any] = {
        "min_bitrate_requirements": bitrate,
        "max_bitrate_requirements": bitrate,
    }
    properties = {"connectivity_type": {"layer_protocols": [protocol]}, "vl_profile": profile}
    if network.cidr and network.inside:
        addresses = non_empty(
            ip_version=protocol,
            cidr=network.cidr,
            gateway_ip=network.settings.get("gateway_ip"),
            dhcp_enabled=network.settings.get("dhcp"),
            ip_allocation_pools=[
                {"start_ip_address": first, "end_ip_address": last}
                for first, last in network.settings.get("allocation_pools", ())
            ],
        )
        profile["virtual_link_protocol_data"] = [
            {"associated_layer_protocol": protocol, "l3_protocol_data": addresses}
        ]
    kind = "VnfVirtualLink" if network.inside else "NsVirtualLink"
    # In SOL001 3.3.1, only a VNF's internal link has a property for its addresses.
    metadata = non_empty(cidr=None if network.inside else network.cidr)
    if not network.inside and network.settings.keys() - {"cidr"}:
        # TOSCA metadata can hold only strings.
        metadata["settings"] = json.dumps(network.settings)
    return non_empty(type=f"{ETSI}.{kind}", metadata=metadata, properties=properties)
