"""Placement inside an orchestrator's own process. See docs/reference/plugin.md."""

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

__all__ = ["Placer"]

Path = str | os.PathLike[str]
Descriptor = Path | bytes | Mapping[str, Any] | Service


class Placer:
    """Places services, and records their reservations and bookings in a ledger.

    Threads may share one placer. Any number of placers, servers and commands may share one ledger
    without overbooking. As a context manager, it closes the ledger on exit.

    Args:
        infrastructure: A path, a file's bytes, a parsed mapping or an `Infrastructure`.
        state: The ledger: an SQLite file, which is created if needed, or a PostgreSQL URL. The
            default is the same as the command line's.
        tenant: Whose services it sees and changes. The default is the operator.

    Raises:
        InputError: The infrastructure is invalid.
        PlacerError: The ledger cannot be opened.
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
        self._context = deployment.DeploymentContext(Ledger(state), infrastructure, tenant)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        """Close the ledger. Reservations and bookings stay in it."""
        self._context.ledger.close()

    def place(self, descriptors: Descriptor | Sequence[Descriptor], **settings: Any) -> Plan:
        """Plan on the free capacity, and book nothing.

        Args:
            descriptors: A path, the bytes of a file or archive, a parsed mapping or a `Service`. A
                sequence of them is one batch.
            **settings: The keyword arguments of `nfv_placer.place`, such as `objective`.

        Returns:
            The plan. A service that does not fit is in its `refused`, with the reason.

        Raises:
            InputError: A descriptor or setting is invalid, or a rule cannot be enforced.
            PlacerError: The ledger failed.
        """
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
        """Plan, and reserve the capacity of the admitted services.

        A service that is already in the ledger stays as it is.

        Args:
            descriptors: A path, the bytes of a file or archive, a parsed mapping or a `Service`. A
                sequence of them is one batch.
            ttl: Seconds until the reservation expires, unless it is committed.
            key: An idempotency key. Calls with the same key reserve only once.
            **settings: The keyword arguments of `nfv_placer.place`, such as `objective`.

        Returns:
            The plan. A service that does not fit is in its `refused`, with the reason.

        Raises:
            InputError: An argument is invalid, a rule cannot be enforced, a different service has
                the same name, or the key was used for another request.
            PlacerError: The ledger failed.
        """
        if not 0 < ttl < inf:
            raise InputError(f"the ttl must be a positive number of seconds, not {ttl}")
        return deployment.book(self._context, _read(descriptors), ttl=ttl, key=key, **settings).plan

    def commit(self, name: str) -> None:
        """Turn a reservation into a booking, which lasts until it is released.

        Args:
            name: The service's name.

        Raises:
            InputError: There is no such service, or its reservation has expired.
            PlacerError: The ledger failed.
        """
        deployment.commit(self._context, name)

    def release(self, name: str, *, force: bool = False) -> bool:
        """Free a reservation or booking, and delete whatever nfv-place deployed for it.

        Args:
            name: The service's name.
            force: Free it even if a VNF manager runs granted servers on its bookings.

        Returns:
            False if there was no such service, so it is safe to repeat.

        Raises:
            InputError: A VNF manager runs VNFs of the service.
            PlacerError: A VIM or the ledger failed.
        """
        try:
            deployment.remove(self._context, name, force=force)
        except deployment.UnknownServiceError:
            return False
        return True

    def status(self) -> dict[str, Any]:
        """Report the tenant's services and their use of each site.

        Returns:
            JSON values in the format of `nfv-place status --json`.

        Raises:
            PlacerError: The ledger failed.
        """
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
