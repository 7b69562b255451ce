"""The checker's own derivation of traffic, server sizes, prices and endpoint locations.

It repeats calculations of the model on purpose, and must not call them.
"""

from collections.abc import Sequence

from nfv_placer.model.errors import InputError
from nfv_placer.model.infrastructure import MIB_PER_GIB, Infrastructure, Prices, Site
from nfv_placer.model.plan import PlacedServer
from nfv_placer.model.resources import Resources, combine
from nfv_placer.model.service import Endpoint, Service, Vdu, Vnf

# A server's booked size, and its flavour if the site lists flavours.
BookedSize = tuple[Resources, str | None]


def derive_traffic(service: Service) -> tuple[dict[tuple[str, str], float], dict[str, float]]:
    """The Mbps on each link, by its two ends, and the Mbps into each VNF.

    A link carries its fixed bandwidth, or else ϕ times all the traffic into its source. Each pass
    computes the links whose source has no unknown inbound link left.
    """
    vnfs, pending = service.vnfs, list(service.links)
    traffic, inbound = {}, dict.fromkeys([*vnfs, *service.endpoints], 0.0)
    unknown = dict.fromkeys(inbound, 0)
    for link in pending:
        unknown[link.target] += 1
    while pending:
        postponed = []
        for link in pending:
            source, target, phi = link.source, link.target, link.phi
            if link.bandwidth_mbps is not None:
                mbps = link.bandwidth_mbps
            elif source not in vnfs:
                mbps = service.endpoints[source].rate_mbps * (1.0 if phi is None else phi)
            elif unknown[source]:
                postponed.append(link)
                continue
            else:
                mbps = inbound[source] * (vnfs[source].phi if phi is None else phi)
            traffic[source, target] = mbps
            inbound[target] += mbps
            unknown[target] -= 1
        if len(postponed) == len(pending):
            cause = f"{service.name}: traffic goes round a cycle that has no fixed bandwidth"
            raise InputError(cause, pending[0].origin)
        # Reversed, so that a chain that is listed backwards takes only two passes.
        pending = postponed[::-1]
    return traffic, inbound


def traffic_cpu(vnf: Vnf, inbound_mbps: float) -> float:
    """The vCPUs that a VNF needs for its traffic, on top of its stated size."""
    if (packets := vnf.packets) is None:
        return vnf.cpu_per_gbps * inbound_mbps / 1000
    packets_per_second = inbound_mbps * 1e6 / (8 * packets.packet_bytes)
    return packets_per_second * packets.cycles_per_packet / (packets.clock_ghz * 1e9)


def server_vdus(vnf: Vnf) -> list[tuple[str, Vdu]]:
    """The name and the VDU of each of a VNF's servers."""
    return [
        (vdu.name if vdu.count == 1 else f"{vdu.name}-{replica}", vdu)
        for vdu in vnf.vdus
        for replica in range(vdu.count)
    ]


def stated_size(vdu: Vdu, extra_cpu: float = 0.0) -> Resources:
    """The size of one server of a VDU, before rounding. An unknown amount counts as 0."""
    cpu, memory = (vdu.cpu or 0.0) + extra_cpu, max(vdu.memory_mib or 0.0, vdu.min_memory_mib)
    storage = max(vdu.storage_mib, vdu.volume_mib + vdu.min_disk_mib)
    return Resources(cpu, memory, storage, named=vdu.resources)


def usable_images(vdu: Vdu, site: Site) -> list[str]:
    """Those of a VDU's images that the site has, the preferred one first."""
    names = filter(None, (vdu.image, *vdu.other_images))
    return [name for name in names if site.images is None or name in site.images]


def for_image(size: Resources, site: Site, images: Sequence[str] = ()) -> Resources:
    """The size, raised to the minimums of the first image, or else of the site's default one."""
    least = site.image_minimums.get(images[0] if images else site.vim.settings.get("image", ""))
    return size if least is None else combine([size, least], max)


def booked_servers(vnf: Vnf, inbound_mbps: float, site: Site) -> list[PlacedServer] | None:
    """A VNF's servers at the sizes that the site books. None if one has no suitable flavour."""
    servers, vdus = [], server_vdus(vnf)
    for name, vdu in vdus:
        booked = _without_volumes(vdu, traffic_cpu(vnf, inbound_mbps) / len(vdus), site)
        if booked is None:
            return None
        size = booked[0].plus(Resources(0.0, 0.0, vdu.volume_mib))
        servers.append(PlacedServer(name, vdu.name, size, booked[1], None, vdu.volume_mib))
    return servers


def _without_volumes(vdu: Vdu, extra_cpu: float, site: Site) -> BookedSize | None:
    """What the site books for one server of a VDU, apart from its volumes."""
    images, flavours = usable_images(vdu, site), dict(site.flavours)
    asked = stated_size(vdu, extra_cpu).plus(Resources(0.0, 0.0, vdu.volume_mib), -1)
    asked = for_image(asked, site, images)
    if vdu.flavour not in flavours:
        is_unsized = vdu.flavour and None in (vdu.cpu, vdu.memory_mib)
        return None if is_unsized or (vdu.flavour_required and flavours) else round_up(asked, site)
    # The named flavour replaces the stated size, but not what the traffic and the image need.
    size = _fill_in(flavours[vdu.flavour], asked)
    cpu = (asked.cpu if vdu.flavour_required else size.cpu + extra_cpu) if extra_cpu else 0.0
    least = Resources(cpu, vdu.min_memory_mib, vdu.min_disk_mib, named=vdu.resources)
    least = for_image(least, site, images)
    if vdu.flavour_required:
        return (size, vdu.flavour) if least.fits_in(size) else None
    if extra_cpu or not least.fits_in(size):
        return round_up(combine([size, least], max), site)
    return size, vdu.flavour


def round_up(size: Resources, site: Site) -> BookedSize | None:
    """The site's cheapest flavour that holds this size, or the size itself if it lists none.

    Among equal prices the smallest wins, and then the first name. None if no flavour is enough.
    """
    if not site.flavours:
        return size, None
    offers = [(_fill_in(flavour, size), name) for name, flavour in site.flavours]
    fitting = [offer for offer in offers if size.fits_in(offer[0])]
    return min(fitting, key=lambda offer: (price_of(offer[0], site.price), offer), default=None)


def _fill_in(flavour: Resources, size: Resources) -> Resources:
    """A flavour's size, with the amounts that it leaves out taken from `size`."""
    memory, storage = flavour[1] or size.memory_mib, flavour[2] or size.storage_mib
    return Resources(flavour.cpu, memory, storage, named={**size.named, **flavour.named})


def price_of(size: Resources, prices: Prices) -> float:
    """The price of a server of that size."""
    per_mib = prices.memory * size.memory_mib + prices.storage * size.storage_mib
    return prices.cpu * size.cpu + per_mib / MIB_PER_GIB + named_price(size, prices)


def named_price(size: Resources, prices: Prices) -> float:
    """The price of a size's named resources."""
    return sum([count * prices.resources.get(name, 0.0) for name, count in size.named.items()])


def endpoint_place(infrastructure: Infrastructure, endpoint: Endpoint) -> str:
    """Where an endpoint with no location attaches: at the nearest site or node."""
    distances = {
        name: endpoint.coordinates.km_to(place.coordinates)
        for name, place in infrastructure.places.items()
        if endpoint.coordinates and place.coordinates
    }
    if not distances:
        raise InputError(f"{endpoint.name} attaches to no site or node", endpoint.origin)
    return min(distances, key=distances.__getitem__)
