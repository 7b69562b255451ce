"""Validation of a service, on its own and against an infrastructure."""

from collections.abc import Collection, Iterator, Sequence

from nfv_placer.compatibility import renamed_in
from nfv_placer.model.demands import traffic_of
from nfv_placer.model.errors import InputError, Origin, did_you_mean
from nfv_placer.model.formatting import format_list
from nfv_placer.model.geography import Coordinates
from nfv_placer.model.infrastructure import Infrastructure
from nfv_placer.model.matching import check_names, shared_function_hint
from nfv_placer.model.names import origin_of
from nfv_placer.model.policies import CustomPolicy, Location
from nfv_placer.model.service import Endpoint, Service, Vnf
from nfv_placer.model.sizing import is_sized
from nfv_placer.model.variants import all_choices, family, paths_through, resolve, top_level


def check_service(service: Service) -> None:
    """Raise InputError for an unknown name, a recursive decomposition or a cycle of traffic."""
    nodes = {*service.vnfs, *service.endpoints}
    for link in service.links:
        for name in (link.source, link.target):
            _require(name, nodes, f"{link.label}: no VNF or endpoint is called", link.origin)
        if link.source == link.target:
            raise InputError(f"{link.label}: '{link.source}' is linked to itself", link.origin)
    targeted: tuple[Location | CustomPolicy, ...] = (*service.locations, *service.custom_policies)
    for policy in targeted:
        for name in policy.targets:
            _require(name, service.vnfs, f"{policy.name}: no VNF is called", policy.origin)
    for affinity in service.affinities:
        for name, vdu, _ in affinity.targets:
            _require(name, service.vnfs, f"{affinity.name}: no VNF is called", affinity.origin)
            if vdu is not None:
                vdus = [each.name for each in service.vnfs[name].vdus]
                _require(vdu, vdus, f"{affinity.name}: {name} has no VDU", affinity.origin)
    _check_decompositions(service)
    traffic_of(resolve(service, next(all_choices(service))))


def _check_decompositions(service: Service) -> None:
    for target, rule in service.decompositions.items():
        _require(target, service.vnfs, f"{rule.name}: no VNF is called", rule.origin)
        if not rule.options:
            raise InputError(f"{rule.name}: {target} has no options", rule.origin)
        for option in rule.options.values():
            subject = f"{rule.name}: option '{option.name}'"
            if len(set(option.parts)) < len(option.parts):
                raise InputError(f"{subject} names a part twice", rule.origin)
            if not paths_through(option):
                cause = f"{subject} has no path from {option.entry} to {option.exit}"
                raise InputError(cause, rule.origin)
            for part in option.parts:
                _require(part, service.vnfs, f"{subject}: no VNF is called", rule.origin)
    for target, rule in service.decompositions.items():
        seen = {target}
        growing: list[tuple[str, ...]] = [(target,)]
        for trail in growing:
            for part in _parts(service, trail[-1]):
                if part == target:
                    loop = " -> ".join((*trail, part))
                    raise InputError(f"{rule.name}: {target} contains itself ({loop})", rule.origin)
                if part in service.decompositions and part not in seen:
                    seen.add(part)
                    growing.append((*trail, part))
    owned = [part for target in service.decompositions for part in set(_parts(service, target))]
    if len(set(owned)) < len(owned):
        _check_placed_once(service, top_level(service))
        for rule in service.decompositions.values():
            for option in rule.options.values():
                _check_placed_once(service, option.parts)


def _check_placed_once(service: Service, together: Sequence[str]) -> None:
    """Abstract VNFs may have a part in common, unless they are placed together."""
    owners: dict[str, str] = {}
    for name in together:
        for part in sorted(family(service, name)):
            if owners.setdefault(part, name) != name:
                rule = service.decompositions.get(name) or service.decompositions[owners[part]]
                raise InputError(
                    f"{rule.name}: '{part}' could be placed for both {owners[part]} and {name}; "
                    "give each its own copy",
                    rule.origin,
                )


def _parts(service: Service, target: str) -> Iterator[str]:
    for option in service.decompositions[target].options.values():
        yield from option.parts


def check_batch(services: Sequence[Service], infrastructure: Infrastructure) -> list[str]:
    """Raise InputError if the services cannot be planned here. Return notes for the user."""
    notes: list[str] = []
    seen: dict[str, Service] = {}
    for service in services:
        if service.name in seen:
            other = seen[service.name].origin
            where = f" (the other is in {other.file})" if other else ""
            raise InputError(f"two services are called '{service.name}'{where}", service.origin)
        seen[service.name] = service
        if not service.vnfs:
            raise InputError("the service has no VNF, so there is nothing to place", service.origin)
        _check_sizes(service, infrastructure)
        for endpoint in service.endpoints.values():
            place = attachment(endpoint, infrastructure)
            if endpoint.location is None:
                notes.append(f"{service.name}: {endpoint.name} attaches to the nearest, {place}")
        for location in service.locations:
            notes += _check_location(location, service, infrastructure)
    return notes + check_names(services, infrastructure)


