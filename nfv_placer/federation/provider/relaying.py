"""Keeps the part of a request that pays, and is its neighbour's broker for the rest."""

import logging
from collections.abc import Collection
from contextlib import suppress
from dataclasses import replace
from hashlib import sha256
from itertools import count
from time import monotonic
from typing import Any

from nfv_placer.deployment import Context, UnknownServiceError, book, remove
from nfv_placer.engine.clock import Clock
from nfv_placer.engine.problem import Problem
from nfv_placer.federation.messages import MAX_RELAYS, REFUSED, Answer, Hold, Relay, Segment
from nfv_placer.federation.peers import Peer, PeerError
from nfv_placer.federation.provider.mapping import Mapper
from nfv_placer.federation.provider.policy import Neighbour
from nfv_placer.federation.provider.subsets import keep_subset
from nfv_placer.federation.translation import merged
from nfv_placer.model.errors import InputError
from nfv_placer.model.plan import Plan
from nfv_placer.model.policies import Location
from nfv_placer.model.service import Service
from nfv_placer.model.usage import Usage

log = logging.getLogger(__name__)

# The kind of memo that says who holds what, and which neighbour was sent the rest.
SHARED_OUT = "relayed segment"
NEIGHBOUR_TIMEOUT_SECONDS = 10
# The share of its own time to answer that a provider passes on, so that it can still tidy up.
TIME_PASSED_ON = 0.8


