"""Uploads VNF packages, which are the only way to give the NFVO a VNF's scripts as files."""

import io
import json
import tarfile
from collections.abc import Iterable, Mapping
from contextlib import suppress

from nfv_placer.vim.openbaton.client import Json, NfvoClient, NotFoundError

# In an uploaded VNFD's metadata, the name of the NSD that it was uploaded for.
_UPLOADED_FOR = "nfv-place:package"
# The NFVO accepts a package if the major version is its own.
_NFVO_VERSION = "6.0.0"


def with_packages(
    client: NfvoClient, nsd: Json, scripts: Mapping[str, Mapping[str, bytes]]
) -> Json:
    """Upload each VNFD that has `scripts`, once, and return the NSD with its id in its place."""
    if not scripts:
        return nsd
    catalogue = client.list("vnf-descriptors")
    ids = {each["name"]: each["id"] for each in catalogue if _uploaded_for(each) == nsd["name"]}
    for vnfd in nsd["vnfd"]:
        if (name := vnfd["name"]) in scripts and name not in ids:
            archive = _archive(vnfd, nsd["name"], scripts[name])
            ids[name] = client.upload("vnf-packages", archive)["id"]
    vnfds = [{"id": ids[each["name"]]} if each["name"] in ids else each for each in nsd["vnfd"]]
    return nsd | {"vnfd": vnfds}


def delete_vnfds(client: NfvoClient, vnfds: Iterable[Json]) -> None:
    """Delete VNFDs, and the packages that were uploaded for them."""
    for vnfd in vnfds:
        package = vnfd.get("vnfPackageLocation")
        if _uploaded_for(vnfd):
            # The package goes first, because only its VNFD shows that it is ours.
            if any(each["id"] == package for each in client.list("vnf-packages")):
                client.delete("vnf-packages", str(package))
        elif package:
            continue  # Deleting the VNFD could also delete that package, which is the user's.
        with suppress(NotFoundError):
            client.delete("vnf-descriptors", vnfd["id"])


def _uploaded_for(vnfd: Json) -> str | None:
    return (vnfd.get("metadata") or {}).get(_UPLOADED_FOR)


def _archive(vnfd: Json, nsd_name: str, scripts: Mapping[str, bytes]) -> bytes:
    # The NFVO refuses a second package of one name, vendor and version, and one with a location.
    # With no `vim_types`, it accepts any PoP.
    metadata = {key: vnfd[key] for key in ("name", "vendor")}
    metadata |= {"version": nsd_name, "nfvo_version": _NFVO_VERSION, "vim_types": []}
    marked = vnfd | {"metadata": vnfd["metadata"] | {_UPLOADED_FOR: nsd_name}}
    marked.pop("vnfPackageLocation", None)
    files = {
        "Metadata.yaml": json.dumps(metadata).encode(),
        "vnfd.json": json.dumps(marked).encode(),
    }
    stream = io.BytesIO()
    with tarfile.open(fileobj=stream, mode="w", format=tarfile.GNU_FORMAT) as archive:
        for path, content in {**files, **scripts}.items():
            entry = tarfile.TarInfo(path)
            entry.size = len(content)
            archive.addfile(entry, io.BytesIO(content))
    return stream.getvalue()
