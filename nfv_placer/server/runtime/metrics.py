"""What Prometheus scrapes. No label holds a name that a client chose."""

from collections.abc import Iterator
from math import isfinite

from prometheus_client import CollectorRegistry, Gauge, Histogram, ProcessCollector, generate_latest
from prometheus_client.core import GaugeMetricFamily, Metric
from prometheus_client.registry import Collector

from nfv_placer.deployment import Context
from nfv_placer.model.resources import NOTHING
from nfv_placer.server.runtime.access import OPERATOR
from nfv_placer.server.runtime.dispatcher import Dispatcher
from nfv_placer.server.runtime.pool import Pool

_BUCKETS = (0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 10, 30, 120)


class Metrics:
    def __init__(self, pool: Pool, dispatcher: Dispatcher) -> None:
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
            ("long_solves", "Requests that have stepped aside.", lambda: pool.long),
            ("jobs_running", "Jobs that this server runs.", lambda: len(dispatcher.running)),
            ("jobs_unfinished", "Jobs queued or running anywhere.", lambda: dispatcher.unfinished),
        )
        for name, meaning, read in gauges:
            Gauge(f"nfv_place_{name}", meaning, registry=registry).set_function(read)

    def text(self, context: Context) -> bytes:
        """Only the operator is told how full the sites are."""
        sites = generate_latest(_Sites(context)) if context.tenant == OPERATOR else b""
        return generate_latest(self._registry) + sites


class _Sites(Collector):
    def __init__(self, context: Context) -> None:
        self._context = context

    def collect(self) -> Iterator[Metric]:
        labels = ("site", "resource")
        booked = GaugeMetricFamily("nfv_place_site_booked", "What is booked.", labels=labels)
        usable = GaugeMetricFamily("nfv_place_site_capacity", "What can be booked.", labels=labels)
        usage = self._context.ledger.usage()
        for name, site in self._context.infrastructure.sites.items():
            used = usage.sites.get(name, NOTHING)
            for resource, amount, limit in zip(used._fields, used, site.usable, strict=True):
                booked.add_metric((name, resource), amount)
                if isfinite(limit):
                    usable.add_metric((name, resource), limit)
        yield from (booked, usable)
