"""Reads ETSI OSM descriptors: SOL006, and the legacy catalogue form of releases before NINE."""

from nfv_placer.descriptors.dialects.builder import VendorBuilder
from nfv_placer.descriptors.dialects.osm.common import descriptors_in
from nfv_placer.descriptors.dialects.osm.nsd import is_legacy, nested_ids, read_nsd
from nfv_placer.descriptors.dialects.osm.parameters import apply_parameters
from nfv_placer.descriptors.dialects.osm.vnfd import add_vnf
from nfv_placer.descriptors.tosca import TemplateLibrary
from nfv_placer.model.errors import InputError
from nfv_placer.model.formatting import format_list
from nfv_placer.model.service import Service


def read(library: TemplateLibrary, *, flavour: str | None, level: str | None) -> Service | None:
    """The `DialectReader` for both forms."""
    entry = library.package.entry
    found = descriptors_in(entry)
    nsds, vnfds = found["nsd"], found["vnfd"]
    if not nsds and not vnfds:
        return None
    nested = {name for nsd in nsds for name in nested_ids(nsd)}
    nsds = [nsd for nsd in nsds if nsd.text("id") not in nested] or nsds
    if len(nsds or vnfds) > 1:
        names = format_list(each.text("id") for each in nsds or vnfds)
        raise InputError(f"it holds several descriptors ({names}); give each a file", entry.origin)
    (top,) = nsds or vnfds
    dialect = "osm-legacy" if is_legacy(top) else "osm-sol006"
    builder = VendorBuilder(dialect, library, flavour, level)
    builder.warnings += entry.document.warnings
    if nsds:
        read_nsd(builder, top)
    else:
        add_vnf(builder, top.text("id"), top, (top, entry), {})
    service = builder.service(top.text("name", "") or top.text("id"))
    return apply_parameters(service, entry.document.table())
