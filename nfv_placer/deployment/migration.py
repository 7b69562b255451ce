"""Finds the plan that disturbs a service least, and that has room beside what it replaces."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, replace
from itertools import combinations, islice
from math import isclose, nan
from time import monotonic
from typing import Any, Literal, NamedTuple

from nfv_placer.deployment.booking import new_record, solve, without_scores
from nfv_placer.deployment.context import DeploymentContext
from nfv_placer.deployment.retry import FailedLocations
from nfv_placer.deployment.status import named_resources
from nfv_placer.ledger.allocations import (
    Allocations,
    booked_amount,
    instance_allocations,
    pool_capacity,
    server_allocations,
    sum_allocations,
    with_change,
)
from nfv_placer.ledger.records import ServiceRecord
from nfv_placer.model.infrastructure import Infrastructure
from nfv_placer.model.plan import PlacedVnf, Plan, Refusal, RoutedLink
from nfv_placer.model.plan_format import json_number
from nfv_placer.model.policies import Location
from nfv_placer.model.resources import within
from nfv_placer.model.service import Service
from nfv_placer.model.usage import Usage
from nfv_placer.verify import find_violations

# moved: to another site. rehosted: inside its site. reassigned: to another shared instance.
ChangeKind = Literal["added", "removed", "moved", "resized", "rehosted", "reassigned", "rebuilt"]


class VnfChange(NamedTuple):
    name: str
    kind: ChangeKind
    before: PlacedVnf | None
    after: PlacedVnf | None


class LinkChange(NamedTuple):
    source: str
    target: str
    before: RoutedLink | None
    after: RoutedLink | None


class PlanDifference(NamedTuple):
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
                name: {"change": kind, "before": _vnf_to_dict(before), "after": _vnf_to_dict(after)}
                for name, kind, before, after in self.vnfs
            },
            "links": [
                {
                    "from": source,
                    "to": target,
                    "before": _link_to_dict(before),
                    "after": _link_to_dict(after),
                }
                for source, target, before, after in self.links
            ],
        }


def difference(old: ServiceRecord, new: ServiceRecord) -> PlanDifference:
    was, now = old.placement, new.placement
    vnfs = [
        VnfChange(name, kind, was.vnfs.get(name), now.vnfs.get(name))
        for name in {**now.vnfs, **was.vnfs}
        if (kind := _change_kind(name, old, new))
    ]
    before, after = ({link[:2]: link for link in each.links} for each in (was, now))
    links = [
        LinkChange(*ends, before.get(ends), after.get(ends))
        for ends in after | before
        if _link_to_dict(before.get(ends)) != _link_to_dict(after.get(ends))
    ]
    return PlanDifference(tuple(vnfs), tuple(links), was.cost.total, now.cost.total)


def _change_kind(name: str, old: ServiceRecord, new: ServiceRecord) -> ChangeKind | None:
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
    if _images(old, name) != _images(new, name):
        return "rebuilt"
    return "rehosted" if before.servers != after.servers else None


def _images(record: ServiceRecord, vnf: str) -> dict[str, str | None]:
    return {vdu.name: vdu.image for vdu in record.service.vnfs[vnf].vdus}


def _vnf_to_dict(vnf: PlacedVnf | None) -> dict[str, Any] | None:
    if vnf is None:
        return None
    size = {"cpu": json_number(vnf.size.cpu), "memory_mib": json_number(vnf.size.memory_mib)}
    size |= named_resources(vnf.size)
    return {"site": vnf.site, "host": vnf.host, **size, "instance": vnf.instance}


def _link_to_dict(link: RoutedLink | None) -> dict[str, Any] | None:
    if link is None:
        return None
    return {"mbps": json_number(link.mbps), "route": list(link.route), "via": list(link.via)}


# Every set of pins for five VNFs. It only matters where sites are nearly full.
MAX_TRIES = 32
# The planner makes these changes for no reason, since it is anchored to sites alone.
_AVOIDABLE = frozenset(["rehosted", "reassigned"])


def is_still_valid(
    record: ServiceRecord, service: Service, infrastructure: Infrastructure, usage: Usage
) -> bool:
    """Whether the record's plan is sound for this service, among the others in the usage."""
    running = {
        name: each._replace(running=True, cost=0.0) for name, each in record.plan.instances.items()
    }
    plan = replace(without_scores(record.plan), instances=running)
    others = with_change(usage, sum_allocations(less=[record.allocations]))
    return not find_violations(plan, [service], infrastructure, others)


