"""What a region offers, and the choices among it that a plan leaves to the driver.

Those are a server's flavour (the smallest that fits), a subnet's range (the first free one) and a
server's zone (graph colouring, solved with CP-SAT).
"""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from ipaddress import IPv4Network, ip_network
from itertools import combinations, product
from typing import Any

from nfv_placer.fragments.fragment import Fragment, MemberVnf, ServerKey, ServerSpec, SiteRule
from nfv_placer.model.errors import did_you_mean
from nfv_placer.model.formatting import format_number
from nfv_placer.model.infrastructure import MIB_PER_GIB
from nfv_placer.model.resources import Resources
from nfv_placer.vim.openstack.cloud import RegionClient
from nfv_placer.vim.openstack.resources import ResourceSpec

# Prefixes of the extra specs that restrict a flavour to some hosts.
_HOST_SPECS = ("resources", "trait", "pci_passthrough", "accel", "aggregate_instance_extra_specs")
_MIN_AVOIDABLE_PREFIX = 9


def size_of(flavour: Any) -> Resources:
    """A flavour's size. Its storage is the sum of root, ephemeral and swap disks."""
    disk_gib = (flavour.disk or 0) + (flavour.ephemeral or 0)
    return Resources(flavour.vcpus, flavour.ram, disk_gib * MIB_PER_GIB + int(flavour.swap or 0))


def is_special(flavour: Any) -> bool:
    """Whether a flavour needs devices, traits or pinned cores, which only some hosts have."""
    specs = flavour.extra_specs or {}
    pinned = specs.get("hw:cpu_policy", "shared") != "shared"
    return pinned or any(key.startswith(_HOST_SPECS) for key in specs)


class RegionCatalogue:
    """Cached listings. Names are matched in them, so that no name becomes part of a URL's path."""

    def __init__(self, cloud: RegionClient) -> None:
        self._cloud = cloud

    @cached_property
    def flavours(self) -> list[Any]:
        """The flavours that the project may use, smallest first."""
        with self._cloud.calling("list flavours"):
            # By default, an admin would also get the private flavours of other projects.
            listed = self._cloud.api.compute.flavors(is_public=True)
            usable = [flavour for flavour in listed if not flavour.is_disabled]
        return sorted(usable, key=lambda flavour: (size_of(flavour), flavour.name))

    @cached_property
    def images(self) -> list[Any]:
        """The active images."""
        with self._cloud.calling("list images"):
            return list(self._cloud.api.image.images(status="active"))

    @cached_property
    def zones(self) -> list[str]:
        """The names of the available zones, sorted."""
        with self._cloud.calling("list zones"):
            zones = self._cloud.api.compute.availability_zones()
            return sorted(zone.name for zone in zones if zone.state["available"])

    def smallest_flavour(self, server: ServerSpec) -> Any:
        """The smallest ordinary flavour that fits a server. Raises VimError if there is none."""
        for flavour in self.flavours:
            if server.size.fits_in(size_of(flavour)) and not is_special(flavour):
                return flavour
        cpu, memory, storage = map(format_number, server.size)
        size = f"{cpu} vCPUs, {memory} MiB of memory and {storage} MiB of disk"
        raise self._cloud.failure(f"choose a flavour for {server.name}", f"none has {size}")

    def with_ids(self, spec: ResourceSpec) -> ResourceSpec:
        """Replace the names of existing flavours, images and networks by their ids."""
        properties = dict(spec.properties)
        if spec.kind == "server":
            properties["flavor"] = self._only("flavour", properties["flavor"], self.flavours)
            properties["image"] = self._only("image", properties["image"], self.images)
        for key in ("network", "floating_network"):
            if isinstance(properties.get(key), str):
                properties[key] = self._network(properties[key])
        if uplink := properties.get("external_gateway_info"):
            properties["external_gateway_info"] = {"network": self._network(uplink["network"])}
        return spec._replace(properties=properties)

    def _network(self, name: str) -> str:
        with self._cloud.calling("list networks"):
            networks = self._cloud.api.network.networks
            return self._only("network", name, list(networks(name=name)) or list(networks(id=name)))

    def _only(self, kind: str, name: str, candidates: Sequence[Any]) -> str:
        found = [str(candidate.id) for candidate in candidates if candidate.name == name]
        found = found or [name for candidate in candidates if candidate.id == name]
        if len(found) == 1:
            return found[0]
        hint = did_you_mean(name, (candidate.name for candidate in candidates if candidate.name))
        detail = f"{len(found)} have that name; give its id" if found else f"there is none{hint}"
        raise self._cloud.failure(f"find {kind} '{name}'", detail)


