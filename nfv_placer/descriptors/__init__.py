"""Reads a service descriptor of any dialect into the model."""

from collections.abc import Iterable, Mapping
from typing import Any

from nfv_placer.descriptors.loader import ServiceSources, read_service
from nfv_placer.descriptors.packages import StrPath, open_package, package_from_bytes
from nfv_placer.documents import as_bytes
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
) -> Service:
    """The service in a file, folder or archive. A fault in it raises InputError.

    `overlays` are laid over it in order, and `catalog` names more places to look for VNFDs.
    """
    folders = tuple(catalog)
    package = open_package(path, folders)
    layers = tuple(open_package(each, folders) for each in overlays)
    return read_service(ServiceSources(package, layers, dict(inputs or {}), flavour, level), strict)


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
) -> Service:
    """As `load_service`, for a descriptor's or an archive's bytes, or for parsed data.

    No local file outside `catalog` is read. `name` stands for the file in messages, and
    `attachments` are more files and archives, by name, in which to look for VNFDs.
    """
    folders = tuple(catalog)
    package = package_from_bytes(as_bytes(content, name), name, folders)
    for at, each in (attachments or {}).items():
        package.attach(as_bytes(each, at), at)
    named = {f"overlay-{number}.yaml": each for number, each in enumerate(overlays, 1)}
    layers = tuple(
        package_from_bytes(as_bytes(each, at), at, folders) for at, each in named.items()
    )
    return read_service(ServiceSources(package, layers, dict(inputs or {}), flavour, level), strict)
