"""Creates and deletes resources through Nova, Neutron and Cinder, without Heat.

Port chains are always managed here, and are the only resource that is deleted before its
replacement is created: Neutron refuses two chains that match the same traffic, and an update
loses the order of a chain's groups. A chain's id holds all that a rollback needs to restore it.
"""

from base64 import b64encode
from collections.abc import Callable, Collection, Mapping, Sequence
from contextlib import suppress
from typing import Any

from openstack.exceptions import NotFoundException
from openstack.utils import supports_microversion

from nfv_placer.fragments.serialisation import non_empty
from nfv_placer.vim.driver import VimError
from nfv_placer.vim.openstack import volumes
from nfv_placer.vim.openstack.cloud import RegionClient
from nfv_placer.vim.openstack.resources import (
    SFC_KINDS,
    LiveResource,
    PortChainIds,
    ResourceSpec,
    chain_ids,
    description_of,
    fault_of,
    references,
    resolved,
)

# Neutron's names for the properties that Heat names differently.
_NEUTRON_NAMES = {
    "network": "network_id",
    "subnet": "subnet_id",
    "floating_network": "floating_network_id",
}
# The SDK's names for the properties of a server that Nova takes as they are.
_NOVA_NAMES = {"flavor": "flavor_id", "image": "image_id"} | {
    key: key
    for key in (
        *("name", "availability_zone", "scheduler_hints", "metadata", "tags"),
        *("config_drive", "key_name"),
    )
}


def create_resources(
    cloud: RegionClient, specs: Mapping[str, ResourceSpec], ids: dict[str, str]
) -> None:
    """Create each resource whose key is not in `ids`, and add its id. Servers are not awaited."""
    for key, spec in specs.items():
        if key in ids:
            continue
        properties = resolved(spec.properties, ids.__getitem__)
        with cloud.calling(call := f"create {spec.name}"):
            if spec.kind != "router_interface":
                ids[key] = _create(cloud, spec.kind, properties, call).id
            elif properties["subnet"] not in _interfaces(cloud, router := properties["router"]):
                cloud.api.network.add_interface_to_router(router, properties["subnet"])


def _create(cloud: RegionClient, kind: str, properties: dict[str, Any], call: str) -> Any:
    nova = cloud.api.compute
    if kind == "server":
        for device in properties.get("block_device_mapping_v2", ()):
            volumes.await_ready(cloud, device["volume_id"], call)
        # Unlike ZONE:HOST, a requested host must pass the scheduler's filters. A policy that lets
        # other roles use the older form need not let them use this one.
        requests_host = cloud.is_admin and supports_microversion(nova, "2.74")
        return nova.create_server(**_for_nova(properties, requests_host))
    if kind == "server_group":
        return nova.create_server_group(name=properties["name"], policy=properties["policies"][0])
    if kind == "volume":
        return volumes.create(cloud, properties)
    # A security group's rules are resources of their own, which `filters.set_filters` adds.
    arguments = {key: value for key, value in properties.items() if key != "rules"}
    return getattr(cloud.api.network, f"create_{kind}")(**_for_neutron(arguments))


def _for_nova(properties: dict[str, Any], requests_host: bool) -> dict[str, Any]:
    server = {new: properties[key] for key, new in _NOVA_NAMES.items() if key in properties}
    if "user_data" in properties:
        server["user_data"] = b64encode(properties["user_data"].encode()).decode()
    zone, _, host = server.get("availability_zone", "").partition(":")
    if host and requests_host:
        del server["availability_zone"]
        server |= non_empty(host=host, availability_zone=zone or None)
    if devices := properties.get("block_device_mapping_v2"):
        server["block_device_mapping"] = [
            {"uuid": each["volume_id"], "boot_index": each["boot_index"]}
            | {"source_type": "volume", "destination_type": "volume"}
            for each in devices
        ]
    return server | {
        "networks": [each for each in properties["networks"] if "port" in each] or "none"
    }


def _for_neutron(value: Any) -> Any:
    """Translate Heat properties to the arguments of Neutron's API."""
    if isinstance(value, dict):
        entries = {key: entry for key, entry in value.items() if key != "value_specs"}
        entries |= value.get("value_specs", {})
        return {_NEUTRON_NAMES.get(key, key): _for_neutron(entry) for key, entry in entries.items()}
    return list(map(_for_neutron, value)) if isinstance(value, list) else value


def _interfaces(cloud: RegionClient, router: str) -> set[str]:
    """The subnets that a router serves."""
    ports = cloud.api.network.ports(device_id=router)
    inner = (port for port in ports if port.device_owner != "network:router_gateway")
    return {address["subnet_id"] for port in inner for address in port.fixed_ips}


def await_servers(
    cloud: RegionClient, specs: Mapping[str, ResourceSpec], ids: Mapping[str, str]
) -> None:
    """Wait until Nova has built every server. Raises VimError if one fails."""
    for key, spec in specs.items():
        if spec.server is None:
            continue
        call = f"create {spec.name}"
        for _ in cloud.polls(call):
            with cloud.calling(call):
                server = cloud.api.compute.get_server(ids[key])
            if server.status != "BUILD":
                break
        if server.status == "ERROR":
            raise cloud.failure(call, str(fault_of(server)), spec.server.host)


