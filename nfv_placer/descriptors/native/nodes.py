"""Reads Endpoint and VNF nodes, and Profile policies, which set VNF properties on targets."""

from dataclasses import replace
from typing import Any, get_args

from nfv_placer.descriptors.common import non_empty
from nfv_placer.descriptors.native.builder import ServiceBuilder
from nfv_placer.descriptors.native.declarations import Declaration
from nfv_placer.documents import Table, units
from nfv_placer.model.resources import TOLERANCE, Runtime
from nfv_placer.model.service import Endpoint, PacketProfile, Vdu, Vnf

_PER_PACKET = ("cycles_per_packet", "packet_size", "clock")
_PER_SERVER = ("cpu", "memory", "storage", "image", "resources")
# What a vendor's file implied about a size, and would override the new one.
_REPLACED_BY: dict[str, dict[str, Any]] = {
    "cpu": {"flavour": None, "flavour_required": False},
    "memory": {"flavour": None, "flavour_required": False, "min_memory_mib": 0.0},
    "storage": {"min_disk_mib": 0.0},
}


def add_endpoint(builder: ServiceBuilder, node: Declaration) -> None:
    """Add an endpoint, or amend the one with that name."""
    if node.name in builder.vnfs:
        raise node.error("a VNF has this name, so an endpoint cannot use it")
    given = node.properties
    endpoint = builder.endpoints.get(node.name, Endpoint(node.name))
    if "location" in given or "coordinates" in given:
        endpoint = replace(
            endpoint,
            location=given.text("location", None),
            coordinates=given.coordinates("coordinates"),
            origin=given.origin_of("location" if "location" in given else "coordinates"),
        )
    rate = given.mbps("rate", endpoint.rate_mbps)
    builder.endpoints[node.name] = replace(
        endpoint, rate_mbps=rate, origin=endpoint.origin or node.origin
    )


def add_vnf(builder: ServiceBuilder, node: Declaration) -> None:
    """Add a VNF, or amend the one with that name."""
    if node.name in builder.endpoints:
        raise node.error("an endpoint has this name, so a VNF cannot use it")
    vnf = builder.vnfs.get(node.name) or Vnf(node.name, origin=node.origin)
    builder.vnfs[node.name] = _with_properties(builder, vnf, node)


def add_profile(builder: ServiceBuilder, policy: Declaration) -> None:
    """Apply a Profile. A size is the total for a VNF target, and per server for a VDU target."""
    for name, part, _ in builder.targets(policy):
        vnf = builder.vnfs[name]
        if part is None:
            builder.vnfs[name] = _with_properties(builder, vnf, policy)
            continue
        for key in policy.properties:
            if key not in _PER_SERVER:
                raise policy.error(f"{key} applies to all of {name}, not to its VDU {part}", key)
        vdus = [
            replace(_resize([replace(vdu, count=1)], policy.properties)[0], count=vdu.count)
            if vdu.name == part
            else vdu
            for vdu in vnf.vdus
        ]
        builder.vnfs[name] = replace(vnf, vdus=tuple(vdus))


def read_phi(source: Declaration) -> dict[str, Any]:
    """The `phi` and `phi_range` fields of a VNF or a link; empty if neither is given."""
    given = source.properties
    if "phi_range" not in given:
        return {"phi": given.ratio("phi"), "phi_range": None} if "phi" in given else {}
    if "phi" in given:
        raise source.error("give either phi or phi_range, not both", "phi_range")
    low, high = map(given.sequence("phi_range").ratio, (0, 1))
    if low > high:
        raise source.error(f"phi_range runs backwards; write [{high:g}, {low:g}]", "phi_range")
    return {"phi": high, "phi_range": (low, high)}


def _with_properties(builder: ServiceBuilder, vnf: Vnf, source: Declaration) -> Vnf:
    given = source.properties
    return replace(
        vnf,
        vdus=_updated_vdus(builder, vnf, source),
        function=given.text("function", vnf.function),
        delay_ms=given.ms("delay", vnf.delay_ms),
        runtime=given.choice("runtime", get_args(Runtime), vnf.runtime),
        shared=given.flag("shared", vnf.shared),
        **read_phi(source),
        **_cpu_for_traffic(vnf, source),
    )


