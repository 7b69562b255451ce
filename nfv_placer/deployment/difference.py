"""What a replan changes."""

from typing import Any, Literal, NamedTuple

from nfv_placer.deployment.status import named_resources
from nfv_placer.ledger.records import Record
from nfv_placer.model.plan import PlacedVnf, RoutedLink
from nfv_placer.model.plan_format import json_number

# moved: to another site. rehosted: inside its site. reassigned: to another shared instance.
Kind = Literal["added", "removed", "moved", "resized", "rehosted", "reassigned", "rebuilt"]


class VnfChange(NamedTuple):
    name: str
    kind: Kind
    before: PlacedVnf | None
    after: PlacedVnf | None


class LinkChange(NamedTuple):
    source: str
    target: str
    before: RoutedLink | None
    after: RoutedLink | None


class Difference(NamedTuple):
    vnfs: tuple[VnfChange, ...]
    links: tuple[LinkChange, ...]
    cost_before: float
    cost_after: float

    @property
    def moves(self) -> int:
        return sum(change.kind == "moved" for change in self.vnfs)

    def to_dict(self) -> dict[str, Any]:
        return {
            "moves": self.moves,
            "cost": {
                "before": json_number(self.cost_before),
                "after": json_number(self.cost_after),
            },
            "vnfs": {
                name: {"change": kind, "before": _vnf(before), "after": _vnf(after)}
                for name, kind, before, after in self.vnfs
            },
            "links": [
                {"from": source, "to": target, "before": _link(before), "after": _link(after)}
                for source, target, before, after in self.links
            ],
        }


def difference(old: Record, new: Record) -> Difference:
    was, now = old.placement, new.placement
    vnfs = [
        VnfChange(name, kind, was.vnfs.get(name), now.vnfs.get(name))
        for name in {**now.vnfs, **was.vnfs}
        if (kind := _kind(name, old, new))
    ]
    before, after = ({link[:2]: link for link in each.links} for each in (was, now))
    links = [
        LinkChange(*ends, before.get(ends), after.get(ends))
        for ends in after | before
        if _link(before.get(ends)) != _link(after.get(ends))
    ]
    return Difference(tuple(vnfs), tuple(links), was.cost.total, now.cost.total)


def _kind(name: str, old: Record, new: Record) -> Kind | None:
    before, after = old.placement.vnfs.get(name), new.placement.vnfs.get(name)
    if before is None or after is None:
        return "added" if after else "removed"
    if before.site != after.site:
        return "moved"
    if before.instance != after.instance:
        return "reassigned"
    shapes = [[server._replace(host=None) for server in each.servers] for each in (before, after)]
    if before.size != after.size or shapes[0] != shapes[1]:
        return "resized"
    if images(old, name) != images(new, name):
        return "rebuilt"
    return "rehosted" if before.servers != after.servers else None


def images(record: Record, vnf: str) -> dict[str, str | None]:
    return {vdu.name: vdu.image for vdu in record.service.vnfs[vnf].vdus}


def _vnf(vnf: PlacedVnf | None) -> dict[str, Any] | None:
    if vnf is None:
        return None
    size = {"cpu": json_number(vnf.size.cpu), "memory_mib": json_number(vnf.size.memory_mib)}
    size |= named_resources(vnf.size)
    return {"site": vnf.site, "host": vnf.host, **size, "instance": vnf.instance}


def _link(link: RoutedLink | None) -> dict[str, Any] | None:
    if link is None:
        return None
    return {"mbps": json_number(link.mbps), "route": list(link.route), "via": list(link.via)}
