"""The broker: places, relays and removes services across providers.

Segments are booked by two-phase commit with presumed abort. The ledger is the coordinator's log: a
transaction that it does not record as committed is aborted, by `Broker.recover` after a crash.
"""

import logging
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from secrets import token_hex
from typing import Any

from pydantic import ValidationError

from nfv_placer.deployment import DeploymentContext, NameTakenError, UnknownServiceError
from nfv_placer.descriptors.comparison import is_same
from nfv_placer.descriptors.serialization import pack_service, unpack_service
from nfv_placer.federation import messages
from nfv_placer.federation.broker.matching import aggregate
from nfv_placer.federation.broker.negotiation import negotiate
from nfv_placer.federation.broker.partition import whole_request
from nfv_placer.federation.enforcement import check_relayable
from nfv_placer.federation.messages import (
    Advertisement,
    HoldRequest,
    HoldResponse,
    Rejection,
    Segment,
)
from nfv_placer.federation.peers import Peer, PeerError, call_all
from nfv_placer.ledger.store import Ledger
from nfv_placer.model.errors import InputError, did_you_mean
from nfv_placer.model.formatting import format_list
from nfv_placer.model.service import Service

log = logging.getLogger(__name__)

# The kinds of memo in the log. An open transaction is stored under its key, and a committed one
# under its service's name.
OPEN, COMMITTED = "open deal", "deal"
Json = dict[str, Any]
LOCK = "deal"


@dataclass(frozen=True)
class TwoPhaseCommit:
    """The two-phase commit and its log. The caller holds the lock of the service concerned."""

    ledger: Ledger
    peers: Mapping[str, Peer]
    timeout: float

    def reserve_all(
        self, service: str, holds: Mapping[str, HoldRequest]
    ) -> tuple[str, dict[str, HoldResponse], dict[str, Rejection]]:
        """Hold every segment, and then commit every segment.

        If a provider fails, the transaction is aborted. Otherwise it stays open until `close`.

        Returns:
            The transaction's key, the responses to the holds, and the providers that failed.
        """
        key, peers, timeout = token_hex(16), self.peers, self.timeout
        # Holds expire by themselves, so the log entry may expire too until a commit is sent.
        lifetime = timeout + max(hold.seconds for hold in holds.values())
        entry = {"service": service, "providers": list(holds), "lifetime": lifetime}
        self.ledger.set_memo(OPEN, "", key, entry, lifetime)
        failed: dict[str, Rejection] = {}
        try:
            held = call_all(holds, lambda n: peers[n].hold(key, holds[n], timeout), timeout)
            answers = {name: each for name, each in held.items() if isinstance(each, HoldResponse)}
            failed = _rejections(held)
            if not failed:
                self.ledger.set_memo(OPEN, "", key, entry := {**entry, "lifetime": None})
                commits = call_all(holds, lambda n: peers[n].commit(key, timeout), timeout)
                failed = _rejections(commits)
        except BaseException:
            self.abort(key, entry)
            raise
        if failed:
            self.abort(key, entry)
        return key, answers, failed

    def close(self, key: str, content: Json) -> None:
        """Record the transaction as committed. This write is the commit point."""
        with self.ledger.writing() as writer:
            entry = writer.memo(OPEN, "", key)
            writer.drop_memo(OPEN, "", key)
            committed = {"key": key, "providers": entry["providers"], **content}
            writer.save_memo(COMMITTED, "", entry["service"], committed)

    def cancel(self, service: str, committed: Json) -> list[str]:
        """Reopen a committed transaction and abort it. Returns the same as `abort`."""
        entry = {"service": service, "providers": committed["providers"], "lifetime": None}
        with self.ledger.writing() as writer:
            writer.drop_memo(COMMITTED, "", service)
            writer.save_memo(OPEN, "", committed["key"], entry)
        return self.abort(committed["key"], entry)

    def abort(self, key: str, entry: Json) -> list[str]:
        """Release every segment. Returns the providers not reached, which stay in the log."""
        known = [name for name in entry["providers"] if name in self.peers]
        timeout = self.timeout
        results = call_all(known, lambda name: self.peers[name].release(key, timeout), timeout)
        unreached = [name for name in entry["providers"] if name not in results or results[name]]
        if not unreached:
            self.ledger.set_memo(OPEN, "", key, None)
        elif unreached != entry["providers"]:
            self.ledger.set_memo(OPEN, "", key, entry | {"providers": unreached}, entry["lifetime"])
        return unreached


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


