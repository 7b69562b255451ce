"""Inside each site that lists its hosts: their capacity, and the footprint."""

from math import nan

from nfv_placer.model.datacentre import Datacentre
from nfv_placer.model.plan import Flow, PlacedVnf
from nfv_placer.model.resources import NOTHING
from nfv_placer.verify.audit import Audit
from nfv_placer.verify.cables import Crossing, check_cables
from nfv_placer.verify.capacity import find_overloads
from nfv_placer.verify.figures import exceeds, shown


def check_hosts(audit: Audit) -> None:
    crossings = _crossings(audit)
    for site, loads in audit.host_loads.items():
        datacentre = audit.infrastructure.sites[site].datacentre
        assert datacentre is not None
        used = audit.usage.hosts.get(site, {})
        for name, sizes in loads.items():
            capacity = datacentre.hosts[name].capacity
            for fault in find_overloads(sizes, used.get(name, NOTHING), capacity):
                audit.report(f"host {name} of {site}", fault)
        _check_traffic(audit, site, datacentre, crossings[site])
    for site, footprint in audit.plan.footprints.items():
        if site not in audit.host_loads and audit.complete:
            audit.report(f"site {site}", "it has a footprint, but the plan uses no host there")
        if exceeds(footprint.bound, footprint.value):
            fault = f"{shown(footprint.value)} is below its own bound, {shown(footprint.bound)}"
            audit.report(f"site {site}", f"the footprint {fault}")


def _crossings(audit: Audit) -> dict[str, list[Crossing]]:
    """By site with hosts, the links that have a VNF there."""
    found: dict[str, list[Crossing]] = {site: [] for site in audit.host_loads}
    for admitted in audit.admitted:
        vnfs = admitted.placement.vnfs
        for link in admitted.placement.links:
            if not (found or link.flows):
                continue
            subject = f"{admitted.service.name}: {link.source} -> {link.target}"
            source, target = vnfs.get(link.source), vnfs.get(link.target)
            flows: dict[str, list[Flow]] = {}
            for flow in link.flows:
                flows.setdefault(flow.site, []).append(flow)
            for site in {source and source.site, target and target.site}:
                if site is not None and site in found:
                    a, b, own = _host(source, site), _host(target, site), flows.pop(site, ())
                    found[site].append(Crossing(subject, a, b, link.mbps, own))
            for site in flows:
                audit.report(subject, f"it has flows in {site}, where neither end has a host")
    return found


def _host(vnf: PlacedVnf | None, site: str) -> str | None:
    """Where a link ends in this site. None is the gateway, and "" a host that is not given."""
    return (vnf.host or "") if vnf is not None and vnf.site == site else None


def _check_traffic(
    audit: Audit, site: str, datacentre: Datacentre, crossings: list[Crossing]
) -> None:
    ends = {end for each in crossings for end in (each.source, each.target) if end is not None}
    if not ends <= datacentre.hosts.keys():
        return
    carried = check_cables(audit, site, datacentre, crossings)
    offered = sum(each.mbps for each in crossings)
    footprint = len(audit.host_loads[site]) + (carried / offered if offered else 0.0)
    if (stated := audit.plan.footprints.get(site)) is not None:
        actual = footprint if audit.complete else nan
        audit.compare(f"site {site}", "the footprint", stated.value, actual)
