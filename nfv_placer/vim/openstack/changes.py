"""What it means for running resources that new ones are created next to them."""

from collections.abc import Iterator, Mapping, Sequence
from ipaddress import ip_address

from nfv_placer.fragments.writers.heat.ports import fixed_addresses
from nfv_placer.vim.openstack.resources import LiveResource, ResourceSpec, references, resolved


def conflicts(new: Mapping[str, ResourceSpec], live: Sequence[LiveResource]) -> Iterator[str]:
    """Each fixed address or existing volume that a new resource needs and a live one holds."""
    ids = {each.key: each.id for each in live}
    held = {claim for each in live for claim in _held(each)}
    for spec in new.values():
        for scope, value in _needed(spec, ids):
            if (scope, value) in held:
                yield f"the {'volume' if scope == 'volume' else 'address'} {value}"


def _held(each: LiveResource) -> list[tuple[str, str]]:
    """Each address or volume, with the scope in which it is unique."""
    raw = each.raw
    if each.kind == "port":
        addresses = [raw.mac_address, *(fixed["ip_address"] for fixed in raw.fixed_ips)]
        return [(raw.network_id, address) for address in addresses]
    if each.kind == "server":
        return [("volume", volume["id"]) for volume in raw.attached_volumes or ()]
    return [("floating", raw.floating_ip_address)] if each.kind == "ip" else []


def _needed(spec: ResourceSpec, ids: Mapping[str, str]) -> list[tuple[str, str]]:
    properties = resolved(spec.properties, lambda key: ids.get(key, key))
    if spec.kind == "port":
        addresses = [str(ip_address(each)) for each in fixed_addresses(properties)]
        addresses.append(properties.get("mac_address", "").lower().replace("-", ":"))
        return [(properties["network"], address) for address in addresses]
    if spec.kind == "ip":
        return [("floating", properties.get("floating_ip_address", ""))]
    return [("volume", each["volume_id"]) for each in properties.get("block_device_mapping_v2", ())]


def side_effects(specs: Mapping[str, ResourceSpec], live: Sequence[LiveResource]) -> Iterator[str]:
    """A note for each volume that will be deleted, and each port that a running server gains."""
    running = {each.key for each in live}
    for each in live:
        if each.kind == "volume" and each.key not in specs:
            yield f"the volume {each.raw.name} goes with its server, and its data is not copied"
    late = [key for key, spec in specs.items() if spec.instance]
    for key, spec in specs.items():
        if spec.server and key in running:
            late += references(spec.properties["networks"])
    for key in late:
        if key not in running:
            yield (
                f"{specs[key].name} is attached to a running server; configure it in the guest, "
                "unless cloud-init's hotplug does"
            )
