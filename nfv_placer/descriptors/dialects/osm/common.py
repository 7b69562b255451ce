"""What OSM's NSDs and VNFDs share: look-up by id, flavours, levels and affinity groups."""

from collections.abc import Mapping
from functools import cache
from typing import Any, TypeVar

from nfv_placer.descriptors.common import map_items, require_known
from nfv_placer.descriptors.dialects.builder import VendorBuilder
from nfv_placer.descriptors.dialects.policies import scope_of
from nfv_placer.descriptors.packages.files import PackageFile
from nfv_placer.documents import Items, Table
from nfv_placer.model.errors import InputError
from nfv_placer.model.policies import Target

Entry = TypeVar("Entry")

_GROUP = "affinity-or-anti-affinity-group"
# The keys under which OSM's releases have nested their descriptors.
_WRAPPERS = {"nfv", "data", "nsd", "nsd-catalog", "vnfd", "vnfd-catalog", "nst"}
_YANG_MODULES = ("nsd:", "vnfd:", "nst:", "rw-nsd:", "rw-vnfd:", "etsi-nfv-")


def by_id(table: Table, key: str, identifier: str = "id") -> dict[str, Table]:
    """The entries of a list by their id. Raises InputError for a repeated id."""
    found: dict[str, Table] = {}
    for entry in table.sequence(key).tables():
        name = entry.text(identifier)
        if found.setdefault(name, entry) is not entry:
            cause = f"'{name}' is already used on line {found[name].origin.line}"
            raise entry.error(identifier, cause)
    return found


def referred_to(known: Mapping[str, Entry], table: Table, key: str) -> list[Entry]:
    """The known entries whose ids are under `key`. Raises InputError for an unknown id."""
    subject, origin = f"{key}: there is no", table.origin_of(key)
    return [known[require_known(name, known, subject, origin)] for name in table.texts(key)]


def flavour_and_level(
    builder: VendorBuilder, descriptor: Table, owner: str, profile: Table, is_nsd: bool = False
) -> tuple[Table, Table]:
    """Select a descriptor's flavour and level. `profile` is its entry in the enclosing NSD."""
    flavours = by_id(descriptor, "df")
    stated = profile.text("ns-df-id" if is_nsd else "flavour-id", None)
    name = builder.flavour.select(flavours, owner, descriptor.origin_of("df"), stated)
    flavour = flavours.get(name or "", Table((), descriptor.origin))
    key = "ns-instantiation-level" if is_nsd else "instantiation-level"
    levels, default = by_id(flavour, key), flavour.text("default-instantiation-level", None)
    stated = profile.text("instantiation-level-id" if is_nsd else key, None)
    name = builder.level.select(levels, owner, flavour.origin_of(key), stated, default)
    return flavour, levels.get(name or "", Table())


def add_groups(
    builder: VendorBuilder, flavour: Table, prefix: str, profiles: list[tuple[Table, list[Target]]]
) -> None:
    """Add a flavour's affinity groups, and the rules of single profiles on their own instances."""
    groups = by_id(flavour, _GROUP)
    members: dict[str, list[Target]] = {name: [] for name in groups}
    for profile, targets in profiles:
        for key in _GROUP, _GROUP + "-id":
            for group in _groups(groups, profile, key):
                name = group.text("id")
                members[name] += targets
                if not targets:
                    text = f"{prefix}{name} is not applied to {profile.text('id')}: not placed"
                    builder.ignore(profile.origin, text)
        for rule in profile.sequence("local-affinity-or-anti-affinity-rule").tables():
            servers = [each for target in targets for each in _servers(builder, target)]
            _add_rule(builder, prefix + profile.text("id"), rule, servers)
    for name, group in groups.items():
        _add_rule(builder, prefix + name, group, members[name])


def _groups(groups: dict[str, Table], profile: Table, key: str) -> list[Table]:
    """The groups that a profile lists, either as ids or as entries with an id."""
    if any(isinstance(entry, Table) for entry in profile.sequence(key)):
        return [referred_to(groups, entry, "id")[0] for entry in by_id(profile, key).values()]
    return referred_to(groups, profile, key)


