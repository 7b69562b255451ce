"""Make-before-break migration: the plan that changes a running service least.

Method: solve a relaxation that ignores the old servers. If its plan cannot start beside them, or
changes hosts needlessly, enumerate sets of VNFs to pin, and plan the others around the old servers.
Input: a service's record, its new descriptor and the usage. Output: a plan, which `difference`
compares with the old one.
"""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, replace
from itertools import combinations, islice
from math import isclose, nan
from time import monotonic
from typing import Any, Literal, NamedTuple

from nfv_placer.deployment.booking import new_record, solve, without_scores
from nfv_placer.deployment.context import DeploymentContext
from nfv_placer.deployment.retry import FailedLocations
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
from nfv_placer.model.plan_format import json_number, size_to_dict
from nfv_placer.model.policies import Location
from nfv_placer.model.resources import within
from nfv_placer.model.service import Service
from nfv_placer.model.usage import Usage
from nfv_placer.verify import find_violations

# moved: to another site. rehosted: inside its site. reassigned: to another shared instance.
# rebuilt: with another image.
ChangeKind = Literal["added", "removed", "moved", "resized", "rehosted", "reassigned", "rebuilt"]
# Enough for every subset of five VNFs. The limit matters only where sites are nearly full.
MAX_PIN_SETS = 32
# The planner can make these changes needlessly, because it keeps only sites unchanged.
_AVOIDABLE = frozenset(["rehosted", "reassigned"])


class VnfChange(NamedTuple):
    """A VNF that differs between two plans. A changed count of any resource makes it `resized`."""

    name: str
    kind: ChangeKind
    before: PlacedVnf | None
    after: PlacedVnf | None


class LinkChange(NamedTuple):
    """A virtual link whose traffic or route differs between two plans."""

    source: str
    target: str
    before: RoutedLink | None
    after: RoutedLink | None


class PlanDifference(NamedTuple):
    """What a replan changes."""

    vnfs: tuple[VnfChange, ...]
    links: tuple[LinkChange, ...]
    cost_before: float
    cost_after: float

    @property
    def moves(self) -> int:
        """The number of VNFs that change site."""
        return sum(change.kind == "moved" for change in self.vnfs)

    def to_dict(self) -> dict[str, Any]:
        """The `difference` of `replan --json`."""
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
    """The changes from one record's plan to another's."""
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
    size = size_to_dict(vnf.size)
    del size["storage_mib"]
    return {"site": vnf.site, "host": vnf.host, **size, "instance": vnf.instance}


def _link_to_dict(link: RoutedLink | None) -> dict[str, Any] | None:
    if link is None:
        return None
    return {"mbps": json_number(link.mbps), "route": list(link.route), "via": list(link.via)}


def is_still_valid(
    record: ServiceRecord, service: Service, infrastructure: Infrastructure, usage: Usage
) -> bool:
    """Whether the record's plan passes the checker for this service, beside the other bookings."""
    running = {
        name: each._replace(running=True, cost=0.0) for name, each in record.plan.instances.items()
    }
    plan = replace(without_scores(record.plan), instances=running)
    others = with_change(usage, sum_allocations(less=[record.allocations]))
    return not find_violations(plan, [service], infrastructure, others)


