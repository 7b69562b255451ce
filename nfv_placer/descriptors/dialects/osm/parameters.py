"""Applies the instantiation parameters of `osm ns-create --config`: sites and link limits."""

from dataclasses import replace
from itertools import combinations
from typing import Any

from nfv_placer.descriptors.common import require_known
from nfv_placer.descriptors.packages import DescriptorPackage
from nfv_placer.descriptors.vendor import StatedTraffic
from nfv_placer.documents import Table
from nfv_placer.model.errors import InputError
from nfv_placer.model.policies import Location
from nfv_placer.model.service import Link, Service

_KEYS = ("vnf", "vld", "placement-constraints", "placement-engine", "validVimAccounts")
_ACCOUNTS = ("vim_account", "vim-account", "vimAccountId")
LIMIT_FIELDS = {"latency": "max_latency_ms", "jitter": "max_jitter_ms"}


def apply_parameter_file(service: Service, package: DescriptorPackage) -> Service | None:
    """Apply a `--with` file of OSM parameters. Returns None if it is another kind of file."""
    root = package.entry.document.table()
    if not root.keys() & _KEYS or root.keys() & {"node_templates", "policies", "topology_template"}:
        return None
    changed = apply_parameters(service, root)
    warning = f"{package.entry.origin}: these parameters pin and bound nothing that is placed"
    return replace(changed, warnings=service.warnings + (warning,) * (changed == service))


def apply_parameters(service: Service, parameters: Table) -> Service:
    """Apply the parameters, which override the descriptor. A VIM account is a site's name."""
    locations = {rule.name: rule for rule in service.locations}
    for entry in parameters.sequence("vnf").tables():
        name = entry.text("member-vnf-index")
        subject = "member-vnf-index: no VNF is called"
        require_known(name, service.vnfs, subject, entry.origin_of("member-vnf-index"))
        locations |= {rule.name: rule for rule in vim_account_pins(name, entry)}
    if sites := parameters.texts("validVimAccounts"):
        origin = parameters.origin_of("validVimAccounts")
        locations["validVimAccounts"] = Location("validVimAccounts", sites=sites, origin=origin)
    service = replace(service, locations=tuple(locations.values()))
    # PLA's guide calls the key "constraints".
    constraints = parameters.table("placement-constraints") or parameters.table("constraints")
    for entry in constraints.sequence("vld-constraints").tables():
        service = _with_link_constraints(service, entry)
    return service


def vim_account_pins(vnf: str, entry: Table) -> list[Location]:
    """A Location that pins the VNF to the entry's VIM account, if it names one."""
    return [
        Location(f"{vnf}.vim_account", (vnf,), (entry.text(key),), origin=entry.origin_of(key))
        for key in _ACCOUNTS
        if entry.get(key) is not None
    ]


def _with_link_constraints(service: Service, entry: Table) -> Service:
    """Set a virtual link's limits between every two VNFs on it."""
    network, given = entry.text("id"), entry.table("link-constraints")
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