class Relayer:
    def __init__(self, mapper: Mapper, context: Context, key: str) -> None:
        self._mapper, self._policy, self._context, self._key = mapper, mapper.policy, context, key

    def share_out(self, service: Service, hold: Hold, relay: Relay) -> Answer:
        """Keep all if that pays. Else keep the best part with which a neighbour takes the rest."""
        _require_divisible(hold.segment)
        name, deadline = self._policy.provider, monotonic() + relay.answer_within
        if name in relay.visited:
            return REFUSED
        visited = (*relay.visited, name)
        others = [each for each in self._policy.neighbours if each.peer.name not in visited]
        with self._context.exclusively("relay", [(self._context.tenant, self._key)]):
            if (noted := self._noted()) is not None:
                return Answer(held=noted["held"])
            for to in (None, *(others if len(visited) < MAX_RELAYS else ())):
                if monotonic() >= deadline or (kept := self._keep(service, to, hold)) is None:
                    continue
                held = {name: tuple(kept.vnfs)}
                if to is None or len(kept.vnfs) == len(service.vnfs):
                    self._note({"held": held, "neighbour": None}, hold.seconds)
                    return Answer(held=held)
                wait = max(0.01, TIME_PASSED_ON * (deadline - monotonic()))
                rest = Hold(
                    segment=remainder(hold.segment, kept.vnfs, to.at),
                    seconds=hold.seconds,
                    relay=Relay(answer_within=wait, visited=visited),
                )
                if theirs := self._pass_on(to.peer, rest, wait):
                    held |= {other: vnfs for other, vnfs in theirs.items() if other not in visited}
                    self._note({"held": held, "neighbour": to.peer.name}, hold.seconds)
                    return Answer(held=held)
                self._drop()
        return REFUSED

    def commit(self) -> None:
        if (noted := self._noted()) is not None:
            self._note(noted, None)
            if name := noted["neighbour"]:
                self._peer(name).commit(self._key_at(name), NEIGHBOUR_TIMEOUT_SECONDS)

    def release(self) -> None:
        if (noted := self._noted()) is not None:
            if name := noted["neighbour"]:
                self._peer(name).release(self._key_at(name), NEIGHBOUR_TIMEOUT_SECONDS)
            with self._context.ledger.writing() as writer:
                writer.forget(SHARED_OUT, self._context.tenant, self._key)

    def _keep(self, service: Service, to: Neighbour | None, hold: Hold) -> Service | None:
        """Hold the best part, with the traffic to the rest. With no neighbour, all or nothing."""
        mapper, policy = self._mapper, self._policy
        terms = replace(policy.terms, onward=to and to.at)
        shared = [name for name, vnf in service.vnfs.items() if vnf.shared]
        if unwanted := {*shared, *mapper.unsupported(service)}:
            # They stay in the request for their traffic, as plain VNFs that may go nowhere.
            plain = {name: replace(vnf, shared=False) for name, vnf in service.vnfs.items()}
            nowhere = Location("unsupported", tuple(unwanted), sites=())
            service = replace(service, vnfs=plain, locations=(*service.locations, nowhere))
        usage = self._context.ledger.usage()
        request, clock = mapper.on_open_sites(service, usage), Clock(policy.time_limit)
        problem = Problem((request,), mapper.infrastructure, usage=usage, clock=clock)
        if (found := keep_subset(problem, terms, policy.strategy, whole=to is None)) is None:
            return None
        part, plan = found
        first = [plan]

        def place(*_: object, usage: Usage) -> Plan:
            """Having lost a race for room, the same part is planned again."""
            return first.pop() if first else mapper.map(part, usage)

        booked = book(self._context, [part], ttl=hold.seconds, place=place).plan.admitted
        if all(terms.allow(terms.cost(each), terms.revenue(each)) for each in booked.values()):
            return part if booked else None
        self._drop()
        return None

    def _pass_on(self, peer: Peer, rest: Hold, wait: float) -> dict[str, tuple[str, ...]]:
        """Whatever a slow neighbour may yet hold is never committed, and so expires."""
        try:
            answer = peer.hold(self._key_at(peer.name), rest, wait)
        except PeerError as error:
            log.warning("leaving out the neighbour %s: %s", peer.name, error)
            return {}
        return {} if answer.objection else answer.held

    def _drop(self) -> None:
        with suppress(UnknownServiceError):
            remove(self._context, self._key)

    def _key_at(self, neighbour: str) -> str:
        return sha256(repr((self._context.tenant, self._key, neighbour)).encode()).hexdigest()[:32]

    def _peer(self, name: str) -> Peer:
        for neighbour in self._policy.neighbours:
            if neighbour.peer.name == name:
                return neighbour.peer
        raise PeerError(f"{name} has the rest, and is no longer among the neighbours")

    def _noted(self) -> Any:
        with self._context.ledger.reading() as view:
            return view.memo(SHARED_OUT, self._context.tenant, self._key)

    def _note(self, content: Any, lifetime: float | None) -> None:
        with self._context.ledger.writing() as writer:
            writer.remember(SHARED_OUT, self._context.tenant, self._key, content, lifetime)


def _require_divisible(segment: Segment) -> None:
    limits = (each for link in segment.links for each in (link.max_latency_ms, link.max_jitter_ms))
    together = any(not rule.apart for rule in segment.affinities)
    pinned = any(vnf.site for vnf in segment.vnfs.values())
    if together or pinned or any(limit is not None for limit in limits):
        raise InputError("a request to relay has no site, no limit on a link, and no affinity")


def remainder(segment: Segment, kept: Collection[str], point: str) -> Segment:
    """The other VNFs. All that is upstream of them becomes one gateway at the peering point."""
    vnfs = {name: vnf for name, vnf in segment.vnfs.items() if name not in kept}
    gateway = next(name for number in count(1) if (name := f"gateway{number}") not in vnfs)
    links = merged(
        link.model_copy(update=dict.fromkeys(outside, gateway))
        for link in segment.links
        if len(outside := [e for e in ("source", "target") if getattr(link, e) not in vnfs]) < 2
    )
    rules = (
        rule.model_copy(update={"targets": tuple(t for t in rule.targets if t[0] in vnfs)})
        for rule in segment.affinities
    )
    return Segment(
        vnfs=vnfs,
        gateways={gateway: point},
        links=links,
        affinities=tuple(rule for rule in rules if rule.targets),
        fast_setup=segment.fast_setup,
    )
