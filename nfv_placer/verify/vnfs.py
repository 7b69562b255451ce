"""Each VNF: can its site run it, and is it booked at the right size?"""

from collections.abc import Iterator, Mapping
from math import nan

from nfv_placer.model.demands import Server, cpu_per_gbps, servers_of
from nfv_placer.model.infrastructure import MIB_PER_GIB, Site
from nfv_placer.model.plan import Cost, PlacedServer, PlacedVnf, Placement
from nfv_placer.model.resources import Resources
from nfv_placer.model.service import Service, Vnf
from nfv_placer.model.sizing import book_vnf, total_size
from nfv_placer.verify.audit import Audit
from nfv_placer.verify.figures import shown_size, sizes_differ
from nfv_placer.verify.instances import check_tenant


def check_vnfs(
    audit: Audit, service: Service, placement: Placement, inbound: Mapping[str, float]
) -> Cost:
    """Check and book the VNFs. Return the cost of their CPU, memory, storage and functions."""
    sites, vnfs, subject = audit.infrastructure.sites, service.vnfs, service.name
    cpu = memory = storage = functions = named = 0.0
    here = None
    for name, placed in placement.vnfs.items():
        vnf = vnfs[name]
        at, size, servers, host, instance = placed
        if at != here:
            here, site = at, sites[at]
            price, loads = site.price, audit.site_loads.setdefault(at, [])
            selective = site.excluded_functions or site.images is not None
        if selective or vnf.runtime or vnf.vim_drivers is not None:
            for lack in _lacks(site, vnf):
                audit.report(subject, f"{name} is at {site.name}, which {lack}")
        if (
            site.flavours
            or instance is not None
            or not _is_exact(vnf, inbound[name], size, servers, host)
        ):
            size = _check_in_full(audit, subject, vnf, inbound[name], placed, site)
            if vnf.shared:
                continue
        elif host is None and site.datacentre is None:
            loads.append(size)
        else:
            audit.book(subject, name, size, site, host)
        cpu += price.cpu * size[0]
        memory += price.memory * size[1]
        storage += price.storage * size[2]
        if size.named:
            named += price.of_named(size)
        if price.functions and vnf.function:
            functions += price.functions.get(vnf.function, 0.0)
    return Cost(cpu, memory / MIB_PER_GIB, storage / MIB_PER_GIB, functions, resources=named)


def _is_exact(
    vnf: Vnf,
    inbound_mbps: float,
    size: Resources,
    servers: tuple[PlacedServer, ...],
    host: str | None,
) -> bool:
    """The usual case, which is told without building anything: one server of the exact size."""
    if vnf.shared or len(vnf.vdus) != 1:
        return False
    vdu = vnf.vdus[0]
    if vdu.count != 1 or vdu.cpu is None or vdu.resources:
        return False
    due = vdu.cpu + cpu_per_gbps(vnf) * inbound_mbps / 1000, vdu.memory_mib, vdu.storage_mib
    return size == due and servers == ((vdu.name, vdu.name, size, None, host),)


def _check_in_full(
    audit: Audit, subject: str, vnf: Vnf, inbound_mbps: float, placed: PlacedVnf, site: Site
) -> Resources:
    """Check and book a VNF of any kind. Return its true size."""
    name = vnf.name
    if vnf.shared:
        size = total_size(servers_of(vnf, inbound_mbps))
        _check_size(audit, subject, name, placed.size, size)
        check_tenant(audit, subject, vnf, placed, size.cpu)
        return size
    if placed.instance is not None:
        audit.report(subject, f"{name} is not shared, yet uses instance {placed.instance}")
    servers = book_vnf(vnf, inbound_mbps, site)
    if servers is None:
        audit.report(subject, f"{name} is at {site.name}, where no flavour is large enough")
        return Resources(nan, nan, nan)
    size = total_size(servers)
    _check_size(audit, subject, name, placed.size, size)
    _check_servers(audit, subject, name, placed, servers, site)
    return size


def _lacks(site: Site, vnf: Vnf) -> Iterator[str]:
    if vnf.runtime and site.runtimes is not None and vnf.runtime not in site.runtimes:
        yield f"has no {vnf.runtime} runtime"
    if vnf.function in site.excluded_functions:
        yield f"excludes the function {vnf.function}"
    if vnf.vim_drivers is not None and site.vim.driver not in vnf.vim_drivers:
        yield f"has a {site.vim.driver} VIM; it needs {' or '.join(sorted(vnf.vim_drivers))}"
    if site.images is not None:
        for vdu in vnf.vdus:
            if vdu.count and vdu.image and vdu.image not in site.images:
                yield f"lacks the image {vdu.image}"


def _check_size(audit: Audit, subject: str, name: str, stated: Resources, due: Resources) -> None:
    if sizes_differ(stated, due):
        audit.report(subject, f"{name} is given {shown_size(stated)}; it takes {shown_size(due)}")


def _check_servers(
    audit: Audit, subject: str, name: str, placed: PlacedVnf, servers: list[Server], site: Site
) -> None:
    """Book a VNF's servers. Where the plan lists none, they are all on the VNF's host."""
    if len(placed.servers) != len(servers):
        if placed.servers:
            audit.report(subject, f"{name} has {len(placed.servers)} servers, not {len(servers)}")
        audit.book(subject, name, total_size(servers), site, placed.host)
        return
    for stated, due in zip(placed.servers, servers, strict=True):
        label = name if len(servers) == 1 else f"{name}/{due.name}"
        if stated[: len(due)] != due:
            if (stated.name, stated.vdu) != (due.name, due.vdu):
                fault = f"lists the server {stated.name} of {stated.vdu} in place of {due.name}"
                audit.report(subject, f"{name} {fault}")
            if stated.flavour != due.flavour:
                fault = f"has the flavour {stated.flavour or 'none'}, not {due.flavour or 'none'}"
                audit.report(subject, f"{label} {fault}")
            _check_size(audit, subject, f"the server {label}", stated.size, due.size)
        audit.book(subject, label, due.size, site, stated.host)
    if servers and placed.host != (first := placed.servers[0].host):
        fault = f"is on host {placed.host or 'none'}, but its first server is on {first or 'none'}"
        audit.report(subject, f"{name} {fault}")
