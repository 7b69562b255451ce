"""The order of reading: the dialect, then our own nodes and policies, then the overlays."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from nfv_placer.descriptors.native import files as native
from nfv_placer.descriptors.native.apply import apply_files
from nfv_placer.descriptors.packages import DescriptorPackage
from nfv_placer.descriptors.tosca import Template, TemplateLibrary, is_tosca
from nfv_placer.model.consistency import check_service
from nfv_placer.model.errors import InputError, did_you_mean
from nfv_placer.model.service import Service

NATIVE_DIALECT = Service.dialect
MATRIX_SUFFIXES = (".csv", ".tsv")


@dataclass(frozen=True)
class ServiceSources:
    """All that a service is read from."""

    package: DescriptorPackage
    overlays: tuple[DescriptorPackage, ...]
    inputs: Mapping[str, Any]
    flavour: str | None
    level: str | None


def read_service(sources: ServiceSources, strict: bool = False) -> Service:
    library = TemplateLibrary(sources.package, sources.inputs)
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
    service, files = _base(library, top, sources)
    if service.dialect == NATIVE_DIALECT:
        files += [
            native.read_overlay(TemplateLibrary(each, sources.inputs), top)
            for each in sources.overlays
        ]
        service = apply_files(service, files)
        if not service.vnfs:
            raise InputError("the service has no VNF, so there is nothing to place", entry.origin)
    else:
        from nfv_placer.descriptors.dialects import apply_parameter_file, finalize_service

        for package in sources.overlays:
            if (launched := apply_parameter_file(service, package)) is None:
                files.append(native.read_overlay(TemplateLibrary(package, sources.inputs), top))
            else:
                service = launched
        service = finalize_service(apply_files(service, files))
    check_service(service)
    warnings = [*service.warnings, *sources.package.warnings]
    if strict:
        from nfv_placer.descriptors.strict import validate

        warnings += validate(library, service.dialect)
    warnings += _unused_inputs(sources, [library, *(file.library for file in files)], files)
    return replace(service, warnings=tuple(dict.fromkeys(warnings)))


def _matrix(sources: ServiceSources) -> Service:
    from nfv_placer.descriptors.traffic_matrix import read_matrix

    files = [
        native.read_overlay(TemplateLibrary(each, sources.inputs), None)
        for each in sources.overlays
    ]
    service = apply_files(read_matrix(sources.package.entry), files)
    check_service(service)
    return service


def _base(
    library: TemplateLibrary, top: Template | None, sources: ServiceSources
) -> tuple[Service, list[native.NativeFile]]:
    """What a third party's dialect makes of the file, and the layer of our own types in it."""
    if top is not None:
        native.reject_misspelt_types(top)
    if top is None or not native.is_all_native(top):
        from nfv_placer.descriptors.dialects import read_dialect

        library.overlay_nodes = native.overlay_node_names(sources.overlays)
        service = read_dialect(library, flavour=sources.flavour, level=sources.level)
        if service is not None:
            return service, [] if top is None else [native.read_embedded(library, top)]
    top = library.template(library.package.entry)
    file = native.read_descriptor(library, top)
    name = top.metadata.text("template_name", "") or top.file.stem
    ignored = sources.flavour or sources.level
    warning = f"{top.origin}: it has no flavours or levels, so '{ignored}' changes nothing"
    return Service(name, {}, warnings=(warning,) if ignored else (), origin=top.origin), [file]


def _unused_inputs(
    sources: ServiceSources, libraries: list[TemplateLibrary], files: list[native.NativeFile]
) -> list[str]:
    if not sources.inputs:
        return []
    declared = {name for library in libraries for name in library.declared_inputs()}
    declared.update(name for file in files for name in file.template.topology.table("inputs"))
    origin = sources.package.entry.origin
    return [
        f"{origin}: there is no input '{name}'{did_you_mean(name, sorted(declared))}"
        for name in sources.inputs
        if name not in declared
    ]