def surge_allocations(old: ServiceRecord, new: ServiceRecord) -> Allocations:
    """What must be booked in addition to the old plan while both plans run.

    Old and new servers run together. Traffic takes only one route, so the larger amount counts.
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
            server_allocations(vnf.site, each.host, each.size, each.volume_mib)
            for each in vnf.servers
            if each not in kept
        ]
    return sum_allocations(more, *servers)


@dataclass(frozen=True)
class MigrationSearch:
    """The search for one service's new plan.

    Attributes:
        context: The infrastructure and the progress display.
        old: The service's current record.
        wanted: The service as it will be stored.
        constrained: The same, with rules that exclude drained, lost and failed sites.
        usage: All that is booked, including the old plan.
        failed_at: The sites and hosts that have failed in earlier attempts.
        planning: Passed to the planner.
    """

    context: DeploymentContext
    old: ServiceRecord
    wanted: Service
    constrained: Service
    usage: Usage
    failed_at: FailedLocations
    planning: Mapping[str, Any]

    def search(self) -> Plan:
        """The best plan found that can start beside the old one, or a plan that refuses."""
        deadline = monotonic() + self.planning.get("time_limit", 30)
        relaxed = self._place(self.constrained, counted=(), explain=True)
        if relaxed.refused:
            return relaxed
        changes = {change.name: change.kind for change in self._difference(relaxed).vnfs}
        found = [relaxed] if self._has_surge_capacity(relaxed) else []
        if found and _AVOIDABLE.isdisjoint(changes.values()):
            return relaxed
        for pinned in self._sets_to_pin(changes):
            if pinned and found and monotonic() > deadline:
                continue
            plan = self._place_around(pinned)
            if not plan.refused and self._has_surge_capacity(plan):
                found.append(plan)
                if self._rank(plan)[:2] <= self._rank(relaxed)[:2]:
                    break
        if found:
            return _with_status_of(relaxed, min(found, key=self._rank))
        reason = (
            "the new plan fits, but no capacity was found to start it before the old one stops; "
            "free some capacity, or remove the service and deploy it again"
        )
        refusal = {self.old.name: Refusal(reason)}
        return replace(without_scores(relaxed), status="unknown", services=refusal, instances={})

    def _sets_to_pin(self, changes: Mapping[str, ChangeKind]) -> Iterator[frozenset[str]]:
        """First the VNFs that stay in the relaxed plan, then ever smaller sets, then none."""
        vnfs = self.old.placement.vnfs
        staying = frozenset(
            name
            for name, vnf in vnfs.items()
            if name not in changes
            or changes[name] in _AVOIDABLE
            or (vnf.instance and changes[name] == "resized")
        )
        yield staying
        candidates = [
            name
            for name in vnfs
            if name in staying or (changes[name] == "moved" and self._can_stay(name))
        ]
        subsets = (
            frozenset(each)
            for size in range(len(candidates), 0, -1)
            for each in combinations(candidates, size)
        )
        yield from (each for each in islice(subsets, MAX_PIN_SETS) if each != staying)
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
        """The running instances to which the planner could reassign a pinned shared VNF."""
        running = {name: each.instance for name, each in self.usage.instances.items()}
        own = {self.old.placement.vnfs[name].instance for name in pinned}
        kinds = {(each.function, each.site) for name, each in running.items() if name in own}
        return {name for name, each in running.items() if (each.function, each.site) in kinds} - own

    def _pinned(self, names: Collection[str]) -> Service:
        pins = map(self._pin, sorted(names))
        return replace(self.constrained, locations=(*self.constrained.locations, *pins))

    def _rank(self, plan: Plan) -> tuple[float, float, int]:
        """Lower is better. Ties go to the plan that changes the fewest VNFs."""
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
        usage = self._background_usage(counted)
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

    def _background_usage(self, counted: Collection[str]) -> Usage:
        """The usage without this service, except for the running servers of the `counted` VNFs."""
        old_servers = [
            server_allocations(vnf.site, server.host, server.size, server.volume_mib)
            for name, vnf in self.old.placement.vnfs.items()
            if name in counted and self.old.state == "active"
            for server in vnf.servers
        ]
        return self.failed_at.usage(
            with_change(self.usage, sum_allocations(*old_servers, less=[self.old.allocations]))
        )

    def _has_surge_capacity(self, plan: Plan) -> bool:
        """Whether the plan's new servers fit while the old ones still run."""
        if self.old.state != "active":
            return True
        context, new = self.context, new_record(self.context, self.wanted, plan)
        started = [instance_allocations(e) for e in plan.instances.values() if not e.running]
        return all(
            within(booked_amount(self.usage, pool) + n, pool_capacity(pool, context.infrastructure))
            for pool, n in sum_allocations(surge_allocations(self.old, new), *started).items()
        )


def _with_status_of(best: Plan, plan: Plan) -> Plan:
    """A plan made with pins inherits the best plan's status and bound only if it is as good."""
    [ours], [theirs] = plan.admitted.values(), best.admitted.values()
    sites = [{name: vnf.site for name, vnf in each.vnfs.items()} for each in (ours, theirs)]
    if sites[0] == sites[1] and isclose(plan.objective.value, best.objective.value):
        return replace(plan, status=best.status, objective=best.objective)
    return replace(plan, status="feasible", objective=plan.objective._replace(bound=nan))
