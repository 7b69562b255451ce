"""What OSM's NSDs and VNFDs have in common: lists keyed by id, flavours, levels and groups."""

from collections.abc import Iterable
from typing import NamedTuple

from nfv_placer.descriptors.dialects.outline import Outline
from nfv_placer.descriptors.dialects.scopes import SCOPES, scope_of
from nfv_placer.documents import Table
from nfv_placer.model.errors import InputError, did_you_mean
from nfv_placer.model.policies import Affinity, Target

GROUPS = "affinity-or-anti-affinity-group"


class Scope(NamedTuple):
    """Where an NSD is read: at the top, or inside the NSDs of `trail`, with its names prefixed."""

    outline: Outline
    prefix: str = ""
    instances: int = 1
    trail: tuple[str, ...] = ()


def by_id(table: Table, key: str, identifier: str = "id") -> dict[str, Table]:
    found: dict[str, Table] = {}
    for entry in table.sequence(key).tables():
        name = entry.text(identifier)
        if found.setdefault(name, entry) is not entry:
            raise entry.error(
                identifier, f"'{name}' is already used on line {found[name].origin.line}"
            )
    return found


def referred_to(known: dict[str, Table], table: Table, key: str) -> list[Table]:
    for name in table.texts(key):
        if name not in known:
            raise table.error(key, f"there is no '{name}'{did_you_mean(name, known)}")
    return [known[name] for name in table.texts(key)]


def chosen_flavour(outline: Outline, descriptor: Table, owner: str, stated: str | None) -> Table:
    flavours = by_id(descriptor, "df")
    name = outline.flavour.among(flavours, owner, descriptor.origin_of("df"), stated=stated)
    return flavours.get(name or "", Table((), descriptor.origin))


def chosen_level(
    outline: Outline, flavour: Table, key: str, owner: str, stated: str | None
) -> Table:
    levels = by_id(flavour, key)
    default = flavour.text("default-instantiation-level", None)
    name = outline.level.among(
        levels, owner, flavour.origin_of(key), stated=stated, default=default
    )
    return levels.get(name or "", Table((), flavour.origin))


def add_groups(
    outline: Outline, flavour: Table, prefix: str, profiles: Iterable[tuple[Table, list[Target]]]
) -> None:
    """A flavour's affinity groups, whose members are the profiles that name them."""
    groups = by_id(flavour, GROUPS)
    members: dict[str, list[Target]] = {name: [] for name in groups}
    for profile, targets in profiles:
        for group in (*_groups(groups, profile, GROUPS), *_groups(groups, profile, GROUPS + "-id")):
            name = group.text("id")
            members[name] += targets
            if not targets:
                text = f"{prefix}{name} is not applied to {profile.text('id')}: not placed"
                outline.warn(profile.origin, text)
        for rule in profile.sequence("local-affinity-or-anti-affinity-rule").tables():
            servers = [each for target in targets for each in _servers(outline, target)]
            add_rule(outline, f"{prefix}{profile.text('id')}", rule, servers)
    for name, group in groups.items():
        add_rule(outline, prefix + name, group, members[name])


def _groups(groups: dict[str, Table], profile: Table, key: str) -> list[Table]:
    """Profiles list entries with an id, or the ids themselves."""
    if any(isinstance(entry, Table) for entry in profile.sequence(key)):
        return [referred_to(groups, entry, "id")[0] for entry in by_id(profile, key).values()]
    return referred_to(groups, profile, key)


def _servers(outline: Outline, target: Target) -> list[Target]:
    """A rule on a VNF's own instances holds where each VDU's servers keep it."""
    vnf = outline.vnfs[target.vnf]
    if target.vdu is None and vnf.vendor.get("instances", 1) > 1:
        return [Target(vnf.name, vdu.name) for vdu in vnf.vdus]
    return [target]


def add_rule(outline: Outline, name: str, rule: Table, targets: list[Target]) -> None:
    kind = next((key for key in ("affinity-type", "affinityorAntiaffinity") if key in rule), "type")
    where = "affinity-scope" if "affinity-scope" in rule else "scope"
    apart = rule.choice(kind, ("affinity", "anti-affinity")) == "anti-affinity"
    scope = scope_of(outline, name, rule.choice(where, SCOPES), rule.origin)
    if scope is not None and targets:
        outline.affinities.append(Affinity(name, tuple(targets), scope, apart, rule.origin))


def add_placement_groups(
    outline: Outline, descriptor: Table, prefix: str, key: str, placed: dict[str, Target]
) -> None:
    """The older form's groups. `key` is the field by which a member refers to a VNF or a VDU."""
    for group in descriptor.sequence("placement-groups").tables():
        name = prefix + group.text("name")
        listing = group.sequence("member-vnfd") or group.sequence("member-vdus")
        members = [member.text(key) for member in listing.tables()]
        for member in members:
            if member not in placed:
                cause = f"{name}: there is no member '{member}'{did_you_mean(member, placed)}"
                raise InputError(cause, group.origin)
        apart = group.choice("strategy", ("colocation", "isolation"), None) == "isolation"
        if targets := tuple(placed[member] for member in members):
            outline.affinities.append(Affinity(name, targets, "host", apart, group.origin))
