"""Finds a site and hosts for an instance's new servers, beside those that it has."""

from bisect import bisect_left
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from time import monotonic

from nfv_placer.ledger.claims import shifted, summed
from nfv_placer.model.formatting import format_list
from nfv_placer.model.infrastructure import Infrastructure, Site
from nfv_placer.model.plan import Plan
from nfv_placer.model.policies import Affinity, Location, Target
from nfv_placer.model.service import Service, Vnf
from nfv_placer.model.usage import Usage
from nfv_placer.planner import place
from nfv_placer.server.granting.changes import Change
from nfv_placer.server.granting.instances import claim_of_units, pinned
from nfv_placer.server.granting.rules import Rule
from nfv_placer.server.problems import ProblemError

_NAME = "grant"


@dataclass
class Placing:
    """`sites` are the candidates, and the `usage` counts every unit that has its place."""

    infrastructure: Infrastructure
    usage: Usage
    sites: Sequence[Site]
    vnfd: Vnf
    change: Change
    deadline: float

    def settle(self, rules: Sequence[Rule]) -> str:
        """Give each new unit its place, and return the site."""
        plan = self._place(rules) if not all(rule.binding for rule in rules) else None
        if plan is None or plan.refused:
            plan = self._keeping_most(rules)
        vnfs, units = plan.admitted[_NAME].vnfs, self.change.units
        if self.vnfd.name in vnfs:
            units |= {each.name: units[each.name].at(each) for each in vnfs[self.vnfd.name].servers}
        self.change.notes += plan.notes
        return next(iter(vnfs.values())).site

    def _keeping_most(self, rules: Sequence[Rule]) -> Plan:
        kept = [rule for rule in rules if rule.binding]
        if (best := self._place(kept)).refused:
            raise ProblemError("grant_refused", self._reason(kept, best))
        for rule in (each for each in rules if not each.binding):
            outcome = "could not be kept"
            for parts in self._ever_weaker(rule):
                if monotonic() < self.deadline and (plan := self._place([*kept, *parts])).admitted:
                    best, kept = plan, [*kept, *parts]
                    outcome = (
                        "" if parts == [rule] else f"holds among {len(parts[0].units)} at a time"
                    )
                    break
            if outcome:
                self.change.notes.append(f"{rule.name} {outcome}")
        return best

    def _reason(self, rules: list[Rule], refused: Plan) -> str:
        """The lack of room, or else the first rule that cannot be added to those before it."""
        if refused.status != "infeasible":
            return refused.refused[_NAME].reason
        if (plan := self._place([], explain=True)).refused:
            return plan.refused[_NAME].reason
        # The last is known to fail, and the search for it stays short however many there are.
        count = bisect_left(
            range(1, len(rules)), True, key=lambda n: not self._place(rules[:n]).admitted
        )
        rule = rules[count]
        wish = f"a {rule.scope} each" if rule.apart else f"one {rule.scope}"
        where = f"{self.sites[0].name} has no" if len(self.sites) == 1 else "no site has"
        beside = ", under the constraints before it" if count else ""
        running = [name for name in rule.units if name not in self.change.new]
        held = f", with {format_list(running)} left in place" if running else ""
        lack = f"{where} room to give {format_list(rule.units)} {wish}"
        return f"{rule.name} cannot be kept: {lack}{held}{beside}"

    def _ever_weaker(self, rule: Rule) -> Iterator[list[Rule]]:
        """Five servers that cannot have a zone each are still spread over the site's two."""
        yield [rule]
        if rule.apart:
            sizes = {2, *(_places(site, rule.scope) for site in self.sites)}
            fewer = sorted((size for size in sizes if 1 < size < len(rule.units)), reverse=True)
            for size in dict.fromkeys((*fewer[:3], *fewer[-1:])):
                starts = range(0, len(rule.units), size)
                yield [rule._replace(units=rule.units[start : start + size]) for start in starts]

    def _place(self, rules: Sequence[Rule], explain: bool = False) -> Plan:
        units, vdus = self.change.units, {vdu.name: vdu for vdu in self.vnfd.vdus}
        bound = {name for rule in rules for name in rule.units}
        free = [unit for unit in units.values() if unit.size is None]
        fixed = [unit for unit in units.values() if unit.size is not None and unit.name in bound]
        vnfs, locations, usage = {}, list(self._locations(rules)), self.usage
        if free:
            wanted = tuple(replace(vdus[unit.vdu], name=unit.name, count=1) for unit in free)
            vnfs[self.vnfd.name] = replace(self.vnfd, vdus=wanted, vendor={})
        # Those that a rule names are planned again where they are, so their room is handed back.
        site, others = self.sites[0].name, f"{self.vnfd.name} as it is"
        if fixed or not free:
            fixed = fixed or [units[self.change.new[0]]]
            vnfs[others], stay = pinned(others, site, fixed, None)
            locations.append(stay)
            usage = shifted(usage, summed(less=[claim_of_units(site, fixed)]))
        targets = {unit.name: Target(self.vnfd.name, unit.name) for unit in free}
        targets |= {unit.name: Target(others, unit.name) for unit in fixed}
        affinities = tuple(
            Affinity(rule.name, tuple(map(targets.__getitem__, group)), rule.scope, rule.apart)
            for rule in rules
            for group in self._groups(rule)
        )
        service = Service(_NAME, vnfs, locations=tuple(locations), affinities=affinities)
        seconds = max(1.0, (self.deadline - monotonic()) / 2)
        return place(
            [service], self.infrastructure, usage=usage, time_limit=seconds, explain=explain
        )

    def _groups(self, rule: Rule) -> list[list[str]]:
        """What holds between two servers that already run is not this grant's to decide."""
        new = [name for name in rule.units if name in self.change.new]
        running = [name for name in rule.units if name not in new]
        groups = [[*new, name] for name in running] if running and new else [new]
        return [group for group in groups if len(group) > 1]

    def _locations(self, rules: Sequence[Rule]) -> Iterator[Location]:
        if len(self.sites) < len(self.infrastructure.sites):
            yield Location("the VNF's VIM", sites=tuple(site.name for site in self.sites))
        # Only a grant gives a server its zone, so a site that lists no zones could not part them.
        zoned = tuple(site.name for site in self.sites if site.describes("zone"))
        spreading = [rule.name for rule in rules if rule.apart and rule.scope == "zone"]
        if spreading and 0 < len(zoned) < len(self.sites):
            yield Location(f"{spreading[0]} needs zones", sites=zoned)


def _places(site: Site, scope: str) -> int:
    hosts = site.datacentre.hosts.values() if site.datacentre else ()
    return len({host.zone if scope == "zone" else host.name for host in hosts})
