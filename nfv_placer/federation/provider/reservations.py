"""The provider's side of the two-phase commit: it holds, commits and releases segments.

A broker is a tenant of the provider's ledger, and a segment is one of that tenant's services.
"""

import logging
from collections.abc import Collection
from contextlib import suppress
from dataclasses import replace
from functools import partial
from hashlib import sha256
from time import monotonic

from nfv_placer.deployment import DeploymentContext, UnknownServiceError, book, commit, remove
from nfv_placer.engine.clock import Clock
from nfv_placer.engine.problem import Problem
from nfv_placer.federation import messages
from nfv_placer.federation.enforcement import check_relay_rules
from nfv_placer.federation.messages import REFUSED, HoldRequest, HoldResponse, RelayOptions, Segment
from nfv_placer.federation.peers import Peer, PeerError
from nfv_placer.federation.provider.mapping import SegmentMapper
from nfv_placer.federation.provider.policy import Neighbour, ProviderPolicy
from nfv_placer.federation.provider.subset_selection import select_subset
from nfv_placer.model.errors import UnsupportedRuleError
from nfv_placer.model.plan import Plan
from nfv_placer.model.policies import Location
from nfv_placer.model.service import Service
from nfv_placer.model.usage import Usage

log = logging.getLogger(__name__)

# The kind of memo that marks a key as released, so that a late hold is refused.
RELEASED = "released segment"
# The kind of memo that records who holds which VNFs, and which neighbour got the rest.
RELAYED = "relayed segment"
NEIGHBOUR_TIMEOUT_SECONDS = 10
# The share of its remaining time that a provider gives a neighbour. It needs the rest to clean up.
NEIGHBOUR_TIME_SHARE = 0.8


