"""The placer, in an orchestrator's own process. See docs/reference/plugin.md."""

import os
from collections.abc import Mapping, Sequence
from math import inf
from typing import Any, Self

from nfv_placer import deployment
from nfv_placer.descriptors import load_service, parse_service
from nfv_placer.inventory import load_infrastructure, parse_infrastructure
from nfv_placer.ledger.store import Ledger
from nfv_placer.model.errors import InputError
from nfv_placer.model.infrastructure import Infrastructure
from nfv_placer.model.plan import Plan
from nfv_placer.model.service import Service
from nfv_placer.planner import place
from nfv_placer.server.granting.plans import require_not_followed

__all__ = ["Placer"]

Path = str | os.PathLike[str]
Descriptor = Path | bytes | Mapping[str, Any] | Service


class Placer:
    """Decides placements, and keeps count of them. Threads may share one.

    Any number of placers, servers and commands may use the same `state`, which is an SQLite file
    or a PostgreSQL URL, and none overbooks. Bad input raises `InputError`. A service that does
    not fit raises nothing: the plan has it in `refused`, with the reason.
    """

    def __init__(
        self,
        infrastructure: Path | bytes | Mapping[str, Any] | Infrastructure,
        state: Path | None = None,
        *,
        tenant: str = "",
    ) -> None:
        if isinstance(infrastructure, bytes | Mapping):
            infrastructure = parse_infrastructure(infrastructure)
        elif not isinstance(infrastructure, Infrastructure):
            infrastructure = load_infrastructure(infrastructure)
        self._context = deployment.Context(Ledger(state), infrastructure, tenant)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._context.ledger.close()

    def place(self, descriptors: Descriptor | Sequence[Descriptor], **settings: Any) -> Plan:
        """Plan around what is booked, and book nothing. `settings` are `nfv_placer.place`'s."""
        context, services = self._context, _read(descriptors)
        return place(services, context.infrastructure, usage=context.ledger.usage(), **settings)

    def reserve(
        self,
        descriptors: Descriptor | Sequence[Descriptor],
        *,
        ttl: float = 300,
        key: str | None = None,
        **settings: Any,
    ) -> Plan:
        """Plan, and hold the room of what is admitted for `ttl` seconds.

        Calls with the same idempotency `key` reserve once. A service that is there stays as it is.
        """
        if not 0 < ttl < inf:
            raise InputError(f"the ttl must be a positive number of seconds, not {ttl}")
        return deployment.book(self._context, _read(descriptors), ttl=ttl, key=key, **settings).plan

    def commit(self, name: str) -> None:
        """Keep a reservation until it is released. If it has expired, InputError is raised."""
        deployment.commit(self._context, name)

    def release(self, name: str) -> bool:
        """Free a reservation or a booking. False if there is none, so it is safe to repeat."""
        require_not_followed(self._context, [name])
        try:
            deployment.remove(self._context, name)
        except deployment.UnknownServiceError:
            return False
        return True

    def status(self) -> dict[str, Any]:
        """The tenant's services and their use of each site, in the shape of `status --json`."""
        return deployment.status(self._context)


def _read(given: Descriptor | Sequence[Descriptor]) -> list[Service]:
    if isinstance(given, Service):
        return [given]
    if isinstance(given, str | os.PathLike):
        return [load_service(given)]
    if isinstance(given, bytes | bytearray | memoryview):
        return [parse_service(bytes(given))]
    if isinstance(given, Mapping):
        return [parse_service(given)]
    return [service for each in given for service in _read(each)]
