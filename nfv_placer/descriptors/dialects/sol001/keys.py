"""The keys of SOL001's nodes and policies: which are read, which do not matter, and the rest.

It covers versions 2.5.1 to 4.x, and the spellings of ONAP's earlier data model.
"""

from nfv_placer.descriptors.accounting import Keys, Named
from nfv_placer.descriptors.dialects.sol001 import kinds
from nfv_placer.descriptors.dialects.vocabulary import NodeKeys, Vocabulary, capability
from nfv_placer.descriptors.tosca import Entity

_NAMED = Keys(irrelevant="id name description monitoring_parameters")
_NO_REQUIREMENTS = Keys(irrelevant="dependency")
_COUNTS = Keys("min_number_of_instances", irrelevant="max_number_of_instances")
_AVAILABILITY = Keys(unchecked="service_availability_level service_availability")

_IMAGE = Keys(
    "name image_name min_disk min_ram",
    irrelevant="""id version provider checksum container_format disk_format diskFormat size sw_image
        operating_system supported_virtualisation_environments""",
)
_DISK = Keys(
    "size_of_storage max_size_of_storage",
    irrelevant="id file_system_protocol",
    unchecked="vdu_storage_requirements rdma_enabled",
)
_STORAGE = (
    _NAMED
    | _DISK
    | Keys(
        "type_of_storage",
        irrelevant="per_vnfc_instance",
        unchecked="nfvi_maintenance_info",
        nested={"sw_image_data": _IMAGE} | dict.fromkeys(kinds.STORAGE_DATA, _DISK),
    )
)
_CPU = Keys(
    "num_virtual_cpu",
    unchecked="""cpu_architecture virtual_cpu_clock virtual_cpu_oversubscription_policy
        vdu_cpu_requirements virtual_cpu_pinning""",
    neutral={"virtual_cpu_pinning": "dynamic", "cpu_architecture": "generic any"},
)
_MEMORY = Keys(
    "virtual_mem_size",
    unchecked="""virtual_mem_oversubscription_policy vdu_mem_requirements vdu_memory_requirements
        huge_pages_requirements numa_enabled""",
)
_COMPUTE = Keys(
    # The reader reports each additional capability that is not Tacker's flavour name.
    "requested_additional_capabilities",
    unchecked="logical_node compute_requirements",
    nested={"virtual_cpu": _CPU, "virtual_memory": _MEMORY, "virtual_local_storage": _DISK},
)
_BOOT = Keys(
    nested={
        "content_or_file_data": Keys("content source_path data", unchecked="destination_path"),
        "kvp_data": Keys("data"),
        "vim_specific_properties": Keys(
            irrelevant="vim_type", nested={"properties": Keys("config_drive key_name")}
        ),
    }
)
_VDU = _NAMED | Keys(
    "user_data meta_data",
    irrelevant="boot_order configurable_properties mcio_identification_data",
    unchecked="nfvi_constraints logical_node inject_files mcio_constraint_params",
    nested={
        "vdu_profile": _COUNTS | Keys(unchecked="nfvi_maintenance_info"),
        "sw_image_data": _IMAGE,
        "boot_data": _BOOT,
    },
)
_CONTAINER = Keys(
    """requested_cpu_resources cpu_resource_limit requested_memory_resources memory_resource_limit
    requested_ephemeral_storage_resources ephemeral_storage_resource_limit""",
    unchecked="""extended_resource_requests huge_pages_resources cpu_pinning_requirements
        requested_additional_capabilities""",
)
_VDU_CAPABILITIES = Keys(
    irrelevant="virtual_binding feature endpoint scalable associable container_deployable",
    nested={"virtual_compute": capability(_COMPUTE)},
)

