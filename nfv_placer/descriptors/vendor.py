"""The data that readers keep from a vendor's files, in `Vnf.vendor` and `Service.vendor`.

Placement does not use it; the fragments write it back out. Every key is optional, and values are
plain data except for the files. A key has the same meaning in every dialect, so one dialect's
writer can use what another's reader kept. `node` and `vnfd` hold everything else as written.
"""

from collections.abc import Mapping
from typing import Any, NamedTuple, TypedDict

from nfv_placer.model.errors import Origin


class StatedTraffic(NamedTuple):
    """A vendor's minimum bitrate for a link, and the link's share of its source's traffic."""

    origin: Origin
    min_mbps: float = 0.0
    share: float = 1.0
    # False for a link that comes from a network and is on no path.
    directed: bool = False


class PortDetails(TypedDict, total=False):
    """A connection point of a VDU."""

    name: str
    # The service's network if the port is attached to one, and otherwise the VNF's own.
    network: str
    management: bool
    floating_ip: str


class VduDetails(TypedDict, total=False):
    """What is kept about one VDU."""

    ports: list[PortDetails]
    max_count: int
    # A cloud-init script, as text or as a path in the package.
    user_data: str
    user_data_file: str
    image_file: str
    availability_zone: str


class VnfDetails(TypedDict, total=False):
    """The content of `Vnf.vendor`."""

    # sol001, tacker-legacy, openbaton-tosca, openbaton-json, osm-sol006 or osm-legacy.
    dialect: str
    descriptor_id: str
    descriptor_version: str
    provider: str
    product_name: str
    software_version: str
    # SOL001's vnfm_info, or Open Baton's endpoint.
    managers: list[str]
    # The deployment flavour and instantiation level from which the sizes come.
    flavour_id: str
    level: str
    # The number of VNF instances that the VDU counts include, if more than one.
    instances: int
    # OSM's member-vnf-index.
    member_index: str
    # The node type, in the TOSCA dialects.
    node_type: str
    # The service's network for each of the VNF's external connection points.
    connections: dict[str, str]
    vdus: dict[str, VduDetails]
    # The vCPUs and MiB of each VDU as the vendor states them, before any overlay.
    sizes: dict[str, tuple[float | None, float | None]]
    # Scripts by lifecycle event, and configuration parameters.
    scripts: dict[str, list[str]]
    configuration: dict[str, Any]
    # The VNF's entry in the service: a node template, a vnf-profile or a constituent-vnfd.
    node: dict[str, Any]
    # The VNFD: the chosen flavour's TOSCA document, or one OSM or Open Baton JSON `vnfd`. For
    # Open Baton's TOSCA it is {"node_templates": the VNF's VDUs and CPs}.
    vnfd: dict[str, Any]
    # The VNFD's files by relative path (read on access), and its top descriptor's path.
    files: Mapping[str, bytes]
    entry: str


class ServiceDetails(TypedDict, total=False):
    """The content of `Service.vendor`."""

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
    # ETSI's type files in the package and the catalogues, by file name.
    type_files: Mapping[str, bytes]
