"""The state that the checks share, and how they compare and format numbers.

NaN stands for a figure that the plan leaves out, or that an earlier violation makes unknown.
NaN never differs from a value or exceeds a limit, so each error is reported only once.
"""

from collections import defaultdict
from collections.abc import Callable, Hashable, Mapping
from math import isnan
from typing import Any, NamedTuple, TypeVar
from weakref import WeakKeyDictionary

from nfv_placer.model.infrastructure import Infrastructure, Site
from nfv_placer.model.plan import Cost, Instance, Placement, Plan
from nfv_placer.model.resources import TOLERANCE, Resources, resource_names, within
from nfv_placer.model.service import Service
from nfv_placer.model.usage import Usage

Value = TypeVar("Value")

# The unit of a named resource is its name.
UNITS = {"cpu": "vCPUs", "memory_mib": "MiB of memory", "storage_mib": "MiB of storage"}
MAX_CACHE_ENTRIES = 1024
_CACHES: WeakKeyDictionary[Infrastructure, dict[Hashable, Any]] = WeakKeyDictionary()


class CheckedService(NamedTuple):
    """An admitted service, with the figures that the checker computed for it.

    Attributes:
        service: The chosen variant.
        shares: Each VNF's share of the top-level VNF that it is a part of. 1 if not listed.
        placement: What the plan says.
        cost: Its true cost.
        latency_ms: Its term of the latency objective.
    """

    service: Service
    shares: Mapping[str, float]
    placement: Placement
    cost: Cost
    latency_ms: float


class CheckState:
    """The plan under check, the loads that it adds, and the violations found so far."""

    def __init__(self, plan: Plan, infrastructure: Infrastructure, usage: Usage) -> None:
        self.plan, self.infrastructure, self.usage = plan, infrastructure, usage
        self.violations: list[str] = []
        self.admitted: list[CheckedService] = []
        # False if a part of the plan could not be evaluated. Totals are then not compared.
        self.complete = True
        # The plan's shared instances, with their true sizes and costs.
        self.instances: dict[str, Instance] = {}
        self.instance_loads: dict[str, float] = {}
        self.site_loads: dict[str, list[Resources]] = defaultdict(list)
        self.host_loads: dict[str, dict[str, list[Resources]]] = {}
        self.link_loads: dict[tuple[str, str], float] = {}

    def report(self, subject: str, fault: str) -> None:
        """Record a violation."""
        self.violations.append(f"{subject}: {fault}")

    def compare(self, subject: str, figure: str, stated: float, actual: float) -> None:
        """Report a figure that the plan states wrongly."""
        if stated != actual and differs(stated, actual):
            self.report(subject, f"{figure} is stated as {show(stated)}; it is {show(actual)}")

    def check_load(self, subject: str, load: float, used: float, limit: float, unit: str) -> None:
        """Report a load that exceeds the free capacity. A load of 0 fits even an overbooked one."""
        if load and exceeds(load + used, limit):
            fault = f"the plan needs {show(load)} {unit}; the capacity is {show(limit)}"
            booked = f", of which {show(used)} are already booked" if used else ""
            self.report(subject, fault + booked)

    def book(
        self,
        subject: str,
        name: str,
        size: Resources,
        site: Site,
        host: str | None,
        volume_mib: float = 0.0,
    ) -> None:
        """Add the server of that name to the load of its site and, less its volumes, its host."""
        self.site_loads[site.name].append(size)
        if site.datacentre is None:
            if host is not None:
                self.report(subject, f"{name} is on host {host}, but {site.name} lists no hosts")
        elif host is None:
            self.report(subject, f"{name} has no host, though {site.name} lists its hosts")
        elif host in site.datacentre.hosts:
            local = size.plus(Resources(0.0, 0.0, volume_mib), -1) if volume_mib else size
            self.host_loads.setdefault(site.name, {}).setdefault(host, []).append(local)
        else:
            self.report(subject, f"{name} is on host {host}, which {site.name} does not have")

    def cached(self, derive: Callable[..., Value], *key: Hashable) -> Value:
        """`derive(infrastructure, *key)`, cached so that a check does not scan every site."""
        cache = _CACHES.setdefault(self.infrastructure, {})
        if (value := cache.get((derive, key))) is None:
            if len(cache) >= MAX_CACHE_ENTRIES:
                cache.clear()
            value = cache[derive, key] = derive(self.infrastructure, *key)
        return value


def differs(stated: float, actual: float) -> bool:
    """Whether two numbers differ by more than the tolerance."""
    return abs(stated - actual) > TOLERANCE * max(1.0, abs(actual))


def exceeds(amount: float, limit: float | None) -> bool:
    """Whether there is a limit, and the amount is over it by more than the tolerance."""
    return limit is not None and amount > limit and not within(amount, limit)


def sizes_differ(stated: Resources, actual: Resources) -> bool:
    """Whether any resource differs. A named resource that is left out counts as 0."""
    names = resource_names((stated, actual)) if stated.named or actual.named else ()
    return any(map(differs, stated.vector(names), actual.vector(names)))


def show(number: float) -> str:
    """A number with enough digits to show a difference above the tolerance."""
    return f"{number:.9g}"


def show_size(size: Resources) -> str:
    """The vCPUs of a size, and every other amount that is known and not 0."""
    return ", ".join(
        f"{show(amount)} {UNITS.get(key, key)}"
        for key, amount in size.amounts.items()
        if not isnan(amount) and (amount or key == "cpu")
    )