def attach_ports(
    cloud: RegionClient, specs: Mapping[str, ResourceSpec], ids: Mapping[str, str]
) -> None:
    """Attach new ports to existing servers, and shared VNFs' ports to their instances."""
    wanted = {ids[key]: spec.instance for key, spec in specs.items() if spec.instance}
    for key, spec in specs.items():
        if spec.kind == "server":
            wanted |= {ids[port]: ids[key] for port in references(spec.properties["networks"])}
    for port, server in wanted.items():
        with cloud.calling("attach a port"):
            if cloud.api.network.get_port(port).device_id != server:
                cloud.api.compute.create_server_interface(server, port_id=port)


def detach_ports(cloud: RegionClient, obsolete: Collection[LiveResource]) -> None:
    """Detach obsolete ports from the servers that remain."""
    servers = {each.id for each in obsolete if each.kind == "server"}
    for port in (each.raw for each in obsolete if each.kind == "port"):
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


def delete_resources(
    cloud: RegionClient, obsolete: Sequence[LiveResource], routers: Collection[str] = ()
) -> None:
    """Delete in reverse creation order. `routers` has all router ids of the label."""
    ids = {each.id for each in obsolete}

    def delete(*kinds: str) -> None:
        for each in reversed(obsolete):
            if each.kind in kinds:
                with cloud.calling(f"delete {each.kind} {each.raw.name}"):
                    api = cloud.api.compute if each.kind.startswith("server") else cloud.api.network
                    getattr(api, f"delete_{each.kind}")(each.id)

    delete(*SFC_KINDS, "server")
    for each in obsolete:
        if each.kind == "server":
            _await_deletion(cloud, each.raw)
    volumes.delete(cloud, [each.raw for each in obsolete if each.kind == "volume"])
    delete("server_group", "ip", "port", "security_group")
    with cloud.calling("remove a router's interface"):
        for router in routers:
            for subnet in _interfaces(cloud, router):
                if router in ids or subnet in ids:
                    cloud.api.network.remove_interface_from_router(router, subnet)
    delete("router", "subnet", "network")


def _await_deletion(cloud: RegionClient, server: Any) -> None:
    nova = cloud.api.compute
    with cloud.calling(call := f"delete server {server.name}"), suppress(NotFoundException):
        for _ in cloud.polls(call):
            server = nova.get_server(server.id)
            if server.task_state:
                continue
            if server.status == "SOFT_DELETED":
                # It would keep its resources until Nova reclaims it.
                nova.delete_server(server.id, force=True)
            elif server.status == "ERROR":
                raise cloud.failure(call, str(fault_of(server)))


def chains_in(specs: Mapping[str, ResourceSpec], ids: Mapping[str, str]) -> dict[str, PortChainIds]:
    """The desired port chains by name, with the ids of their parts."""
    chains = {}
    for spec in specs.values():
        if spec.kind == "sfc_port_chain":
            wanted = resolved(spec.properties, ids.__getitem__)
            classifiers = tuple(sorted(wanted.get("flow_classifiers", ())))
            chains[wanted["name"]] = PortChainIds(tuple(wanted["port_pair_groups"]), classifiers)
    return chains


def set_chains(
    cloud: RegionClient,
    label: str,
    wanted: Mapping[str, PortChainIds],
    live: list[LiveResource],
    note: Callable[[str], None] = lambda text: None,
) -> None:
    """Make `wanted` the label's only port chains. Classifiers that the user added are kept."""
    running, obsolete, user_classifiers = {}, [], {}
    for chain in live:
        if chain.kind == "sfc_port_chain":
            name, ids = chain.raw.name, chain_ids(chain, live)
            user_classifiers[name] = [
                e for e in chain.raw.flow_classifiers if e not in ids.classifiers
            ]
            if name in wanted and wanted[name].groups == ids.groups:
                running[name] = chain.raw
            else:
                obsolete.append(chain)
    delete_resources(cloud, obsolete)
    neutron = cloud.api.network
    for name, (groups, owned) in wanted.items():
        added = user_classifiers.get(name, [])
        with cloud.calling(call := f"create port chain {name}"):
            raw = running.get(name) or neutron.create_sfc_port_chain(
                name=name,
                description=description_of(label),
                port_pair_groups=list(groups),
                flow_classifiers=added,
            )
        if {*owned, *added} == set(raw.flow_classifiers):
            continue
        try:
            with cloud.calling(call):
                neutron.update_sfc_port_chain(raw.id, flow_classifiers=[*owned, *added])
        except VimError as error:
            if "conflicts with Flow Classifier" not in error.detail:
                raise
            with cloud.calling(call):
                neutron.update_sfc_port_chain(raw.id, flow_classifiers=added)
            if not added:
                note(
                    f"port chain {name} needs a flow classifier from you: the default matches all "
                    "traffic, and Neutron refuses two chains that match the same traffic"
                )
