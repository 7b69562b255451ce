"""Keeps as many of a segment's soft affinities as its hosts allow.

Input: a segment with an assignment that keeps its hard rules, and the pairs of servers under soft
rules. If the pairs cannot all be kept, depth-first branch and bound minimises the number that are
broken. That also spreads an anti-affinity group evenly. Output: an assignment, never a failure.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from nfv_placer.engine.clock import Clock
from nfv_placer.engine.hosts.segment import HostAffinity, HostAssignment, HostMapper, Segment
from nfv_placer.model.datacentre import Host
from nfv_placer.model.plan import Score
from nfv_placer.model.resources import NOTHING

# A step tries one host for one server. The first descent is not counted.
MAX_STEPS = 20_000
# Routing a complete assignment counts as this many steps.
ROUTING_STEPS = 200


def failure_domain(host: Host, scope: str) -> str | None:
    """The name of the host's zone or rack, or its own name."""
    return host.name if scope == "host" else host.rack if scope == "rack" else host.zone


def keep_soft_affinities(
    segment: Segment,
    soft: Sequence[HostAffinity],
    start: HostAssignment,
    map_hosts: HostMapper,
    clock: Clock,
) -> HostAssignment:
    """The assignment that breaks the fewest soft pairs, and then has the least footprint."""

    def keeping(pairs: Sequence[HostAffinity]) -> HostAssignment | None:
        found = map_hosts(
            replace(segment, affinities=(*segment.affinities, *pairs)), clock.share(0.5)
        )
        return found if isinstance(found, HostAssignment) else None

    search = _Search(segment, soft, start, map_hosts, clock)
    if not search.broken:
        return start
    if complete := keeping(soft):
        return complete
    # Moving only the servers under soft rules is quick, and usually enough.
    involved = list(dict.fromkeys(server for pair in soft for server in pair[:2]))
    search.run(involved)
    if others := sorted({*range(len(segment.servers))} - {*involved}):
        search.run([*involved, *others])
    if search.best is start:
        return start
    best = keeping(search.kept(search.best)) or search.best
    # Other pairs could be kept instead, so only the bound without soft rules is proved.
    return best._replace(footprint=Score(best.footprint.value, start.footprint.bound))


class _Search:
    """The branch and bound. `best` is the best assignment so far, and breaks `broken` pairs."""

    def __init__(
        self,
        segment: Segment,
        soft: Sequence[HostAffinity],
        start: HostAssignment,
        map_hosts: HostMapper,
        clock: Clock,
    ) -> None:
        self._segment, self._soft, self._map_hosts, self._clock = segment, soft, map_hosts, clock
        self._hosts = segment.datacentre.hosts
        self.best, self.broken = start, len(soft) - len(self.kept(start))
        # By server: the other server of each of its pairs, the pair, and whether it is soft.
        self._pairs: list[list[tuple[int, HostAffinity, bool]]] = [[] for _ in segment.servers]
        for pairs, is_soft in (segment.affinities, False), (soft, True):
            for pair in pairs:
                self._pairs[pair.first].append((pair.second, pair, is_soft))
                self._pairs[pair.second].append((pair.first, pair, is_soft))
        self._placed: dict[int, str] = {}
        self._used = dict(segment.used_hosts)
        self._steps = 0

    def kept(self, assignment: HostAssignment) -> list[HostAffinity]:
        """The soft pairs that an assignment keeps."""
        on = assignment.hosts
        return [pair for pair in self._soft if self._holds(pair, on[pair.first], on[pair.second])]

    def _holds(self, pair: HostAffinity, one: str, other: str) -> bool:
        hosts, scope = self._hosts, pair.scope
        together = failure_domain(hosts[one], scope) == failure_domain(hosts[other], scope)
        return together != pair.apart

    def run(self, movable: list[int]) -> None:
        """Search the hosts of these servers, in this order. The others stay where they are."""
        self._placed, self._used = {}, dict(self._segment.used_hosts)
        for server in sorted({*range(len(self.best.hosts))} - {*movable}):
            self._put(server, self.best.hosts[server])
        self._steps = MAX_STEPS + len(movable) * len(self._hosts)
        stack = [self._branches(movable[0], 0)]
        while stack and self.broken and self._steps > 0 and not self._clock.expired:
            if (broken := next(stack[-1], None)) is None:
                stack.pop()
            elif len(stack) < len(movable):
                stack.append(self._branches(movable[len(stack)], broken))
            else:
                self._offer(broken)

    def _put(self, server: int, host: str) -> None:
        self._placed[server] = host
        self._used[host] = self._used.get(host, NOTHING).plus(self._segment.servers[server].size)

    def _branches(self, server: int, broken: int) -> Iterator[int]:
        """Put the server on each host in turn, best first. Yields the number of broken pairs."""
        self._steps -= len(self._hosts)
        current = self.best.hosts[server]
        choices = [
            (broken + added, host != current, host)
            for host in self._hosts
            if (added := self._broken_on(server, host)) is not None
        ]
        for total, _, host in sorted(choices):
            if total >= self.broken:
                return
            before = self._used.get(host, NOTHING)
            self._put(server, host)
            yield total
            self._used[host] = before
            del self._placed[server]

    def _broken_on(self, server: int, host: str) -> int | None:
        """The soft pairs that the server would break on the host; None if it cannot go there."""
        size, allowed = self._segment.servers[server]
        used, capacity = self._used.get(host, NOTHING), self._hosts[host].capacity
        if allowed is not None and host not in allowed:
            return None
        # A running instance adds nothing, so it fits even an overbooked host.
        if not used.plus(size).fits_in(capacity) and any(size.amounts.values()):
            return None
        broken = [
            is_soft
            for other, pair, is_soft in self._pairs[server]
            if other in self._placed and not self._holds(pair, host, self._placed[other])
        ]
        return len(broken) if all(broken) else None

    def _offer(self, broken: int) -> None:
        """Take the complete assignment as the best, if the cables can carry its traffic."""
        self._steps -= ROUTING_STEPS
        servers = tuple(
            server._replace(allowed=frozenset([self._placed[number]]))
            for number, server in enumerate(self._segment.servers)
        )
        found = self._map_hosts(replace(self._segment, servers=servers), self._clock)
        if isinstance(found, HostAssignment):
            self.best, self.broken = found, broken
