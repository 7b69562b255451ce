"""Each tenant's onboarded VNF packages. They supply the sizes, which a grant request lacks."""

from base64 import b64decode, b64encode
from collections import OrderedDict
from hashlib import sha256
from io import BytesIO
from typing import Any, cast
from uuid import uuid4
from zipfile import ZIP_DEFLATED, ZipFile, ZipInfo

from nfv_placer.deployment import DeploymentContext
from nfv_placer.descriptors import parse_service
from nfv_placer.descriptors.packages import package_from_bytes
from nfv_placer.descriptors.packages.files import DESCRIPTOR_SUFFIXES, META
from nfv_placer.ledger.transactions import ReadTransaction
from nfv_placer.model.errors import InputError
from nfv_placer.model.service import Service
from nfv_placer.server.granting.instances import INSTANCE_MEMO
from nfv_placer.server.responses import ProblemError

Json = dict[str, Any]

# Stored memo kinds. The first two are by package id, and the third is by VNFD id.
_INFO, _CONTENT, _BY_VNFD = "package", "package-content", "package-of-vnfd"
# How long an empty package waits for its content.
_EMPTY_SECONDS = 24 * 3600
_MAX_CACHED = 32
_NAME = "package.zip"

_vnfd_cache: OrderedDict[tuple[str, str | None, str | None], Service] = OrderedDict()


def create(context: DeploymentContext, user_data: Json) -> Json:
    """Create an empty package, and return its VnfPkgInfo."""
    info = _new_package(user_data)
    context.ledger.set_memo(_INFO, context.tenant, info["id"], info, _EMPTY_SECONDS)
    return info


def _new_package(user_data: Json) -> Json:
    return {
        "id": str(uuid4()),
        "onboardingState": "CREATED",
        "operationalState": "DISABLED",
        "userDefinedData": user_data,
    }


def onboard(context: DeploymentContext, data: bytes, package_id: str | None = None) -> Json:
    """Store the content of a package, or of a new one if there is no id. Idempotent."""
    tenant, (metadata, identifiers) = context.tenant, _read_metadata(data)
    vnfd_id = metadata["vnfdId"]
    with context.ledger.writing() as writer:
        info = _new_package({}) if package_id is None else find(context, writer, package_id)
        if existing := writer.memo(_BY_VNFD, tenant, vnfd_id):
            known = find(context, writer, existing["id"])
            if known["checksum"] == metadata["checksum"] and package_id in (None, known["id"]):
                return known
            raise ProblemError(
                "name_taken", f"the package {known['id']} already has the VNFD {vnfd_id}"
            )
        if "vnfdId" in info:
            raise ProblemError("name_taken", f"the package {package_id} already has content")
        info |= metadata
        writer.save_memo(_INFO, tenant, info["id"], info)
        writer.save_memo(_CONTENT, tenant, info["id"], b64encode(data).decode())
        writer.save_memo(_BY_VNFD, tenant, vnfd_id, {"id": info["id"], "words": identifiers})
    return info


def _read_metadata(data: bytes) -> tuple[Json, list[str]]:
    """A package's VnfPkgInfo fields, and the identifiers by which an NSD may refer to it."""
    if not data.startswith(b"PK") or not package_from_bytes(data, _NAME).is_csar:
        raise InputError(f"a VNF package is a zip with {META} or one YAML file at its top")
    service = parse_service(data, name=_NAME)
    vendors = [vnf.vendor for vnf in service.vnfs.values()]
    is_vnfd = service.dialect == "sol001" and "descriptor_id" not in service.vendor
    if not is_vnfd or len(vendors) != 1 or "descriptor_id" not in vendors[0]:
        raise InputError("the package must hold one SOL001 VNFD, with a descriptor_id")
    (vendor,) = vendors
    metadata = {
        "vnfdId": vendor["descriptor_id"],
        "vnfProvider": vendor.get("provider", ""),
        "vnfProductName": vendor.get("product_name", ""),
        "vnfSoftwareVersion": vendor.get("software_version", "1.0"),
        "vnfdVersion": vendor.get("descriptor_version", "1.0"),
        "vnfmInfo": vendor.get("managers", []),
        "checksum": {"algorithm": "SHA-256", "hash": sha256(data).hexdigest()},
        "onboardingState": "ONBOARDED",
        "operationalState": "ENABLED",
    }
    own_type = [
        each for each in [vendor.get("node_type")] if each and not each.startswith("tosca.")
    ]
    return metadata, [vendor["descriptor_id"], *own_type]


