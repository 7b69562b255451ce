"""Checks that each VNF's site can run it, and that it is booked at the right size."""

from collections.abc import Iterator, Mapping
from math import nan

from nfv_placer.model.infrastructure import MIB_PER_GIB, Site
from nfv_placer.model.plan import PlacedServer, PlacedVnf, Placement
from nfv_placer.model.resources import Resources, combine
from nfv_placer.model.service import Service, Vnf
from nfv_placer.verify.demands import (
    booked_servers,
    named_price,
    server_vdus,
    stated_size,
    traffic_cpu,
    usable_images,
)
from nfv_placer.verify.instances import check_shared_vnf
from nfv_placer.verify.state import CheckState, show_size, sizes_differ


def check_vnfs(
    state: CheckState, service: Service, placement: Placement, inbound: Mapping[str, float]
) -> tuple[float, float, float, float, float]:
    """Check and book the VNFs.

    Returns the cost of their CPU, memory, storage, functions and named resources.
    """
    sites, vnfs, subject = state.infrastructure.sites, service.vnfs, service.name
    cpu = memory = storage = functions = named = 0.0
    site_name = None
    for name, placed in placement.vnfs.items():
        vnf, size = vnfs[name], placed.size
        # Consecutive VNFs usually share a site.
        if placed.site != site_name:
            site = sites[site_name := placed.site]
            price, restricted = site.price, site.excluded_functions or site.images is not None
        if restricted or vnf.runtime or vnf.vim_drivers is not None:
            for lack in _missing_capabilities(site, vnf):
                state.report(subject, f"{name} is at {site.name}, which {lack}")
        if vnf.shared:
            sizes = [stated_size(vdu) for _, vdu in server_vdus(vnf)]
            size = combine([*sizes, Resources(traffic_cpu(vnf, inbound[name]))])
            _check_size(state, subject, name, placed.size, size)
            check_shared_vnf(state, subject, vnf, placed, size.cpu)
            continue
        if not (site.flavours or site.image_minimums) and _is_one_exact_server(
            vnf, inbound[name], placed
        ):
            if placed.host is None and site.datacentre is None:
                state.site_loads[placed.site].append(size)
            else:
                state.book(subject, name, size, site, placed.host)
        else:
            size = _check_dedicated_vnf(state, subject, vnf, inbound[name], placed, site)
        cpu += price.cpu * size[0]
        memory += price.memory * size[1]
        storage += price.storage * size[2]
        if price.resources:
            named += named_price(size, price)
        if price.functions and vnf.function:
            functions += price.functions.get(vnf.function, 0.0)
    return cpu, memory / MIB_PER_GIB, storage / MIB_PER_GIB, functions, named


def _missing_capabilities(site: Site, vnf: Vnf) -> Iterator[str]:
    if vnf.runtime and site.runtimes is not None and vnf.runtime not in site.runtimes:
        yield f"has no {vnf.runtime} runtime"
    if vnf.function in site.excluded_functions:
        yield f"excludes the function {vnf.function}"
    if vnf.vim_drivers is not None and site.vim.driver not in vnf.vim_drivers:
        yield f"has a {site.vim.driver} VIM; it needs {' or '.join(sorted(vnf.vim_drivers))}"
    for vdu in vnf.vdus:
        if vdu.count and vdu.images and not usable_images(vdu, site):
            yield f"lacks the image {' or '.join(vdu.images)}"


def _is_one_exact_server(vnf: Vnf, inbound_mbps: float, placed: PlacedVnf) -> bool:
    """A fast path for the usual case: the VNF has one server, and the plan states it exactly."""
    _, size, servers, host, instance = placed
    if instance is not None or len(vnf.vdus) != 1:
        return False
    vdu = vnf.vdus[0]
    return (
        vdu.count == 1
        and vdu.cpu is not None
        and not (vdu.volume_mib or vdu.min_memory_mib or vdu.min_disk_mib)
        and size[:] == (vdu.cpu + traffic_cpu(vnf, inbound_mbps), vdu.memory_mib, vdu.storage_mib)
        and (not (size.named or vdu.resources) or size.named == vdu.resources)
        and servers == ((vdu.name, vdu.name, size, None, host, 0.0),)
    )


def _check_dedicated_vnf(
    state: CheckState, subject: str, vnf: Vnf, inbound_mbps: float, placed: PlacedVnf, site: Site
) -> Resources:
    """Check and book a VNF that has its own servers. Returns its true size."""
    name = vnf.name
    if placed.instance is not None:
        state.report(subject, f"{name} is not shared, yet uses instance {placed.instance}")
    servers = booked_servers(vnf, inbound_mbps, site)
    if servers is None:
        required = " and ".join(vdu.flavour or "" for vdu in vnf.vdus if vdu.flavour_required)
        lack = f"it cannot have {required}" if required else "no flavour is large enough"
        state.report(subject, f"{name} is at {site.name}, where {lack}")
        return Resources(nan, nan, nan)
    size = servers[0].size if len(servers) == 1 else combine([each.size for each in servers])
    _check_size(state, subject, name, placed.size, size)
    if len(placed.servers) != len(servers):
        # A plan may list no servers. They are then all on the VNF's host.
        if placed.servers:
            state.report(subject, f"{name} has {len(placed.servers)} servers, not {len(servers)}")
        state.book(subject, name, size, site, placed.host, sum(each.volume_mib for each in servers))
        return size
    for stated, due in zip(placed.servers, servers, strict=True):
        label = name if len(servers) == 1 else f"{name}/{due.name}"
        _check_server(state, subject, label, stated, due)
        state.book(subject, label, due.size, site, stated.host, due.volume_mib)
    if servers and placed.host != (first := placed.servers[0].host):
        fault = f"is on host {placed.host or 'none'}, but its first server is on {first or 'none'}"
        state.report(subject, f"{name} {fault}")
    return size


def _check_server(
    state: CheckState, subject: str, label: str, stated: PlacedServer, due: PlacedServer
) -> None:
    if (stated.name, stated.vdu) != (due.name, due.vdu):
        fault = f"the server {stated.name} of {stated.vdu} is listed in place of {due.name}"
        state.report(subject, f"{label}: {fault}")
    if stated.flavour != due.flavour:
        fault = f"has the flavour {stated.flavour or 'none'}, not {due.flavour or 'none'}"
        state.report(subject, f"{label} {fault}")
    if stated.volume_mib:
        state.compare(subject, f"the volume_mib of {label}", stated.volume_mib, due.volume_mib)
    _check_size(state, subject, f"the server {label}", stated.size, due.size)


def _check_size(
    state: CheckState, subject: str, name: str, stated: Resources, due: Resources
) -> None:
    if sizes_differ(stated, due):
        state.report(subject, f"{name} is given {show_size(stated)}; it takes {show_size(due)}")
