"""The life cycle of a network service record (NSR): launch, wait, list and terminate."""

from collections.abc import Iterator, Mapping
from contextlib import suppress

from nfv_placer.model.errors import did_you_mean
from nfv_placer.vim.driver import Resource, VimError
from nfv_placer.vim.openbaton.client import Json, NfvoClient, NotFoundError, cause_in

# By VDU name, a list of one entry: PoP or PoP:zone.
Pops = Mapping[str, list[str]]


def records_of(client: NfvoClient, nsd_id: str) -> list[Json]:
    """The records that were launched from an NSD."""
    records = client.list("ns-records")
    return [each for each in records if each.get("descriptor_reference") == nsd_id]


def pop_ids(client: NfvoClient, pops: Pops) -> dict[str, str]:
    """The id of each VDU's PoP. Raises VimError if the project has no such PoP."""
    known = {each["name"]: each["id"] for each in client.list("datacenters")}
    names = {vdu: pop if pop in known else pop.partition(":")[0] for vdu, (pop,) in pops.items()}
    for name in names.values():
        if name not in known:
            detail = f"project {client.project} has none of that name{did_you_mean(name, known)}"
            raise VimError(client.site, f"find PoP '{name}'", detail)
    return {vdu: known[name] for vdu, name in names.items()}


def launch(client: NfvoClient, nsd_id: str, pops: Pops) -> Json:
    """Start launching an NSD, and return the new record."""
    body = {"vduVimInstances": dict(pops), "keys": [], "configurations": {}}
    return client.post("ns-records", nsd_id, body=body)


def may_be_at(record: Json, pop_of: Mapping[str, str]) -> bool:
    """Whether every server that the record has so far is at its VDU's PoP."""
    return all(
        instance.get("vim_id") == pop_of.get(vdu.get("name", ""))
        for _, vdu, instance in _instances(record)
    )


def await_active(client: NfvoClient, record_id: str, pop_of: Mapping[str, str]) -> Json:
    """Wait until a record is active, check that each VDU is at its PoP, and return the record.

    The check is needed because the NFVO silently picks a random PoP for a VDU that it cannot match.
    """
    call = f"launch record {record_id}"
    for record in client.watch(call, "ns-records", record_id):
        if record.get("status") in ("ERROR", "TERMINATED"):
            detail = _reason(record)
            raise VimError(client.site, call, detail, cause_in(detail))
        if record.get("status") == "ACTIVE":
            break
    running = set()
    for _vnf, vdu, instance in _instances(record):
        running.add(name := vdu.get("name", ""))
        if instance.get("vim_id") != pop_of.get(name):
            detail = f"VDU {name} runs at the PoP {instance.get('vim_id')}, which was not planned"
            raise VimError(client.site, call, detail, "misplaced")
    for name in pop_of:
        if name not in running:
            raise VimError(client.site, call, f"it is ACTIVE, but nothing runs for VDU {name}")
    return record


def terminate(client: NfvoClient, record_id: str) -> None:
    """Delete a record, and wait until it and its VNFs are gone. Idempotent."""
    with suppress(NotFoundError):
        asked = False
        for record in client.watch(f"delete record {record_id}", "ns-records", record_id):
            if asked or record.get("status") == "TERMINATED":
                continue
            try:
                client.delete("ns-records", record_id)
                asked = True
            except VimError as error:
                # An NFVO can be configured to refuse this while the record is starting.
                if "wrong state" not in error.detail:
                    raise


def resources_of(record: Json, names: Mapping[tuple[str, str], list[str]]) -> list[Resource]:
    """The record and its servers. Servers are named from `names`, or else by their host names."""
    status = record.get("status")
    fault = None if status == "ACTIVE" else str(status)
    found = [Resource("record", record.get("name", ""), record["id"], fault=fault)]
    unused = {key: iter(servers) for key, servers in names.items()}
    for vnf, vdu, instance in _instances(record):
        name = next(unused.get((vnf["name"], vdu.get("name", "")), iter(())), None)
        state = str(instance.get("state") or "ACTIVE").upper()
        fault = None if state == "ACTIVE" else state
        name = name or instance.get("hostname") or vdu.get("name", "")
        found.append(Resource("server", name, instance["id"], vnf["name"], fault=fault))
    return found


def _instances(record: Json) -> Iterator[tuple[Json, Json, Json]]:
    for vnf in record.get("vnfr") or ():
        for vdu in vnf.get("vdu") or ():
            for instance in sorted(vdu.get("vnfc_instance") or (), key=lambda each: each["id"]):
                yield vnf, vdu, instance


def _reason(record: Json) -> str:
    """Why a record failed. The NFVO reports only the last event of each failed VNF."""
    reasons = [f"it is {record['status']}"]
    for vnf in record.get("vnfr") or ():
        if vnf.get("status") == "ERROR":
            events = vnf.get("lifecycle_event_history") or [{}]
            errors = [each for each in events if each.get("event") == "ERROR"] or events
            reasons.append(f"{vnf['name']}: {errors[-1].get('description', 'no reason is given')}")
    return "; ".join(reasons)
