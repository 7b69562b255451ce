"""Reads ETSI OSM descriptors: SOL006, the legacy form of releases before NINE, and slices."""

from nfv_placer.descriptors.dialects.builder import VendorBuilder
from nfv_placer.descriptors.dialects.osm.cloud_init import fill_cloud_init
from nfv_placer.descriptors.dialects.osm.common import (
    OsmCatalogue,
    beside_descriptors,
    descriptors_in,
)
from nfv_placer.descriptors.dialects.osm.nsd import NsdReader, is_legacy, keep_identity, nested_ids
from nfv_placer.descriptors.dialects.osm.parameters import apply_parameters
from nfv_placer.descriptors.dialects.osm.slices import read_slice
from nfv_placer.descriptors.dialects.osm.vnfd import add_vnf
from nfv_placer.descriptors.tosca import TemplateLibrary
from nfv_placer.descriptors.vendor import VnfDetails
from nfv_placer.documents import Table
from nfv_placer.model.errors import InputError
from nfv_placer.model.formatting import format_list
from nfv_placer.model.service import Service


def read(library: TemplateLibrary, *, flavour: str | None, level: str | None) -> Service | None:
    """The `DialectReader` for all of them."""
    entry = library.package.entry
    found = descriptors_in(entry)
    nested = {name for nsd in found["nsd"] for name in nested_ids(nsd)}
    nsds = [nsd for nsd in found["nsd"] if nsd.text("id") not in nested] or found["nsd"]
    if not (candidates := found["nst"] or nsds or found["vnfd"]):
        return None
    if len(candidates) > 1:
        names = format_list(each.text("id") for each in candidates)
        raise InputError(f"it holds several descriptors ({names}); give each a file", entry.origin)
    (top,) = candidates
    identifier = top.text("id")
    dialect = "osm-slice" if found["nst"] else "osm-legacy" if is_legacy(top) else "osm-sol006"
    builder = VendorBuilder(dialect, library, flavour, level)
    builder.details["network_settings"] = {}
    builder.warnings += entry.document.warnings
    if found["nst"] or nsds:
        keep_identity(builder, top)
    if found["nst"]:
        service = read_slice(builder, top)
    else:
        if nsds:
            NsdReader(builder, OsmCatalogue(builder), top).read(Table(), {})
        else:
            alone = VnfDetails(connections={}, member_index=identifier)
            add_vnf(builder, identifier, top, (top, entry), alone)
        service = builder.service(top.text("name", "") or identifier)
    return apply_parameters(fill_cloud_init(service), beside_descriptors(entry.document.table()))
