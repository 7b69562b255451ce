"""The configuration of one server."""

import os
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from nfv_placer.ledger import LedgerLocation
from nfv_placer.model.infrastructure import Infrastructure
from nfv_placer.server.auth import AccessControl

if TYPE_CHECKING:
    from nfv_placer.federation.provider.policy import ProviderPolicy

# Each is a module of `server.routes` that has a `router`.
ROUTES = ("plans", "services", "jobs", "grants", "packages", "page")


@dataclass(frozen=True)
class ServerSettings:
    """The options of `nfv-place serve`, which its `--help` describes.

    Attributes:
        routes: The modules of `server.routes` to serve. Every server also has `system`.
        policy: A provider's disclosure policy, for the federation routes.
    """

    infrastructure: Infrastructure
    ledger: LedgerLocation
    access: AccessControl = field(default_factory=AccessControl)
    routes: tuple[str, ...] = ROUTES
    host: str = "127.0.0.1"
    port: int = 8484
    tls_cert: str | None = None
    tls_key: str | None = None
    tls_client_ca: str | None = None
    workers: int = min(os.cpu_count() or 1, 8)
    queue: int = 128
    max_body_mib: float = 16
    max_time_limit: float = 300
    grace: float = 30
    policy: "ProviderPolicy | None" = None

    @property
    def route_modules(self) -> list[str]:
        """The full names of all its route modules."""
        return [f"nfv_placer.server.routes.{name}" for name in (*self.routes, "system")]
