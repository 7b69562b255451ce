"""The keys of OSM's descriptors and instantiation parameters, in both forms.

They follow OSM's information model and the request schemas of its northbound interface.
"""

from nfv_placer.descriptors.accounting import Keys
from nfv_placer.descriptors.dialects.osm.config import ACCOUNTS

_ABOUT = "id name short-name description vendor version logo meta _id _admin userDefinedData"


def _keys(used: str = "", irrelevant: str = "", unchecked: str = "", **nested: Keys) -> Keys:
    """The keys of an entry that may also describe itself. A `_` in `nested` stands for a `-`."""
    inner = {key.replace("_", "-"): each for key, each in nested.items()}
    return Keys(used, irrelevant=f"{_ABOUT} {irrelevant}", unchecked=unchecked, nested=inner)


_IP_PROFILE = _keys(
    "subnet-address gateway-address security-group",
    "ip-version",
    "subnet-prefix-pool",
    dns_server=_keys("address"),
    dhcp_params=_keys("enabled start-address count"),
)
_IP_PROFILES = _keys(ip_profile_params=_IP_PROFILE)
_PROTOCOL = _keys(
    irrelevant="associated-layer-protocol",
    l2_protocol_data=_keys("network-type mtu segmentation-id", unchecked="vlan-transparent"),
    l3_protocol_data=_keys(
        "cidr gateway-ip dhcp-enabled ip-allocation-pools security-group",
        "ip-version",
        "ipv6-address-mode",
    ),
)
_LINK = _keys(
    "vim-network-name vim-network-id ip-profile-ref mgmt-network",
    "type connectivity-type provider test-access",
    "provider-network",
)
_RULE = _keys("type scope affinity-type affinity-scope affinityorAntiaffinity")
_PROFILE = _keys(
    "min-number-of-instances max-number-of-instances affinity-or-anti-affinity-group "
    "affinity-or-anti-affinity-group-id",
    local_affinity_or_anti_affinity_rule=_RULE,
)
_PLACEMENT_GROUP = _keys("strategy member-vdus member-vnfd", "requirement")
_PORT_SECURITY = "port-security-enabled port-security-disable-strategy"
_POINT = _keys(
    _PORT_SECURITY,
    "type layer-protocol role",
    "trunk-mode security-group-rule-id",
    protocol=_keys(
        irrelevant="associated-layer-protocol",
        address_data=_keys(
            irrelevant="type",
            l2_address_data=_keys(irrelevant="mac-address-assignment"),
            l3_address_data=_keys(
                "floating-ip-activated fixed-ip-address",
                "ip-address-assignment ip-address-type",
            )
            | Keys(neutral={"number-of-ip-addresses": "1"}),
        ),
    ),
)
_INTERFACE = _keys(
    "position ip-address mac-address",
    "support-mandatory",
    "vif-quota network-interface-requirements nicio-requirements",
    virtual_interface=_keys("type", "vpci") | Keys(neutral={"bandwidth": "0"}),
)
_LEGACY_INTERFACE = _INTERFACE | _keys(
    "external-connection-point-ref internal-connection-point-ref vnfd-connection-point-ref "
    "vdu-internal-connection-point-ref mgmt-interface floating-ip-needed",
    "type",
)
_QUOTAS = "cpu-quota mem-quota vif-quota disk-io-quota"