def with_free_ranges(
    new: Mapping[str, ResourceSpec], taken: Collection[str], stated: Collection[str | None]
) -> dict[str, ResourceSpec]:
    """Move each generated subnet to a range that overlaps no other, because a server may join both.

    `taken` has the ranges in use. `stated` has the descriptor's ranges, which are never moved.
    """
    specs = dict(new)
    others = [ip_network(cidr) for cidr in (*taken, *stated) if cidr]
    # A stated range as wide as 10.0.0.0/8 cannot be avoided.
    others = [each for each in others if each.prefixlen > _MIN_AVOIDABLE_PREFIX]
    for key, spec in new.items():
        if spec.kind == "subnet" and spec.properties["cidr"] not in stated:
            addresses = IPv4Network(spec.properties["cidr"])
            while any(map(addresses.overlaps, others)):
                addresses = IPv4Network((addresses.broadcast_address + 1, addresses.prefixlen))
            others.append(addresses)
            specs[key] = spec._replace(properties=spec.properties | {"cidr": str(addresses)})
    return specs


def zone_rules(fragment: Fragment) -> list[SiteRule]:
    """The zone rules that the fragment leaves to the VIM."""
    return [rule for rule in fragment.rules if rule.left_to_vim and rule.affinity.scope == "zone"]


def with_zones(fragment: Fragment, zones: Sequence[str]) -> Fragment | None:
    """Choose zones that satisfy those rules, because Nova has no rule for zones.

    Returns the fragment with the zones in place of the rules, or None if no choice satisfies them.
    """
    rules = zone_rules(fragment)
    choices: dict[ServerKey, Sequence[str]] = {}
    pairs: dict[tuple[ServerKey, ServerKey], bool] = {}
    for rule in rules:
        groups = []
        for target in rule.affinity.targets:
            keys = []
            for member, server in fragment.servers_under(target):
                written = member.vendor_vdu(server.vdu).get("availability_zone")
                choices[member.name, server.name] = [written] if written else zones
                keys.append((member.name, server.name))
            per_server = target.vdu is not None or not rule.affinity.apart
            groups += [[key] for key in keys] if per_server else [keys]
        for first, second in combinations(groups, 2):
            pairs |= {(a, b): rule.affinity.apart for a, b in product(first, second) if a != b}
    chosen = _choose_zones(choices, pairs)
    if chosen is None:
        return None

    def zoned(member: MemberVnf) -> MemberVnf:
        servers = [
            each._replace(zone=chosen.get((member.name, each.name))) for each in member.servers
        ]
        return replace(member, servers=tuple(servers))

    return replace(
        fragment,
        vnfs={name: zoned(member) for name, member in fragment.vnfs.items()},
        instances={name: zoned(member) for name, member in fragment.instances.items()},
        rules=tuple(rule for rule in fragment.rules if rule not in rules),
    )


def _choose_zones(
    choices: dict[ServerKey, Sequence[str]], pairs: dict[tuple[ServerKey, ServerKey], bool]
) -> dict[ServerKey, str] | None:
    """Colour the servers with zones. Deterministic, so that deploying again moves no server."""
    from ortools.sat.python import cp_model

    names = sorted({zone for zones in choices.values() for zone in zones})
    model = cp_model.CpModel()
    zone = {
        key: model.new_int_var_from_domain(
            cp_model.Domain.from_values([names.index(each) for each in zones]), ""
        )
        for key, zones in choices.items()
    }
    for (a, b), apart in pairs.items():
        model.add(zone[a] != zone[b] if apart else zone[a] == zone[b])
    solver = cp_model.CpSolver()
    solver.parameters.num_workers, solver.parameters.max_deterministic_time = 1, 5
    if solver.solve(model) not in (cp_model.OPTIMAL, cp_model.FEASIBLE):
        return None
    return {key: names[solver.value(variable)] for key, variable in zone.items()}