def delete(context: DeploymentContext, package_id: str) -> None:
    """Delete a package, unless granted instances use it."""
    with context.ledger.writing() as writer:
        info = find(context, writer, package_id)
        vnfd_id, package_id = info.get("vnfdId"), info["id"]
        if vnfd_id in used_vnfds(context, writer):
            raise ProblemError("in_use", f"instances of the VNFD {vnfd_id} are not terminated")
        for kind, name in (_INFO, package_id), (_CONTENT, package_id), (_BY_VNFD, vnfd_id or ""):
            writer.drop_memo(kind, context.tenant, name)


def used_vnfds(context: DeploymentContext, view: ReadTransaction) -> set[str]:
    """The ids of the VNFDs that have granted instances."""
    memos = view.memos(INSTANCE_MEMO, context.tenant).values()
    return {memo["now"]["vnfd_id"] for memo in memos if memo["now"]}


def list_packages(context: DeploymentContext, view: ReadTransaction) -> list[Json]:
    """The VnfPkgInfo of each of the tenant's packages."""
    return [info for _, info in sorted(view.memos(_INFO, context.tenant).items())]


def find(context: DeploymentContext, view: ReadTransaction, identity: str) -> Json:
    """A package's VnfPkgInfo, by package id or VNFD id."""
    existing = view.memo(_BY_VNFD, context.tenant, identity)
    if (info := view.memo(_INFO, context.tenant, existing["id"] if existing else identity)) is None:
        raise ProblemError("not_found", f"no package '{identity}' is onboarded")
    return cast(Json, info)


def content(context: DeploymentContext, identity: str) -> bytes:
    """A package's zip file, by package id or VNFD id."""
    with context.ledger.reading() as view:
        stored = view.memo(_CONTENT, context.tenant, find(context, view, identity)["id"])
    if stored is None:
        raise ProblemError("not_found", f"the package {identity} has no content yet")
    return b64decode(stored)


def descriptors_in(data: bytes) -> bytes:
    """A zip of a package's VNFD, without its images and scripts."""
    tree, archive = package_from_bytes(data, _NAME).entry.tree, BytesIO()
    with ZipFile(archive, "w", ZIP_DEFLATED) as zip_file:
        for path in tree.paths:
            if path == META or path.lower().endswith(DESCRIPTOR_SUFFIXES):
                zip_file.writestr(path, tree.read_descriptor(path))
    return archive.getvalue()


def with_metadata(data: bytes) -> bytes:
    """A package in the only layout that Tacker's v2 API reads: TOSCA.meta, and Definitions/."""
    entry = package_from_bytes(data, _NAME).entry
    if entry.tree.holds(META):
        return data
    # The original stays at the root, where the paths that it names are valid.
    archive, path = BytesIO(data), f"Definitions/{entry.name}"
    lines = "TOSCA-Meta-File-Version: 1.0", "CSAR-Version: 1.1", "Created-By: nfv-place"
    with ZipFile(archive, "a") as zip_file:
        zip_file.writestr(ZipInfo(META), "\n".join([*lines, f"Entry-Definitions: {path}", ""]))
        if not entry.tree.holds(path):
            zip_file.writestr(ZipInfo(path), entry.data)
    return archive.getvalue()


def read_vnfd(
    context: DeploymentContext, info: Json, flavour: str | None, level: str | None
) -> Service:
    """Parse a package's VNFD. Each worker caches it, since parsing is far slower than granting."""
    key = (info["checksum"]["hash"], flavour, level)
    if key not in _vnfd_cache:
        data = content(context, info["id"])
        _vnfd_cache[key] = parse_service(data, name=_NAME, flavour=flavour, level=level)
        if len(_vnfd_cache) > _MAX_CACHED:
            _vnfd_cache.popitem(last=False)
    _vnfd_cache.move_to_end(key)
    return _vnfd_cache[key]


def referenced_by(context: DeploymentContext, descriptor: bytes) -> dict[str, bytes]:
    """The onboarded packages that an uploaded NSD refers to, by file name."""
    is_zip = descriptor.startswith(b"PK")
    if not (is_zip or b"tosca.nodes.nfv.NS" in descriptor):
        return {}
    with context.ledger.reading() as view:
        known = list(view.memos(_BY_VNFD, context.tenant).values())
    text = package_from_bytes(descriptor, "package").entry.text if known else ""
    if "tosca.nodes.nfv.NS" not in text:
        return {}
    wanted = [each["id"] for each in known if any(word in text for word in each["words"])]
    return {f"{identity}.zip": content(context, identity) for identity in wanted}