VDU = _keys(
    "count image sw-image-desc alternative-sw-image-desc virtual-compute-desc "
    "virtual-storage-desc cloud-init cloud-init-file",
    "image-checksum mgmt-vpci alarm monitoring-param monitoring-parameter vdu-configuration "
    "configurable-properties",
    "host-epa hypervisor-epa vswitch-epa nfvi-constraint pdu-type boot-order boot-data "
    "os-container-desc",
    vm_flavor=_keys("vcpu-count memory-mb storage-gb"),
    guest_epa=Keys(
        unchecked=f"trusted-execution numa-node-policy pcie-device {_QUOTAS}",
        irrelevant="numa-unaware",
        neutral={
            "mempage-size": "small",
            "cpu-pinning-policy": "any shared",
            "cpu-thread-pinning-policy": "prefer",
        },
    ),
    alternative_images=_keys("vim-type image", "image-checksum"),
    supplemental_boot_data=_keys("boot-data-drive", unchecked="config-file"),
    volumes=_keys("size image", "image-checksum ephemeral")
    | Keys(neutral={"device-type": "disk", "device-bus": "virtio"}),
    interface=_LEGACY_INTERFACE,
    external_interface=_LEGACY_INTERFACE,
    internal_interface=_LEGACY_INTERFACE,
    internal_connection_point=_POINT | _keys("internal-vld-ref"),
    int_cpd=_POINT
    | _keys(
        "int-virtual-link-desc order",
        unchecked="bitrate-requirement",
        virtual_network_interface_requirement=_INTERFACE,
    ),
)
COMPUTE = _keys(
    unchecked="logical-node request-additional-capability compute-requirements",
    virtual_cpu=_keys(
        "num-virtual-cpu",
        unchecked="cpu-architecture clock oversubscription-policy vdu-cpu-requirements cpu-quota",
    )
    | Keys(neutral={"pinning": "dynamic prefer"}),
    virtual_memory=_keys(
        "size",
        unchecked="over-subscription-policy vdu-mem-requirements numa-enabled numa-node-policy "
        "mem-quota",
    )
    | Keys(neutral={"mempage-size": "small"}),
)
STORAGE = _keys(
    "size-of-storage type-of-storage vdu-storage-requirements",
    unchecked="disk-io-quota rdma-enabled sw-image-desc object-storage-data file-storage-data",
    block_storage_data=_keys("size-of-storage", unchecked="vdu-storage-requirements rdma-enabled"),
) | Keys(neutral={"device-bus": "virtio"})
IMAGE = _keys(
    "image vim-type min-ram min-disk",
    "provider checksum container-format disk-format size operating-system "
    "supported-virtualization-environment",
)
VNFD = _keys(
    "vdu df sw-image-desc virtual-compute-desc virtual-storage-desc mgmt-cp mgmt-interface "
    "product-name provider vnf-configuration",
    "software-version product-info-name product-info-description vnfm-info localization-language "
    "default-localization-language configurable-properties modifiable-attributes "
    "lifecycle-management-script element-group indicator auto-scale monitoring-param "
    "http-endpoint scaling-group-descriptor service-function-chain service-function-type "
    "operational-status vdu-dependency",
    "vip security-group-rule os-container-desc",
    kdu=_keys("helm-chart juju-bundle", "helm-version service kdu-configuration"),
    k8s_cluster=Keys(irrelevant="nets", unchecked="version cni"),
    connection_point=_POINT | _keys("internal-vld-ref"),
    ext_cpd=_POINT | _keys("int-virtual-link-desc", "k8s-cluster-net", int_cpd=_keys("vdu-id cpd")),
    int_virtual_link_desc=_LINK | _keys(irrelevant="monitoring-parameter", flavour=_keys()),
    internal_vld=_LINK
    | _keys("internal-connection-point-ref", internal_connection_point=_keys("id-ref ip-address"))
    | Keys(neutral={"root-bandwidth": "0", "leaf-bandwidth": "0"}),
    ip_profiles=_IP_PROFILES,
    placement_groups=_PLACEMENT_GROUP,
)
VNF_FLAVOUR = _keys(
    "default-instantiation-level lcm-operations-configuration",
    "scaling-aspect healing-aspect monitoring-parameter exporters-endpoints indicator "
    "supported-operation supported-vnf-interfaces migration-aspect",
    vdu_profile=_PROFILE | _keys(irrelevant="vdu-configuration-id"),
    kdu_resource_profile=_keys(
        irrelevant="kdu-name resource-name min-number-of-instances max-number-of-instances",
        unchecked="node-list node-blacklist",
    ),
    instantiation_level=_keys(
        irrelevant="scaling-info", vdu_level=_keys("vdu-id number-of-instances")
    ),
    affinity_or_anti_affinity_group=_RULE,
    virtual_link_profile=_keys(
        irrelevant="flavour max-bit-rate-requirements",
        unchecked="min-bit-rate-requirements affinity-or-anti-affinity-group",
        virtual_link_protocol_data=_PROTOCOL,
    ),
)