def _cpu_for_traffic(vnf: Vnf, source: Declaration) -> dict[str, Any]:
    given = source.properties
    per_packet = [key for key in _PER_PACKET if key in given]
    if "cpu_per_gbps" in given:
        if "cycles_per_packet" in given:
            raise source.error("give either cpu_per_gbps or cycles_per_packet, not both")
        return {"cpu_per_gbps": given.number("cpu_per_gbps"), "packets": None}
    if not per_packet:
        return {}
    for key in _PER_PACKET[:2] if vnf.packets is None else ():
        if key not in given:
            raise source.error(f"'{per_packet[0]}' needs '{key}'", per_packet[0])
    before = vnf.packets or PacketProfile(0.0, 0.0)
    packets = PacketProfile(
        given.number("cycles_per_packet", before.cycles_per_packet),
        given.read("packet_size", lambda size: units.octets(size, "B"), before.packet_bytes),
        given.read("clock", units.ghz, before.clock_ghz),
    )
    for key, amount in (("packet_size", packets.packet_bytes), ("clock", packets.clock_ghz)):
        if amount <= 0:
            raise source.error(f"{key} has to be above 0", key)
    return {"cpu_per_gbps": 0.0, "packets": packets}


def _updated_vdus(builder: ServiceBuilder, vnf: Vnf, source: Declaration) -> tuple[Vdu, ...]:
    given, from_vendor = source.properties, bool(vnf.vendor)
    scales = "cpu_per_gbps" in given or "cycles_per_packet" in given
    if not given.keys() & _PER_SERVER and (from_vendor or not scales):
        return vnf.vdus
    vdus = _resize(list(vnf.vdus) or [Vdu(vnf.name, None, None if from_vendor else 0.0)], given)
    if scales and not from_vendor:
        vdus = [replace(vdu, cpu=vdu.cpu or 0.0) for vdu in vdus]
    if "cpu" in given and any(vdu.memory_mib is None for vdu in vdus):
        builder.warn(source, f"no file gives the memory of {vnf.name}, so none is booked")
        vdus = [replace(vdu, memory_mib=vdu.memory_mib or 0.0) for vdu in vdus]
    return tuple(vdus)


def _resize(vdus: list[Vdu], given: Table) -> list[Vdu]:
    """Divide each total among the servers, and set their image."""
    changes: list[dict[str, Any]] = [{"image": given.text("image", vdu.image)} for vdu in vdus]
    for key, field in (("cpu", "cpu"), ("memory", "memory_mib"), ("storage", "storage_mib")):
        if key in given:
            total = given.number(key) if key == "cpu" else given.mib(key)
            amounts = _divide(total, [(getattr(vdu, field), vdu.count) for vdu in vdus])
            for change, amount in zip(changes, amounts, strict=True):
                change[field] = amount
                change |= _REPLACED_BY[key]
    for vdu, change in zip(vdus, changes, strict=True):
        change["volume_mib"] = min(vdu.volume_mib, change.get("storage_mib", vdu.volume_mib))
        if "image" in given:
            change["other_images"] = ()
    for name, total in given.named_resources("resources").items():
        counts = _divide(total, [(vdu.resources.get(name, 0), vdu.count) for vdu in vdus])
        for vdu, change, count in zip(vdus, changes, counts, strict=True):
            if vdu.count and abs(count - round(count)) > TOLERANCE:
                cause = (
                    f"{total} cannot be divided among {sum(each.count for each in vdus)} servers"
                )
                hint = "give a count per server with a Profile on vnf.vdu"
                raise given.table("resources").error(name, f"{cause}; {hint}")
            merged = {**change.get("resources", vdu.resources), name: round(count)}
            change["resources"] = non_empty(**dict(sorted(merged.items())))
    return [replace(vdu, **change) for vdu, change in zip(vdus, changes, strict=True)]


def _divide(total: float, servers: list[tuple[float | None, int]]) -> list[float]:
    """Per-server amounts that sum to `total`, given each VDU's (amount, count).

    Servers of unknown size share what the others leave. If all sizes are known, they keep their
    proportions. If neither is possible, all servers get the same amount.
    """
    known = sum(amount * count for amount, count in servers if amount)
    unknown = sum(count for amount, count in servers if amount is None)
    if unknown and total > known:
        return [(total - known) / unknown if amount is None else amount for amount, _ in servers]
    if unknown or not known:
        return [total / (sum(count for _, count in servers) or 1)] * len(servers)
    return [total * ((amount or 0.0) / known) for amount, _ in servers]
