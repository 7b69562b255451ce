"""Reads ETSI NFV-SOL 001: NSDs, VNF packages, and the fragments that nfv-place writes."""

from dataclasses import replace

from nfv_placer.descriptors.dialects.builder import VendorBuilder
from nfv_placer.descriptors.dialects.sol001.fragment import is_fragment, read_fragment
from nfv_placer.descriptors.dialects.sol001.kinds import is_nsd, is_sol001, own_node
from nfv_placer.descriptors.dialects.sol001.nsd import read_nsd
from nfv_placer.descriptors.dialects.sol001.policies import min_instances
from nfv_placer.descriptors.dialects.sol001.resolver import TemplateResolver
from nfv_placer.descriptors.dialects.sol001.vnfd import add_vnf
from nfv_placer.descriptors.tosca import TemplateLibrary
from nfv_placer.model.service import Service


def read(library: TemplateLibrary, *, flavour: str | None, level: str | None) -> Service | None:
    """The `DialectReader` for SOL001."""
    if not (top := library.top) or not is_sol001(top):
        return None
    builder = VendorBuilder("sol001", library, flavour, level)
    name = top.metadata.text("template_name", "")
    if is_fragment(top):
        service = read_fragment(builder, top)
    elif is_nsd(top):
        stated = read_nsd(builder, top)
        service = builder.service(name or stated or top.metadata.text("nsd_name", "") or top.name)
    else:
        node = own_node(top)
        name = name or (node and node.properties.text("product_name", "")) or top.name
        instances = min_instances(node.properties.table("vnf_profile")) if node else 1
        chosen = TemplateResolver(builder).own_flavour(top, node)
        add_vnf(builder, node.name if node else name, node, chosen, {}, instances)
        service = builder.service(name)
    return replace(service, vendor={**service.vendor, "type_files": library.package.type_files()})
