"""Reads Open Baton's NSDs and VNFDs, in their TOSCA form and their JSON form."""

from nfv_placer.descriptors.dialects.builder import VendorBuilder
from nfv_placer.descriptors.dialects.openbaton.json_form import is_json_form, read_json
from nfv_placer.descriptors.dialects.openbaton.tosca_form import is_tosca_form, read_tosca
from nfv_placer.descriptors.tosca import TemplateLibrary
from nfv_placer.model.service import Service


def read(library: TemplateLibrary, *, flavour: str | None, level: str | None) -> Service | None:
    """The `DialectReader` for both of Open Baton's forms."""
    top, root = library.top, library.package.entry.document.table()
    if top and is_tosca_form(top):
        return read_tosca(VendorBuilder("openbaton-tosca", library, flavour, level), top)
    if not top and is_json_form(root):
        return read_json(VendorBuilder("openbaton-json", library, flavour, level), root)
    return None
