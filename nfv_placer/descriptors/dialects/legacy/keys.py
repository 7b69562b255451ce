"""The keys of the OASIS NFV profile and legacy Tacker: which are read, and which do not matter."""

from nfv_placer.descriptors.accounting import Keys, Named
from nfv_placer.descriptors.dialects.legacy import kinds
from nfv_placer.descriptors.dialects.vocabulary import NodeKeys, Vocabulary, capability
from nfv_placer.descriptors.tosca import Entity

ANTILOCATE = "tosca.policies.Placement.Antilocate"
RULES = ("tosca.policies.tacker.Placement", ANTILOCATE, "tosca.policies.Placement.Colocate")
SCALING = ("tosca.policies.tacker.Scaling", "tosca.policies.Scaling")

_NAMED = Keys(irrelevant="id name description vendor version")
_BINDING, _LINKING = Keys(" ".join(kinds.BINDING)), Keys(" ".join(kinds.LINKING))
_DEPENDENCY = Keys(irrelevant="dependency")
_COMPUTE = Keys(
    "num_cpus mem_size disk_size",
    unchecked="numa_nodes numa_node_count cpu_frequency",
    neutral={"cpu_allocation": "shared", "mem_page_size": "small any"},
)
_COUNTS = Keys("default_instances min_instances", irrelevant="max_instances")
_VDU = (_NAMED | _COMPUTE) | Keys(
    "image flavor availability_zone metadata config_drive key_name",
    irrelevant="""config mgmt_driver service_type monitoring_policy app_monitoring_policy
        failure_policy maintenance namespace mapping_ports labels""",
    unchecked="placement_policy reservation_metadata",
    neutral={"user_data_format": "raw"},
    nested={
        "user_data": Keys(nested={"str_replace": Keys("template params")}),
        "vnfcs": Named(_COMPUTE | Keys(irrelevant="image command args ports config")),
    },
)
_VDU_CAPABILITIES = Keys(
    irrelevant="virtualbinding binding endpoint feature monitoring_parameter",
    nested={
        "nfv_compute": capability(_COMPUTE),
        "host": capability(_COMPUTE | _NAMED),
        "scalable": capability(_COUNTS),
        "os": capability(Keys(irrelevant="type distribution version", unchecked="architecture")),
    },
)
_POINT = _NAMED | Keys(
    """order management floatingIP ip_address mac_address anti_spoofing_protection
    security_groups""",
    irrelevant="is_default",
    unchecked="ip_range_start ip_range_end",
    neutral={"type": "vnic normal virtio vport"},
    nested={"allowed_address_pairs": Keys("ip_address", unchecked="mac_address")},
)
_LINK = _NAMED | Keys(
    """network_name network_id cidr gateway_ip start_ip end_ip dhcp_enabled network_type
    physical_network segmentation_id""",
    irrelevant="ip_version",
)
_PATH = _NAMED | Keys(
    "symmetrical symmetric",
    irrelevant="policy correlation",
    nested={"path": Keys("forwarder capability", irrelevant="sfc_encap")},
)

_VDU_NODE = NodeKeys(
    _VDU, _VDU_CAPABILITIES, _DEPENDENCY | Keys("local_storage", unchecked="high_availability")
)
_POINT_NODE = NodeKeys(_POINT, None, _BINDING | _LINKING | _DEPENDENCY)
_NODES = {
    **dict.fromkeys(kinds.VOLUME, NodeKeys(_NAMED | Keys("size image volume_id"))),
    kinds.ATTACHMENT: NodeKeys(
        Keys(irrelevant="location"), None, _BINDING | Keys("virtualAttachment")
    ),
    kinds.FLOATING_IP: NodeKeys(Keys("floating_network floating_ip_address"), None, _LINKING),
    # Software is placed with its host.
    "tosca.nodes.SoftwareComponent": NodeKeys(),
    kinds.PROFILE + "VNFC.Tacker": NodeKeys(),
}


def _own_requirements(vnf: Entity) -> Keys:
    """A VNF's type chooses the names of its requirements."""
    return Keys(
        " ".join(key for entry in vnf.definition.sequence("requirements").tables() for key in entry)
    )


def _keys_of(node: Entity) -> NodeKeys | None:
    for kind, keys in _NODES.items():
        if node.is_a(kind):
            return keys
    by_kind = (
        (kinds.is_vdu(node), _VDU_NODE),
        (kinds.is_point(node) or node.is_under(kinds.PROFILE + "CP"), _POINT_NODE),
        (kinds.is_link(node), NodeKeys(_LINK, None, _DEPENDENCY)),
        (node.is_under(kinds.PROFILE + "FP"), NodeKeys(_PATH, None, Keys(irrelevant="forwarder"))),
        (kinds.is_vnf(node), NodeKeys(_NAMED, None, _own_requirements(node))),
    )
    return next((keys for fits, keys in by_kind if fits), None)


_SCALING = _COUNTS | Keys(
    "targets", irrelevant="increment cooldown target_cpu_utilization_percentage"
)
VOCABULARY = Vocabulary(
    _keys_of,
    (*_NODES, *(kinds.PROFILE + kind for kind in ("VDU.Tacker", "CP.Tacker", "VL", "FP.Tacker"))),
    dict.fromkeys(RULES, Keys("policy strict targets")) | dict.fromkeys(SCALING, _SCALING),
)