class ProviderService:
    """The operations on one segment. Each is idempotent.

    For a relayed request it keeps the profitable part, and is a neighbour's broker for the rest.

    Args:
        policy: The provider's policy.
        context: Its ledger and infrastructure, with the calling broker as the tenant.
        key: The segment's key, which is also its name in the ledger.
    """

    def __init__(self, policy: ProviderPolicy, context: DeploymentContext, key: str) -> None:
        self._policy, self._context, self._key = policy, context, key
        self._mapper = SegmentMapper(policy, context.infrastructure)
        self._load_relay = partial(context.ledger.memo, RELAYED, context.tenant, key)
        self._save_relay = partial(context.ledger.set_memo, RELAYED, context.tenant, key)

    def hold(self, hold: HoldRequest) -> HoldResponse:
        """Reserve the segment, or reject it. Raises `InputError` for one that is not valid here."""
        service = self._mapper.read(self._key, hold.segment)
        is_released = partial(self._context.ledger.memo, RELEASED, self._context.tenant, self._key)
        if is_released():
            return REFUSED
        if hold.relay is None:
            response = self._hold_whole(service, hold)
        else:
            response = self._relay(service, hold, hold.relay)
        # A broker that timed out may have released the key during planning.
        if is_released():
            self.release()
            return REFUSED
        return response

    def commit(self) -> None:
        """Make the reservation permanent. Raises `UnknownServiceError` if it has expired."""
        commit(self._context, self._key)
        if (state := self._load_relay()) is not None:
            self._save_relay(state)
            if name := state["neighbour"]:
                self._peer(name).commit(self._key_at(name), NEIGHBOUR_TIMEOUT_SECONDS)

    def release(self) -> None:
        """Free the segment. Raises `PeerError` if a neighbour with a part cannot be reached."""
        ledger, tenant = self._context.ledger, self._context.tenant
        ledger.set_memo(RELEASED, tenant, self._key, True, messages.MAX_HOLD_SECONDS)
        self._drop()
        if (state := self._load_relay()) is not None:
            if name := state["neighbour"]:
                self._peer(name).release(self._key_at(name), NEIGHBOUR_TIMEOUT_SECONDS)
            self._save_relay(None)

    def _hold_whole(self, service: Service, hold: HoldRequest) -> HoldResponse:
        mapper, context = self._mapper, self._context
        if unsupported := mapper.unsupported(service):
            return HoldResponse(objection=messages.Rejection(vnfs=tuple(unsupported)))
        booked = book(
            context, [service], ttl=hold.seconds, place=lambda *_, usage: mapper.map(service, usage)
        )
        if booked.plan.admitted:
            return HoldResponse(held={self._policy.provider: tuple(service.vnfs)})
        rejection = mapper.rejection(service, hold.segment, context.ledger.usage())
        return HoldResponse(objection=rejection)

    def _relay(self, service: Service, hold: HoldRequest, relay: RelayOptions) -> HoldResponse:
        """Hold all of it if that is profitable, or else a part whose rest a neighbour accepts."""
        check_relay_rules(service)
        if any(vnf.site for vnf in hold.segment.vnfs.values()):
            raise UnsupportedRuleError(service.name, "relaying", "the site of a VNF")
        name, deadline = self._policy.provider, monotonic() + relay.answer_within
        if name in relay.visited:
            return REFUSED
        visited = (*relay.visited, name)
        others = [each for each in self._policy.neighbours if each.peer.name not in visited]
        with self._context.lock("relay", [(self._context.tenant, self._key)]):
            if (state := self._load_relay()) is not None:
                return HoldResponse(held=state["held"])
            for to in (None, *(others if len(visited) < messages.MAX_RELAYS else ())):
                if monotonic() >= deadline or (kept := self._keep(service, to, hold)) is None:
                    continue
                held = {name: tuple(kept.vnfs)}
                if to is None or len(kept.vnfs) == len(service.vnfs):
                    self._save_relay({"held": held, "neighbour": None}, hold.seconds)
                    return HoldResponse(held=held)
                wait = max(0.01, NEIGHBOUR_TIME_SHARE * (deadline - monotonic()))
                rest = HoldRequest(
                    segment=remainder(hold.segment, kept.vnfs, to.at),
                    seconds=hold.seconds,
                    relay=RelayOptions(answer_within=wait, visited=visited),
                )
                if theirs := self._forward(to.peer, rest, wait):
                    held |= {other: vnfs for other, vnfs in theirs.items() if other not in visited}
                    self._save_relay({"held": held, "neighbour": to.peer.name}, hold.seconds)
                    return HoldResponse(held=held)
                self._drop()
        return REFUSED

    def _keep(self, service: Service, to: Neighbour | None, hold: HoldRequest) -> Service | None:
        """Hold the best part, and its traffic to the rest. With no neighbour, all or nothing."""
        mapper, policy = self._mapper, self._policy
        model = replace(policy.revenue_model, onward=to and to.at)
        if unsupported := mapper.unsupported(service):
            # They stay in the request because of their traffic, but are allowed at no site.
            nowhere = Location("unsupported", tuple(unsupported), sites=())
            service = replace(service, locations=(*service.locations, nowhere))
        usage = self._context.ledger.usage()
        request, clock = mapper.without_withdrawn_sites(service, usage), Clock(policy.time_limit)
        problem = Problem((request,), mapper.infrastructure, usage=usage, clock=clock)
        if (found := select_subset(problem, model, policy.strategy, whole=to is None)) is None:
            return None
        part, plan = found
        first = [plan]

        def place(*_: object, usage: Usage) -> Plan:
            # After a booking conflict, the same part is planned again.
            return first.pop() if first else mapper.map(part, usage)

        booked = book(self._context, [part], ttl=hold.seconds, place=place).plan.admitted
        if all(model.allow(model.cost(each), model.revenue(each)) for each in booked.values()):
            return part if booked else None
        self._drop()
        return None

    def _forward(self, peer: Peer, rest: HoldRequest, wait: float) -> dict[str, tuple[str, ...]]:
        """What the neighbour holds. If it answers too late, its hold expires uncommitted."""
        try:
            response = peer.hold(self._key_at(peer.name), rest, wait)
        except PeerError as error:
            log.warning("leaving out the neighbour %s: %s", peer.name, error)
            return {}
        return {} if response.objection else response.held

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


def remainder(segment: Segment, kept: Collection[str], point: str) -> Segment:
    """The segment without the kept VNFs. Those and the old gateways become one new gateway."""
    vnfs = {name: vnf for name, vnf in segment.vnfs.items() if name not in kept}
    gateway = messages.gateway_name(vnfs)
    links = messages.merge_links(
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
