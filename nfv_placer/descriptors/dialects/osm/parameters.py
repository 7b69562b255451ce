"""Applies the instantiation parameters of `osm ns-create --config` and `osm nsi-create --config`.

They give sites, link limits, settings of servers and networks, and cloud-init's variables.
"""

from collections.abc import Iterator
from dataclasses import replace
from difflib import get_close_matches
from itertools import combinations
from typing import Any

from nfv_placer.descriptors.accounting import Keys, unaccounted
from nfv_placer.descriptors.common import require_known
from nfv_placer.descriptors.dialects.osm.cloud_init import check_variables, fill_cloud_init
from nfv_placer.descriptors.dialects.osm.config import ACCOUNTS, combined, subnets_of
from nfv_placer.descriptors.dialects.osm.keys import OSM_PARAMETERS, PARAMETERS
from nfv_placer.descriptors.dialects.osm.overrides import Overrides
from nfv_placer.descriptors.packages import DescriptorPackage
from nfv_placer.descriptors.vendor import StatedTraffic
from nfv_placer.documents import Table, plain
from nfv_placer.model.errors import Ignored, InputError
from nfv_placer.model.policies import Location
from nfv_placer.model.service import Link, Service

LIMIT_FIELDS = {"latency": "max_latency_ms", "jitter": "max_jitter_ms"}
_TOSCA_KEYS = {"node_templates", "policies", "topology_template"}
_SUBNET = PARAMETERS | Keys("id")


def apply_parameter_file(service: Service, package: DescriptorPackage) -> Service | None:
    """Apply a `--with` file of OSM parameters. Returns None if it is another kind of file."""
    root, known = package.entry.document.table(), _names(PARAMETERS)
    is_misspelt = (get_close_matches(key, known, 1, 0.85) for key in root)
    if root.keys() & _TOSCA_KEYS or not (root.keys() & known or any(is_misspelt)):
        return None
    changed = apply_parameters(service, root)
    for key in filter(root.get, ACCOUNTS):
        text = f"{key} is only OSM's default, so it pins nothing; list the members under vnf"
        changed = replace(changed, ignored=(*changed.ignored, Ignored(*root.origin_of(key), text)))
    if changed != service or root.keys() & _names(OSM_PARAMETERS):
        return changed
    warning = f"{package.entry.origin}: these parameters pin and bound nothing that is placed"
    return replace(changed, warnings=(*changed.warnings, warning))


def apply_parameters(service: Service, parameters: Table) -> Service:
    """Apply the parameters, which override the descriptor. A VIM account is a site's name."""
    if not parameters:
        return service
    service = _applied(service, parameters, "", PARAMETERS)
    for entry in parameters.sequence("netslice-subnet").tables():
        subject = "id: no slice subnet is called"
        require_known(entry.text("id"), subnets_of(service.vendor), subject, entry.origin_of("id"))
        service = apply_to_subnet(service, entry.text("id"), entry)
    kept = {key: plain(each) for key, each in parameters.items() if key in _names(OSM_PARAMETERS)}
    config = combined((service.vendor.get("osm_config", {}), kept))
    return fill_cloud_init(replace(service, vendor={**service.vendor, "osm_config": config}))


def apply_to_subnet(
    service: Service, subnet: str, parameters: Table, if_known: bool = False
) -> Service:
    """Apply the parameters of a slice's subnet, whose VIM account serves its unpinned members.

    With `if_known`, an account counts only where the infrastructure has a site of that name.
    """
    prefix = f"{subnet}."
    pins = [
        pin
        for name in service.vnfs
        if name.startswith(prefix)
        for pin in vim_account_pins(name, parameters, if_known)
    ]
    return _applied(_with_locations(service, pins), parameters, prefix, _SUBNET, if_known)


def _applied(
    service: Service, parameters: Table, prefix: str, keys: Keys, if_known: bool = False
) -> Service:
    service = _with_locations(service, list(_locations(service, parameters, prefix, if_known)))
    # PLA's guide calls the key "constraints".
    constraints = parameters.table("placement-constraints") or parameters.table("constraints")
    for entry in constraints.sequence("vld-constraints").tables():
        service = _with_link_constraints(service, entry, prefix)
    overrides = Overrides(service, prefix)
    check_variables(overrides.ignore, service, parameters, prefix)
    service = overrides.apply(parameters)
    ignored = (*service.ignored, *unaccounted("OSM's parameters", parameters, keys))
    return replace(service, ignored=tuple(dict.fromkeys(ignored)))


def _names(keys: Keys) -> set[str]:
    return {*keys.accepted, *keys.unchecked, *keys.nested}


def _with_locations(service: Service, rules: list[Location]) -> Service:
    by_name = {rule.name: rule for rule in (*service.locations, *rules)}
    return replace(service, locations=tuple(by_name.values()))


def _locations(
    service: Service, parameters: Table, prefix: str, if_known: bool
) -> Iterator[Location]:
    for entry in parameters.sequence("vnf").tables():
        name = prefix + entry.text("member-vnf-index")
        subject = "member-vnf-index: no VNF is called"
        require_known(name, service.vnfs, subject, entry.origin_of("member-vnf-index"))
        yield from vim_account_pins(name, entry, if_known)
    if sites := parameters.texts("validVimAccounts"):
        targets = tuple(name for name in service.vnfs if prefix and name.startswith(prefix))
        origin = parameters.origin_of("validVimAccounts")
        yield Location(f"{prefix}validVimAccounts", targets, sites, origin=origin)


def vim_account_pins(vnf: str, entry: Table, if_known: bool = False) -> list[Location]:
    """A Location that pins the VNF to the entry's VIM account, if it names one."""
    return [
        Location(
            f"{vnf}.vim_account",
            (vnf,),
            (entry.text(key),),
            origin=entry.origin_of(key),
            if_known=if_known,
        )
        for key in ACCOUNTS
        if entry.get(key) is not None
    ]


def _with_link_constraints(service: Service, entry: Table, prefix: str) -> Service:
    """Set a virtual link's limits between every two VNFs on it."""
    network, given = prefix + entry.text("id"), entry.table("link-constraints")
    known = service.vendor.get("networks", {})
    require_known(network, known, "id: no virtual link is called", entry.origin_of("id"))
    members = [
        name
        for name, vnf in service.vnfs.items()
        if network in vnf.vendor.get("connections", {}).values()
    ]
    if len(members) < 2:
        raise InputError(f"{network} joins no two VNFs, so it cannot have limits", entry.origin)
    changes: dict[str, Any] = {"name": network, "origin": entry.origin}
    for key, value in given.items():
        if key not in LIMIT_FIELDS:
            raise given.error(key, "a link constraint is latency or jitter")
        if value is not None:
            changes[LIMIT_FIELDS[key]] = given.ms(key, bare="ms")
    links = {(link.source, link.target): link for link in service.links}
    stated = dict(service.vendor.get("stated_traffic", {}))
    for one, other in combinations(members, 2):
        for pair in [p for p in ((one, other), (other, one)) if p in links] or [(one, other)]:
            links[pair] = replace(links.get(pair, Link(*pair)), **changes)
            traffic = stated.get(pair, StatedTraffic(entry.origin))
            stated[pair] = traffic._replace(origin=entry.origin)
    vendor = {**service.vendor, "stated_traffic": stated}
    return replace(service, links=tuple(links.values()), vendor=vendor)
