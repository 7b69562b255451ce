"""Places an instance's new servers, by stating the problem as a service for the planner.

The inputs are the servers, their rules and the candidate sites. The output is one site, with a
size, flavour and host for each new server. Running servers that a rule names are pinned where they
are. Best-effort rules are added greedily, most important first.
"""

from bisect import bisect_left
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from time import monotonic

from nfv_placer.ledger.allocations import (
    Allocations,
    server_allocations,
    sum_allocations,
    with_change,
)
from nfv_placer.model.errors import InputError
from nfv_placer.model.formatting import format_list
from nfv_placer.model.infrastructure import Infrastructure, Site
from nfv_placer.model.plan import Plan
from nfv_placer.model.policies import Affinity, Location, Target
from nfv_placer.model.service import Service
from nfv_placer.model.usage import Usage
from nfv_placer.planner import place
from nfv_placer.server.granting.changes import VnfcChange
from nfv_placer.server.granting.instances import Vnfc, pinned
from nfv_placer.server.granting.rules import PlanRules, ServerRule

_SERVICE = "grant"


def claim_of_servers(site: str, vnfcs: Iterable[Vnfc]) -> Allocations:
    """The capacity that the placed ones among these servers take."""
    return sum_allocations(
        *(server_allocations(site, it.host, it.size, it.volume_mib) for it in vnfcs if it.size)
    )


