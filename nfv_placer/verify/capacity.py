"""What the whole plan books on sites and physical links, on top of what is booked already."""

from collections.abc import Sequence

from nfv_placer.model.resources import NOTHING, Resources, combine
from nfv_placer.verify.audit import Audit
from nfv_placer.verify.figures import overload, overloads


def check_capacity(audit: Audit) -> None:
    infrastructure, usage = audit.infrastructure, audit.usage
    for name, sizes in audit.site_loads.items():
        site = infrastructure.sites[name]
        for fault in find_overloads(sizes, usage.sites.get(name, NOTHING), site.usable):
            cap = f" (capped at {site.max_utilisation:.0%})" if site.max_utilisation < 1 else ""
            audit.report(f"site {name}{cap}", fault)
    for pool, mbps in audit.link_loads.items():
        link, used = infrastructure.links[pool[0]], usage.links.get(pool, 0.0)
        if mbps + used > link.capacity_mbps and (
            excess := overload(mbps, used, link.capacity_mbps, "Mbps")
        ):
            way = "both directions together" if link.half_duplex else f"leaving {pool[1]}"
            audit.report(f"link {link.name} ({way})", excess)


def find_overloads(sizes: Sequence[Resources], used: Resources, capacity: Resources) -> list[str]:
    cpu = memory = storage = 0.0
    named = False
    for size in sizes:
        named = named or bool(size.named)
        cpu += size[0]
        memory += size[1]
        storage += size[2]
    if (
        not named
        and cpu + used[0] <= capacity[0]
        and memory + used[1] <= capacity[1]
        and storage + used[2] <= capacity[2]
    ):
        return []
    return list(overloads(combine(sizes), used, capacity))
