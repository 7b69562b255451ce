"""Prometheus metrics. No label holds a name that a client chose."""

from collections.abc import Iterator
from math import isfinite

from prometheus_client import CollectorRegistry, Gauge, Histogram, ProcessCollector, generate_latest
from prometheus_client.core import GaugeMetricFamily, Metric
from prometheus_client.registry import Collector

from nfv_placer.deployment import DeploymentContext
from nfv_placer.model.resources import NOTHING
from nfv_placer.server.auth import OPERATOR
from nfv_placer.server.jobs import JobDispatcher
from nfv_placer.server.workers import ServerWorkerPool

_BUCKETS = (0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 10, 30, 120)


class ServerMetrics:
    """One server's request histogram and load gauges."""

    def __init__(self, pool: ServerWorkerPool, dispatcher: JobDispatcher) -> None:
        self._registry = registry = CollectorRegistry()
        ProcessCollector(registry=registry)
        self.requests = Histogram(
            "nfv_place_request_seconds",
            "The time taken to answer requests.",
            ("method", "route", "status"),
            buckets=_BUCKETS,
            registry=registry,
        )
        gauges = (
            ("requests_waiting", "Requests queued for a worker.", lambda: pool.waiting),
            ("workers_busy", "Workers on a request or a job.", lambda: len(pool.busy)),
            ("long_solves", "Requests that have released their slot.", lambda: pool.long_solves),
            ("jobs_running", "Jobs that this server runs.", lambda: len(dispatcher.running)),
            ("jobs_unfinished", "Jobs queued or running anywhere.", lambda: dispatcher.unfinished),
        )
        for name, description, read in gauges:
            Gauge(f"nfv_place_{name}", description, registry=registry).set_function(read)

    def text(self, context: DeploymentContext) -> bytes:
        """The metrics in Prometheus's text format. Only the operator sees the sites' usage."""
        sites = generate_latest(_SiteCollector(context)) if context.tenant == OPERATOR else b""
        return generate_latest(self._registry) + sites


class _SiteCollector(Collector):
    def __init__(self, context: DeploymentContext) -> None:
        self._context = context

    def collect(self) -> Iterator[Metric]:
        labels = ("site", "resource")
        booked = GaugeMetricFamily("nfv_place_site_booked", "Amount booked.", labels=labels)
        usable = GaugeMetricFamily("nfv_place_site_capacity", "Usable capacity.", labels=labels)
        usage = self._context.ledger.usage()
        for name, site in self._context.infrastructure.sites.items():
            used = usage.sites.get(name, NOTHING).amounts
            # The names come from the operator's infrastructure, never from a booking.
            for resource, limit in site.usable_with_volumes.amounts.items():
                booked.add_metric((name, resource), used.get(resource, 0.0))
                if isfinite(limit):
                    usable.add_metric((name, resource), limit)
        yield from (booked, usable)
