"""Server groups, for the affinity rules that no host pin keeps."""

from typing import NamedTuple

from nfv_placer.fragments.fragment import Rule
from nfv_placer.fragments.writers.heat.draft import Draft

# A member's name and that of its server.
Key = tuple[str, str]


class _Group(NamedTuple):
    name: str
    apart: bool
    servers: set[Key]


def add_server_groups(draft: Draft) -> dict[Key, str]:
    """Add the groups, and return each server's.

    Nova's groups know only hosts, and a server joins one at most. So a rule of a wider scope is
    narrowed to hosts, and rules of one kind that overlap become one group.
    """
    groups: list[_Group] = []
    for rule in draft.fragment.rules:
        group = _group_for(draft, rule)
        if group is None:
            continue
        touched = [other for other in groups if other.servers & group.servers]
        if clash := next((other for other in touched if other.apart != group.apart), None):
            cause = f"one of its servers is in the server group of {clash.name}"
            draft.caveats.append(f"{group.name} is not enforced: {cause}")
            draft.unenforced.append((rule, cause))
            continue
        for other in touched:
            groups.remove(other)
            group = other._replace(servers=other.servers | group.servers)
        groups.append(group)
    joined: dict[Key, str] = {}
    for name, apart, servers in groups:
        policy = "anti-affinity" if apart else "affinity"
        properties = {"name": draft.label(name), "policies": [policy]}
        joined |= dict.fromkeys(
            servers, draft.add(f"{name}_group", "Nova::ServerGroup", properties)
        )
    return joined


def _group_for(draft: Draft, rule: Rule) -> _Group | None:
    name, scope, apart = rule.affinity.name, rule.affinity.scope, rule.affinity.apart
    if not rule.left_to_vim and (draft.options.pin_hosts or scope not in ("host", "rack")):
        return None
    if scope != "host":
        outcome = "only keeps its servers on different hosts" if apart else "is not enforced"
        draft.caveats.append(f"{name} {outcome}: Nova has no rule for a {scope}")
        draft.unenforced.append((rule, f"Nova has no rule for a {scope}"))
        if not apart:
            return None
    found = [draft.fragment.servers_under(target) for target in rule.affinity.targets]
    if draft.fragment.reaches_outside(rule):
        draft.unenforced.append((rule, "a server group cannot include a shared instance"))
        draft.caveats.append(f"{name} does not cover shared instances outside this stack")
    servers = {(member.name, server.name) for each in found for member, server in each}
    return _Group(name, apart, servers) if len(servers) > 1 else None
