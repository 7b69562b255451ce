"""Parts made and unmade through Nova and Neutron, with no Heat between."""

from base64 import b64encode
from collections.abc import Collection, Iterable, Mapping
from typing import Any

from openstack.exceptions import NotFoundException

from nfv_placer.vim.openstack.cloud import Cloud
from nfv_placer.vim.openstack.parts import Part, references, resolved
from nfv_placer.vim.openstack.survey import Found, fault_of

# Where Neutron's word for a property is not Heat's.
_RENAMED = {
    "network": "network_id",
    "subnet": "subnet_id",
    "floating_network": "floating_network_id",
}


def build(cloud: Cloud, parts: Mapping[str, Part], ids: dict[str, str]) -> None:
    """Create the parts whose keys `ids` lacks, and add theirs. Servers are only begun."""
    for key, part in parts.items():
        if key in ids:
            continue
        properties = resolved(part.properties, ids.__getitem__)
        name = part.planned.name if part.planned else properties.get("name", key)
        with cloud.calling(f"create {part.kind} {name}"):
            if part.kind == "router_interface":
                _join(cloud, properties["router"], properties["subnet"])
            else:
                ids[key] = _create(cloud, part.kind, properties).id


def _create(cloud: Cloud, kind: str, properties: dict[str, Any]) -> Any:
    nova = cloud.api.compute
    if kind == "server":
        return nova.create_server(**_for_nova(properties))
    if kind == "server_group":
        return nova.create_server_group(name=properties["name"], policy=properties["policies"][0])
    return getattr(cloud.api.network, f"create_{kind}")(**for_neutron(properties))


def _for_nova(properties: dict[str, Any]) -> dict[str, Any]:
    same = ("name", "availability_zone", "scheduler_hints", "metadata", "tags")
    server = {key: properties[key] for key in same if key in properties}
    if "user_data" in properties:
        server["user_data"] = b64encode(properties["user_data"].encode()).decode()
    ports = [each for each in properties["networks"] if "port" in each]
    ids = {"flavor_id": properties["flavor"], "image_id": properties["image"]}
    return server | ids | {"networks": ports or "none"}


def for_neutron(value: Any) -> Any:
    if isinstance(value, dict):
        entries = {key: entry for key, entry in value.items() if key != "value_specs"}
        entries |= value.get("value_specs", {})
        return {_RENAMED.get(key, key): for_neutron(entry) for key, entry in entries.items()}
    return list(map(for_neutron, value)) if isinstance(value, list) else value


def _interfaces(cloud: Cloud, router: str) -> set[str]:
    """The subnets that a router serves."""
    ports = cloud.api.network.ports(device_id=router)
    inner = (port for port in ports if port.device_owner != "network:router_gateway")
    return {address["subnet_id"] for port in inner for address in port.fixed_ips}


def _join(cloud: Cloud, router: str, subnet: str) -> None:
    if subnet not in _interfaces(cloud, router):
        cloud.api.network.add_interface_to_router(router, subnet)


def await_servers(cloud: Cloud, parts: Mapping[str, Part], ids: Mapping[str, str]) -> None:
    """Until Nova has built each server."""
    for key, part in parts.items():
        if part.planned is None:
            continue
        call = f"create server {part.planned.name}"
        for _ in cloud.polls(call):
            with cloud.calling(call):
                server = cloud.api.compute.get_server(ids[key])
            if server.status != "BUILD":
                break
        if server.status == "ERROR":
            raise cloud.failure(call, str(fault_of(server)), part.planned.host)


def attach_ports(cloud: Cloud, parts: Mapping[str, Part], ids: Mapping[str, str]) -> None:
    """Plug in what did not come with its server: a new port, or a tenant's on a shared instance."""
    wanted = {ids[key]: part.instance for key, part in parts.items() if part.instance}
    for key, part in parts.items():
        if part.kind == "server":
            wanted |= {ids[port]: ids[key] for port in references(part.properties["networks"])}
    for port, server in wanted.items():
        with cloud.calling("attach a port"):
            if cloud.api.network.get_port(port).device_id != server:
                cloud.api.compute.create_server_interface(server, port_id=port)


def detach_ports(cloud: Cloud, going: Collection[Found]) -> None:
    """Unplug the ports that go from the servers that stay."""
    servers = {each.id for each in going if each.kind == "server"}
    for port in (each.thing for each in going if each.kind == "port"):
        if not port.device_owner.startswith("compute:") or port.device_id in servers:
            continue
        with cloud.calling(call := f"detach port {port.name}"):
            try:
                cloud.api.compute.delete_server_interface(port.id, port.device_id, False)
                for _ in cloud.polls(call):
                    if not cloud.api.network.get_port(port.id).device_id:
                        break
            except NotFoundException:
                continue


def demolish(cloud: Cloud, going: Iterable[Found], routers: Collection[str] = ()) -> None:
    """Delete, last made first. `routers` are all of the label's, which may serve what goes."""
    going = list(going)[::-1]
    ids = {each.id for each in going}
    _delete(
        cloud, [each for each in going if each.kind.startswith("sfc_") or each.kind == "server"]
    )
    for server in (each.thing for each in going if each.kind == "server"):
        with cloud.calling(call := f"delete server {server.name}"):
            for _ in cloud.polls(call):
                try:
                    cloud.api.compute.get_server(server.id)
                except NotFoundException:
                    break
    _delete(cloud, [each for each in going if each.kind in ("server_group", "ip", "port")])
    with cloud.calling("remove a router's interface"):
        for router in routers:
            for subnet in _interfaces(cloud, router):
                if router in ids or subnet in ids:
                    cloud.api.network.remove_interface_from_router(router, subnet)
    _delete(cloud, [each for each in going if each.kind in ("router", "subnet", "network")])


def _delete(cloud: Cloud, going: Iterable[Found]) -> None:
    for each in going:
        with cloud.calling(f"delete {each.kind} {each.thing.name}"):
            service = cloud.api.compute if each.kind.startswith("server") else cloud.api.network
            getattr(service, f"delete_{each.kind}")(each.id)
