"""What a vendor wrote about a VNF, in the form of Open Baton's JSON."""

from collections.abc import Iterator, Mapping
from json import dumps
from typing import Any

from nfv_placer.fragments.fragment import Fragment, MemberVnf, ServerSpec
from nfv_placer.fragments.serialisation import non_empty
from nfv_placer.model.formatting import format_list

_EVENTS = {
    *("GRANTED", "ALLOCATE", "RELEASE", "ERROR", "RESET", "HEAL"),
    *("INSTANTIATE", "CONFIGURE", "START", "STOP", "TERMINATE"),
    *("SCALE", "SCALE_OUT", "SCALE_IN", "SCALE_UP", "SCALE_DOWN"),
    *("UPDATE", "UPDATE_ROLLBACK", "UPGRADE", "UPGRADE_ROLLBACK"),
}
# An exported descriptor has these keys. Given an id, Open Baton would use its stored VNFD.
_DATABASE_KEYS = {"id", "hbVersion", "hb_version", "projectId", "createdAt", "updatedAt"}
_SAME_IN_TOSCA = ("type", "endpoint", "vnfPackageLocation", "metadata")


def vendor_vnfd(member: MemberVnf) -> dict[str, Any]:
    """The vendor's VNFD fields, translated to Open Baton's JSON if necessary."""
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
    return non_empty(
        **{key: properties.get(key) for key in _SAME_IN_TOSCA},
        lifecycle_event=[{"event": key, "lifecycle_events": each} for key, each in events.items()],
        configurations=parameters and {"name": name, "configurationParameters": parameters},
    )


def unsupported_scripts(member: MemberVnf) -> Iterator[str]:
    """Report the scripts whose lifecycle event Open Baton does not have."""
    if unknown := [name for name in member.vendor.get("scripts", {}) if not _event(name)]:
        yield f"Open Baton has no event for the {format_list(unknown)} scripts of {member.name}"


def tosca_properties(member: MemberVnf) -> dict[str, Any]:
    """The VNF's properties, if it was written in Open Baton's TOSCA dialect."""
    if member.vendor.get("dialect") != "openbaton-tosca":
        return {}
    return dict(member.vendor.get("node", {}).get("properties") or {})


def tosca_vdu_properties(member: MemberVnf, name: str) -> dict[str, Any]:
    """A VDU's fault management policy and metadata, if written in Open Baton's TOSCA dialect."""
    if member.vendor.get("dialect") != "openbaton-tosca":
        return {}
    node = member.vendor.get("vnfd", {}).get("node_templates", {}).get(name, {})
    written = node.get("properties") or {}
    return non_empty(**{key: written.get(key) for key in ("fault_management_policy", "metadata")})


def vendor_vdu(member: MemberVnf, name: str) -> dict[str, Any]:
    """A VDU as written. VDUs are matched by position, because some have no name in the file."""
    if member.vendor.get("dialect") != "openbaton-json":
        return {}
    written = member.vendor.get("vnfd", {}).get("vdu") or ()
    by_name = dict(zip(member.vendor.get("vdus", {}), written, strict=False))
    return dict(_without_ids(by_name.get(name, {})))


def vendor_points(member: MemberVnf, server: ServerSpec) -> list[dict[str, Any]]:
    """The connection points of a server's VNFC. Replicas may have different ones."""
    components = vendor_vdu(member, server.vdu).get("vnfc") or []
    index = member.vdus[server.vdu].index(server)
    return components[index].get("connection_point") or [] if index < len(components) else []


def nsd_link(fragment: Fragment, name: str) -> dict[str, Any]:
    """The NSD's virtual link of that name, as written."""
    is_json = any(vnf.vendor.get("dialect") == "openbaton-json" for vnf in fragment.vnfs.values())
    written = fragment.vendor.get("networks", {}).get(name, {}) if is_json else {}
    return {**_without_ids(written), "name": name}


def vnfd_link(member: MemberVnf, name: str) -> dict[str, Any]:
    """The VNFD's virtual link of that name, as written."""
    written = vendor_vnfd(member).get("virtual_link") or ()
    return next((dict(each) for each in written if each.get("name") == name), {"name": name})


def _event(written: str) -> str | None:
    """Open Baton's event for a lifecycle hook of SOL001 or TOSCA; None if it has none."""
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
