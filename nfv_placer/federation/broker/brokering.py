"""The broker: places services across providers, removes them, and recovers from its own death."""

import logging
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from pydantic import ValidationError

from nfv_placer.deployment import Context, NameTakenError, UnknownServiceError
from nfv_placer.deployment.booking import is_same
from nfv_placer.descriptors.storing import pack_service, unpack_service
from nfv_placer.federation.broker.deals import DONE, OPEN, Deals, Json
from nfv_placer.federation.broker.market import stitch
from nfv_placer.federation.broker.negotiation import negotiate
from nfv_placer.federation.broker.relaying import check_relayable, whole_request
from nfv_placer.federation.messages import (
    Advertisement,
    Hold,
    Objection,
    Relay,
    Segment,
    first_fault,
)
from nfv_placer.federation.peers import Peer, PeerError, ask_all
from nfv_placer.ledger.store import Ledger
from nfv_placer.model.errors import InputError, did_you_mean
from nfv_placer.model.formatting import format_list
from nfv_placer.model.service import Service

log = logging.getLogger(__name__)

LOCK = "deal"


class Broker:
    """Each result is JSON content: `providers` lists the VNFs of each, and is empty on a refusal.

    `timeout` is the wait for each answer, and `hold` how long a provider keeps a segment for us.
    """

    def __init__(
        self, ledger: Ledger, peers: Mapping[str, Peer], timeout: float = 10, hold: float = 60
    ) -> None:
        self._ledger, self._peers, self._timeout, self._hold = ledger, peers, timeout, hold
        self._deals = Deals(ledger, peers, timeout)

    def advertisements(self) -> dict[str, Advertisement]:
        """Those that are sound. The others are dropped with a warning."""
        peers, timeout, sound = self._peers, self._timeout, {}
        for name, shown in ask_all(
            peers, lambda n: peers[n].advertisement(timeout), timeout
        ).items():
            if isinstance(shown, PeerError):
                log.warning("leaving out the provider %s: %s", name, shown)
            else:
                sound[name] = shown
        return sound

    def place(self, service: Service, *, dry_run: bool = False, **planning: Any) -> Json:
        """Partition the service, and commit every segment or none. The result is also a plan."""
        keys = []

        def offer(segments: Mapping[str, Segment]) -> Mapping[str, Objection]:
            if dry_run:
                return {}
            holds = {n: Hold(segment=each, seconds=self._hold) for n, each in segments.items()}
            key, _, failed = self._deals.strike(service.name, holds)
            keys.append(key)
            return failed

        def agree(shown: Mapping[str, Advertisement]) -> tuple[str | None, Json]:
            absent = [name for name in self._peers if name not in shown]
            plan, partition, _ = negotiate(
                service, shown.values(), offer, absent=absent, **planning
            )
            segments = partition.segments if partition else {}
            shares = {name: list(segment.vnfs) for name, segment in segments.items()}
            return keys[-1] if keys and shares else None, {**plan.to_dict(), "providers": shares}

        return self._once(service, agree, dry_run)

    def relay(self, service: Service, first: str) -> Json:
        """Hand the whole service to one provider, which keeps what pays and relays the rest."""
        if first not in self._peers:
            raise InputError(f"no provider is called '{first}'{did_you_mean(first, self._peers)}")
        check_relayable(service)

        def agree(shown: Mapping[str, Advertisement]) -> tuple[str | None, Json]:
            if first not in shown:
                raise PeerError(f"the provider {first} cannot be used")
            segment = whole_request(service, stitch(shown.values()), first)
            relay = Relay(answer_within=min(self._timeout, self._hold))
            hold = Hold(segment=segment, seconds=self._hold, relay=relay)
            key, answers, failed = self._deals.strike(service.name, {first: hold})
            shares = {} if failed else {name: list(v) for name, v in answers[first].held.items()}
            return None if failed else key, {"providers": shares}

        return self._once(service, agree)

    def _once(
        self,
        service: Service,
        agree: Callable[[Mapping[str, Advertisement]], tuple[str | None, Json]],
        dry_run: bool = False,
    ) -> Json:
        """A service that is there already is left as it is."""
        with self._working_on(service.name, recover=not dry_run) as done:
            if done and not is_same(unpack_service(done["descriptor"]), service):
                cause = f"a different service called '{service.name}' is placed; remove it first"
                raise NameTakenError(cause, service.origin)
            if done:
                return {**done["result"], "unchanged": True}
            if not (shown := self.advertisements()):
                raise PeerError("no provider can be used")
            try:
                key, result = agree(shown)
            except ValidationError as error:
                cause = f"no provider could be sent this: {first_fault(error)}"
                raise InputError(cause, service.origin) from None
            if key is not None:
                content = {"descriptor": pack_service(service).decode(), "result": result}
                self._deals.close(key, content)
            return result

    def remove(self, name: str) -> None:
        with self._working_on(name) as done:
            if done is None:
                hint = did_you_mean(name, status(self._ledger)["services"])
                raise UnknownServiceError(f"the broker has no service called '{name}'{hint}")
            if owed := self._deals.reopen(name, done):
                raise PeerError(
                    f"'{name}' is removed, but {format_list(owed)} could not be told; "
                    "run `nfv-place broker recover` later"
                )

    def recover(self) -> list[str]:
        """Undo the deals that no live broker is at work on. Gives the providers yet to be told."""
        with self._ledger.reading() as view:
            unsettled = view.memos(OPEN)
        owed = []
        for (_, key), seen in unsettled.items():
            with self._ledger.locks() as locks:
                if not locks.take(LOCK, seen["service"]):
                    continue
                # Its broker may have closed it before letting go of the lock.
                with self._ledger.reading() as view:
                    deal = view.memo(OPEN, "", key)
                if deal is not None:
                    log.warning("releasing what an earlier command left of %s", deal["service"])
                    owed += self._deals.undo(key, deal)
        return sorted(set(owed))

    @contextmanager
    def _working_on(self, name: str, recover: bool = True) -> Iterator[Json | None]:
        if recover:
            self.recover()
        with Context(self._ledger).exclusively(LOCK, [(name,)]):
            with self._ledger.reading() as view:
                done = view.memo(DONE, "", name)
            yield done


def status(ledger: Ledger) -> Json:
    """The services with each provider's VNFs, and the deals that are under way or to be undone."""
    with ledger.reading() as view:
        done, unsettled = view.memos(DONE), view.memos(OPEN)
    return {
        "format": "nfv-place/broker-status/1",
        "services": {
            name: {"segment": deal["key"], "providers": deal["result"]["providers"]}
            for (_, name), deal in sorted(done.items())
        },
        "unsettled": [
            {"service": deal["service"], "segment": key, "providers": deal["providers"]}
            for (_, key), deal in sorted(unsettled.items())
        ],
    }
