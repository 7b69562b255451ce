"""What OSM's NSDs and VNFDs have in common: lists keyed by id, flavours, levels and groups."""

from collections.abc import Iterable
from typing import Any, NamedTuple

from nfv_placer.descriptors.dialects.builder import VendorBuilder
from nfv_placer.descriptors.dialects.policies import SCOPES, scope_of
from nfv_placer.descriptors.packages import PackageFile
from nfv_placer.descriptors.tosca import TemplateLibrary
from nfv_placer.documents import Items, Table
from nfv_placer.model.errors import InputError, did_you_mean
from nfv_placer.model.policies import Affinity, Target

GROUPS = "affinity-or-anti-affinity-group"


class NsdContext(NamedTuple):
    """Where an NSD is read: at the top, or inside the NSDs of `stack`, with its names prefixed."""

    builder: VendorBuilder
    prefix: str = ""
    instances: int = 1
    stack: tuple[str, ...] = ()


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


def chosen_flavour(
    builder: VendorBuilder, descriptor: Table, owner: str, stated: str | None
) -> Table:
    flavours = by_id(descriptor, "df")
    name = builder.flavour.select(flavours, owner, descriptor.origin_of("df"), stated=stated)
    return flavours.get(name or "", Table((), descriptor.origin))


def chosen_level(
    builder: VendorBuilder, flavour: Table, key: str, owner: str, stated: str | None
) -> Table:
    levels = by_id(flavour, key)
    default = flavour.text("default-instantiation-level", None)
    name = builder.level.select(
        levels, owner, flavour.origin_of(key), stated=stated, default=default
    )
    return levels.get(name or "", Table((), flavour.origin))


def add_groups(
    builder: VendorBuilder,
    flavour: Table,
    prefix: str,
    profiles: Iterable[tuple[Table, list[Target]]],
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
                builder.warn(profile.origin, text)
        for rule in profile.sequence("local-affinity-or-anti-affinity-rule").tables():
            servers = [each for target in targets for each in _servers(builder, target)]
            add_rule(builder, f"{prefix}{profile.text('id')}", rule, servers)
    for name, group in groups.items():
        add_rule(builder, prefix + name, group, members[name])


def _groups(groups: dict[str, Table], profile: Table, key: str) -> list[Table]:
    """Profiles list entries with an id, or the ids themselves."""
    if any(isinstance(entry, Table) for entry in profile.sequence(key)):
        return [referred_to(groups, entry, "id")[0] for entry in by_id(profile, key).values()]
    return referred_to(groups, profile, key)


def _servers(builder: VendorBuilder, target: Target) -> list[Target]:
    """A rule on a VNF's own instances holds where each VDU's servers keep it."""
    vnf = builder.vnfs[target.vnf]
    if target.vdu is None and vnf.vendor.get("instances", 1) > 1:
        return [Target(vnf.name, vdu.name) for vdu in vnf.vdus]
    return [target]


def add_rule(builder: VendorBuilder, name: str, rule: Table, targets: list[Target]) -> None:
    kind = next((key for key in ("affinity-type", "affinityorAntiaffinity") if key in rule), "type")
    where = "affinity-scope" if "affinity-scope" in rule else "scope"
    apart = rule.choice(kind, ("affinity", "anti-affinity")) == "anti-affinity"
    scope = scope_of(builder, name, rule.choice(where, SCOPES), rule.origin)
    if scope is not None and targets:
        builder.affinities.append(Affinity(name, tuple(targets), scope, apart, rule.origin))


def add_placement_groups(
    builder: VendorBuilder, descriptor: Table, prefix: str, key: str, placed: dict[str, Target]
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
            builder.affinities.append(Affinity(name, targets, "host", apart, group.origin))


_WRAPPERS = ("nfv", "data", "nsd", "nsd-catalog", "vnfd", "vnfd-catalog")
_MODULES = ("nsd:", "vnfd:", "rw-nsd:", "rw-vnfd:", "etsi-nfv-")
# Positions in what `descriptors_in` returns.
_NSDS, _VNFDS = 0, 1


def descriptors_in(file: PackageFile) -> tuple[list[Table], list[Table]]:
    """A file's NSDs and its VNFDs."""
    found: dict[str, list[Table]] = {"nsd": [], "vnfd": []}
    holders = [file.document.table()]
    for holder in holders:
        for key in holder:
            word = _without_module(key)
            if word not in _WRAPPERS or not isinstance(holder[key], Table | Items):
                continue
            for table in (each for each in holder.sequence(key) if isinstance(each, Table)):
                if word in found and "id" in map(_without_module, table):
                    found[word].append(_without_modules(table))
                elif word in found and not any(
                    _without_module(inner) in _WRAPPERS for inner in table
                ):
                    raise table.error("id", f"the {word.upper()} has none")
                else:
                    holders.append(table)
    return found["nsd"], found["vnfd"]


class OsmCatalogue:
    """The VNFDs and nested NSDs that lie with a service, by id."""

    def __init__(self, library: TemplateLibrary, builder: VendorBuilder) -> None:
        self.overlay_nodes = library.overlay_nodes
        self._package = library.package
        self._builder = builder
        self._contents: dict[PackageFile, list[dict[str, Table]]] = {}
        self._found: dict[tuple[int, str], tuple[Table, PackageFile] | None] = {}

    def vnfd(self, identifier: str) -> tuple[Table, PackageFile] | None:
        return self._find(_VNFDS, identifier)

    def nsd(self, identifier: str) -> Table | None:
        found = self._find(_NSDS, identifier)
        return found[0] if found else None

    def _find(self, kind: int, identifier: str) -> tuple[Table, PackageFile] | None:
        key = kind, identifier
        if key not in self._found:
            entry = self._package.entry
            files = [entry] if identifier in self._in(entry)[kind] else []
            files = files or [
                file
                for file in self._package.containing(identifier, entry)
                if identifier in self._in(file)[kind]
            ]
            self._found[key] = (self._in(files[0])[kind][identifier], files[0]) if files else None
            for other in (file for file in files if file.data != files[0].data):
                text = f"this is read for {identifier}, and not {other.origin}"
                self._builder.warn(files[0].origin, text)
        return self._found[key]

    def _in(self, file: PackageFile) -> list[dict[str, Table]]:
        if file not in self._contents:
            self._contents[file] = [
                {each.text("id"): each for each in kind} for kind in descriptors_in(file)
            ]
        return self._contents[file]


def _without_module(key: str) -> str:
    """A key without the YANG module that may stand before it."""
    return key.rpartition(":")[2] if key.startswith(_MODULES) else key


def _without_modules(value: Any) -> Any:
    if isinstance(value, Items):
        items = Items(map(_without_modules, value), value.origin)
        items.origins = value.origins
        return items
    if not isinstance(value, Table):
        return value
    table = Table((), value.origin)
    for key, entry in value.items():
        table.put(_without_module(key), _without_modules(entry), value.origin_of(key))
    return table
