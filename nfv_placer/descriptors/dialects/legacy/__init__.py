"""The OASIS NFV profile, and the templates that Tacker took before SOL001."""

from nfv_placer.descriptors.dialects.legacy.nsd import read_nsd
from nfv_placer.descriptors.dialects.legacy.vnfd import PROFILE, add_vnf, is_vnf, vdus_in
from nfv_placer.descriptors.dialects.outline import Outline
from nfv_placer.descriptors.tosca import Library, is_tosca
from nfv_placer.model.service import Service


def read(library: Library, *, flavour: str | None, level: str | None) -> Service | None:
    entry = library.package.entry
    if not is_tosca(entry.document.table()):
        return None
    top = library.template(entry)
    if not vdus_in(top) and not any(node.is_under(PROFILE) for node in top.nodes.values()):
        return None
    outline = Outline("tacker-legacy", entry.origin, flavour, level)
    name = top.metadata.text("template_name", "") or top.metadata.text("ID", "") or entry.stem
    vnfs = [node for node in top.nodes.values() if is_vnf(node)]
    if vdus_in(top) and len(vnfs) < 2:
        node = vnfs[0] if vnfs else None
        add_vnf(outline, node.name if node else name, node, top, {})
    else:
        read_nsd(outline, library, top)
    return outline.service(name)