def _servers(builder: VendorBuilder, target: Target) -> list[Target]:
    """Expand a VNF with several instances into its VDUs, so that a rule reaches its replicas."""
    vnf = builder.vnfs[target.vnf]
    if target.vdu is None and vnf.vendor.get("instances", 1) > 1:
        return [Target(vnf.name, vdu.name) for vdu in vnf.vdus]
    return [target]


def _add_rule(builder: VendorBuilder, name: str, rule: Table, targets: list[Target]) -> None:
    kind = next((key for key in ("affinity-type", "affinityorAntiaffinity") if key in rule), "type")
    where = "affinity-scope" if "affinity-scope" in rule else "scope"
    apart = rule.choice(kind, ("affinity", "anti-affinity")) == "anti-affinity"
    scope = scope_of(builder, name, rule, where, rule.origin)
    builder.add_affinity(name, targets, scope, apart, rule.origin)


def add_placement_groups(
    builder: VendorBuilder, descriptor: Table, prefix: str, key: str, placed: dict[str, Target]
) -> None:
    """Add the legacy form's groups. Each member names a VNF or a VDU under `key`."""
    for group in descriptor.sequence("placement-groups").tables():
        name = prefix + group.text("name")
        members = (group.sequence("member-vnfd") or group.sequence("member-vdus")).tables()
        subject = f"{name}: there is no member"
        names = [require_known(each.text(key), placed, subject, group.origin) for each in members]
        apart = group.choice("strategy", ("colocation", "isolation"), None) == "isolation"
        builder.add_affinity(name, [placed[each] for each in names], "host", apart, group.origin)


def descriptors_in(file: PackageFile) -> dict[str, list[Table]]:
    """A file's descriptors, under the keys `nst`, `nsd` and `vnfd`."""
    found: dict[str, list[Table]] = {"nst": [], "nsd": [], "vnfd": []}
    parents = [file.document.table()]
    for parent in parents:
        for key in parent:
            if (word := _without_module(key)) not in _WRAPPERS:
                continue
            for table in (each for each in parent.sequence(key) if isinstance(each, Table)):
                keys = set(map(_without_module, table))
                if word in found and "id" in keys:
                    found[word].append(_without_modules(table))
                elif word in found and not keys & _WRAPPERS:
                    raise InputError(f"the {word.upper()} has no id", table.origin)
                else:
                    parents.append(table)
    return found


def beside_descriptors(root: Table) -> Table:
    """The top-level entries that are not descriptors: a file may also hold parameters."""
    rest = root.copy()
    for key in root:
        if _without_module(key) in (*_WRAPPERS, "vnfds", "schema-version"):
            del rest[key]
    return rest


class OsmCatalogue:
    """Finds VNFDs and nested NSDs by id, in the service's own file first."""

    def __init__(self, builder: VendorBuilder) -> None:
        self._builder = builder
        self._index = cache(_by_kind_and_id)
        self.find = cache(self._find)

    def _find(self, kind: str, identifier: str) -> tuple[Table, PackageFile] | None:
        package, key = self._builder.library.package, (kind, identifier)
        files = [package.entry]
        if key not in self._index(package.entry):
            others = package.containing(identifier, package.entry)
            files = [file for file in others if key in self._index(file)]
        for other in files:
            if other.data != files[0].data:
                text = f"this is read for {identifier}, and not {other.origin}"
                self._builder.warn(files[0].origin, text)
        return (self._index(files[0])[key], files[0]) if files else None


def _by_kind_and_id(file: PackageFile) -> dict[tuple[str, str], Table]:
    found = descriptors_in(file)
    return {(kind, each.text("id")): each for kind in found for each in found[kind]}


def _without_module(key: str) -> str:
    """A key without its YANG module prefix."""
    return key.rpartition(":")[2] if key.startswith(_YANG_MODULES) else key


def _without_modules(value: Any) -> Any:
    if isinstance(value, Items):
        return map_items(value, _without_modules)
    if not isinstance(value, Table):
        return value
    table = Table((), value.origin)
    for key, entry in value.items():
        table.put(_without_module(key), _without_modules(entry), value.origin_of(key))
    return table
