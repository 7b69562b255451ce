"""Writes a fragment as a CSAR: its NSD, ETSI's type files, and a package for each VNF."""

import posixpath
from collections.abc import Iterator, Mapping
from io import BytesIO
from zipfile import ZIP_DEFLATED, ZipFile, ZipInfo

from nfv_placer.descriptors.packages import package_from_bytes
from nfv_placer.descriptors.packages.files import META, LazyFiles, is_standard_types
from nfv_placer.fragments import notices
from nfv_placer.fragments.fragment import Fragment, MemberVnf
from nfv_placer.fragments.names import file_names
from nfv_placer.fragments.writers import Catalog, SiteWriter, nsd, sol001, vnfd
from nfv_placer.fragments.writers.sol001 import COMMON_TYPES, NSD_TYPES, PNFD_TYPES, VNFD_TYPES
from nfv_placer.model.errors import InputError
from nfv_placer.model.formatting import format_list

# The NSD types import the other three.
_NEEDED = (COMMON_TYPES, VNFD_TYPES, PNFD_TYPES, NSD_TYPES)


def _render(fragment: Fragment, catalog: Catalog) -> bytes:
    types = _type_files(fragment, catalog)
    files = _package("nsd.yaml", nsd.render(fragment), types)
    # VNFs that come from the same vendor VNFD share one package.
    members = {
        member.vendor.get("descriptor_id", name) if sol001.has_package(member) else (name,): member
        for name, member in reversed(fragment.members.items())
        if member.servers
    }
    folders = file_names(member.name for member in members.values())
    for member in reversed(members.values()):
        for path, data in _vnf_package(fragment, member, types).items():
            files[f"VNFs/{folders[member.name]}/{path}"] = data
    unchanged = filter(sol001.has_package, fragment.members.values())
    notices.warn(fragment.name, notices.vendor_sizes(unchanged, "the package in the CSAR"))
    return _zipped(files)


def _vnf_package(
    fragment: Fragment, member: MemberVnf, types: Mapping[str, bytes]
) -> dict[str, bytes]:
    """The vendor's package unchanged, or else a generated VNFD with the vendor's files."""
    written = member.vendor.get("files", {})
    if sol001.has_package(member):
        return {META: _meta(member.vendor["entry"]), **written}
    needed = {name: types[name] for name in (COMMON_TYPES, VNFD_TYPES)}
    kept = {f"Files/{path}": data for path, data in written.items()}
    return _package("vnfd.yaml", vnfd.render(fragment, member), needed) | kept


def _package(name: str, descriptor: bytes, types: Mapping[str, bytes]) -> dict[str, bytes]:
    definitions = {f"Definitions/{key}": data for key, data in {name: descriptor, **types}.items()}
    return {META: _meta(f"Definitions/{name}"), **definitions}


def _meta(entry: str) -> bytes:
    versions = "TOSCA-Meta-File-Version: 1.0\nCSAR-Version: 1.1"
    return f"{versions}\nCreated-By: {sol001.AUTHOR}\nEntry-Definitions: {entry}\n".encode()


def _type_files(fragment: Fragment, catalog: Catalog) -> dict[str, bytes]:
    for found in _type_folders(fragment, catalog):
        # Forwarding paths need version 2.7.1 or later.
        if all(name in found for name in _NEEDED) and b"NfpPositionElement" in found[NSD_TYPES]:
            return {name: found[name] for name in _NEEDED}
    raise InputError(
        "a CSAR must hold ETSI's SOL001 type files, which do not come with nfv-place; pass a "
        f"folder with --catalog that holds {format_list(_NEEDED)}, of version 2.7.1 or later"
    )


def _type_folders(fragment: Fragment, catalog: Catalog) -> Iterator[Mapping[str, bytes]]:
    """The candidate type files, one folder at a time, so that versions are never mixed."""
    for tree in package_from_bytes(b"", "nsd.yaml", catalog).catalogues:
        files = [tree.file(path) for path in tree.paths if is_standard_types(path)]
        for folder in dict.fromkeys(posixpath.dirname(file.path) for file in files):
            yield LazyFiles(
                (file.name, file) for file in files if posixpath.dirname(file.path) == folder
            )
    yield fragment.vendor.get("type_files", {})


def _zipped(files: Mapping[str, bytes]) -> bytes:
    """A reproducible archive: the same bytes on every system, with no timestamps."""
    buffer = BytesIO()
    with ZipFile(buffer, "w") as archive:
        for path, data in files.items():
            member = ZipInfo(path)
            member.create_system, member.external_attr = 3, 0o100644 << 16
            archive.writestr(member, data, ZIP_DEFLATED)
    return buffer.getvalue()


def _carries(fragment: Fragment, member: MemberVnf | None) -> tuple[str, ...]:
    """The NSD keeps every setting, but an orchestrator starts servers from the VNFDs."""
    return sol001.in_vnfd(member) if member else ("network",)


WRITER = SiteWriter(".csar", _render, carries_resources=True, carries=_carries)
