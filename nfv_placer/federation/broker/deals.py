"""Two-phase commit, with the ledger as its log. A deal that is not marked as done is undone."""

import logging
from collections.abc import Mapping
from dataclasses import dataclass
from secrets import token_hex
from typing import Any

from nfv_placer.federation.messages import Answer, Hold, Objection
from nfv_placer.federation.peers import Peer, PeerError, ask_all
from nfv_placer.ledger.store import Ledger

log = logging.getLogger(__name__)

# Kinds of memo. An open deal is kept by its key, and a done one by its service.
OPEN, DONE = "open deal", "deal"
Json = dict[str, Any]


@dataclass(frozen=True)
class Deals:
    """The caller holds the lock of the service that a deal is about."""

    ledger: Ledger
    peers: Mapping[str, Peer]
    timeout: float

    def strike(
        self, service: str, holds: Mapping[str, Hold]
    ) -> tuple[str, dict[str, Answer], dict[str, Objection]]:
        """Hold everywhere, then commit everywhere. Gives the key, the answers and who failed.

        If any did, the deal has been undone. If none did, it stays open until `close`.
        """
        key, peers, timeout = token_hex(16), self.peers, self.timeout
        # A hold expires unaided, so until a commit is sent the record may expire too.
        lifetime = timeout + max(hold.seconds for hold in holds.values())
        deal = {"service": service, "providers": list(holds), "lifetime": lifetime}
        self._note(key, deal)
        failed: dict[str, Objection] = {}
        try:
            held = ask_all(holds, lambda name: peers[name].hold(key, holds[name], timeout), timeout)
            answers = {name: each for name, each in held.items() if isinstance(each, Answer)}
            failed = _failures(held)
            if not failed:
                self._note(key, deal := {**deal, "lifetime": None})
                failed = _failures(ask_all(holds, lambda n: peers[n].commit(key, timeout), timeout))
        except BaseException:
            self.undo(key, deal)
            raise
        if failed:
            self.undo(key, deal)
        return key, answers, failed

    def close(self, key: str, content: Json) -> None:
        """The one write that makes a deal stand."""
        with self.ledger.writing() as writer:
            deal = writer.memo(OPEN, "", key)
            writer.forget(OPEN, "", key)
            done = {"key": key, "providers": deal["providers"], **content}
            writer.remember(DONE, "", deal["service"], done)

    def reopen(self, service: str, done: Json) -> list[str]:
        """Undo a deal that stood."""
        deal = {"service": service, "providers": done["providers"], "lifetime": None}
        with self.ledger.writing() as writer:
            writer.forget(DONE, "", service)
            writer.remember(OPEN, "", done["key"], deal)
        return self.undo(done["key"], deal)

    def undo(self, key: str, deal: Json) -> list[str]:
        """Release every segment. Gives the providers that could not be told, which stay noted."""
        known = [name for name in deal["providers"] if name in self.peers]
        timeout = self.timeout
        told = ask_all(known, lambda name: self.peers[name].release(key, timeout), timeout)
        owed = [name for name in deal["providers"] if name not in told or told[name] is not None]
        if not owed:
            with self.ledger.writing() as writer:
                writer.forget(OPEN, "", key)
        elif owed != deal["providers"]:
            self._note(key, {**deal, "providers": owed})
        return owed

    def _note(self, key: str, deal: Json) -> None:
        with self.ledger.writing() as writer:
            writer.remember(OPEN, "", key, deal, deal["lifetime"])


def _failures(outcomes: Mapping[str, object]) -> dict[str, Objection]:
    failed = {}
    for name, outcome in outcomes.items():
        if isinstance(outcome, PeerError):
            log.warning("leaving out the provider %s: %s", name, outcome)
            failed[name] = Objection()
        elif isinstance(outcome, Answer) and (outcome.objection or not outcome.held):
            log.warning("the provider %s refused its segment", name)
            failed[name] = outcome.objection or Objection()
    return failed
