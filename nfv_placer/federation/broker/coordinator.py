"""The broker: places services across providers, removes them, and recovers from its own death."""

import logging
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from secrets import token_hex
from typing import Any

from pydantic import ValidationError

from nfv_placer.deployment import DeploymentContext, NameTakenError, UnknownServiceError
from nfv_placer.deployment.booking import is_same
from nfv_placer.descriptors.storing import pack_service, unpack_service
from nfv_placer.federation.broker.matching import aggregate
from nfv_placer.federation.broker.negotiation import negotiate
from nfv_placer.federation.broker.partition import check_relayable, whole_request
from nfv_placer.federation.messages import (
    Advertisement,
    HoldRequest,
    HoldResponse,
    Rejection,
    RelayOptions,
    Segment,
    first_error,
)
from nfv_placer.federation.peers import Peer, PeerError, call_all
from nfv_placer.ledger.store import Ledger
from nfv_placer.model.errors import InputError, did_you_mean
from nfv_placer.model.formatting import format_list
from nfv_placer.model.service import Service

log = logging.getLogger(__name__)

# Kinds of memo. An open deal is kept by its key, and a done one by its service.
OPEN, COMMITTED = "open deal", "deal"
Json = dict[str, Any]


@dataclass(frozen=True)
class ReservationStore:
    """The caller holds the lock of the service that a deal is about."""

    ledger: Ledger
    peers: Mapping[str, Peer]
    timeout: float

    def reserve_all(
        self, service: str, holds: Mapping[str, HoldRequest]
    ) -> tuple[str, dict[str, HoldResponse], dict[str, Rejection]]:
        """Hold everywhere, then commit everywhere. Gives the key, the answers and who failed.

        If any did, the deal has been undone. If none did, it stays open until `close`.
        """
        key, peers, timeout = token_hex(16), self.peers, self.timeout
        # A hold expires unaided, so until a commit is sent the record may expire too.
        lifetime = timeout + max(hold.seconds for hold in holds.values())
        transaction = {"service": service, "providers": list(holds), "lifetime": lifetime}
        self._save(key, transaction)
        failed: dict[str, Rejection] = {}
        try:
            held = call_all(
                holds, lambda name: peers[name].hold(key, holds[name], timeout), timeout
            )
            answers = {name: each for name, each in held.items() if isinstance(each, HoldResponse)}
            failed = _rejections(held)
            if not failed:
                self._save(key, transaction := {**transaction, "lifetime": None})
                failed = _rejections(
                    call_all(holds, lambda n: peers[n].commit(key, timeout), timeout)
                )
        except BaseException:
            self.abort(key, transaction)
            raise
        if failed:
            self.abort(key, transaction)
        return key, answers, failed

    def close(self, key: str, content: Json) -> None:
        """The one write that makes a deal stand."""
        with self.ledger.writing() as writer:
            transaction = writer.memo(OPEN, "", key)
            writer.forget(OPEN, "", key)
            done = {"key": key, "providers": transaction["providers"], **content}
            writer.remember(COMMITTED, "", transaction["service"], done)

    def cancel(self, service: str, done: Json) -> list[str]:
        """Undo a deal that stood."""
        transaction = {"service": service, "providers": done["providers"], "lifetime": None}
        with self.ledger.writing() as writer:
            writer.forget(COMMITTED, "", service)
            writer.remember(OPEN, "", done["key"], transaction)
        return self.abort(done["key"], transaction)

    def abort(self, key: str, transaction: Json) -> list[str]:
        """Release every segment. Gives the providers that could not be told, which stay noted."""
        known = [name for name in transaction["providers"] if name in self.peers]
        timeout = self.timeout
        told = call_all(known, lambda name: self.peers[name].release(key, timeout), timeout)
        unreached = [
            name for name in transaction["providers"] if name not in told or told[name] is not None
        ]
        if not unreached:
            with self.ledger.writing() as writer:
                writer.forget(OPEN, "", key)
        elif unreached != transaction["providers"]:
            self._save(key, {**transaction, "providers": unreached})
        return unreached

    def _save(self, key: str, transaction: Json) -> None:
        with self.ledger.writing() as writer:
            writer.remember(OPEN, "", key, transaction, transaction["lifetime"])


