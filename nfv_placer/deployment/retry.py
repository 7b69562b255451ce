"""Retries a failed deployment without the sites and hosts that failed."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field, replace
from math import isfinite
from typing import TypeVar

from nfv_placer.deployment.context import DeploymentContext
from nfv_placer.deployment.errors import DeploymentError
from nfv_placer.deployment.rollout import RolloutError
from nfv_placer.ledger.allocations import ResourcePool, with_totals
from nfv_placer.model.infrastructure import Infrastructure
from nfv_placer.model.policies import Location
from nfv_placer.model.service import Service
from nfv_placer.model.usage import Usage
from nfv_placer.vim import VimError

Result = TypeVar("Result")

DEFAULT_RETRIES = 3


class NoAlternativeError(Exception):
    """No plan avoids what has failed. The message says why."""


@dataclass
class FailedLocations:
    """The sites and hosts that later attempts must avoid.

    Attributes:
        infrastructure: Where they are.
        sites: The failed sites.
        full: The pools of the failed hosts, with their capacities. They count as fully booked.
    """

    infrastructure: Infrastructure
    sites: set[str] = field(default_factory=set)
    full: dict[ResourcePool, float] = field(default_factory=dict)

    def __bool__(self) -> bool:
        return bool(self.sites or self.full)

    def avoid(self, error: VimError) -> str:
        """Add the error's host, or else its site, and return a description of it."""
        site = self.infrastructure.sites.get(error.site)
        host = site.datacentre.hosts.get(error.host or "") if site and site.datacentre else None
        amounts = host.capacity.amounts if host else {}
        limits = {
            ResourcePool("host", error.site, error.host or "", key): n for key, n in amounts.items()
        }
        if full := {pool: limit for pool, limit in limits.items() if isfinite(limit)}:
            self.full |= full
            return f"host {error.host} of {error.site}"
        self.sites.add(error.site)
        return error.site

    def usage(self, usage: Usage) -> Usage:
        """The usage with the failed hosts fully booked."""
        return with_totals(usage, [(*pool, limit) for pool, limit in self.full.items()], {})

    def service(self, service: Service, exempt: Mapping[str, str] | None = None) -> Service:
        """The service with the failed sites excluded.

        `exempt` gives the sites of VNFs that may stay where they are, because they do not change.
        """
        for site in sorted(self.sites):
            staying = [vnf for vnf, at in (exempt or {}).items() if at == site]
            service = exclude_site(service, site, f"the failure at {site}", staying)
        return service


def exclude_site(service: Service, site: str, reason: str, exempt: Collection[str] = ()) -> Service:
    """The service with a Location rule that excludes the site. The `reason` is the rule's name."""
    targets = tuple(
        name for name in service.vnfs if name not in exempt and name not in service.decompositions
    )
    if not targets:
        return service
    rule = Location(reason, targets, exclude=(site,))
    return replace(service, locations=(*service.locations, rule))


def retry_without_failed_site(
    context: DeploymentContext,
    attempt: Callable[[FailedLocations], Result],
    retries: int,
    outcome: str,
) -> Result:
    """Call `attempt`, and after each VIM failure call it again, up to `retries` more times.

    Raises:
        DeploymentError: No attempt succeeded. The message lists the failures, then the `outcome`.
    """
    failed_at = FailedLocations(context.infrastructure)
    failures: list[str] = []
    cleanup_failures: list[str] = []
    for left in range(retries, -1, -1):
        try:
            return attempt(failed_at)
        except NoAlternativeError as reason:
            failures.append(f"No plan avoids that: {reason}")
            break
        except RolloutError as failure:
            failures += map(str, failure.errors)
            cleanup_failures += failure.cleanup_failures
            for error in failure.errors if left else ():
                context.report(f"{error}; planning again without {failed_at.avoid(error)}")
    ending = [f"{outcome}, except:", *cleanup_failures] if cleanup_failures else [f"{outcome}."]
    raise DeploymentError("\n".join(dict.fromkeys([*failures, *ending])))
