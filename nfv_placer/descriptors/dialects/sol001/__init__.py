"""ETSI NFV-SOL 001: network service descriptors, VNF packages, and our own fragments."""

from dataclasses import replace

from nfv_placer.descriptors.dialects.outline import Outline
from nfv_placer.descriptors.dialects.sol001.finding import Finder
from nfv_placer.descriptors.dialects.sol001.fragment import is_fragment, read_fragment
from nfv_placer.descriptors.dialects.sol001.kinds import is_nsd, is_sol001, own_node
from nfv_placer.descriptors.dialects.sol001.levels import least
from nfv_placer.descriptors.dialects.sol001.nsd import read_nsd
from nfv_placer.descriptors.dialects.sol001.vnfd import add_vnf
from nfv_placer.descriptors.tosca import Library, Template, is_tosca
from nfv_placer.model.service import Service


def read(library: Library, *, flavour: str | None, level: str | None) -> Service | None:
    entry = library.package.entry
    if not is_tosca(entry.document.table()):
        return None
    top = library.template(entry)
    if not is_sol001(top):
        return None
    outline = Outline("sol001", entry.origin, flavour, level)
    service = _read(outline, library, top)
    return replace(service, vendor={**service.vendor, "type_files": library.package.type_files()})


def _read(outline: Outline, library: Library, top: Template) -> Service:
    name = top.metadata.text("template_name", "")
    if is_fragment(top):
        return read_fragment(outline, top, name or top.file.stem)
    finder = Finder(library, outline)
    if is_nsd(top):
        stated = read_nsd(outline, finder, top)
        return outline.service(name or stated or top.metadata.text("nsd_name", "") or top.file.stem)
    node = own_node(top)
    name = name or (node and node.properties.text("product_name", "")) or top.file.stem
    instances = least(node.properties.table("vnf_profile")) if node else 1
    add_vnf(
        outline, node.name if node else name, node, finder.own_flavour(top, node), {}, instances
    )
    return outline.service(name)
