"""Plans again without whatever failed, a bounded number of times."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field, replace
from math import isfinite
from typing import TypeVar

from nfv_placer.deployment.building import SetbackError
from nfv_placer.deployment.context import Context
from nfv_placer.deployment.errors import DeploymentError
from nfv_placer.ledger.claims import Pool, with_totals
from nfv_placer.model.infrastructure import Infrastructure
from nfv_placer.model.policies import Location
from nfv_placer.model.service import Service
from nfv_placer.model.usage import Usage
from nfv_placer.vim import VimError

Result = TypeVar("Result")

RETRIES = 3


class NoDetourError(Exception):
    """What failed cannot be planned around. The text says why."""


@dataclass
class Detour:
    """The sites and hosts to keep away from."""

    infrastructure: Infrastructure
    sites: set[str] = field(default_factory=set)
    # The pools of the hosts, each with its capacity.
    full: dict[Pool, float] = field(default_factory=dict)

    def __bool__(self) -> bool:
        return bool(self.sites or self.full)

    def avoid(self, error: VimError) -> str:
        """Returns what will be avoided, in words."""
        site = self.infrastructure.sites.get(error.site)
        host = site.datacentre.hosts.get(error.host or "") if site and site.datacentre else None
        amounts = host.capacity.amounts if host else {}
        limits = {Pool("host", error.site, error.host or "", key): n for key, n in amounts.items()}
        if full := {pool: limit for pool, limit in limits.items() if isfinite(limit)}:
            self.full |= full
            return f"host {error.host} of {error.site}"
        self.sites.add(error.site)
        return error.site

    def usage(self, usage: Usage) -> Usage:
        return with_totals(usage, [(*pool, limit) for pool, limit in self.full.items()], {})

    def service(self, service: Service, spared: Mapping[str, str] | None = None) -> Service:
        """`spared` VNFs may stay at their site, since they need nothing new of it."""
        for site in sorted(self.sites):
            staying = [vnf for vnf, at in (spared or {}).items() if at == site]
            service = barred(service, site, f"the failure at {site}", staying)
        return service


def barred(service: Service, site: str, reason: str, but: Collection[str] = ()) -> Service:
    """The service with one more rule, under whose name a refusal gives the reason."""
    targets = tuple(
        name for name in service.vnfs if name not in but and name not in service.decompositions
    )
    if not targets:
        return service
    rule = Location(reason, targets, exclude=(site,))
    return replace(service, locations=(*service.locations, rule))


def persevere(
    context: Context, attempt: Callable[[Detour], Result], retries: int, undone: str
) -> Result:
    """`undone` tells the user how things stand if every attempt fails."""
    detour = Detour(context.infrastructure)
    failures: list[str] = []
    untidy: list[str] = []
    for left in range(retries, -1, -1):
        try:
            return attempt(detour)
        except NoDetourError as reason:
            failures.append(f"No plan avoids that: {reason}")
            break
        except SetbackError as setback:
            failures += map(str, setback.errors)
            untidy += setback.untidy
            for error in setback.errors if left else ():
                context.tell(f"{error}; planning again without {detour.avoid(error)}")
    ending = [f"{undone}, except:", *untidy] if untidy else [f"{undone}."]
    raise DeploymentError("\n".join(dict.fromkeys([*failures, *ending])))
