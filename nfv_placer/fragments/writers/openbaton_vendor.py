"""What the vendor wrote, as the objects of Open Baton's JSON."""

from collections.abc import Iterable, Iterator, Mapping
from json import dumps
from typing import Any

from nfv_placer.fragments.fragment import Fragment, Member, Server
from nfv_placer.fragments.text import stated
from nfv_placer.model.formatting import format_list

_EVENTS = {
    *("GRANTED", "ALLOCATE", "RELEASE", "ERROR", "RESET", "HEAL"),
    *("INSTANTIATE", "CONFIGURE", "START", "STOP", "TERMINATE"),
    *("SCALE", "SCALE_OUT", "SCALE_IN", "SCALE_UP", "SCALE_DOWN"),
    *("UPDATE", "UPDATE_ROLLBACK", "UPGRADE", "UPGRADE_ROLLBACK"),
}
# An exported descriptor has these. With an id, Open Baton looks up the old VNFD and ignores ours.
_DATABASE_KEYS = {"id", "hbVersion", "hb_version", "projectId", "createdAt", "updatedAt"}
_SAME_IN_TOSCA = ("type", "endpoint", "vnfPackageLocation", "metadata")


def vnfd(member: Member) -> dict[str, Any]:
    vendor = member.vendor
    if vendor.get("dialect") == "openbaton-json":
        return dict(_without_ids(vendor.get("vnfd", {})))
    properties = tosca_properties(member)
    parameters = [
        {"confKey": key, "value": value if isinstance(value, str) else dumps(value)}
        for key, value in vendor.get("configuration", {}).items()
    ]
    name = (properties.get("configurations") or {}).get("name") or f"{member.name}-configuration"
    events: dict[str, list[str]] = {}
    for written, scripts in vendor.get("scripts", {}).items():
        if event := _event(written):
            events.setdefault(event, []).extend(scripts)
    return stated(
        **{key: properties.get(key) for key in _SAME_IN_TOSCA},
        lifecycle_event=[{"event": key, "lifecycle_events": each} for key, each in events.items()],
        configurations=parameters and {"name": name, "configurationParameters": parameters},
    )


def losses(member: Member) -> Iterator[str]:
    if unknown := [name for name in member.vendor.get("scripts", {}) if not _event(name)]:
        yield f"Open Baton has no event for the {format_list(unknown)} scripts of {member.name}"
    if any(map(member.user_data, member.vdus)):
        yield f"Open Baton's NSD takes no cloud-init script for {member.name}"


def tosca_properties(member: Member) -> dict[str, Any]:
    """The VNF's properties, if it was written in Open Baton's TOSCA."""
    if member.vendor.get("dialect") != "openbaton-tosca":
        return {}
    return dict(member.vendor.get("node", {}).get("properties") or {})


def tosca_vdu_properties(member: Member, name: str) -> dict[str, Any]:
    if member.vendor.get("dialect") != "openbaton-tosca":
        return {}
    node = member.vendor.get("vnfd", {}).get("node_templates", {}).get(name, {})
    written = node.get("properties") or {}
    return stated(**{key: written.get(key) for key in ("fault_management_policy", "metadata")})


def vdu(member: Member, name: str) -> dict[str, Any]:
    """A VDU as written. The reader keeps their order, and names those that have no name."""
    if member.vendor.get("dialect") != "openbaton-json":
        return {}
    written = member.vendor.get("vnfd", {}).get("vdu") or ()
    by_name = dict(zip(member.vendor.get("vdus", {}), written, strict=False))
    return dict(_without_ids(by_name.get(name, {})))


def connection_points(member: Member, server: Server) -> list[dict[str, Any]]:
    """Those of a server's own VNFC, which may differ from its replicas' in addresses and number."""
    components = vdu(member, server.vdu).get("vnfc") or []
    index = member.vdus[server.vdu].index(server)
    return components[index].get("connection_point") or [] if index < len(components) else []


def link(fragment: Fragment, name: str) -> dict[str, Any]:
    ours = any(vnf.vendor.get("dialect") == "openbaton-json" for vnf in fragment.vnfs.values())
    written = fragment.vendor.get("networks", {}).get(name, {}) if ours else {}
    return {**_without_ids(written), "name": name}


def inner_link(member: Member, name: str) -> dict[str, Any]:
    written: Iterable[Mapping[str, Any]] = vnfd(member).get("virtual_link") or ()
    return next((dict(each) for each in written if each.get("name") == name), {"name": name})


def _event(written: str) -> str | None:
    """SOL001 has a hook before and after each operation, and TOSCA calls terminating `delete`."""
    event = written.upper().removesuffix("_START").removesuffix("_END")
    event = {"CREATE": "INSTANTIATE", "DELETE": "TERMINATE"}.get(event, event)
    return event if event in _EVENTS else None


def _without_ids(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {
            key: each if key == "metadata" else _without_ids(each)
            for key, each in value.items()
            if key not in _DATABASE_KEYS
        }
    return list(map(_without_ids, value)) if isinstance(value, list | tuple) else value
