"""OSM's instantiation parameters, as given to `osm ns-create --config`: pins and link bounds."""

from dataclasses import replace
from itertools import combinations

from nfv_placer.descriptors.packages import DescriptorPackage
from nfv_placer.descriptors.vendor import StatedTraffic
from nfv_placer.documents import Table
from nfv_placer.model.errors import InputError, did_you_mean
from nfv_placer.model.policies import Location
from nfv_placer.model.service import Link, Service

_KEYS = ("vnf", "vld", "placement-constraints", "placement-engine", "validVimAccounts")
_ACCOUNTS = ("vim_account", "vim-account", "vimAccountId")
_LIMIT_FIELDS = {"latency": "max_latency_ms", "jitter": "max_jitter_ms"}


def apply_parameter_file(service: Service, package: DescriptorPackage) -> Service | None:
    """The service under the parameters in a file, or None when the file holds something else."""
    root = package.entry.document.table()
    if not root.keys() & _KEYS or root.keys() & {"node_templates", "policies", "topology_template"}:
        return None
    launched = apply_parameters(service, root)
    warning = f"{package.entry.origin}: these parameters pin and bound nothing that is placed"
    return replace(launched, warnings=service.warnings + (warning,) * (launched == service))


def apply_parameters(service: Service, parameters: Table) -> Service:
    """A VIM account is the site of that name. What is said here overrides the descriptor."""
    locations = {rule.name: rule for rule in service.locations}
    for entry in parameters.sequence("vnf").tables():
        name = entry.text("member-vnf-index")
        if name not in service.vnfs:
            cause = f"no VNF is called '{name}'{did_you_mean(name, service.vnfs)}"
            raise entry.error("member-vnf-index", cause)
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
    return [
        Location(f"{vnf}.vim_account", (vnf,), (entry.text(key),), origin=entry.origin_of(key))
        for key in _ACCOUNTS
        if entry.get(key) is not None
    ]


def _with_link_constraints(service: Service, entry: Table) -> Service:
    network, given = entry.text("id"), entry.table("link-constraints")
    known = service.vendor.get("networks", {})
    members = [
        name
        for name, vnf in service.vnfs.items()
        if network in vnf.vendor.get("connections", {}).values()
    ]
    if network not in known:
        raise entry.error(
            "id", f"no virtual link is called '{network}'{did_you_mean(network, known)}"
        )
    if len(members) < 2:
        raise InputError(f"{network} joins no two VNFs, so it cannot be bounded", entry.origin)
    for key in given:
        if key not in _LIMIT_FIELDS:
            raise given.error(key, "a link constraint is latency or jitter")
    links = {(link.source, link.target): link for link in service.links}
    stated = dict(service.vendor.get("stated_traffic", {}))
    for one, other in combinations(members, 2):
        for pair in [p for p in ((one, other), (other, one)) if p in links] or [(one, other)]:
            link = links.get(pair, Link(*pair))
            stated[pair] = stated.get(pair, StatedTraffic(entry.origin))._replace(
                origin=entry.origin
            )
            latency, jitter = (
                given.ms(key, getattr(link, _LIMIT_FIELDS[key]), bare="ms") for key in _LIMIT_FIELDS
            )
            links[pair] = replace(
                link,
                max_latency_ms=latency,
                max_jitter_ms=jitter,
                name=network,
                origin=entry.origin,
            )
    vendor = {**service.vendor, "stated_traffic": stated}
    return replace(service, links=tuple(links.values()), vendor=vendor)
