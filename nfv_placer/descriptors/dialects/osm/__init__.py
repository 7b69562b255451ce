"""ETSI OSM: SOL006 descriptors, and the catalogue form of releases before NINE."""

from nfv_placer.descriptors.dialects.osm.catalogue import Catalogue, contents
from nfv_placer.descriptors.dialects.osm.launch import add_launch
from nfv_placer.descriptors.dialects.osm.nsd import is_older, nested_in, read_nsd
from nfv_placer.descriptors.dialects.osm.vnfd import add_vnf
from nfv_placer.descriptors.dialects.outline import Outline
from nfv_placer.descriptors.tosca import Library
from nfv_placer.model.errors import InputError
from nfv_placer.model.formatting import format_list
from nfv_placer.model.service import Service


def read(library: Library, *, flavour: str | None, level: str | None) -> Service | None:
    entry = library.package.entry
    nsds, vnfds = contents(entry)
    if not nsds and not vnfds:
        return None
    nested = {name for nsd in nsds for name in nested_in(nsd)}
    nsds = [nsd for nsd in nsds if nsd.text("id") not in nested] or nsds
    if len(nsds or vnfds) > 1:
        names = format_list(each.text("id") for each in nsds or vnfds)
        raise InputError(f"it holds several descriptors ({names}); give each a file", entry.origin)
    (top,) = nsds or vnfds
    outline = Outline("osm-legacy" if is_older(top) else "osm-sol006", entry.origin, flavour, level)
    outline.warnings += entry.document.warnings
    if nsds:
        read_nsd(outline, top, Catalogue(library, outline))
    else:
        add_vnf(outline, top.text("id"), top, (top, entry), {})
    service = outline.service(top.text("name", "") or top.text("id"))
    return add_launch(service, entry.document.table())