def _check_sizes(service: Service, infrastructure: Infrastructure) -> None:
    unsized = []
    for vnf in service.vnfs.values():
        if vnf.name in service.decompositions:
            continue
        if not is_sized(vnf, infrastructure.sites.values()):
            unsized.append(vnf)
        if vnf.shared and (named := sorted({key for vdu in vnf.vdus for key in vdu.resources})):
            raise InputError(
                f"{vnf.name} is shared, so it has no server to give {format_list(named)} to; "
                "put the resources in the sizes of its function, in the infrastructure file",
                vnf.origin,
            )
        if vnf.shared and vnf.function not in infrastructure.functions:
            if vnf.function is None:
                raise InputError(f"{vnf.name} is shared, so it needs a function", vnf.origin)
            subject = f"{vnf.name} is shared, but the infrastructure's functions do not list"
            hint = shared_function_hint(vnf.function, infrastructure)
            raise InputError(f"{subject} '{vnf.function}'{hint}", vnf.origin)
    if unsized:
        raise InputError(_sizes_to_add(unsized), unsized[0].origin or service.origin)


def _sizes_to_add(vnfs: list[Vnf]) -> str:
    names = ", ".join(vnf.name for vnf in vnfs)
    lines = [
        f"the size of {names} is unknown. Put these lines, with the real figures, "
        "in a file and pass it with --with:",
        "policies:",
    ]
    for number, vnf in enumerate(vnfs, 1):
        quoted = vnf.name.replace("'", "''")
        cpu_known = vnf.vdus and all(vdu.cpu is not None for vdu in vnf.vdus)
        memory_known = vnf.vdus and all(vdu.memory_mib is not None for vdu in vnf.vdus)
        missing = ["cpu: 2"] * (not cpu_known) + ["memory: 4 GiB"] * (not memory_known)
        lines += [
            f"  - size_{number}:",
            "      type: nfv_placer.policies.Profile",
            f"      targets: ['{quoted}']",
            f"      properties: {{{', '.join(missing)}}}",
        ]
    return "\n".join(lines)


def _check_location(rule: Location, service: Service, infrastructure: Infrastructure) -> list[str]:
    sites = infrastructure.sites
    if not rule.applies(sites):
        names = format_list(rule.sites or rule.zones or (), joint="or")
        cause = (
            f"no site is called {names}"
            if rule.sites
            else f"the infrastructure describes no zone called {names}, so it is left to the VIM"
        )
        return [f"{service.name}: {rule.name} is not applied: {cause}"]
    if rule.near is not None:
        reference_point(rule, service, infrastructure)
    return []


def attachment(endpoint: Endpoint, infrastructure: Infrastructure) -> str:
    """The site or node at which an endpoint's traffic enters and leaves."""
    if endpoint.location is not None:
        subject = f"{endpoint.name}: no site or node is called"
        _require(endpoint.location, infrastructure.places, subject, endpoint.origin)
        return endpoint.location
    if endpoint.coordinates is None:
        raise InputError(f"{endpoint.name} needs a location or coordinates", endpoint.origin)
    nearest = infrastructure.nearest_place(endpoint.coordinates)
    if nearest is None:
        cause = f"{endpoint.name} has only coordinates, and no site or node has any"
        raise InputError(cause, endpoint.origin)
    return nearest


def reference_point(
    rule: Location, service: Service, infrastructure: Infrastructure
) -> Coordinates:
    """The point from which a rule's `within` is measured."""
    name = rule.near or ""
    origin = origin_of(name, rule.origin)
    if (endpoint := service.endpoints.get(name)) is not None:
        if endpoint.coordinates is not None:
            return endpoint.coordinates
        name = attachment(endpoint, infrastructure)
    elif name not in infrastructure.places:
        known = [*service.endpoints, *infrastructure.places]
        _require(name, known, f"{rule.name}: no endpoint, site or node is called", origin)
    point = infrastructure.places[name].coordinates
    if point is None:
        cause = f"{rule.name}: '{name}' has no coordinates to measure the distance from"
        raise InputError(cause, origin)
    return point


def _require(name: str, known: Collection[str], subject: str, origin: Origin | None) -> None:
    if name not in known:
        raise InputError(f"{subject} '{name}'{did_you_mean(name, known)}", origin)


globals().update(__getattr__=renamed_in(__name__))
