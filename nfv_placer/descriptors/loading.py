"""The order of reading: the dialect, then our own nodes and policies, then the overlays."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from nfv_placer.descriptors import native
from nfv_placer.descriptors.packages import Package
from nfv_placer.descriptors.tosca import Library, Template, is_tosca
from nfv_placer.model.consistency import check_service
from nfv_placer.model.errors import InputError, did_you_mean
from nfv_placer.model.service import Service

OUR_DIALECT = Service.dialect
MATRIX_SUFFIXES = (".csv", ".tsv")


@dataclass(frozen=True)
class Sources:
    """All that a service is read from."""

    package: Package
    overlays: tuple[Package, ...]
    inputs: Mapping[str, Any]
    flavour: str | None
    level: str | None


def read_service(sources: Sources, strict: bool = False) -> Service:
    library = Library(sources.package, sources.inputs)
    entry = sources.package.entry
    if entry.name.lower().endswith(MATRIX_SUFFIXES):
        return _matrix(sources)
    root = entry.document.table()
    if "sites" in root:
        raise InputError("this is an infrastructure, not a service descriptor", entry.origin)
    if not is_tosca(root) and root.keys() & {"node_templates", "policies"}:
        cause = "there is no topology_template; if this is an overlay, pass it with --with"
        raise InputError(cause, entry.origin)
    top = library.template(entry) if is_tosca(root) else None
    service, layers = _base(library, top, sources)
    if service.dialect == OUR_DIALECT:
        layers += [native.overlay(Library(each, sources.inputs), top) for each in sources.overlays]
        service = native.lay_over(service, layers)
        if not service.vnfs:
            raise InputError("the service has no VNF, so there is nothing to place", entry.origin)
    else:
        from nfv_placer.descriptors.dialects import complete, osm_launch

        for package in sources.overlays:
            if (launched := osm_launch(service, package)) is None:
                layers.append(native.overlay(Library(package, sources.inputs), top))
            else:
                service = launched
        service = complete(native.lay_over(service, layers))
    check_service(service)
    warnings = [*service.warnings, *sources.package.warnings]
    if strict:
        from nfv_placer.descriptors.strict import validate

        warnings += validate(library, service.dialect)
    warnings += _unused_inputs(sources, [library, *(layer.library for layer in layers)], layers)
    return replace(service, warnings=tuple(dict.fromkeys(warnings)))


def _matrix(sources: Sources) -> Service:
    from nfv_placer.descriptors.matrix import read_matrix

    layers = [native.overlay(Library(each, sources.inputs), None) for each in sources.overlays]
    service = native.lay_over(read_matrix(sources.package.entry), layers)
    check_service(service)
    return service


def _base(
    library: Library, top: Template | None, sources: Sources
) -> tuple[Service, list[native.Layer]]:
    """What a third party's dialect makes of the file, and the layer of our own types in it."""
    if top is not None:
        native.refuse_slips(top)
    if top is None or not native.is_all_ours(top):
        from nfv_placer.descriptors.dialects import read_dialect

        library.overlaid = native.nodes_in(sources.overlays)
        service = read_dialect(library, flavour=sources.flavour, level=sources.level)
        if service is not None:
            return service, [] if top is None else [native.embedded(library, top)]
    top = library.template(library.package.entry)
    layer = native.descriptor(library, top)
    name = top.metadata.text("template_name", "") or top.file.stem
    ignored = sources.flavour or sources.level
    warning = f"{top.origin}: it has no flavours or levels, so '{ignored}' changes nothing"
    return Service(name, {}, warnings=(warning,) if ignored else (), origin=top.origin), [layer]


def _unused_inputs(
    sources: Sources, libraries: list[Library], layers: list[native.Layer]
) -> list[str]:
    if not sources.inputs:
        return []
    declared = {name for library in libraries for name in library.declared_inputs()}
    declared.update(name for layer in layers for name in layer.template.topology.table("inputs"))
    origin = sources.package.entry.origin
    return [
        f"{origin}: there is no input '{name}'{did_you_mean(name, sorted(declared))}"
        for name in sources.inputs
        if name not in declared
    ]
