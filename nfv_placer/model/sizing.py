"""The size at which a site books a server: as asked, or rounded up to a flavour."""

from collections.abc import Iterable

from nfv_placer.model.demands import Server, servers_of
from nfv_placer.model.infrastructure import Site
from nfv_placer.model.resources import Resources, combine
from nfv_placer.model.service import Vnf


def book_server(server: Server, site: Site) -> Server | None:
    """The server rounded up to the site's cheapest flavour that fits; None when none does."""
    if not site.flavours:
        return server._replace(flavour=None) if server.flavour else server
    fitting = []
    for name, size in site.flavours:
        booked = _completed(size, server.size)
        if server.size.fits_in(booked):
            fitting.append((site.price.of(booked), booked, name))
    if not fitting:
        return None
    _, booked, name = min(fitting)
    return Server(server.name, server.vdu, booked, name)


def _completed(flavour: Resources, asked: Resources) -> Resources:
    """The flavour's size. A resource that it leaves out is booked as asked."""
    if flavour.memory_mib and flavour.storage_mib and not asked.named:
        return flavour
    memory, storage = (
        flavour.memory_mib or asked.memory_mib,
        flavour.storage_mib or asked.storage_mib,
    )
    return Resources(flavour.cpu, memory, storage, named={**asked.named, **flavour.named})


def book_vnf(vnf: Vnf, inbound_mbps: float, site: Site) -> list[Server] | None:
    """A VNF's servers as the site books them; None when one fits none of its flavours."""
    servers = servers_of(vnf, inbound_mbps)
    listed = dict(site.flavours)
    if any(name and name not in listed for name in vnf.needed_flavours):
        return None
    booked = []
    for server in servers:
        rounded: Server | None
        if server.flavour in listed:
            rounded = _at_named_flavour(vnf, server, listed[server.flavour], site)
        else:
            rounded = book_server(server, site)
        if rounded is None:
            return None
        booked.append(rounded)
    return booked


def _at_named_flavour(vnf: Vnf, server: Server, size: Resources, site: Site) -> Server | None:
    """The site's size for the flavour that a VDU names, or a larger one if traffic adds CPU."""
    stated = next(vdu.cpu or 0.0 for vdu in vnf.vdus if vdu.name == server.vdu)
    asked = _completed(size, server.size)._replace(cpu=size.cpu + (server.size.cpu - stated))
    server = server._replace(size=asked)
    return server if asked.cpu == size.cpu else book_server(server, site)


def lists_flavours(vnf: Vnf, site: Site) -> bool:
    """Whether the site's flavours give a size to each VDU that has none of its own."""
    return vnf.needed_flavours <= {name for name, _ in site.flavours}


def is_sized(vnf: Vnf, sites: Iterable[Site]) -> bool:
    """Whether the VNF has a size of its own, or from the flavours of one of the sites."""
    if vnf.has_size or vnf.shared or not vnf.vdus:
        return vnf.has_size
    return any(lists_flavours(vnf, site) for site in sites)


def total_size(servers: list[Server]) -> Resources:
    """The sum of the servers' sizes."""
    if len(servers) == 1:
        return servers[0].size
    return combine([server.size for server in servers])
