"""The Nova resources of a template: servers, their volumes, flavours and server groups."""

from collections import Counter
from collections.abc import Iterable
from typing import Any, NamedTuple

from nfv_placer.fragments.fragment import MemberVnf, ServerKey, ServerSpec, SiteRule
from nfv_placer.fragments.serialisation import non_empty, round_up
from nfv_placer.fragments.writers.heat.guest import guest_properties
from nfv_placer.fragments.writers.heat.ports import PortBuilder
from nfv_placer.fragments.writers.heat.template import HeatTemplate, ref
from nfv_placer.model.infrastructure import MIB_PER_GIB


def add_servers(template: HeatTemplate, ports: PortBuilder) -> None:
    """Add every server with its ports, volumes, flavour and server group."""
    groups = _add_server_groups(template)
    for member in template.fragment.members.values():
        replicas: Counter[str] = Counter()
        for server in member.servers:
            group = groups.get((member.name, server.name))
            _add_server(template, ports, member, server, replicas[server.vdu], group)
            replicas[server.vdu] += 1


def _add_server(
    template: HeatTemplate,
    builder: PortBuilder,
    member: MemberVnf,
    server: ServerSpec,
    replica: int,
    group: str | None,
) -> None:
    if member.runtime in ("container", "hardware"):
        template.caveats.append(f"{member.name} is a Nova server here, not {member.runtime}")
    ports = [builder.add_port(member.name, server.name, port, replica) for port in server.ports]
    for vnf in template.fragment.tenants_of(member):
        ports += [builder.add_port(vnf.name, vnf.name, port) for port in vnf.tenant_ports]
    zone = member.zone_of(server)
    if server.host and template.options.pin_hosts:
        # Heat has no host property. Nova takes an empty zone as the default zone.
        zone = f"{(zone or '').partition(':')[0]}:{server.host}"
    volumes, devices = _add_volumes(template, member, server, replica)
    guest, added = guest_properties(template, member, server)
    properties = non_empty(
        name=template.label(member.name, server.name),
        flavor=_flavour(template, member, server),
        image=None if member.boot_volume(server) else _image(template, member, server),
        block_device_mapping_v2=devices,
        availability_zone=zone,
        scheduler_hints=group and {"group": ref(group)},
        networks=server_networks(ports),
        **guest,
    )
    wanted = "_".join(dict.fromkeys([member.name, server.name]))
    name = template.add(wanted, "Nova::Server", properties | added)
    template.identities[name] = properties
    template.servers[name] = server
    template.owners |= dict.fromkeys((*ports, *volumes), name)


def _add_volumes(
    template: HeatTemplate, member: MemberVnf, server: ServerSpec, replica: int
) -> tuple[list[str], list[dict[str, Any]]]:
    """Add a server's new volumes. Return their resources, and the mapping of all its volumes."""
    resources: list[str] = []
    devices = []
    boot = member.boot_volume(server)
    for volume in member.volumes_of(server):
        name = volume.get("name", "volume")
        source: Any = volume.get("existing")
        if source and replica:
            template.caveats.append(
                f"only the first server of {member.name} gets the volume {source}; "
                "the others get new ones"
            )
        if not source or replica:
            properties = non_empty(
                name=template.label(member.name, server.name, name),
                size=max(1, round_up(volume.get("size_mib", 0) / MIB_PER_GIB)),
                image=volume.get("image"),
                volume_type=volume.get("volume_type"),
            )
            resources.append(template.add(f"{server.name}_{name}", "Cinder::Volume", properties))
            source = ref(resources[-1])
        devices.append({"volume_id": source, "boot_index": 0 if volume is boot else -1})
    return resources, devices


def server_networks(ports: Iterable[str]) -> list[dict[str, Any]]:
    """The `networks` property of a server that has these port resources."""
    return [{"port": ref(port)} for port in ports] or [{"allocate_network": "none"}]


def _flavour(template: HeatTemplate, member: MemberVnf, server: ServerSpec) -> str | dict[str, str]:
    if name := template.options.flavours.get((member.name, server.name)) or server.flavour:
        return name
    cpu, memory, storage = server.local_size
    size = max(1, round_up(cpu)), max(1, round_up(memory)), round_up(storage / MIB_PER_GIB)
    if not memory:
        size = size[0], 512, size[2]
        template.caveats.append(f"{member.name} states no memory, and gets 512 MiB")
    name = "flavor_{}_{}_{}".format(*size)
    if name not in template.flavours:
        properties = dict(zip(("vcpus", "ram", "disk"), size, strict=True), is_public=False)
        template.flavours[name] = template.add(name, "Nova::Flavor", properties)
        site = template.fragment.site.name
        template.caveats.append(f"{site} lists no flavours, and only an admin may create them")
    return ref(template.flavours[name])


def _image(template: HeatTemplate, member: MemberVnf, server: ServerSpec) -> str | dict[str, str]:
    options, name = template.options, member.name
    chosen = options.images.get((name, server.name)) or server.image or options.image
    return chosen or template.parameter(f"{name}_image", f"The image of {name}", "glance.image")


class _ServerGroup(NamedTuple):
    name: str
    policy: str
    servers: set[ServerKey]


def _add_server_groups(template: HeatTemplate) -> dict[ServerKey, str]:
    """Add server groups for the rules that host pins do not enforce. Return each server's group.

    Nova's groups apply only to hosts, and a server can join only one. So anti-affinity of a wider
    scope is reduced to hosts, and overlapping rules of the same kind are merged. A binding rule
    comes before a soft one.
    """
    groups: list[_ServerGroup] = []
    for rule in sorted(template.fragment.rules, key=lambda rule: rule.affinity.soft):
        group = _group_for(template, rule)
        if group is None:
            continue
        overlapping = [other for other in groups if other.servers & group.servers]
        if conflict := next((other for other in overlapping if other.policy != group.policy), None):
            cause = f"one of its servers is in the server group of {conflict.name}"
            template.report_unenforced(rule, "is not enforced", cause)
            continue
        for other in overlapping:
            groups.remove(other)
            group = other._replace(servers=other.servers | group.servers)
        groups.append(group)
    joined: dict[ServerKey, str] = {}
    for name, policy, servers in groups:
        properties = {"name": template.label(name), "policies": [policy]}
        resource = template.add(f"{name}_group", "Nova::ServerGroup", properties)
        joined |= dict.fromkeys(servers, resource)
    return joined


def _group_for(template: HeatTemplate, rule: SiteRule) -> _ServerGroup | None:
    name, scope, apart = rule.affinity.name, rule.affinity.scope, rule.affinity.apart
    if not rule.left_to_vim and (template.options.pin_hosts or scope not in ("host", "rack")):
        return None
    if scope != "host":
        outcome = "only keeps its servers on different hosts" if apart else "is not enforced"
        template.report_unenforced(rule, outcome, f"Nova has no rule for a {scope}")
        if not apart:
            return None
    found = [template.fragment.servers_under(target) for target in rule.affinity.targets]
    if template.fragment.reaches_outside(rule):
        reason = "a server group cannot include a shared instance of another stack"
        template.report_unenforced(rule, "is not fully enforced", reason)
    servers = {(member.name, server.name) for each in found for member, server in each}
    policy = ("soft-" if rule.affinity.soft else "") + ("anti-affinity" if apart else "affinity")
    return _ServerGroup(name, policy, servers) if len(servers) > 1 else None
