"""Runs each fragment as an NSD and a record of its own."""

import json
from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from hashlib import sha256
from pathlib import Path
from typing import Any

from nfv_placer.fragments.fragment import Fragment
from nfv_placer.fragments.writers.openbaton import onboarding
from nfv_placer.model.errors import InputError
from nfv_placer.model.formatting import format_list
from nfv_placer.vim.driver import Driver, Order, Resource, check_enforcement, unsupported
from nfv_placer.vim.openbaton import records
from nfv_placer.vim.openbaton.client import SETTINGS, Client, Json, NotFoundError
from nfv_placer.vim.settings import require_known

_OWNER = "nfv-place:label"


class OpenBatonDriver(Driver):
    """A record cannot be changed, so a changed fragment is launched whole beside the old one."""

    enforces = ()

    def __init__(self, site: str, settings: Mapping[str, Any], workspace: Path) -> None:
        super().__init__(site, settings, workspace)
        require_known(site, settings, SETTINGS)
        self._client = Client(site, settings)

    def check(self, fragment: Fragment) -> None:
        check_enforcement(self, fragment)
        for rule in fragment.rules:
            if rule.affinity.scope in ("host", "rack"):
                raise unsupported(fragment, rule.stated, "Open Baton cannot choose hosts")
        self._client.credentials()
        faults = list(onboarding(fragment).missing)
        if tenants := [name for name, vnf in fragment.vnfs.items() if vnf.uses]:
            faults.append(f"Open Baton cannot connect {format_list(tenants)} to a shared instance")
        if faults:
            raise InputError(f"{fragment.name}: {'; '.join(faults)}")

    def create(self, order: Order) -> Sequence[Resource]:
        self.check(order.fragment)
        client, built = self._client, onboarding(order.fragment)
        for caveat in built.caveats:
            order.note(caveat)
        pops = built.launch["vduVimInstances"]
        pop_ids = records.pop_ids(client, pops)
        wanted = _marked(built.nsd, pops, order.label)
        ours = self._descriptors(order.label)
        nsd = next((each for each in ours if each["name"] == wanted["name"]), None)
        if nsd is None:
            if ours:
                order.note("Open Baton cannot change a record, so all its VNFs here start anew")
            nsd = client.post("ns-descriptors", body=wanted)
        launched = records.records_of(client, nsd["id"])
        standing = (each for each in launched if each.get("status") not in ("ERROR", "TERMINATED"))
        record = next(standing, None) or records.launch(client, nsd["id"], pops)
        record = records.await_active(client, record["id"], pop_ids)
        names = _server_names(order.fragment, built.nsd)
        return [Resource("nsd", nsd["name"], nsd["id"]), *records.resources_of(record, names)]

    def delete(self, label: str, keep: Collection[Resource] = ()) -> None:
        client, kept = self._client, {each.id for each in keep}
        staying = set()
        for nsd in self._descriptors(label):
            for record in records.records_of(client, nsd["id"]):
                if record["id"] not in kept:
                    records.terminate(client, record["id"])
            if nsd["id"] in kept:
                staying |= {vnfd["id"] for vnfd in nsd["vnfd"]}
            else:
                client.delete("ns-descriptors", nsd["id"])
        for vnfd in client.list("vnf-descriptors"):
            ours = (vnfd.get("metadata") or {}).get(_OWNER) == label
            # The NFVO would also delete the package that a VNFD names, and that is not ours.
            if ours and vnfd["id"] not in staying and not vnfd.get("vnfPackageLocation"):
                with suppress(NotFoundError):
                    client.delete("vnf-descriptors", vnfd["id"])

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


def _marked(nsd: Json, pops: records.Pops, label: str) -> Json:
    """The NSD's name is its label and a digest of its content. Its VNFDs outlive it."""
    digest = sha256(json.dumps([nsd, pops], sort_keys=True).encode()).hexdigest()[:12]
    vnfds = [
        vnfd | {"metadata": (vnfd.get("metadata") or {}) | {_OWNER: label}} for vnfd in nsd["vnfd"]
    ]
    return nsd | {"name": f"{label}.{digest}", "vnfd": vnfds}


def _server_names(fragment: Fragment, nsd: Json) -> dict[tuple[str, str], list[str]]:
    """By VNF and VDU."""
    return {
        (vnfd["name"], vdu["name"]): [server.name for server in servers]
        for vnfd in nsd["vnfd"]
        for vdu, servers in zip(vnfd["vdu"], fragment.members[vnfd["name"]].replicas, strict=True)
    }
