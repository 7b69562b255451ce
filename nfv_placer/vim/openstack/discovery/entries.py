"""A site's entry in the file: the findings laid over what was there."""

from collections.abc import Mapping
from math import isfinite
from typing import Any

from nfv_placer.model.formatting import format_list
from nfv_placer.model.infrastructure import MIB_PER_GIB, Site
from nfv_placer.model.resources import NOTHING, Resources
from nfv_placer.vim.openstack.discovery.findings import Findings, FoundHost

Entry = dict[str, Any]
_MEASURED = ("cpu", "memory", "storage")


def site_entry(
    written: Entry, site: Site | None, vim: Mapping[str, Any], findings: Findings
) -> tuple[Entry, list[str]]:
    """The new entry, and notes on it. `written` and `site` are the old one, if there is one."""
    notes: list[str] = []
    entry = written | {"vim": {"driver": "openstack", **vim}}
    capacity = _amounts(findings.quota)
    if findings.hosts is None:
        stale = "; the file's hosts are left as they are" if site and site.datacentre else ""
        notes.append(
            "hosts are visible only with the admin role, so the capacity is the project's quota, "
            f"and Nova will choose hosts in {format_list(findings.zones) or 'its zones'}{stale}"
        )
    elif findings.hosts:
        entry = _with_hosts(entry, findings.hosts, notes)
    else:
        notes.append("the region has no compute host")
        capacity["cpu"] = 0
    # Nova has no quota of disk, so a limit on storage is the user's own.
    capacity |= {
        key: value for key, value in (written.get("capacity") or {}).items() if key == "storage"
    }
    flavours = _flavours(findings, {each.name for each in site.flavours} if site else set(), notes)
    if not flavours:
        notes.append("no flavour is usable, so nothing can run here")
        capacity["cpu"] = 0
    entry |= {"capacity": capacity, "flavours": flavours, "images": findings.images}
    entry.setdefault("runtimes", ["vm"])
    return {key: value for key, value in entry.items() if value != {}}, notes


def _with_hosts(entry: Entry, hosts: Mapping[str, FoundHost], notes: list[str]) -> Entry:
    """OpenStack knows no racks or cables. Hosts stay in the user's racks; others go by zone."""
    if "fat_tree" in entry:
        notes.append("its fat_tree, whose hosts are not the cloud's, is replaced")
        entry = {key: value for key, value in entry.items() if key != "fat_tree"}
    flat = "hosts" in entry
    before = {"": {"hosts": entry["hosts"]}} if flat else entry.get("racks", {})
    racks: dict[str, Entry] = {}
    gone = []
    for rack_name, rack in before.items():
        racks[rack_name] = rack | {"hosts": {}}
        for name, own in _expanded(rack["hosts"]).items():
            if name not in hosts:
                gone.append(name)
            # A cable may name a host that is gone.
            if name in hosts or "fabric" in entry:
                nothing = FoundHost(next(iter(hosts.values())).zone, NOTHING, NOTHING, False)
                racks[rack_name]["hosts"][name] = _host(own, hosts.get(name, nothing))
    placed = {name for rack in racks.values() for name in rack["hosts"]}
    new = [name for name in hosts if name not in placed]
    if "fabric" in entry and new:
        notes.append(f"left out, until you add them to a rack of the fabric: {format_list(new)}")
        new = []
    for name in new:
        rack = racks.setdefault("" if flat else hosts[name].zone, {"hosts": {}})
        rack["hosts"][name] = _host({}, hosts[name])
    if gone:
        notes.append(f"no longer in the cloud: {format_list(gone)}")
    if idle := [name for name, host in hosts.items() if not host.usable]:
        notes.append(f"disabled or down, and so without free room: {format_list(idle)}")
    if flat:
        return entry | {"hosts": racks[""]["hosts"]}
    return entry | {"racks": {name: rack for name, rack in racks.items() if rack["hosts"]}}


def _expanded(hosts: Mapping[str, Any]) -> dict[str, Entry]:
    """One entry for each host, where `count` stood for several."""
    expanded: dict[str, Entry] = {}
    for name, written in hosts.items():
        own = dict(written or {})
        count = own.pop("count", None)
        names = [name] if count is None else [f"{name}-{n + 1}" for n in range(int(float(count)))]
        expanded |= dict.fromkeys(names, own)
    return expanded


def _host(written: Entry, host: FoundHost) -> Entry:
    own = {key: value for key, value in written.items() if key not in _MEASURED}
    return _amounts(host.room) | own | {"zone": host.zone}


def _flavours(findings: Findings, chosen: set[str], notes: list[str]) -> Entry:
    """A special flavour stays only if the user has listed it, and so vouches for it."""
    special = [name for name in findings.flavours if name in findings.special_flavours]
    special = [name for name in special if name not in chosen]
    flavours = {name: size for name, size in findings.flavours.items() if name not in special}
    if special:
        notes.append(
            f"left out, since they need special hosts, unless you list them: {format_list(special)}"
        )
    limits = [host.largest for host in (findings.hosts or {}).values() if host.usable]
    fits = {name: [size.fits_in(each) for each in limits] for name, size in flavours.items()}
    too_large = [name for name in flavours if limits and not any(fits[name])]
    if too_large:
        notes.append(f"left out, since no host can run a server so large: {format_list(too_large)}")
    if partly := [name for name in flavours if any(fits[name]) and not all(fits[name])]:
        notes.append(
            f"too large for some hosts, which `deploy` then plans around: {format_list(partly)}"
        )
    return {name: _amounts(size) for name, size in flavours.items() if name not in too_large}


def _amounts(size: Resources) -> Entry:
    """An unlimited resource is left out."""
    amounts = ((key, n) for key, n in zip(_MEASURED, size, strict=True) if isfinite(n))
    return {key: int(amount) if key == "cpu" else _with_unit(amount) for key, amount in amounts}


def _with_unit(mib: float) -> str:
    gib, rest = divmod(int(mib), MIB_PER_GIB)
    return f"{int(mib)} MiB" if rest else f"{gib} GiB"