_ADDRESS = Keys(
    irrelevant="address_type",
    nested={
        "l2_address_data": Keys("mac_address", irrelevant="mac_address_assignment"),
        "l3_address_data": Keys(
            "floating_ip_activated fixed_ip_address",
            irrelevant="ip_address_assignment ip_address_assignment_subtype ip_address_type",
            neutral={"number_of_ip_address": "0 1"},
        ),
    },
)
# ONAP's own type files have the misspelling.
_PROTOCOL = Keys(
    irrelevant="associated_layer_protocol asscociated_layer_protocol",
    nested={"address_data": _ADDRESS},
)
_POINT = _NAMED | Keys(
    "order port_security_enabled",
    irrelevant="layer_protocols layer_protocol role vip_function dedicated_ip_address",
    unchecked="trunk_mode segmentation_type segmentation_id additional_service_data",
    neutral={"vnic_type": "normal virtio", "bitrate_requirement": "0"},
    nested={
        "protocol": _PROTOCOL,
        "protocol_data": _PROTOCOL,
        "virtual_network_interface_requirements": Keys(
            irrelevant="name description support_mandatory",
            unchecked="network_interface_requirements nic_io_requirements requirement",
        ),
    },
)
_POINT_REQUIREMENTS = _NO_REQUIREMENTS | Keys(
    "virtual_binding virtual_link internal_virtual_link target",
    irrelevant="external_virtual_link",
    unchecked="trunk_binding",
)

_BITRATES = Keys("root leaf")
_NETWORK = Keys(
    irrelevant="associated_layer_protocol",
    nested={
        "l2_protocol_data": Keys(
            "network_type mtu segmentation_id physical_network",
            irrelevant="name",
            unchecked="vlan_transparent",
        ),
        "l3_protocol_data": Keys(
            "cidr gateway_ip dhcp_enabled",
            irrelevant="name ip_version",
            unchecked="ipv6_address_mode",
            nested={"ip_allocation_pools": Keys("start_ip_address end_ip_address")},
        ),
    },
)
_LINK_PROFILE = _AVAILABILITY | Keys(
    "cidr gatewayIp startIp endIp dhcpEnabled networkType physicalNetwork segmentationId",
    irrelevant="max_bitrate_requirements max_bit_rate_requirements networkName",
    unchecked="vlanTransparent",
    nested={
        "min_bitrate_requirements": _BITRATES,
        "min_bit_rate_requirements": _BITRATES,
        "qos": Keys("latency packet_delay_variation", unchecked="packet_loss_ratio priority"),
        "virtual_link_protocol_data": _NETWORK,
    },
)
_LINK = _NAMED | Keys(
    irrelevant="connectivity_type test_access version network_name",
    unchecked="vl_flavours nfvi_maintenance_info",
    nested={"vl_profile": _LINK_PROFILE},
)

_VNF = _NAMED | Keys(
    irrelevant="""descriptor_id descriptor_version provider product_name software_version
        product_info_name product_info_description vnfm_info localization_languages
        default_localization_language lcm_operations_configuration flavour_id flavour_description
        configurable_properties modifiable_attributes ext_invariant_id vendor version""",
    nested={"vnf_profile": _COUNTS | _AVAILABILITY | Keys("instantiation_level")},
)
_ONAP_VNF = Keys(
    irrelevant="""nf_naming nf_naming_code nf_function nf_role nf_type multi_stage_design
        max_instances controller_actor skip_post_instantiation_configuration sdnc_artifact_name
        sdnc_model_name sdnc_model_version""",
    neutral={"availability_zone_max_count": "0 1", "min_instances": "0 1"},
)
_NS = (_NAMED | _AVAILABILITY) | Keys(
    "constituent_vnfd",
    irrelevant="descriptor_id designer version invariant_id flavour_id ext_invariant_id",
    unchecked="priority",
    nested={"ns_profile": _COUNTS | Keys("ns_instantiation_level flavour_id")},
)
_PNF = _NAMED | Keys(
    irrelevant="""descriptor_id function_description provider version descriptor_invariant_id
        ext_invariant_id software_versions""",
    unchecked="geographical_location_info",
)

