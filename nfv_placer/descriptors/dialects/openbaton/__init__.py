"""Open Baton's TOSCA dialect and its JSON descriptors."""

from nfv_placer.descriptors.dialects.openbaton import json_form, tosca_form
from nfv_placer.descriptors.dialects.outline import Outline
from nfv_placer.descriptors.tosca import Library, is_tosca
from nfv_placer.model.service import Service


def read(library: Library, *, flavour: str | None, level: str | None) -> Service | None:
    entry = library.package.entry
    root = entry.document.table()
    if is_tosca(root):
        top = library.template(entry)
        if not tosca_form.is_open_baton(top):
            return None
        return tosca_form.read(Outline("openbaton-tosca", entry.origin, flavour, level), top)
    if not json_form.is_open_baton(root):
        return None
    outline = Outline("openbaton-json", entry.origin, flavour, level)
    return json_form.read(outline, library.package)
