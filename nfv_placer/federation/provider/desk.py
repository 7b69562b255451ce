"""A provider's desk: it holds, commits and releases segments in its ledger. Each can be repeated.

A broker is a tenant of the ledger, and a segment is one of that tenant's services.
"""

from contextlib import suppress

from nfv_placer.deployment import Context, UnknownServiceError, book, commit, remove
from nfv_placer.federation.messages import LONGEST_HOLD_SECONDS, REFUSED, Answer, Hold, Objection
from nfv_placer.federation.provider.mapping import Mapper
from nfv_placer.federation.provider.policy import Policy
from nfv_placer.federation.provider.relaying import Relayer
from nfv_placer.model.service import Service

# The kind of memo that marks a key as not to be held again.
RELEASED = "released segment"


class Desk:
    def __init__(self, policy: Policy, context: Context, key: str) -> None:
        self._policy, self._context, self._key = policy, context, key
        self._mapper = Mapper(policy, context.infrastructure)
        self._relayer = Relayer(self._mapper, context, key)

    def hold(self, hold: Hold) -> Answer:
        service = self._mapper.read(self._key, hold.segment)
        if self._is_released():
            return REFUSED
        if hold.relay is None:
            answer = self._hold_whole(service, hold)
        else:
            answer = self._relayer.share_out(service, hold, hold.relay)
        # A broker that tired of waiting may have released this while it was being planned.
        if self._is_released():
            self.release()
            return REFUSED
        return answer

    def commit(self) -> None:
        """Raises UnknownServiceError once the hold has expired."""
        commit(self._context, self._key)
        self._relayer.commit()

    def release(self) -> None:
        """Raises PeerError while a neighbour that has the rest cannot be told."""
        context = self._context
        with context.ledger.writing() as writer:
            writer.remember(RELEASED, context.tenant, self._key, True, LONGEST_HOLD_SECONDS)
        with suppress(UnknownServiceError):
            remove(context, self._key)
        self._relayer.release()

    def _hold_whole(self, service: Service, hold: Hold) -> Answer:
        mapper, context = self._mapper, self._context
        if unsupported := mapper.unsupported(service):
            return Answer(objection=Objection(vnfs=tuple(unsupported)))
        booked = book(
            context, [service], ttl=hold.seconds, place=lambda *_, usage: mapper.map(service, usage)
        )
        if booked.plan.admitted:
            return Answer(held={self._policy.provider: tuple(service.vnfs)})
        return Answer(objection=mapper.objection(service, hold.segment, context.ledger.usage()))

    def _is_released(self) -> bool:
        with self._context.ledger.reading() as view:
            return bool(view.memo(RELEASED, self._context.tenant, self._key))