def surge_allocations(old: ServiceRecord, new: ServiceRecord) -> Allocations:
    """What must be booked on top of the old plan while both run.

    Servers run side by side. Traffic takes one way or the other, so the greater of the two counts.
    """
    traffic = sum_allocations(new.allocations, less=[old.allocations])
    more = {
        pool: by for pool, by in traffic.items() if by > 0 and pool.kind not in ("site", "host")
    }
    servers = []
    for name, vnf in new.placement.vnfs.items():
        before = old.placement.vnfs.get(name)
        stays = before and before.site == vnf.site and _images(old, name) == _images(new, name)
        kept = before.servers if before and stays else ()
        servers += [
            server_allocations(vnf.site, each.host, each.size)
            for each in vnf.servers
            if each not in kept
        ]
    return sum_allocations(more, *servers)


@dataclass(frozen=True)
class MigrationSearch:
    """One search. `wanted` is the service as it is to be stored, and `constrained` has the drains too."""

    context: DeploymentContext
    old: ServiceRecord
    wanted: Service
    constrained: Service
    usage: Usage
    failed_at: FailedLocations
    planning: Mapping[str, Any]

    def search(self) -> Plan:
        """The planner keeps sites, but not hosts or instances, and forgets that old servers linger.

        So its best plan is an ideal. Where that cannot be had, some VNFs are pinned as they are
        and the old servers of the others count as booked, for one set of pins after another.
        """
        deadline = monotonic() + self.planning.get("time_limit", 30)
        ideal = self._place(self.constrained, counted=(), explain=True)
        if ideal.refused:
            return ideal
        changes = {change.name: change.kind for change in self._difference(ideal).vnfs}
        found = [ideal] if self._has_surge_capacity(ideal) else []
        if found and _AVOIDABLE.isdisjoint(changes.values()):
            return ideal
        for pinned in self._sets_to_pin(changes):
            if pinned and found and monotonic() > deadline:
                continue
            plan = self._place_around(pinned)
            if not plan.refused and self._has_surge_capacity(plan):
                found.append(plan)
                if self._rank(plan)[:2] <= self._rank(ideal)[:2]:
                    break
        if found:
            return _with_status_of(ideal, min(found, key=self._rank))
        reason = (
            "the new plan fits, but no room was found to start it before the old one stops; "
            "make room, or remove the service and deploy it again"
        )
        refusal = {self.old.name: Refusal(reason)}
        return replace(without_scores(ideal), status="unknown", services=refusal, instances={})

    def _sets_to_pin(self, changes: Mapping[str, ChangeKind]) -> Iterator[frozenset[str]]:
        """Those that stay in the ideal; then all that could, less ever more of them; then none."""
        vnfs = self.old.placement.vnfs
        staying = frozenset(
            name
            for name, vnf in vnfs.items()
            if name not in changes
            or changes[name] in _AVOIDABLE
            or (vnf.instance and changes[name] == "resized")
        )
        yield staying
        able = [
            name
            for name in vnfs
            if name in staying or (changes[name] == "moved" and self._can_stay(name))
        ]
        fewer = (
            frozenset(each) for size in range(len(able), 0, -1) for each in combinations(able, size)
        )
        yield from (each for each in islice(fewer, MAX_TRIES) if each != staying)
        if staying:
            yield frozenset()

    def _can_stay(self, name: str) -> bool:
        if self.old.placement.vnfs[name].site not in self.context.infrastructure.sites:
            return False
        plan = self._place(self._pinned([name]), counted=())
        return not plan.refused and all(each.name != name for each in self._difference(plan).vnfs)

    def _place_around(self, pinned: Collection[str]) -> Plan:
        others = [name for name in self.old.placement.vnfs if name not in pinned]
        return self._place(
            self._pinned(pinned), counted=others, closed=self._competing_instances(pinned)
        )

    def _competing_instances(self, pinned: Collection[str]) -> set[str]:
        """The running instances that could draw a pinned tenant away from its own."""
        running = {name: each.instance for name, each in self.usage.instances.items()}
        own = {self.old.placement.vnfs[name].instance for name in pinned}
        kinds = {(each.function, each.site) for name, each in running.items() if name in own}
        return {name for name, each in running.items() if (each.function, each.site) in kinds} - own

    def _pinned(self, names: Collection[str]) -> Service:
        pins = map(self._pin, sorted(names))
        return replace(self.constrained, locations=(*self.constrained.locations, *pins))

    def _rank(self, plan: Plan) -> tuple[float, float, int]:
        """Less is better. Among equals, the fewest VNFs are touched."""
        changed, move_cost = self._difference(plan), self.planning["move_cost"]
        value = -plan.objective.value if plan.goal.maximises else plan.objective.value
        if move_cost is None:
            return changed.moves, round(value, 9), len(changed.vnfs)
        return 0, round(value + move_cost * changed.moves, 9), len(changed.vnfs)

    def _difference(self, plan: Plan) -> PlanDifference:
        return difference(self.old, new_record(self.context, self.wanted, plan))

    def _pin(self, name: str) -> Location:
        vnf = self.old.placement.vnfs[name]
        hosts = tuple(server.host for server in vnf.servers if server.host) or None
        return Location(f"{name} stays", (name,), sites=(vnf.site,), hosts=hosts, in_order=True)

    def _place(
        self,
        service: Service,
        counted: Collection[str],
        closed: Collection[str] = (),
        explain: bool = False,
    ) -> Plan:
        infrastructure = self.context.infrastructure
        anchors = {
            name: vnf.site
            for name, vnf in self.old.placement.vnfs.items()
            if name in service.vnfs and vnf.site in infrastructure.sites
        }
        usage = self._others(counted)
        instances = {
            name: each._replace(load=each.instance.tenant_cpu) if name in closed else each
            for name, each in usage.instances.items()
        }
        return solve(
            self.context,
            [service],
            usage=replace(usage, instances=instances),
            anchors={service.name: anchors},
            **{"explain": explain, **self.planning},
        )

    def _others(self, counted: Collection[str]) -> Usage:
        """The usage without this service, except for the running servers of the `counted` VNFs."""
        old_servers = [
            server_allocations(vnf.site, server.host, server.size)
            for name, vnf in self.old.placement.vnfs.items()
            if name in counted and self.old.state == "active"
            for server in vnf.servers
        ]
        return self.failed_at.usage(
            with_change(self.usage, sum_allocations(*old_servers, less=[self.old.allocations]))
        )

    def _has_surge_capacity(self, plan: Plan) -> bool:
        if self.old.state != "active":
            return True
        started = [
            instance_allocations(each) for each in plan.instances.values() if not each.running
        ]
        more = sum_allocations(
            surge_allocations(self.old, new_record(self.context, self.wanted, plan)), *started
        )
        return all(
            within(
                booked_amount(self.usage, pool) + amount,
                pool_capacity(pool, self.context.infrastructure),
            )
            for pool, amount in more.items()
        )


def _with_status_of(best: Plan, plan: Plan) -> Plan:
    """A plan made under extra rules has the best one's proof only if it is just as good."""
    sites = [
        {
            name: vnf.site
            for placement in each.admitted.values()
            for name, vnf in placement.vnfs.items()
        }
        for each in (best, plan)
    ]
    if sites[0] == sites[1] and isclose(plan.objective.value, best.objective.value):
        return replace(plan, status=best.status, objective=best.objective)
    return replace(plan, status="feasible", objective=plan.objective._replace(bound=nan))