_ACCOUNT = " ".join(ACCOUNTS)
_QOS = _keys("latency packet-delay-variation", "priority", "packet-loss-ratio")
_BOUNDED_LINK = _LINK | _keys(
    "root-bandwidth leaf-bandwidth", link_constraint=_keys("constraint-type value")
)
_HOP = _keys(
    "order member-vnf-index-ref constituent-base-element-id",
    "vnfd-id-ref vnfd-connection-point-ref vnfd-ingress-connection-point-ref "
    "vnfd-egress-connection-point-ref constituent-cpd-id ingress-constituent-cpd-id "
    "egress-constituent-cpd-id",
)
_POSITION = _keys(
    "nfp-position-element-id forwarding-behaviour",
    "match-attributes",
    "forwarding-behaviour-input-parameters",
    cp_profile_id=_keys(constituent_profile_elements=_HOP),
)
NSD = _keys(
    "df vnfd-id nested-nsd-id pnfd-id designer key-pair",
    "invariant-id ns-configuration scaling-group-descriptor initial-service-primitive "
    "terminate-service-primitive service-primitive input-parameter-xpath parameter-pool "
    "monitoring-param monitored-info vnf-dependency autoscale-rule lifecycle-management-script",
    "user",
    constituent_vnfd=_keys(f"member-vnf-index vnfd-id-ref {_ACCOUNT}", "start-by-default"),
    vld=_BOUNDED_LINK
    | _keys(
        vnfd_connection_point_ref=_keys(
            "member-vnf-index-ref vnfd-id-ref vnfd-connection-point-ref ip-address"
        )
    ),
    virtual_link_desc=_BOUNDED_LINK
    | _keys(qos=_QOS, df=_keys(unchecked="service-availability-level", qos=_QOS)),
    connection_point=_keys(
        "vld-id-ref member-vnf-index-ref vnfd-id-ref vnfd-connection-point-ref",
        "type",
        "floating-ip-required",
    ),
    sapd=_keys("virtual-link-desc vnf", "address-assignment ns pnf", "floating-ip-required"),
    ip_profiles=_IP_PROFILES,
    placement_groups=_PLACEMENT_GROUP,
    vnffgd=_keys(
        "nfp-position-element",
        "classifier vnf-profile-id pnf-profile-id nested-ns-profile-id virtual-link-profile-id "
        "cpd-pool",
        rsp=_keys(vnfd_connection_point_ref=_HOP),
        nfpd=_keys(irrelevant="rule", position_desc=_POSITION, position_desc_id=_POSITION),
    ),
)
_MEMBER = _PROFILE | _keys(
    virtual_link_connectivity=_keys(
        "virtual-link-profile-id",
        constituent_cpd_id=_keys("constituent-base-element-id constituent-cpd-id ip-address"),
    )
)
NS_FLAVOUR = _keys(
    "default-instantiation-level",
    "flavour-key scaling-aspect monitored-info dependencies priority",
    "service-availability-level",
    vnf_profile=_MEMBER | _keys(f"vnfd-id flavour-id instantiation-level {_ACCOUNT}"),
    ns_profile=_MEMBER | _keys("nsd-id ns-df-id instantiation-level-id"),
    pnf_profile=_MEMBER | _keys("pnfd-id"),
    virtual_link_profile=_PROFILE
    | _keys(
        "virtual-link-desc-id flavour-id",
        "max-bitrate-requirements",
        min_bitrate_requirements=_keys("root leaf"),
        virtual_link_protocol_data=_PROTOCOL,
    ),
    ns_instantiation_level=_keys(
        unchecked="virtual-link-to-level-mapping",
        vnf_to_level_mapping=_keys("vnf-profile-id number-of-instances"),
        ns_to_level_mapping=_keys("ns-profile-id number-of-instances"),
    ),
    affinity_or_anti_affinity_group=_RULE,
)
SLICE = _keys(
    irrelevant="SNSSAI-identifier netslice-connection-point",
    unchecked="netslicefgd",
    quality_of_service=_keys(
        irrelevant="resource-type priority-level default-max-data-burst",
        unchecked="packet-delay-budget packet-error-rate",
    ),
    netslice_subnet=_keys("nsd-ref is-shared-nss instantiation-parameters"),
    netslice_vld=_BOUNDED_LINK
    | _keys(
        nss_connection_point_ref=_keys("nss-ref nsd-connection-point-ref", unchecked="ip-address")
    ),
)

_LINK_PARAMETERS = Keys(
    "name vim-network-name vim-network-id",
    irrelevant="ns-net wimAccountId wim_account",
    unchecked="provider-network",
    nested={
        "ip-profile": _IP_PROFILE,
        "internal-connection-point": Keys("id-ref ip-address"),
        "vnfd-connection-point-ref": Keys(
            "member-vnf-index-ref vnfd-connection-point-ref ip-address"
        ),
    },
)
_VDU_PARAMETERS = Keys(
    "id vim-flavor-name security-group-name",
    irrelevant="instance_name",
    unchecked="vim-flavor-id",
    nested={
        "volume": Keys("name vim-volume-id"),
        "interface": Keys("name ip-address mac-address floating-ip-required"),
    },
)
_VARIABLES = Keys("additionalParams", irrelevant="k8s-namespace config-units")
_CONSTRAINTS = Keys(nested={"vld-constraints": Keys("id link-constraints")})
# The parameters that OSM itself takes. Its command line spells some of them differently.
OSM_PARAMETERS = Keys(
    f"additionalParamsForNs additionalParamsForNsi ssh_keys netslice-subnet {_ACCOUNT}",
    irrelevant="wimAccountId wim_account config-units k8s-namespace timeout_ns_deploy "
    "timeout_nsi_deploy nsName nsDescription nsdId nsiName nsiDescription nstId",
    unchecked="vduImage nsConfigTemplateId additionalParamsForSubnet",
    nested={
        "vld": _LINK_PARAMETERS,
        "netslice-vld": _LINK_PARAMETERS,
        "vnf": Keys(
            f"member-vnf-index {_ACCOUNT}",
            nested={"vdu": _VDU_PARAMETERS, "internal-vld": _LINK_PARAMETERS},
        ),
        "additionalParamsForVnf": _VARIABLES
        | Keys(
            "member-vnf-index",
            irrelevant="additionalParamsForKdu",
            unchecked="affinity-or-anti-affinity-group",
            nested={"additionalParamsForVdu": _VARIABLES | Keys("vdu_id")},
        ),
    },
)
# Those, and what only its placement module is given.
PARAMETERS = OSM_PARAMETERS | Keys(
    "validVimAccounts",
    irrelevant="placement-engine nslcmopId lcmOperationType nsInstanceId netsliceInstanceId nsr_id",
    nested={"placement-constraints": _CONSTRAINTS, "constraints": _CONSTRAINTS},
)