def _rejections(outcomes: Mapping[str, object]) -> dict[str, Rejection]:
    failed = {}
    for name, outcome in outcomes.items():
        if isinstance(outcome, PeerError):
            log.warning("leaving out the provider %s: %s", name, outcome)
            failed[name] = Rejection()
        elif isinstance(outcome, HoldResponse) and (outcome.objection or not outcome.held):
            log.warning("the provider %s refused its segment", name)
            failed[name] = outcome.objection or Rejection()
    return failed


LOCK = "deal"


class Broker:
    """Each result is JSON content: `providers` lists the VNFs of each, and is empty on a refusal.

    `timeout` is the wait for each answer, and `hold` how long a provider keeps a segment for us.
    """

    def __init__(
        self, ledger: Ledger, peers: Mapping[str, Peer], timeout: float = 10, hold: float = 60
    ) -> None:
        self._ledger, self._peers, self._timeout, self._hold = ledger, peers, timeout, hold
        self._reservations = ReservationStore(ledger, peers, timeout)

    def advertisements(self) -> dict[str, Advertisement]:
        """Those that are sound. The others are dropped with a warning."""
        peers, timeout, sound = self._peers, self._timeout, {}
        for name, shown in call_all(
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

        def offer(segments: Mapping[str, Segment]) -> Mapping[str, Rejection]:
            if dry_run:
                return {}
            holds = {
                n: HoldRequest(segment=each, seconds=self._hold) for n, each in segments.items()
            }
            key, _, failed = self._reservations.reserve_all(service.name, holds)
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
            segment = whole_request(service, aggregate(shown.values()), first)
            relay = RelayOptions(answer_within=min(self._timeout, self._hold))
            hold = HoldRequest(segment=segment, seconds=self._hold, relay=relay)
            key, answers, failed = self._reservations.reserve_all(service.name, {first: hold})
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
                cause = f"no provider could be sent this: {first_error(error)}"
                raise InputError(cause, service.origin) from None
            if key is not None:
                content = {"descriptor": pack_service(service).decode(), "result": result}
                self._reservations.close(key, content)
            return result

    def remove(self, name: str) -> None:
        with self._working_on(name) as done:
            if done is None:
                hint = did_you_mean(name, status(self._ledger)["services"])
                raise UnknownServiceError(f"the broker has no service called '{name}'{hint}")
            if unreached := self._reservations.cancel(name, done):
                raise PeerError(
                    f"'{name}' is removed, but {format_list(unreached)} could not be told; "
                    "run `nfv-place broker recover` later"
                )

    def recover(self) -> list[str]:
        """Undo the deals that no live broker is at work on. Gives the providers yet to be told."""
        with self._ledger.reading() as view:
            unsettled = view.memos(OPEN)
        unreached = []
        for (_, key), seen in unsettled.items():
            with self._ledger.locks() as locks:
                if not locks.take(LOCK, seen["service"]):
                    continue
                # Its broker may have closed it before letting go of the lock.
                with self._ledger.reading() as view:
                    transaction = view.memo(OPEN, "", key)
                if transaction is not None:
                    log.warning(
                        "releasing what an earlier command left of %s", transaction["service"]
                    )
                    unreached += self._reservations.abort(key, transaction)
        return sorted(set(unreached))

    @contextmanager
    def _working_on(self, name: str, recover: bool = True) -> Iterator[Json | None]:
        if recover:
            self.recover()
        with DeploymentContext(self._ledger).lock(LOCK, [(name,)]):
            with self._ledger.reading() as view:
                done = view.memo(COMMITTED, "", name)
            yield done


def status(ledger: Ledger) -> Json:
    """The services with each provider's VNFs, and the deals that are under way or to be undone."""
    with ledger.reading() as view:
        done, unsettled = view.memos(COMMITTED), view.memos(OPEN)
    return {
        "format": "nfv-place/broker-status/1",
        "services": {
            name: {"segment": transaction["key"], "providers": transaction["result"]["providers"]}
            for (_, name), transaction in sorted(done.items())
        },
        "unsettled": [
            {
                "service": transaction["service"],
                "segment": key,
                "providers": transaction["providers"],
            }
            for (_, key), transaction in sorted(unsettled.items())
        ],
    }
