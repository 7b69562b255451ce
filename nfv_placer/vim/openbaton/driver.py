"""Deploys each fragment to Open Baton as its own NSD and network service record."""

from collections.abc import Collection, Mapping, Sequence
from hashlib import sha256
from pathlib import Path
from typing import Any

from nfv_placer.fragments.fragment import Fragment
from nfv_placer.fragments.writers.openbaton import CARRIED, OnboardingRequest
from nfv_placer.model.errors import InputError
from nfv_placer.model.formatting import format_list
from nfv_placer.vim.client import digest, require_known
from nfv_placer.vim.driver import Driver, Order, Resource, check_enforcement, unsupported
from nfv_placer.vim.openbaton import packages, records
from nfv_placer.vim.openbaton.client import Json, NfvoClient

_OWNER = "nfv-place:label"
_SCRIPTS = "scripts/"


class OpenBatonDriver(Driver):
    """Records are immutable, so a changed fragment is launched in full next to the old one.

    Open Baton takes a PoP and a zone for each VDU, but no hosts, rules or named resources.
    """

    enforces = ()
    carries = CARRIED

    def __init__(self, site: str, settings: Mapping[str, Any], workspace: Path) -> None:
        super().__init__(site, settings, workspace)
        require_known(site, settings, "openbaton")
        self._client = NfvoClient(site, settings)

    def check(self, fragment: Fragment) -> None:
        check_enforcement(self, fragment)
        binding = (rule for rule in fragment.rules if not rule.affinity.soft)
        pinned = [rule.stated for rule in binding if rule.affinity.scope in ("host", "rack")]
        for rule in (*pinned, *fragment.host_rules):
            raise unsupported(fragment, rule, "Open Baton cannot choose hosts")
        self._client.credentials()
        request = OnboardingRequest(fragment)
        faults = request.missing
        for name, scripts in request.unlocated.items():
            files = fragment.members[name].vendor.get("files", {})
            if absent := [each for each in scripts if _SCRIPTS + each not in files]:
                faults.append(
                    f"{name} runs {format_list(absent)}, but has no vnfPackageLocation, "
                    f"and no package with that under {_SCRIPTS}"
                )
        if shared := [name for name, vnf in fragment.vnfs.items() if vnf.uses]:
            faults.append(f"Open Baton cannot connect {format_list(shared)} to a shared instance")
        if faults:
            raise InputError(f"{fragment.name}: {'; '.join(faults)}")

    def create(self, order: Order) -> Sequence[Resource]:
        self.check(order.fragment)
        client, request = self._client, OnboardingRequest(order.fragment)
        for caveat in request.caveats:
            order.note(caveat)
        pops = request.pops
        pop_ids = records.pop_ids(client, pops)
        scripts = {name: _scripts_of(order.fragment, name) for name in request.unlocated}
        wanted = _labelled(request.nsd, pops, order.label, scripts)
        owned = self._descriptors(order.label)
        nsd = next((each for each in owned if each["name"] == wanted["name"]), None)
        if nsd is None:
            if owned:
                order.note("Open Baton cannot change a record, so all its VNFs here are restarted")
            nsd = client.post(
                "ns-descriptors", body=packages.with_packages(client, wanted, scripts)
            )
        launched = records.records_of(client, nsd["id"])
        alive = (each for each in launched if each.get("status") not in ("ERROR", "TERMINATED"))
        record = next(alive, None) or records.launch(client, nsd["id"], pops)
        record = records.await_active(client, record["id"], pop_ids)
        names = _server_names(order.fragment, request.nsd)
        return [Resource("nsd", nsd["name"], nsd["id"]), *records.resources_of(record, names)]

    def delete(self, label: str, keep: Collection[Resource] = ()) -> None:
        client, kept = self._client, {each.id for each in keep}
        kept_vnfds = set()
        # An NFVO can be set to delete VNFDs with their NSD, so they are listed first.
        catalogue = client.list("vnf-descriptors")
        owned = [each for each in catalogue if (each.get("metadata") or {}).get(_OWNER) == label]
        for nsd in self._descriptors(label):
            for record in records.records_of(client, nsd["id"]):
                if record["id"] not in kept:
                    records.terminate(client, record["id"])
            if nsd["id"] in kept:
                kept_vnfds |= {vnfd["id"] for vnfd in nsd["vnfd"]}
            else:
                client.delete("ns-descriptors", nsd["id"])
        packages.delete_vnfds(client, (each for each in owned if each["id"] not in kept_vnfds))

    def inspect(self, label: str) -> Sequence[Resource]:
        found = []
        for nsd in self._descriptors(label):
            found.append(Resource("nsd", nsd["name"], nsd["id"]))
            for record in records.records_of(self._client, nsd["id"]):
                found += records.resources_of(record, {})
        return found

    def _descriptors(self, label: str) -> list[Json]:
        listing = self._client.list("ns-descriptors")
        return [nsd for nsd in listing if str(nsd.get("name")).rpartition(".")[0] == label]


def _scripts_of(fragment: Fragment, name: str) -> dict[str, bytes]:
    files = fragment.members[name].vendor["files"]
    return {path: files[path] for path in files if path.startswith(_SCRIPTS)}


def _labelled(
    nsd: Json, pops: records.Pops, label: str, scripts: Mapping[str, Mapping[str, bytes]]
) -> Json:
    """Name the NSD by its label and a digest. Its VNFDs outlive it, so they get the label too."""
    vnfds = [
        vnfd | {"metadata": (vnfd.get("metadata") or {}) | {_OWNER: label}} for vnfd in nsd["vnfd"]
    ]
    contents = [
        {path: sha256(content).hexdigest() for path, content in files.items()}
        for files in scripts.values()
    ]
    return nsd | {"name": f"{label}.{digest(nsd, pops, *contents)}", "vnfd": vnfds}


def _server_names(fragment: Fragment, nsd: Json) -> dict[tuple[str, str], list[str]]:
    """The planned server names, by the names of VNF and VDU in the NSD."""
    return {
        (vnfd["name"], vdu["name"]): [server.name for server in servers]
        for vnfd in nsd["vnfd"]
        for vdu, servers in zip(vnfd["vdu"], fragment.members[vnfd["name"]].replicas, strict=True)
    }
