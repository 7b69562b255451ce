"""Reads the OASIS NFV profile, and the VNFDs, NSDs and VNFFGDs that Tacker used before SOL001."""

from nfv_placer.descriptors.dialects.builder import VendorBuilder
from nfv_placer.descriptors.dialects.legacy.kinds import BINDING, LINKING, PROFILE, is_vnf, vdus_in
from nfv_placer.descriptors.dialects.legacy.networks import ports_by_vdu
from nfv_placer.descriptors.dialects.legacy.nsd import NsdReader
from nfv_placer.descriptors.dialects.legacy.paths import ForwarderHop, add_paths
from nfv_placer.descriptors.dialects.legacy.rules import add_rules
from nfv_placer.descriptors.dialects.legacy.vnfd import add_vnf, image_of
from nfv_placer.descriptors.tosca import TemplateLibrary
from nfv_placer.model.errors import InputError
from nfv_placer.model.service import Service

# Open Baton's TOSCA is a variant of the same profile, and its reader shares these.
__all__ = [
    "BINDING",
    "LINKING",
    "PROFILE",
    "ForwarderHop",
    "add_paths",
    "add_rules",
    "image_of",
    "ports_by_vdu",
    "read",
    "vdus_in",
]


def read(library: TemplateLibrary, *, flavour: str | None, level: str | None) -> Service | None:
    """The `DialectReader` for these templates."""
    if not (top := library.top) or not ((vdus := vdus_in(top)) or top.nodes_under(PROFILE)):
        return None
    builder = VendorBuilder("tacker-legacy", library, flavour, level)
    name = top.metadata.text("template_name", "") or top.metadata.text("ID", "") or top.file.stem
    vnfs = list(filter(is_vnf, top.nodes.values()))
    if not vdus:
        NsdReader(builder, top, vnfs).read()
    elif len(vnfs) < 2:
        node = vnfs[0] if vnfs else None
        add_vnf(builder, node.name if node else name, node, top, {})
    else:
        cause = "is in a template of several VNFs; give each VNF's VDUs their own file"
        raise InputError(f"{vdus[0].name} {cause}", vdus[0].origin)
    return builder.service(name)