_VDU_NODE = NodeKeys(
    _VDU | _CONTAINER, _VDU_CAPABILITIES, _NO_REQUIREMENTS | Keys("virtual_storage container")
)
_POINT_NODE = NodeKeys(_POINT, None, _POINT_REQUIREMENTS)
_LINK_NODE = NodeKeys(_LINK, None, _NO_REQUIREMENTS)
_NODES = {
    **dict.fromkeys((kinds.COMPUTE, kinds.CONTAINER, *kinds.PODS), _VDU_NODE),
    **dict.fromkeys(kinds.STORAGE, NodeKeys(_STORAGE, None, Keys(irrelevant="virtual_link"))),
    **dict.fromkeys(kinds.POINTS, _POINT_NODE),
    **dict.fromkeys((kinds.LINK, *kinds.INTERNAL_LINKS), _LINK_NODE),
    kinds.VNF: NodeKeys(_VNF | _ONAP_VNF),
    kinds.NS: NodeKeys(_NS),
    kinds.PNF: NodeKeys(_PNF),
    kinds.FORWARDING: NodeKeys(_NAMED, None, Keys("virtual_link")),
    kinds.NODES + "NFP": NodeKeys(_NAMED, None, Keys("nfp_position")),
    kinds.NODES + "NfpPosition": NodeKeys(Keys("forwarding_behaviour"), None, Keys("element")),
    kinds.NODES + "NfpPositionElement": NodeKeys(_NAMED, None, Keys("profile_element")),
    kinds.NODES + "Mciop": NodeKeys(
        _NAMED, None, _NO_REQUIREMENTS | Keys("associatedVdu associated_vdu")
    ),
}

_INSTANCES = Keys("number_of_instances")
_LEVEL = Keys(irrelevant="description", nested={"scale_info": Named(Keys("scale_level"))})
_ASPECT = Keys("step_deltas", irrelevant="name description max_scale_level")
_POLICIES: dict[str, Keys | None] = {
    **dict.fromkeys(
        ("AffinityRule", "AntiAffinityRule", "NsAffinityRule", "NsAntiAffinityRule"),
        Keys("scope targets", unchecked="nfvi_maintenance_group_info"),
    ),
    **dict.fromkeys(
        ("InstantiationLevels", "NsInstantiationLevels"),
        Keys("default_level", nested={"levels": Named(_LEVEL), "ns_levels": Named(_LEVEL)}),
    ),
    "VduInstantiationLevels": Keys("targets", nested={"levels": Named(_INSTANCES)}),
    "VduInitialDelta": Keys("targets", nested={"initial_delta": _INSTANCES}),
    "VduScalingAspectDeltas": Keys("aspect targets", nested={"deltas": Named(_INSTANCES)}),
    "ScalingAspects": Keys(nested={"aspects": Named(_ASPECT)}),
    "VnfToInstantiationLevelMapping": _INSTANCES | Keys("targets"),
    "NsToInstantiationLevelMapping": _INSTANCES | Keys("targets"),
    "VirtualLinkToInstantiationLevelMapping": Keys(
        "targets",
        nested=dict.fromkeys(("bit_rate_requirements", "bitrate_requirements"), Named(_BITRATES)),
    ),
    # These concern later scaling, or a VNF's own networks, which never leave its site.
    **dict.fromkeys(
        """NsScalingAspects VnfToLevelMapping NsToLevelMapping VirtualLinkToLevelMapping
        VirtualLinkInstantiationLevels VirtualLinkBitrateInitialDelta
        VirtualLinkBitrateScalingAspectDeltas VipCpInstantiationLevels VipCpInitialDelta
        VipCpScalingAspectDeltas""".split()  # noqa: SIM905
    ),
}


def _keys_of(node: Entity) -> NodeKeys | None:
    if node.is_under("nfv_placer.fragment."):
        return NodeKeys()
    for kind, keys in _NODES.items():
        if node.is_a(kind):
            return keys
    # A node whose type no file defines is read by what it holds.
    by_content = (
        (kinds.is_machine(node), _VDU_NODE),
        (kinds.is_pnf(node), _NODES[kinds.PNF]),
        (kinds.is_ns(node), _NODES[kinds.NS]),
        (kinds.is_vnf(node), _NODES[kinds.VNF]),
        (node.required("virtual_binding"), _POINT_NODE),
        (kinds.onap_kind(node) in ("vl", "cp"), NodeKeys()),
    )
    return next((keys for fits, keys in by_content if fits), None)


VOCABULARY = Vocabulary(
    _keys_of, tuple(_NODES), {kinds.POLICIES + name: keys for name, keys in _POLICIES.items()}
)
