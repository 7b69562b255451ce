"""The Nova resources of a template: servers, flavours and server groups."""

from collections.abc import Iterable
from typing import Any, NamedTuple

from nfv_placer.fragments.fragment import MemberVnf, ServerKey, ServerSpec, SiteRule
from nfv_placer.fragments.serialisation import non_empty, round_up
from nfv_placer.fragments.writers.heat.neutron import NetworkBuilder
from nfv_placer.fragments.writers.heat.template import HeatTemplate, cloud_name, ref
from nfv_placer.model.infrastructure import MIB_PER_GIB


def add_servers(template: HeatTemplate, networks: NetworkBuilder) -> None:
    """Add every server with its ports, flavour and server group."""
    fragment, options = template.fragment, template.options
    groups = _add_server_groups(template)
    for member, server in fragment.servers:
        if member.runtime in ("container", "hardware"):
            template.caveats.append(f"{member.name} is a Nova server here, not {member.runtime}")
        ports = [networks.add_port(member.name, server.name, port) for port in server.ports]
        for vnf in fragment.tenants_of(member):
            ports += [networks.add_port(vnf.name, vnf.name, port) for port in vnf.tenant_ports]
        group = groups.get((member.name, server.name))
        user_data = member.user_data(server.vdu)
        if user_data is None and (file := member.vendor_vdu(server.vdu).get("user_data_file")):
            template.caveats.append(f"{member.name} starts without {file}: its package lacks it")
        zone = member.zone_of(server)
        if server.host and options.pin_hosts:
            # Heat has no host property. Nova takes an empty zone as the default zone.
            zone = f"{zone or ''}:{server.host}"
        image = server.image or options.image or _image_parameter(template, member.name)
        names = {"service": fragment.service, "vnf": member.name, "server": server.name}
        properties = non_empty(
            name=template.label(member.name, server.name),
            flavor=_flavour(template, member, server),
            image=image,
            availability_zone=zone,
            scheduler_hints=group and {"group": ref(group)},
            networks=server_networks(ports),
            # Heat's default format needs a CloudFormation endpoint.
            user_data_format="RAW",
            user_data=user_data,
            metadata={f"nfv-place:{key}": cloud_name(value) for key, value in names.items()},
        )
        wanted = "_".join(dict.fromkeys([member.name, server.name]))
        name = template.add(wanted, "Nova::Server", properties)
        template.servers[name] = server
        template.port_owners |= dict.fromkeys(ports, name)


def server_networks(ports: Iterable[str]) -> list[dict[str, Any]]:
    """The `networks` property of a server that has these port resources."""
    return [{"port": ref(port)} for port in ports] or [{"allocate_network": "none"}]


def _flavour(template: HeatTemplate, member: MemberVnf, server: ServerSpec) -> str | dict[str, str]:
    if name := template.options.flavours.get((member.name, server.name)) or server.flavour:
        return name
    cpu, memory, storage = server.size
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


def _image_parameter(template: HeatTemplate, member: str) -> dict[str, str]:
    return template.parameter(f"{member}_image", f"The image of {member}", "glance.image")


class _ServerGroup(NamedTuple):
    name: str
    apart: bool
    servers: set[ServerKey]


def _add_server_groups(template: HeatTemplate) -> dict[ServerKey, str]:
    """Add server groups for the rules that host pins do not enforce. Return each server's group.

    Nova's groups apply only to hosts, and a server can join only one. So anti-affinity of a wider
    scope is reduced to hosts, and overlapping rules of the same kind are merged.
    """
    groups: list[_ServerGroup] = []
    for rule in template.fragment.rules:
        group = _group_for(template, rule)
        if group is None:
            continue
        overlapping = [other for other in groups if other.servers & group.servers]
        if conflict := next((other for other in overlapping if other.apart != group.apart), None):
            cause = f"one of its servers is in the server group of {conflict.name}"
            template.report_unenforced(rule, "is not enforced", cause)
            continue
        for other in overlapping:
            groups.remove(other)
            group = other._replace(servers=other.servers | group.servers)
        groups.append(group)
    joined: dict[ServerKey, str] = {}
    for name, apart, servers in groups:
        policy = "anti-affinity" if apart else "affinity"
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
    return _ServerGroup(name, apart, servers) if len(servers) > 1 else None