@dataclass
class GrantPlacer:
    """The placement problem of one grant.

    Attributes:
        usage: All bookings, including every server of the instance that is already placed.
        sites: The candidates.
        vnfd: A service of one VNF.
        deadline: On the monotonic clock.
    """

    infrastructure: Infrastructure
    usage: Usage
    sites: Sequence[Site]
    vnfd: Service
    change: VnfcChange
    plan_rules: PlanRules
    deadline: float

    def solve(self, rules: Sequence[ServerRule]) -> str:
        """Place the new servers in `change` and return their site, or raise InputError."""
        plan = None if all(rule.binding for rule in rules) else self._place(rules)
        if plan is None or plan.refused:
            plan = self._place_best_effort(rules)
        placed, vnfcs = plan.admitted[_SERVICE].vnfs, self.change.vnfcs
        for name in placed.keys() & self.vnfd.vnfs.keys():
            vnfcs |= {each.name: vnfcs[each.name].placed_as(each) for each in placed[name].servers}
        self.change.notes += plan.notes
        return next(iter(placed.values())).site

    def _place_best_effort(self, rules: Sequence[ServerRule]) -> Plan:
        kept = [rule for rule in rules if rule.binding]
        if (best := self._place(kept)).refused:
            raise InputError(self._reason(kept, best))
        for rule in (each for each in rules if not each.binding):
            note = "could not be kept"
            for parts in self._relaxations(rule):
                if monotonic() < self.deadline and (plan := self._place([*kept, *parts])).admitted:
                    best, kept = plan, [*kept, *parts]
                    size = len(parts[0].servers)
                    note = "" if parts == [rule] else f"holds among {size} at a time"
                    break
            if note:
                self.change.notes.append(f"{rule.name} {note}")
        return best

    def _reason(self, rules: list[ServerRule], refused: Plan) -> str:
        """Why nothing fits without affinity rules, or else the first rule that cannot be added."""
        if refused.status != "infeasible":
            return refused.refused[_SERVICE].reason
        if (plan := self._place([], explain=True)).refused:
            return plan.refused[_SERVICE].reason
        # Binary search for the shortest infeasible prefix. The whole list is known to be one.
        count = bisect_left(
            range(1, len(rules)), True, key=lambda n: not self._place(rules[:n]).admitted
        )
        name, scope, apart, servers, _ = rules[count]
        where = f"{self.sites[0].name} has no" if len(self.sites) == 1 else "no site has"
        needed = f"a {scope} each" if apart else f"one {scope}"
        reason = f"{name} cannot be kept: {where} capacity to give {format_list(servers)} {needed}"
        if running := [each for each in servers if each not in self.change.new]:
            reason += f", with {format_list(running)} left in place"
        return f"{reason}, under the constraints before it" if count else reason

    def _relaxations(self, rule: ServerRule) -> Iterator[list[ServerRule]]:
        """The rule, then anti-affinity in ever smaller groups: five servers over two zones, say."""
        yield [rule]
        if rule.apart:
            sizes = {2, *(_count_domains(site, rule.scope) for site in self.sites)}
            smaller = sorted((size for size in sizes if 1 < size < len(rule.servers)), reverse=True)
            for size in dict.fromkeys((*smaller[:3], *smaller[-1:])):
                starts = range(0, len(rule.servers), size)
                yield [rule._replace(servers=rule.servers[at : at + size]) for at in starts]

    def _place(self, rules: Sequence[ServerRule], explain: bool = False) -> Plan:
        (vnf,) = self.vnfd.vnfs.values()
        vdus, new = {vdu.name: vdu for vdu in vnf.vdus}, self.change.new
        servers, site = self.change.vnfcs | self.plan_rules.peers, self.sites[0].name
        named = {name for rule in rules for name in rule.servers}
        unplaced = [servers[name] for name in new if servers[name].size is None]
        planned = [servers[name] for name in new if servers[name].size is not None]
        running = [each for name, each in servers.items() if name in named and name not in new]

        vnfs, locations = {}, list(self._site_rules(rules))
        targets: dict[str, Target] = {}
        for suffix, group in ("", unplaced), (" as planned", planned), (" as it runs", running):
            if not group:
                continue
            name = vnf.name + suffix
            targets |= {each.name: Target(name, each.name) for each in group}
            if group is unplaced:
                wanted = (replace(vdus[each.vdu], name=each.name, count=1) for each in group)
                vnfs[name] = replace(vnf, name=name, vdus=tuple(wanted), vendor={})
            else:
                vnfs[name], pin = pinned(name, site, group)
                locations.append(pin)
            if group is planned:
                # The plan may be for another package, so the VNFD's own needs are checked too.
                pairs = zip(vnfs[name].vdus, group, strict=True)
                stated_by = ((vdu, vdus[each.vdu]) for vdu, each in pairs)
                wanted = (
                    replace(vdu, image=own.image, other_images=own.other_images)
                    for vdu, own in stated_by
                )
                vnfs[name] = replace(vnf, name=name, vdus=tuple(wanted), vendor={})
            if group is not running:
                stated = (*self.vnfd.locations, *self.plan_rules.locations)
                locations += [replace(each, targets=(name,)) for each in stated]
        affinities = tuple(
            Affinity(rule.name, tuple(targets[name] for name in group), rule.scope, rule.apart)
            for rule in rules
            for group in self._groups(rule)
        )
        service = Service(
            _SERVICE,
            vnfs,
            locations=tuple(locations),
            affinities=affinities,
            subscriber=self.vnfd.subscriber,
        )
        # Pinned servers are placed again, so their capacity must not count twice.
        usage = with_change(
            self.usage, sum_allocations(less=[claim_of_servers(site, planned + running)])
        )
        seconds = max(1.0, (self.deadline - monotonic()) / 2)
        return place(
            [service], self.infrastructure, usage=usage, time_limit=seconds, explain=explain
        )

    def _groups(self, rule: ServerRule) -> list[list[str]]:
        """Split a rule so that it says nothing about two servers that both already run."""
        new = [name for name in rule.servers if name in self.change.new]
        running = [name for name in rule.servers if name not in new]
        groups = [[*new, name] for name in running] if running and new else [new]
        return [group for group in groups if len(group) > 1]

    def _site_rules(self, rules: Sequence[ServerRule]) -> Iterator[Location]:
        if len(self.sites) < len(self.infrastructure.sites):
            yield Location("the VNF's VIM", sites=tuple(site.name for site in self.sites))
        # Only the grant gives a server its zone, so zone anti-affinity needs a site with zones.
        zoned = tuple(site.name for site in self.sites if site.describes("zone"))
        spreading = [rule.name for rule in rules if rule.apart and rule.scope == "zone"]
        if spreading and 0 < len(zoned) < len(self.sites):
            yield Location(f"{spreading[0]} needs zones", sites=zoned)


def _count_domains(site: Site, scope: str) -> int:
    hosts = site.datacentre.hosts.values() if site.datacentre else ()
    return len({host.zone if scope == "zone" else host.name for host in hosts})
