"""`nfv-place inspect`: how a service was read, with the derivation of each figure."""

from nfv_placer.inspection.demands import (
    Json,
    VariantSet,
    VariantTraffic,
    describe_link,
    describe_vnf,
)
from nfv_placer.inspection.rules import describe_rules
from nfv_placer.model.consistency import attachment, check_batch
from nfv_placer.model.infrastructure import Infrastructure
from nfv_placer.model.matching import match_names
from nfv_placer.model.plan_format import json_number, size_to_dict
from nfv_placer.model.service import Option, Service
from nfv_placer.model.sizing import book_vnf, is_sized, total_size


def describe(service: Service, infrastructure: Infrastructure | None = None) -> Json:
    """Describe a service before it is placed.

    Args:
        service: The service.
        infrastructure: If given, each VNF also lists its allowed sites and its size at each.

    Returns:
        The content of `inspect --json`. A figure that the files do not determine is None.

    Raises:
        InputError: The service does not match the infrastructure, for example in a site's name.
    """
    if infrastructure is not None:
        service = match_names(service, infrastructure)
    variants = VariantSet(service)
    description: Json = {
        "name": service.name,
        "dialect": service.dialect,
        "endpoints": {
            name: {
                "location": endpoint.location,
                "coordinates": endpoint.coordinates and list(endpoint.coordinates),
                "mbps": json_number(endpoint.rate_mbps),
            }
            for name, endpoint in service.endpoints.items()
        },
        "vnfs": {name: describe_vnf(vnf, variants) for name, vnf in service.vnfs.items()},
        "links": [describe_link(link, variants) for link in variants.links],
        "chains": [
            {
                "name": chain.name,
                "path": list(chain.path),
                "max_latency_ms": json_number(chain.max_latency_ms),
                "max_jitter_ms": json_number(chain.max_jitter_ms),
            }
            for chain in service.chains
        ],
        "networks": {network.name: list(network.members) for network in service.networks},
        "decompositions": {
            target: {name: _option(target, each, variants) for name, each in rule.options.items()}
            for target, rule in service.decompositions.items()
        },
        "rules": [{"name": name, "text": text} for name, text in describe_rules(service)],
        "warnings": list(service.warnings),
        "ignored": [entry._asdict() for entry in service.ignored],
    }
    if infrastructure is not None:
        _add_sites(description, service, variants, infrastructure)
    return description


def _option(target: str, option: Option, variants: VariantSet) -> Json:
    variant = variants.by_option[target, option.name]
    onward = {
        link.target: json_number(variant.mbps[ends])
        for link in variants.service.links
        if link.source == target and (ends := variant.ends(link)) in variant.mbps
    }
    return {"parts": list(option.parts), "onward": onward}


def _add_sites(
    description: Json, service: Service, variants: VariantSet, infrastructure: Infrastructure
) -> None:
    from nfv_placer.engine.problem import Problem
    from nfv_placer.engine.rules import allowed_sites

    vnfs = [vnf for variant in variants.all for vnf in variant.service.vnfs.values()]
    if not all(is_sized(vnf, infrastructure.sites.values()) for vnf in vnfs):
        description["warnings"].append("the sites cannot be listed while a size is unknown")
        return
    description["warnings"] += check_batch([service], infrastructure)
    for name, endpoint in service.endpoints.items():
        description["endpoints"][name]["attaches_to"] = attachment(endpoint, infrastructure)
    problem = Problem((service,), infrastructure)
    for variant in variants.all:
        for name, sites in allowed_sites(problem, variant.service).items():
            if "sites" not in (entry := description["vnfs"][name]):
                entry["sites"] = _bookings(name, variant, sites, infrastructure)


def _bookings(
    name: str, variant: VariantTraffic, sites: list[str], infrastructure: Infrastructure
) -> Json:
    """The VNF's size at each site that has its named resources. A shared VNF books nothing."""
    vnf, found = variant.service.vnfs[name], {}
    for site in map(infrastructure.sites.__getitem__, sites):
        servers = [] if vnf.shared else book_vnf(vnf, variant.inbound[name], site) or []
        size = total_size(servers)
        if all(count <= site.capacity.named.get(key, 0) for key, count in size.named.items()):
            flavours = list(dict.fromkeys(each.flavour for each in servers if each.flavour))
            found[site.name] = {**size_to_dict(size), "flavours": flavours}
    return found
