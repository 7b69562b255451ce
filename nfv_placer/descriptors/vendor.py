"""What the readers keep of a vendor's files, in `Vnf.vendor` and `Service.vendor`.

Placement uses none of it; the fragments write it back out. Every key is optional. Values are
plain data, except `files`. The keys mean the same in every dialect, so a writer of one dialect can
carry over what was read in another; `node` and `vnfd` hold the rest as it was written.
"""

from collections.abc import Mapping
from typing import Any, NamedTuple, TypedDict

from nfv_placer.model.errors import Origin


class StatedTraffic(NamedTuple):
    """A vendor's word on one link: its least bitrate, and its share of what its source sends."""

    origin: Origin
    min_mbps: float = 0.0
    share: float = 1.0
    # A link that stands for a network, and is on no path, has no direction of its own.
    directed: bool = False


class PortDetails(TypedDict, total=False):
    """A connection point of a VDU."""

    name: str
    # The network that it joins: one of the service's if attached there, else the VNF's own.
    network: str
    management: bool
    floating_ip: str


class VduDetails(TypedDict, total=False):
    ports: list[PortDetails]
    max_count: int
    # A cloud-init script, as text or as a path in the package.
    user_data: str
    user_data_file: str
    image_file: str
    availability_zone: str


class VnfDetails(TypedDict, total=False):
    # sol001, tacker-legacy, openbaton-tosca, openbaton-json, osm-sol006 or osm-legacy.
    dialect: str
    descriptor_id: str
    descriptor_version: str
    provider: str
    product_name: str
    software_version: str
    # SOL001's vnfm_info, or Open Baton's endpoint.
    managers: list[str]
    # The deployment flavour and instantiation level that the sizes are those of.
    flavour_id: str
    level: str
    # How many instances of the VNF the counts of its VDUs stand for, when more than one.
    instances: int
    # OSM's member-vnf-index.
    member_index: str
    # The node type, in the TOSCA dialects.
    node_type: str
    # The VNF's own name for each attachment, with the service's network that it joins.
    connections: dict[str, str]
    vdus: dict[str, VduDetails]
    # The vCPUs and MiB of each VDU as the vendor states them, whatever an overlay makes of it.
    sizes: dict[str, tuple[float | None, float | None]]
    # Scripts by lifecycle event, and configuration parameters.
    scripts: dict[str, list[str]]
    configuration: dict[str, Any]
    # The VNF's entry in the service: a node template, a vnf-profile or a constituent-vnfd.
    node: dict[str, Any]
    # The VNFD: the chosen flavour's TOSCA document, or one OSM or Open Baton JSON `vnfd`. For
    # Open Baton's TOSCA it is {"node_templates": the VNF's VDUs and CPs}.
    vnfd: dict[str, Any]
    # The VNFD's package by relative path, read on access, and its top descriptor's path there.
    files: Mapping[str, bytes]
    entry: str


class ServiceDetails(TypedDict, total=False):
    descriptor_id: str
    designer: str
    version: str
    invariant_id: str
    flavour_id: str
    level: str
    # Every network as written, management networks and those with one member included.
    networks: dict[str, dict[str, Any]]
    # The physical functions that an overlay made endpoints, with the networks that each joins.
    pnfs: dict[str, list[str]]
    # Open Baton's configuration dependencies: source, target and parameters.
    dependencies: list[dict[str, Any]]
    # The service descriptor as written.
    document: dict[str, Any]
    # All that the descriptor's package and catalogue hold of ETSI's type files, by file name.
    type_files: Mapping[str, bytes]