class Broker:
    """Places services across providers that do not disclose their networks.

    Args:
        ledger: The broker's own ledger, used as its transaction log.
        peers: The providers, by name.
        timeout: How long to wait for each response, in seconds.
        hold: How long a provider keeps an uncommitted segment, in seconds.
    """

    def __init__(
        self, ledger: Ledger, peers: Mapping[str, Peer], timeout: float = 10, hold: float = 60
    ) -> None:
        self._ledger, self._peers, self._timeout, self._hold = ledger, peers, timeout, hold
        self._transactions = TwoPhaseCommit(ledger, peers, timeout)
        self._lock = DeploymentContext(ledger).lock

    def advertisements(self) -> dict[str, Advertisement]:
        """The valid advertisements. Each other provider is left out with a warning."""
        peers, timeout, valid = self._peers, self._timeout, {}
        outcomes = call_all(peers, lambda name: peers[name].advertisement(timeout), timeout)
        for name, advertised in outcomes.items():
            if isinstance(advertised, PeerError):
                log.warning("leaving out the provider %s: %s", name, advertised)
            else:
                valid[name] = advertised
        return valid

    def place(self, service: Service, *, dry_run: bool = False, **planning: Any) -> Json:
        """Partition the service, and commit all of its segments or none. Idempotent.

        Returns:
            The plan as JSON content. Its key `providers` lists the VNFs of each provider, and is
            empty if the service was refused.

        Raises:
            UnsupportedRuleError: The broker cannot enforce one of the service's rules.
            NameTakenError: A different service of that name is placed.
            PeerError: No provider can be used.
        """
        keys = []

        def send(segments: Mapping[str, Segment]) -> Mapping[str, Rejection]:
            if dry_run:
                return {}
            holds = {n: HoldRequest(segment=segments[n], seconds=self._hold) for n in segments}
            key, _, failed = self._transactions.reserve_all(service.name, holds)
            keys.append(key)
            return failed

        def run(advertised: Mapping[str, Advertisement]) -> tuple[str | None, Json]:
            absent = [name for name in self._peers if name not in advertised]
            adverts = advertised.values()
            plan, partition = negotiate(service, adverts, send, absent=absent, **planning)
            segments = partition.segments if partition else {}
            vnfs = {name: list(segment.vnfs) for name, segment in segments.items()}
            return keys[-1] if keys and vnfs else None, {**plan.to_dict(), "providers": vnfs}

        return self._place_once(service, run, dry_run)

    def relay(self, service: Service, first: str) -> Json:
        """Send the whole service to one provider, which keeps a part and relays the rest.

        The result has the key `providers`, and `ignored` if the service has such entries. The
        errors are those of `place`.
        """
        if first not in self._peers:
            raise InputError(f"no provider is called '{first}'{did_you_mean(first, self._peers)}")
        check_relayable(service)

        def run(advertised: Mapping[str, Advertisement]) -> tuple[str | None, Json]:
            if first not in advertised:
                raise PeerError(f"the provider {first} cannot be used")
            segment = whole_request(service, aggregate(advertised.values()), first)
            relay = messages.RelayOptions(answer_within=min(self._timeout, self._hold))
            hold = HoldRequest(segment=segment, seconds=self._hold, relay=relay)
            key, answers, failed = self._transactions.reserve_all(service.name, {first: hold})
            vnfs = {} if failed else {name: list(v) for name, v in answers[first].held.items()}
            result: Json = {"providers": vnfs}
            if service.ignored:
                result["ignored"] = [entry._asdict() for entry in service.ignored]
            return None if failed else key, result

        return self._place_once(service, run)

    def _place_once(
        self,
        service: Service,
        run: Callable[[Mapping[str, Advertisement]], tuple[str | None, Json]],
        dry_run: bool = False,
    ) -> Json:
        """Call `run` and commit its transaction, unless the service is already placed."""
        if not dry_run:
            self.recover()
        with self._lock(LOCK, [(service.name,)]):
            committed = self._ledger.memo(COMMITTED, "", service.name)
            if committed and not is_same(unpack_service(committed["descriptor"]), service):
                cause = f"a different service called '{service.name}' is placed; remove it first"
                raise NameTakenError(cause, service.origin)
            if committed:
                return {**committed["result"], "unchanged": True}
            if not (advertised := self.advertisements()):
                raise PeerError("no provider can be used")
            try:
                key, result = run(advertised)
            except ValidationError as error:
                cause = f"the service cannot be sent to a provider: {messages.first_error(error)}"
                raise InputError(cause, service.origin) from None
            if key is not None:
                content = {"descriptor": pack_service(service).decode(), "result": result}
                self._transactions.close(key, content)
            return result

    def remove(self, name: str) -> None:
        """Release a service's segments. Raises `PeerError` if a provider cannot be reached."""
        self.recover()
        with self._lock(LOCK, [(name,)]):
            if (committed := self._ledger.memo(COMMITTED, "", name)) is None:
                hint = did_you_mean(name, status(self._ledger)["services"])
                raise UnknownServiceError(f"the broker has no service called '{name}'{hint}")
            if unreached := self._transactions.cancel(name, committed):
                raise PeerError(
                    f"'{name}' is removed, but {format_list(unreached)} could not be reached; "
                    "run `nfv-place broker recover` later"
                )

    def recover(self) -> list[str]:
        """Abort the transactions of dead brokers. Returns the providers that were not reached."""
        with self._ledger.reading() as view:
            pending = view.memos(OPEN)
        unreached = []
        for (_, key), seen in pending.items():
            with self._ledger.locks() as locks:
                name = seen["service"]
                # Its broker may have committed it before releasing the lock.
                if locks.acquire(LOCK, name) and (entry := self._ledger.memo(OPEN, "", key)):
                    log.warning("releasing the segments of %s, left by an earlier command", name)
                    unreached += self._transactions.abort(key, entry)
        return sorted(set(unreached))


def status(ledger: Ledger) -> Json:
    """The content of `broker status --json`: the services, and the open transactions."""
    with ledger.reading() as view:
        committed, pending = view.memos(COMMITTED), view.memos(OPEN)
    return {
        "format": "nfv-place/broker-status/1",
        "services": {
            name: {"segment": entry["key"], "providers": entry["result"]["providers"]}
            for (_, name), entry in sorted(committed.items())
        },
        "unsettled": [
            {"service": entry["service"], "segment": key, "providers": entry["providers"]}
            for (_, key), entry in sorted(pending.items())
        ],
    }
