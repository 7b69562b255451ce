"""The books that the checks keep as they go through a plan."""

from collections.abc import Mapping
from typing import NamedTuple

from nfv_placer.model.infrastructure import Infrastructure, Site
from nfv_placer.model.plan import Instance, Placement, Plan
from nfv_placer.model.resources import Resources
from nfv_placer.model.service import Service
from nfv_placer.model.usage import Usage
from nfv_placer.verify.figures import differs, shown


class Admitted(NamedTuple):
    """A service that the plan places whole, with its figures as we work them out."""

    # As it was ordered, and with the plan's options in place of its abstract VNFs.
    ordered: Service
    service: Service
    options: Mapping[str, str]
    placement: Placement
    vnf_cost: float
    network_cost: float
    latency_ms: float


class Audit:
    """What is being checked, what it has been seen to book, and what is wrong with it."""

    def __init__(self, plan: Plan, infrastructure: Infrastructure, usage: Usage) -> None:
        self.plan = plan
        self.infrastructure = infrastructure
        self.usage = usage
        self.violations: list[str] = []
        self.admitted: list[Admitted] = []
        # False once something is too broken to be added up; the plan's totals are then let be.
        self.complete = True
        # The plan's shared instances, with their true sizes and costs.
        self.instances: dict[str, Instance] = {}
        self.tenant_loads: dict[str, float] = {}
        self.site_loads: dict[str, list[Resources]] = {}
        self.host_loads: dict[str, dict[str, list[Resources]]] = {}
        self.link_loads: dict[tuple[str, str], float] = {}

    def report(self, subject: str, fault: str) -> None:
        self.violations.append(f"{subject}: {fault}")

    def compare(self, subject: str, figure: str, stated: float, actual: float) -> None:
        if differs(stated, actual):
            self.report(subject, f"{figure} is stated as {shown(stated)}; it is {shown(actual)}")

    def book(
        self, subject: str, server: str, size: Resources, site: Site, host: str | None
    ) -> None:
        """Count a server against its site and host."""
        self.site_loads.setdefault(site.name, []).append(size)
        if site.datacentre is None:
            if host is not None:
                self.report(subject, f"{server} is on host {host}, but {site.name} lists no hosts")
        elif host is None:
            self.report(subject, f"{server} has no host, though {site.name} lists its hosts")
        elif host in site.datacentre.hosts:
            self.host_loads.setdefault(site.name, {}).setdefault(host, []).append(size)
        else:
            self.report(subject, f"{server} is on host {host}, which {site.name} does not have")
