"""Reads a service in three steps: its dialect, its native nodes and policies, then overlays."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any, NamedTuple

from nfv_placer.descriptors.native.apply import apply_files
from nfv_placer.descriptors.native.files import (
    NativeFile,
    is_all_native,
    overlay_node_names,
    read_descriptor,
    read_embedded,
    read_overlay,
)
from nfv_placer.descriptors.native.type_names import resolve_types
from nfv_placer.descriptors.native.typos import with_hints
from nfv_placer.descriptors.packages import DescriptorPackage
from nfv_placer.descriptors.tosca import TemplateLibrary
from nfv_placer.documents import Table
from nfv_placer.model.consistency import check_service
from nfv_placer.model.errors import InputError, did_you_mean
from nfv_placer.model.service import Service

NATIVE_DIALECT = Service.dialect
MATRIX_SUFFIXES = (".csv", ".tsv")


class ServiceSources(NamedTuple):
    """The files and options from which a service is read. `load_service` describes each."""

    package: DescriptorPackage
    overlays: tuple[DescriptorPackage, ...]
    inputs: Mapping[str, Any]
    flavour: str | None
    level: str | None


def read_service(sources: ServiceSources, strict: bool = False) -> Service:
    """Read and check a service. `strict` also runs tosca-parser."""
    try:
        return _read_service(sources, strict)
    except InputError as error:
        raise with_hints(error, _native(sources)) from error.__cause__


def _native(sources: ServiceSources) -> Iterator[Table]:
    """The content of the overlays, and of the descriptor if it has native nodes."""
    for package in (sources.package, *sources.overlays):
        with suppress(InputError):
            if package is not sources.package or "nfv_placer.nodes." in package.entry.text:
                yield package.entry.document.table()


def _read_service(sources: ServiceSources, strict: bool) -> Service:
    package, overlays, inputs, *_ = sources
    library, entry = TemplateLibrary(package, inputs), package.entry
    is_matrix = entry.name.lower().endswith(MATRIX_SUFFIXES)
    files: list[NativeFile] = []
    if is_matrix:
        from nfv_placer.descriptors.traffic_matrix import read_matrix

        service = read_matrix(entry)
    else:
        service, files = _read_descriptor(library, sources)
    is_vendor = not is_matrix and service.dialect != NATIVE_DIALECT
    if is_vendor:
        from nfv_placer.descriptors.dialects.finalize import finalize_service
        from nfv_placer.descriptors.dialects.osm.parameters import apply_parameter_file
    for overlay in overlays:
        if is_vendor and (changed := apply_parameter_file(service, overlay)):
            service = changed
        else:
            top = None if is_matrix else library.top
            files.append(read_overlay(TemplateLibrary(overlay, inputs), top))
    service = apply_files(service, files)
    if is_vendor:
        service = finalize_service(service)
    elif not service.vnfs:
        raise InputError("the service has no VNF, so there is nothing to place", entry.origin)
    check_service(service)
    if is_matrix:
        return service
    warnings = [*service.warnings, *package.warnings]
    if strict:
        from nfv_placer.descriptors.strict import validate

        warnings += validate(library, service.dialect)
    if inputs:
        warnings += _unused_inputs(library, files)
    return replace(service, warnings=tuple(dict.fromkeys(warnings)))


def _read_descriptor(
    library: TemplateLibrary, sources: ServiceSources
) -> tuple[Service, list[NativeFile]]:
    """The service as its dialect states it, and the native nodes and policies still to apply."""
    entry = library.package.entry
    root = entry.document.table()
    if "sites" in root:
        raise InputError("this is an infrastructure, not a service descriptor", entry.origin)
    if top := library.top:
        resolve_types(top, may_be_foreign=True)
    elif root.keys() & {"node_templates", "policies"}:
        cause = "there is no topology_template; if this is an overlay, pass it with --with"
        raise InputError(cause, entry.origin)
    if not (top and is_all_native(top)):
        from nfv_placer.descriptors.dialects import read_dialect

        library.overlay_nodes = overlay_node_names(sources.overlays)
        if service := read_dialect(library, sources.flavour, sources.level):
            return service, [read_embedded(library, top)] if top else []
    top = library.template(entry)
    files = [read_descriptor(library, top)]
    ignored = sources.flavour or sources.level
    warning = f"{top.origin}: it has no flavours or levels, so '{ignored}' changes nothing"
    return Service(top.name, {}, warnings=(warning,) if ignored else (), origin=top.origin), files


def _unused_inputs(library: TemplateLibrary, files: list[NativeFile]) -> Iterator[str]:
    declared = library.declared_inputs()
    for file in files:
        declared.update(file.library.declared_inputs(), file.template.topology.table("inputs"))
    for name in library.inputs:
        if name not in declared:
            hint = did_you_mean(name, sorted(declared))
            yield f"{library.package.entry.origin}: there is no input '{name}'{hint}"
