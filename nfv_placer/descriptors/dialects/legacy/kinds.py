"""The node types of the OASIS NFV profile and legacy Tacker, and tests for a node's kind."""

from nfv_placer.descriptors.tosca import (
    Entity,
    Template,
)

PROFILE = "tosca.nodes.nfv."
BINDING = ("virtualBinding", "virtualbinding", "virtual_binding", "binding")
LINKING = ("virtualLink", "virtualLinkable", "virtual_link", "link")
VOLUME = (
    "tosca.nodes.BlockStorage",
    "tosca.nodes.BlockStorage.Tacker",
    "tosca.nodes.Storage.BlockStorage",
)
ATTACHMENT = "tosca.nodes.BlockStorageAttachment"
FLOATING_IP = "tosca.nodes.network.FloatingIP"
NETWORK = "tosca.nodes.network.Network"


def is_vnf(node: Entity) -> bool:
    """Tacker's VNF types are called tosca.nodes.nfv.VNF1 and so on, and have no parent type."""
    is_undefined = not (node.is_native or node.is_under("tosca."))
    is_part = is_vdu(node) or node.required(*BINDING)
    return node.is_under(PROFILE + "VNF") or (is_undefined and not is_part)


def vdus_in(template: Template) -> list[Entity]:
    """The template's VDU nodes."""
    return list(filter(is_vdu, template.nodes.values()))


def is_vdu(node: Entity) -> bool:
    """Whether the node is a VDU, by its type or by what it holds."""
    is_typed = node.is_under(PROFILE + "VDU") or node.is_a("tosca.nodes.Compute")
    return is_typed or "nfv_compute" in node.capabilities or "flavor" in node.properties


def is_point(node: Entity) -> bool:
    """Whether the node is a port of a VDU. A volume's attachment has a binding too."""
    is_attachment = node.is_a(ATTACHMENT) or node.required("virtualAttachment")
    return bool(node.required(*BINDING)) and not is_attachment


def is_link(node: Entity) -> bool:
    """Whether the node is a virtual link."""
    return node.is_under(PROFILE + "VL") or node.is_a(NETWORK)
