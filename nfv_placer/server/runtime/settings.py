"""What an operator decides about one server."""

import os
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from nfv_placer.ledger import Location
from nfv_placer.model.infrastructure import Infrastructure
from nfv_placer.server.runtime.access import Access

if TYPE_CHECKING:
    from nfv_placer.federation.provider.policy import Policy

# Each is a module of `service.routes` that holds a `router`.
ROUTES = ("plans", "services", "deployments", "jobs", "grants", "packages", "osm", "page")


@dataclass(frozen=True)
class Settings:
    """Every server has the routes for health, metrics, OpenAPI and tokens, beside its `routes`."""

    infrastructure: Infrastructure
    ledger: Location
    access: Access = field(default_factory=Access)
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
    # A provider's, for the routes of federation.
    policy: "Policy | None" = None

    @property
    def route_modules(self) -> list[str]:
        names = (*self.routes, "health", "tokens")
        return [f"nfv_placer.server.routes.{name}" for name in names]
