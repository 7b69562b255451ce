"""SOL001's node types, and tests for the kind of a node or a template."""

from nfv_placer.descriptors.tosca import Entity, Template
from nfv_placer.documents import Table

NODES = "tosca.nodes.nfv."
POLICIES = "tosca.policies.nfv."
NS = NODES + "NS"
VNF = NODES + "VNF"
PNF = NODES + "PNF"
LINK = NODES + "NsVirtualLink"
FORWARDING = NODES + "Forwarding"
COMPUTE = NODES + "Vdu.Compute"
CONTAINER = NODES + "Vdu.OsContainer"
PODS = (NODES + "Vdu.OsContainerDeployableUnit", NODES + "Vdu.OsContainerGroup")
STORAGE = tuple(f"{NODES}Vdu.Virtual{kind}Storage" for kind in ("", "Block", "Object", "File"))
STORAGE_DATA = tuple(f"virtual_{kind}_storage_data" for kind in ("block", "object", "file"))
INTERNAL_LINKS = (NODES + "VnfVirtualLink", NODES + "VnfVirtualLinkDesc")
VIRTUAL_IP = NODES + "VipCp"
_POINTS = ("Cp", "Cpd", "VduCp", "VduCpd", "VduSubCp", "VirtualCp", "VnfExtCp", "PnfExtCp", "Sap")
POINTS = (VIRTUAL_IP, *(NODES + kind for kind in _POINTS))

_ONAP = "org.openecomp.resource."
_NSD_ONLY = (NS, LINK, PNF, NODES + "Sap", NODES + "NFP")
_VNFD_ONLY = (CONTAINER, *PODS, NODES + "Mciop")


def is_sol001(template: Template) -> bool:
    """Whether the template is a SOL001 NSD or VNFD."""
    if has_vdus(template) or template.nodes_of(*_NSD_ONLY) or _is_onap_service(template):
        return True
    return any(
        is_vnf(node) and node.properties.keys() & {"descriptor_id", "flavour_id", "vnf_profile"}
        for node in template.nodes.values()
    )


def is_nsd(template: Template) -> bool:
    """Whether a SOL001 template describes a network service, and not a single VNF."""
    if has_vdus(template):
        return False
    vnfs = [node for node in template.nodes.values() if is_vnf(node) or node.is_native]
    return (
        len(vnfs) != 1
        or _is_onap_service(template)
        or bool(template.nodes_of(*_NSD_ONLY))
        or any(map(is_ns, template.nodes.values()))
    )


def onap_kind(node: Entity) -> str | None:
    """What a node of ONAP's SDC is, such as `vf` (a VNF), `vl` or `cp`; None for other nodes."""
    metadata = node.definition.get("metadata")
    if isinstance(metadata, Table) and metadata.get("type") in ("VF", "VL", "CP", "PNF"):
        return metadata.text("type").lower()
    return node.type.removeprefix(_ONAP).partition(".")[0] if node.type.startswith(_ONAP) else None


def _is_onap_service(template: Template) -> bool:
    """Whether it has VNFs that only SDC's own types mark as such."""
    return any(onap_kind(node) == "vf" and not node.is_a(VNF) for node in template.nodes.values())


def is_link(node: Entity) -> bool:
    """Whether the node is a virtual link of a service."""
    return node.is_a(LINK) or onap_kind(node) == "vl"


def is_pnf(node: Entity) -> bool:
    """Whether the node is a physical function."""
    return node.is_a(PNF) or onap_kind(node) == "pnf"


def has_vdus(template: Template) -> bool:
    """Whether the template has virtual machines or containers."""
    return any(node.is_a(*_VNFD_ONLY) or is_machine(node) for node in template.nodes.values())


def is_machine(node: Entity) -> bool:
    """Whether the node is a `Vdu.Compute`, or has the capability of one."""
    return node.is_a(COMPUTE) or "virtual_compute" in node.capabilities


def is_ns(node: Entity) -> bool:
    """Whether the node is a network service. If its type is undefined, its properties decide."""
    keys = {"ns_profile", "designer"}
    return node.is_a(NS) or (is_undefined(node) and bool(node.properties.keys() & keys))


def is_vnf(node: Entity) -> bool:
    """Whether the node is a VNF. If its type is undefined, its properties decide."""
    if (kind := onap_kind(node)) in ("vf", "vl", "cp", "pnf") and not node.is_a(VNF):
        return kind == "vf"
    if not is_undefined(node):
        return node.is_a(VNF) and not node.is_native
    is_part = is_machine(node) or node.required("virtual_binding")
    if is_part or is_ns(node) or "function_description" in node.properties:
        return False
    keys = {"descriptor_id", "flavour_id", "vnf_profile", "vnfm_info"}
    return bool(node.properties.keys() & keys or node.requirements) or "vnf" in node.type.lower()


def is_undefined(node: Entity) -> bool:
    """Whether its root type is unknown: not a TOSCA, ETSI or native type."""
    root = node.lineage[-1]
    if root.startswith(NODES):
        kind = root.removeprefix(NODES).casefold()
        standard = ("vdu", "cp", "vl", "fp", "nfp", "sap", "vipcp", "virtualcp", "mciop", "vnfext")
        others = ("ns", "vnf", "pnf", "pnfextcp", "nsvirtuallink", "vnfvirtuallink", "forwarding")
        return not kind.startswith(standard) and kind not in others
    return not root.startswith(("tosca.nodes.", "nfv_placer."))


def own_node(template: Template) -> Entity | None:
    """The node for the VNF or service that the template itself describes."""
    test = is_ns if is_nsd(template) else is_vnf
    nodes = [n for n in template.nodes.values() if test(n) and "ns_profile" not in n.properties]
    if (substituted := template.substituted_type) is not None:
        exact = [node for node in nodes if node.type == substituted]
        nodes = exact or [node for node in nodes if node.type in (NS, VNF)]
    return next(iter(nodes), None)
