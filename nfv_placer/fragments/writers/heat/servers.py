"""Servers, each on its planned host or else in its zone and server group."""

from typing import Any

from nfv_placer.fragments.fragment import Member, Server
from nfv_placer.fragments.text import stated, whole
from nfv_placer.fragments.writers.heat.draft import Draft, ref, short
from nfv_placer.fragments.writers.heat.groups import add_server_groups
from nfv_placer.fragments.writers.heat.networks import Networks
from nfv_placer.model.infrastructure import MIB_PER_GIB


def add_servers(draft: Draft, networks: Networks) -> dict[str, tuple[str, Server]]:
    """Add every server with its ports. Return the member and server of each resource."""
    fragment = draft.fragment
    groups = add_server_groups(draft)
    flavours: dict[tuple[int, int, int], str] = {}
    added = {}
    for member in fragment.members.values():
        if member.servers and member.runtime in ("container", "hardware"):
            draft.caveats.append(f"{member.name} is a Nova server here, not {member.runtime}")
        for server in member.servers:
            ports = [networks.add_port(member.name, server.name, port) for port in server.ports]
            ports += [
                networks.add_port(tenant.name, tenant.name, port)
                for tenant in fragment.tenants_of(member)
                for port in tenant.tenant_ports
            ]
            group = groups.get((member.name, server.name))
            user_data = member.user_data(server.vdu)
            if user_data is None and (file := member.vendor_vdu(server.vdu).get("user_data_file")):
                draft.caveats.append(f"{member.name} starts without {file}: its package lacks it")
            properties = stated(
                name=draft.label(member.name, server.name),
                flavor=_flavour(draft, member, server, flavours),
                image=_image(draft, member, server),
                availability_zone=_zone(draft, member, server),
                scheduler_hints=group and {"group": ref(group)},
                networks=[{"port": ref(port)} for port in ports] or [{"allocate_network": "none"}],
                # Heat's default format needs a CloudFormation endpoint.
                user_data_format="RAW",
                user_data=user_data,
                metadata=_metadata(draft, member, server),
            )
            name = "_".join(dict.fromkeys([member.name, server.name]))
            added[draft.add(name, "Nova::Server", properties)] = member.name, server
    return added


def _flavour(
    draft: Draft, member: Member, server: Server, created: dict[tuple[int, int, int], str]
) -> str | dict[str, str]:
    if name := draft.options.flavours.get((member.name, server.name)) or server.flavour:
        return name
    cpu, memory, storage = server.size
    size = max(1, whole(cpu)), max(1, whole(memory)), whole(storage / MIB_PER_GIB)
    if not memory:
        size = size[0], 512, size[2]
        draft.caveats.append(f"{member.name} states no memory, and gets 512 MiB")
    if size not in created:
        properties = dict(zip(("vcpus", "ram", "disk"), size, strict=True), is_public=False)
        created[size] = draft.add("flavor_{}_{}_{}".format(*size), "Nova::Flavor", properties)
        site = draft.fragment.site.name
        draft.caveats.append(f"{site} lists no flavours, and only an admin may create them")
    return ref(created[size])


def _image(draft: Draft, member: Member, server: Server) -> str | dict[str, str]:
    if name := server.image or draft.options.image:
        return name
    return draft.ask(f"{member.name}_image", f"The image of {member.name}", "glance.image")


def _zone(draft: Draft, member: Member, server: Server) -> str | None:
    zone = server.zone or member.vendor_vdu(server.vdu).get("availability_zone")
    if server.host and draft.options.pin_hosts:
        # Heat has no host property. Nova reads an empty zone as the default one.
        return f"{zone or ''}:{server.host}"
    return zone


def _metadata(draft: Draft, member: Member, server: Server) -> dict[str, Any]:
    ours = {"service": draft.fragment.service, "vnf": member.name, "server": server.name}
    return {f"nfv-place:{key}": short(value) for key, value in ours.items()} | dict(
        draft.options.metadata
    )
