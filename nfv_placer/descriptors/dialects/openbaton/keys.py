"""The keys of Open Baton's descriptors and packages, after the NFVO's own classes."""

from nfv_placer.descriptors.accounting import Keys, Named
from nfv_placer.descriptors.dialects.legacy import BINDING, LINKING

# What any entity may hold, above all one that an NFVO has exported.
_ENTITY = Keys(
    irrelevant="id name description vendor version metadata hbVersion hb_version projectId shared "
    "createdAt updatedAt"
)
_LINK = _ENTITY | Keys(
    "cidr dns poolName",
    irrelevant="extId test_access connectivity_type descriptor_version number_of_endpoints "
    "connection connection_points_references vld_security",
    unchecked="qos root_requirement leaf_requirement",
)
_FLAVOUR = _ENTITY | Keys(
    "flavour_key",
    irrelevant="extId",
    unchecked="df_constraint costituent_vdu",
    neutral=dict.fromkeys(("ram", "disk", "vcpus"), "0"),
)
_DESCRIPTOR = _ENTITY | Keys(
    irrelevant="nfvo_version monitoring_parameter auto_scale_policy connection_point",
    unchecked="service_deployment_flavour",
)
_POINT = _ENTITY | Keys(
    "virtual_link_reference floatingIp fixedIp chosenPool interfaceId",
    irrelevant="type virtual_link_reference_id",
)
VDU = _ENTITY | Keys(
    "vm_image vimInstanceName computation_requirement scale_in_out lifecycle_event",
    irrelevant="parent_vdu fault_management_policy monitoring_parameter hostname vnfc_instance",
    unchecked="virtual_memory_resource_element virtual_network_bandwidth_resource vdu_constraint "
    "high_availability",
    nested={"vnfc": _ENTITY | Keys(nested={"connection_point": _POINT})},
)
VNFD = _DESCRIPTOR | Keys(
    "vdu type endpoint vnfPackageLocation lifecycle_event configurations requires provides",
    irrelevant="vdu_dependency manifest_file manifest_file_security cyclicDependency",
    unchecked="vnffgd vld",
    nested=dict.fromkeys(("deployment_flavour", "deploymentFlavour"), _FLAVOUR)
    | {"virtual_link": _LINK},
)
_GRAPH = _ENTITY | Keys(
    irrelevant="number_of_endpoints number_of_virtual_links dependent_virtual_link "
    "connection_point descriptor_version constituent_vnfs vnffgd_security",
    nested={"network_forwarding_path": _ENTITY | Keys("connection", irrelevant="policy")},
)
NSD = _DESCRIPTOR | Keys(
    "vnfd",
    irrelevant="nsd_security enabled",
    unchecked="pnfd",
    nested={
        "vld": _LINK,
        "vnffgd": _GRAPH,
        "vnf_dependency": _ENTITY | Keys("source target parameters"),
    },
)

TOSCA_VNF = _ENTITY | Keys(
    "ID type endpoint vnfPackageLocation configurations interfaces auto_scale_policy",
    nested=dict.fromkeys(("deployment_flavour", "deploymentFlavour"), _FLAVOUR),
)
TOSCA_VDU = _ENTITY | Keys(
    "scale_in_out vim_instance_name vimInstanceName vm_image fault_management_policy"
)
TOSCA_POINT = _ENTITY | Keys(
    "floatingIP floatingIp fixedIp chosenPool interfaceId order management", irrelevant="type"
)
TOSCA_LINK = _LINK
# `report_unsupported` reports a `node_filter`.
TOSCA_NODE = Keys(
    "type properties artifacts interfaces node_filter",
    irrelevant="description metadata",
    nested={"requirements": Keys(" ".join(("vdu", *BINDING, *LINKING)))},
)

_IMAGE = Keys(
    "name minCPU minRam minDisk", irrelevant="upload link diskFormat containerFormat isPublic"
)
METADATA = Keys(
    "scripts-link vim_types vim-types",
    irrelevant="name description provider vendor version nfvo_version nfvo-version shared tag "
    "os-id os-version os-architecture additional-repos requirements",
    nested={
        "image": Keys("names ids", irrelevant="upload link"),
        "image-config": _IMAGE,
        "images": Named(_IMAGE),
    },
)
