"""SOL001's node types, and what kind of descriptor a template is."""

from nfv_placer.descriptors.tosca import Entity, Template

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

_NSD_ONLY = (NS, LINK, PNF, NODES + "Sap", NODES + "NFP")
_VNFD_ONLY = (CONTAINER, *PODS, NODES + "Mciop")


def is_sol001(template: Template) -> bool:
    if has_vdus(template) or template.nodes_of(*_NSD_ONLY):
        return True
    return any(
        is_vnf(node) and node.properties.keys() & {"descriptor_id", "flavour_id", "vnf_profile"}
        for node in template.nodes.values()
    )


def is_nsd(template: Template) -> bool:
    if has_vdus(template):
        return False
    vnfs = [node for node in template.nodes.values() if is_vnf(node) or node.is_native]
    return (
        len(vnfs) != 1
        or bool(template.nodes_of(*_NSD_ONLY))
        or any(map(is_ns, template.nodes.values()))
    )


def has_vdus(template: Template) -> bool:
    return any(node.is_a(*_VNFD_ONLY) or is_machine(node) for node in template.nodes.values())


def is_machine(node: Entity) -> bool:
    return node.is_a(COMPUTE) or "virtual_compute" in node.capabilities


def is_ns(node: Entity) -> bool:
    marks = {"ns_profile", "designer"}
    return node.is_a(NS) or (is_undefined(node) and bool(node.properties.keys() & marks))


def is_vnf(node: Entity) -> bool:
    """Where the file that defines its type is absent, a VNF is known by what is said of it."""
    if not is_undefined(node):
        return node.is_a(VNF) and not node.is_native
    is_part = is_machine(node) or node.required("virtual_binding")
    if is_part or is_ns(node) or "function_description" in node.properties:
        return False
    marks = {"descriptor_id", "flavour_id", "vnf_profile", "vnfm_info"}
    return bool(node.properties.keys() & marks or node.requirements) or "vnf" in node.type.lower()


def is_undefined(node: Entity) -> bool:
    """Whether its ancestry ends in a type that is neither TOSCA's, ETSI's nor ours."""
    root = node.lineage[-1]
    if root.startswith(NODES):
        kind = root.removeprefix(NODES).casefold()
        standard = ("vdu", "cp", "vl", "fp", "nfp", "sap", "vipcp", "virtualcp", "mciop", "vnfext")
        others = ("ns", "vnf", "pnf", "pnfextcp", "nsvirtuallink", "vnfvirtuallink", "forwarding")
        return not kind.startswith(standard) and kind not in others
    return not root.startswith(("tosca.nodes.", "nfv_placer."))


def own_node(template: Template) -> Entity | None:
    """The node that stands for the VNF or service which the template itself describes."""
    test = is_ns if is_nsd(template) else is_vnf
    nodes = [node for node in template.nodes.values() if test(node)]
    substituted = template.substitution.text("node_type", None)
    for node in nodes:
        if node.type == substituted and "ns_profile" not in node.properties:
            return node
    if substituted is not None:
        nodes = [node for node in nodes if node.type in (NS, VNF)]
    return next((node for node in nodes if "ns_profile" not in node.properties), None)
