"""Reads a service descriptor of any dialect into a `Service`."""

from collections.abc import Iterable, Mapping
from typing import Any

from nfv_placer.descriptors.loader import ServiceSources, read_service
from nfv_placer.descriptors.packages import StrPath, open_package, package_from_bytes
from nfv_placer.documents import as_bytes
from nfv_placer.model.ignored import refuse_ignored
from nfv_placer.model.service import Service

__all__ = ["load_service", "parse_service"]

Content = bytes | Mapping[str, Any]


def load_service(
    path: StrPath,
    *,
    overlays: Iterable[StrPath] = (),
    catalog: Iterable[StrPath] = (),
    inputs: Mapping[str, Any] | None = None,
    flavour: str | None = None,
    level: str | None = None,
    strict: bool = False,
    fail_on_ignored: bool = False,
) -> Service:
    """Read a service from a descriptor file, a folder or an archive.

    Args:
        path: A descriptor of any dialect, or a folder or a CSAR, zip or tar archive that holds one.
        overlays: Files of nodes and policies, applied in order on top of the descriptor.
        catalog: More folders or archives in which to look for VNFDs and imports.
        inputs: Values for the descriptor's TOSCA inputs.
        flavour: The deployment flavour, in place of the descriptor's default.
        level: The instantiation level, in place of the descriptor's default.
        strict: Also validate the files with tosca-parser.
        fail_on_ignored: Raise `InputError` if the service would have entries under `ignored`.

    Returns:
        The service. Its `warnings` list what was assumed, and `ignored` what is not honoured.

    Raises:
        InputError: A file is missing or invalid, or uses a rule that is not installed.
    """
    folders = tuple(catalog)
    package = open_package(path, folders)
    extra = tuple(open_package(each, folders) for each in overlays)
    sources = ServiceSources(package, extra, inputs or {}, flavour, level)
    return _read(sources, strict, fail_on_ignored)


def parse_service(
    content: Content,
    *,
    name: str = "descriptor.yaml",
    overlays: Iterable[Content] = (),
    attachments: Mapping[str, Content] | None = None,
    catalog: Iterable[StrPath] = (),
    inputs: Mapping[str, Any] | None = None,
    flavour: str | None = None,
    level: str | None = None,
    strict: bool = False,
    fail_on_ignored: bool = False,
) -> Service:
    """Read a service from memory. No local file outside `catalog` is read.

    Args:
        content: The bytes of a descriptor or an archive, or a parsed descriptor.
        name: The file name to use in messages. Its suffix marks a CSV traffic matrix.
        overlays: Overlays as bytes or parsed data, applied in order.
        attachments: More files and archives, by name, in which to look for VNFDs.
        catalog: Local folders or archives in which to look for VNFDs and imports.
        inputs: Values for the descriptor's TOSCA inputs.
        flavour: The deployment flavour, in place of the descriptor's default.
        level: The instantiation level, in place of the descriptor's default.
        strict: Also validate the files with tosca-parser.
        fail_on_ignored: Raise `InputError` if the service would have entries under `ignored`.

    Returns:
        The service. Its `warnings` list what was assumed, and `ignored` what is not honoured.

    Raises:
        InputError: The content is invalid, or uses a rule that is not installed.
    """
    folders = tuple(catalog)
    package = package_from_bytes(as_bytes(content, name), name, folders)
    for at, each in (attachments or {}).items():
        package.attach(as_bytes(each, at), at)
    names = ((f"overlay-{number}.yaml", each) for number, each in enumerate(overlays, 1))
    extra = tuple(package_from_bytes(as_bytes(each, at), at, folders) for at, each in names)
    sources = ServiceSources(package, extra, inputs or {}, flavour, level)
    return _read(sources, strict, fail_on_ignored)


def _read(sources: ServiceSources, strict: bool, fail_on_ignored: bool) -> Service:
    service = read_service(sources, strict)
    if fail_on_ignored:
        refuse_ignored([service])
    return service
