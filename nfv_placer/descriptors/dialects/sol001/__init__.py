"""ETSI NFV-SOL 001: network service descriptors, VNF packages, and our own fragments."""

from dataclasses import replace

from nfv_placer.descriptors.dialects.builder import VendorBuilder
from nfv_placer.descriptors.dialects.sol001.fragment import is_fragment, read_fragment
from nfv_placer.descriptors.dialects.sol001.kinds import is_nsd, is_sol001, own_node
from nfv_placer.descriptors.dialects.sol001.nsd import read_nsd
from nfv_placer.descriptors.dialects.sol001.policies import min_instances
from nfv_placer.descriptors.dialects.sol001.resolver import TemplateResolver
from nfv_placer.descriptors.dialects.sol001.vnfd import add_vnf
from nfv_placer.descriptors.tosca import Template, TemplateLibrary, is_tosca
from nfv_placer.model.service import Service


def read(library: TemplateLibrary, *, flavour: str | None, level: str | None) -> Service | None:
    entry = library.package.entry
    if not is_tosca(entry.document.table()):
        return None
    top = library.template(entry)
    if not is_sol001(top):
        return None
    builder = VendorBuilder("sol001", entry.origin, flavour, level)
    service = _read(builder, library, top)
    return replace(service, vendor={**service.vendor, "type_files": library.package.type_files()})


def _read(builder: VendorBuilder, library: TemplateLibrary, top: Template) -> Service:
    name = top.metadata.text("template_name", "")
    if is_fragment(top):
        return read_fragment(builder, top, name or top.file.stem)
    resolver = TemplateResolver(library, builder)
    if is_nsd(top):
        stated = read_nsd(builder, resolver, top)
        return builder.service(name or stated or top.metadata.text("nsd_name", "") or top.file.stem)
    node = own_node(top)
    name = name or (node and node.properties.text("product_name", "")) or top.file.stem
    instances = min_instances(node.properties.table("vnf_profile")) if node else 1
    add_vnf(
        builder, node.name if node else name, node, resolver.own_flavour(top, node), {}, instances
    )
    return builder.service(name)
