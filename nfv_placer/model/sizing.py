"""The size at which a site books a server: as asked, or rounded up to a flavour.

A flavour holds a server's memory and root disk, which are at least what its image needs. Volumes
are booked on top of it.
"""

from collections.abc import Iterable

from nfv_placer.model.demands import Server, servers_of
from nfv_placer.model.infrastructure import Site
from nfv_placer.model.resources import NOTHING, Resources, combine, within
from nfv_placer.model.service import Vdu, Vnf


def image_at(vdu: Vdu, site: Site) -> str | None:
    """The image from which a VDU's servers boot at a site.

    Args:
        vdu: The VDU.
        site: Where it runs.

    Returns:
        The first of its images that the site has, or the site's default if it names none. None
        if there is no such image.
    """
    if not vdu.images:
        return _default_image(site)
    return next((name for name in vdu.images if site.images is None or name in site.images), None)


def _default_image(site: Site) -> str | None:
    image = site.vim.settings.get("image")
    return None if image is None else str(image)


def book_server(server: Server, site: Site) -> Server | None:
    """A shared instance's server, for the site's default image. None when no flavour fits."""
    least = site.image_minimums.get(_default_image(site) or "", NOTHING)
    return rounded_up(server._replace(size=_at_least(server.size, least)), site)


def _at_least(size: Resources, least: Resources) -> Resources:
    return size if least is NOTHING else combine((size, least), max)


def rounded_up(server: Server, site: Site) -> Server | None:
    """The server at the site's cheapest flavour that fits; None when none does."""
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
    """A VNF's servers as the site books them; None when it has no flavour for one of them."""
    listed = dict(site.flavours)
    if any(name and name not in listed for name in vnf.needed_flavours):
        return None
    vdus = [vdu for vdu in vnf.vdus for _ in range(vdu.count)]
    booked = []
    for server, vdu in zip(servers_of(vnf, inbound_mbps), vdus, strict=True):
        least = NOTHING
        if site.image_minimums or vdu.volume_mib:
            least = site.image_minimums.get(image_at(vdu, site) or "", NOTHING)
            server = server._replace(size=_at_least(server.host_size, least), volume_mib=0.0)
        if server.flavour in listed:
            rounded = _at_named_flavour(server, vdu, listed[server.flavour], least, site)
        else:
            rounded = None if vdu.flavour_required and listed else rounded_up(server, site)
        if rounded is None:
            return None
        if volumes := vdu.volume_mib:
            size = rounded.size.plus(Resources(storage_mib=volumes))
            rounded = rounded._replace(size=size, volume_mib=volumes)
        booked.append(rounded)
    return booked


def _at_named_flavour(
    server: Server, vdu: Vdu, flavour: Resources, least: Resources, site: Site
) -> Server | None:
    """The flavour that a VDU names, in place of its stated vCPUs, memory and disk.

    Traffic, the image or a named resource may need more. A flavour that is not required then gives
    way to a larger one.
    """
    size, for_traffic = _completed(flavour, server.size), server.size.cpu - (vdu.cpu or 0.0)
    own = Resources(0.0, vdu.min_memory_mib, vdu.min_disk_mib, named=vdu.resources)
    is_enough = own.fits_in(size) and least.fits_in(size)
    if vdu.flavour_required:
        is_enough &= not for_traffic or within(server.size.cpu, size.cpu)
        return server._replace(size=size) if is_enough else None
    if is_enough and not for_traffic:
        return server._replace(size=size)
    grown = combine((size.plus(Resources(for_traffic)), own, least), max)
    return rounded_up(server._replace(size=grown), site)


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
