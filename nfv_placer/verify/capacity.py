"""Checks the whole plan's load on sites, physical links and hosts, and each site's footprint."""

from collections.abc import Sequence

from nfv_placer.model.plan import Flow, PlacedVnf
from nfv_placer.model.resources import NOTHING, Resources, combine
from nfv_placer.verify.cables import SiteTraffic, check_cables
from nfv_placer.verify.state import UNITS, CheckState, exceeds, show


def check_capacity(state: CheckState) -> None:
    """Check that sites and physical links hold the plan's load on top of what is booked."""
    infrastructure, usage = state.infrastructure, state.usage
    for name, sizes in state.site_loads.items():
        site = infrastructure.sites[name]
        cap = f" (capped at {site.max_utilisation:.0%})" if site.max_utilisation < 1 else ""
        subject, booked = f"site {name}{cap}", usage.sites.get(name, NOTHING)
        _check_sizes(state, subject, sizes, booked, site.usable_with_volumes)
        if site.volume_only_mib:
            # Volumes are on no host, so the hosts' disks limit only the rest.
            hosts = state.host_loads.get(name, {}).values()
            load = sum([size.storage_mib for host in hosts for size in host])
            on_disks = sum([size.storage_mib for size in usage.hosts.get(name, {}).values()])
            state.check_load(subject, load, on_disks, site.usable.storage_mib, UNITS["storage_mib"])
    for pool, mbps in state.link_loads.items():
        link, used = infrastructure.links[pool[0]], usage.links.get(pool, 0.0)
        if mbps + used > link.capacity_mbps:
            way = "both directions together" if link.half_duplex else f"leaving {pool[1]}"
            state.check_load(f"link {link.name} ({way})", mbps, used, link.capacity_mbps, "Mbps")


def _check_sizes(
    state: CheckState, subject: str, sizes: Sequence[Resources], used: Resources, limit: Resources
) -> None:
    # Most loads clearly fit and have no named resources, and a plain loop finds that fastest.
    cpu, memory, storage = used
    named = False
    for size in sizes:
        cpu, memory, storage = cpu + size[0], memory + size[1], storage + size[2]
        if size.named:
            named = True
    if named or not (cpu <= limit[0] and memory <= limit[1] and storage <= limit[2]):
        booked, limits = used.amounts, limit.amounts
        for key, load in combine(sizes).amounts.items():
            unit = UNITS.get(key, key)
            state.check_load(subject, load, booked.get(key, 0), limits.get(key, 0), unit)


def check_hosts(state: CheckState) -> None:
    """Check host and cable capacity, and the footprint, at each site that lists its hosts."""
    traffic, footprints = _traffic_by_site(state), state.plan.footprints
    for site, loads in state.host_loads.items():
        datacentre = state.infrastructure.sites[site].datacentre
        assert datacentre is not None
        hosts, used = datacentre.hosts, state.usage.hosts.get(site, {})
        for name, sizes in loads.items():
            subject = f"host {name} of {site}"
            _check_sizes(state, subject, sizes, used.get(name, NOTHING), hosts[name].capacity)
        ends = {end for _, a, b, _, _ in traffic[site] for end in (a, b)} - {None}
        # An unknown host is reported already, and there is no path to it.
        if ends <= hosts.keys():
            mbps_hops = check_cables(state, site, datacentre, traffic[site])
            footprint = len(loads) + mbps_hops / (sum([each[3] for each in traffic[site]]) or 1.0)
            if site in footprints and state.complete:
                state.compare(f"site {site}", "the footprint", footprints[site].value, footprint)
    for site, (value, bound) in footprints.items():
        if site not in state.host_loads and state.complete:
            state.report(f"site {site}", "it has a footprint, but the plan uses no host there")
        if exceeds(bound, value):
            fault = f"the footprint {show(value)} is below its own bound, {show(bound)}"
            state.report(f"site {site}", fault)


def _traffic_by_site(state: CheckState) -> dict[str, list[SiteTraffic]]:
    """For each site with hosts in use, the links that have a VNF there."""
    found: dict[str, list[SiteTraffic]] = {site: [] for site in state.host_loads}
    for admitted in state.admitted:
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
                    found[site].append((subject, a, b, link.mbps, own))
            for site in flows:
                state.report(subject, f"it has flows in {site}, where neither end has a host")
    return found


def _host(vnf: PlacedVnf | None, site: str) -> str | None:
    """Where a link ends in this site. None is the gateway, and "" a host that is not stated."""
    return (vnf.host or "") if vnf is not None and vnf.site == site else None
