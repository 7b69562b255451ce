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
    # The external network from which the floating IP comes.
    floating_ip_pool: str
    # The first server's. A fixed address, like a MAC address, cannot serve the other replicas.
    ip_addresses: list[str]
    # The addresses of each server of the VDU, if the vendor states them separately.
    addresses_by_server: list[list[str]]
    mac_address: str
    # Absent where the vendor says nothing.
    port_security: bool
    security_groups: list[str]
    # Further addresses or ranges from which the port may send, such as a virtual IP.
    allowed_addresses: list[str]
    # In Neutron's words, such as "direct" for SR-IOV.
    vnic_type: str


class NetworkDetails(TypedDict, total=False):
    """The settings of a network, in Neutron's words."""

    # The name of a network that exists at the VIM, to be used in place of a new one.
    existing: str
    # The same by OSM's VIM account, which is a site's `vim.vim_account` or else its name.
    existing_by_account: dict[str, str]
    cidr: str
    gateway_ip: str
    dhcp: bool
    dns_servers: list[str]
    # The first and last address of each range.
    allocation_pools: list[list[str]]
    port_security: bool
    mtu: int
    network_type: str
    physical_network: str
    segmentation_id: int


class VolumeDetails(TypedDict, total=False):
    """A block-storage volume of each server of a VDU."""

    name: str
    size_mib: float
    # A volume with an image is the one from which the server boots.
    image: str
    volume_type: str
    # The id of a volume that exists at the VIM, to be attached in place of a new one.
    existing: str


class VduDetails(TypedDict, total=False):
    """What is kept about one VDU."""

    # In the order in which the guest must see them.
    ports: list[PortDetails]
    volumes: list[VolumeDetails]
    max_count: int
    # A cloud-init script, as text with its variables filled in, or as a path in the package.
    user_data: str
    user_data_file: str
    image_file: str
    availability_zone: str
    config_drive: bool
    key_name: str
    ssh_keys: list[str]
    metadata: dict[str, str]
    extra_specs: dict[str, str]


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
    # The VNF's own networks, by the names that its ports use.
    network_settings: dict[str, NetworkDetails]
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
    # The same networks in dialect-neutral form. A service stored by the first release has none.
    network_settings: dict[str, NetworkDetails]
    # The parameters of `osm ns-create --config`, as the user gave them.
    osm_config: dict[str, Any]
    # The physical functions that an overlay made endpoints, with the networks that each joins.
    pnfs: dict[str, list[str]]
    # Open Baton's configuration dependencies: source, target and parameters.
    dependencies: list[dict[str, Any]]
    # The service descriptor as written.
    document: dict[str, Any]
    # ETSI's type files in the package and the catalogues, by file name.
    type_files: Mapping[str, bytes]
