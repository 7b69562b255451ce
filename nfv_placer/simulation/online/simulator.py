"""Discrete-event simulation of one run.

The input is a `SimulationRun`, and the output is its metrics and logs. The state can be saved
after any batch, and a resumed run gives exactly the same results as an uninterrupted one.
"""

import json
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from io import StringIO
from itertools import islice
from math import inf
from threading import local
from time import perf_counter
from typing import Any, Literal, NamedTuple

from nfv_placer.model.infrastructure import Infrastructure
from nfv_placer.model.plan import Placement, Plan, Refusal
from nfv_placer.model.policies import Location
from nfv_placer.model.service import Service
from nfv_placer.simulation.online import events, logs, metrics
from nfv_placer.simulation.online.admission_control import AdmissionController
from nfv_placer.simulation.online.bookings import RunningServices
from nfv_placer.simulation.online.logs import FailureRow, RequestRow
from nfv_placer.simulation.online.metrics import Metrics, MetricsCollector
from nfv_placer.simulation.workload import Workload

AdmissionPolicy = Literal["all", "congestion"]

SAMPLES = 100
SAMPLED = ("requests", "acceptance", "revenue", "cost", "utilisation", "load_balancing_level")
CHUNK_SECONDS = 1.0
# A chunk lasts at least this many times as long as loading its state, to keep that overhead small.
WORK_PER_LOAD = 40
MAX_CACHED = 8
_cache = local()


@dataclass(frozen=True)
class SimulationRun:
    """Everything that determines a run's results.

    Attributes:
        digest: A hash of the settings and the files that they name, without the seed.
        seed: The source of all randomness.
        requests: The number of requests.
        workload: Provides the infrastructure and the requests.
        network: The scenario's topology, if it has one.
        arrivals: Provides arrival times and lifetimes.
        failures: The site failures.
        admission: Whether admission control is used.
        planning: Keyword arguments for `place`.
    """

    digest: str
    seed: int
    requests: int
    workload: Workload
    network: Infrastructure | None
    arrivals: events.ArrivalProcess
    failures: tuple[events.SiteOutage | events.RandomFailures, ...]
    admission: AdmissionPolicy
    planning: Mapping[str, Any]

    @property
    def key(self) -> str:
        """The name of the run's files."""
        return f"{self.digest}-seed{self.seed}"


class RunChunk(NamedTuple):
    """The result of a few seconds of a run.

    Attributes:
        state: The JSON that the next chunk starts from. None once the run is complete.
        metrics: The metrics so far.
        series: The metrics at even intervals, for plots.
        texts: The new lines of each log, by its suffix.
    """

    state: str | None
    metrics: Metrics
    series: list[Metrics]
    texts: dict[str, str]


def advance(run: SimulationRun, state: str, seconds: float = CHUNK_SECONDS) -> RunChunk:
    """Simulate one chunk. The arguments and the result are plain values, so any process can do it.

    Args:
        run: The run.
        state: The previous chunk's state, or an empty string at the start.
        seconds: About how long to work. At least one batch is always decided.
    """
    infrastructure = _cached_infrastructure(run)
    start = perf_counter()
    simulator = Simulator(run, infrastructure, json.loads(state or "{}"))
    end = start + (seconds and max(seconds, WORK_PER_LOAD * (perf_counter() - start)))
    simulator.step()
    while not simulator.done and perf_counter() < end:
        simulator.step()
    after = None if simulator.done else json.dumps(simulator.to_dict(), separators=(",", ":"))
    texts = {suffix: lines.getvalue() for suffix, lines in simulator.new_lines.items()}
    return RunChunk(after, simulator.current_metrics(), simulator.series, texts)


def _cached_infrastructure(run: SimulationRun) -> Infrastructure:
    """Reuse one object for all chunks, since the engine caches its tables on it."""
    cached: dict[str, Infrastructure] = vars(_cache)
    if run.key not in cached:
        if len(cached) >= MAX_CACHED:
            del cached[next(iter(cached))]
        cached[run.key] = run.workload.infrastructure(run.seed, run.network)
    return cached[run.key]


class Simulator:
    """The event loop. `state` is the result of `to_dict`, or is empty at the start of a run."""

    def __init__(
        self, run: SimulationRun, infrastructure: Infrastructure, state: Mapping[str, Any]
    ) -> None:
        self.run, self.infrastructure = run, infrastructure
        self.new_lines: dict[str, StringIO] = defaultdict(StringIO)
        self.decided: int = state.get("decided", 0)
        self.series: list[Metrics] = state.get("series", [])
        self._last_arrival: float = state.get("last_arrival", 0.0)
        self._outages_begun: int = state.get("outages_begun", 0)
        self._down_until: dict[str, float] = state.get("down_until", {})
        self._running = RunningServices(infrastructure, state.get("bookings", {}))
        self._collector = MetricsCollector(state.get("counts", {}))
        self._controller = AdmissionController(*state.get("gate", {}).values())
        self._requests = run.workload.requests(infrastructure, run.seed, self.decided)
        schedule = events.outage_schedule(run.failures, list(infrastructure.sites), run.seed)
        self._outages = islice(schedule, self._outages_begun, None)
        self._next_outage = next(self._outages, None)

    def to_dict(self) -> dict[str, Any]:
        """The state, in the checkpoint's format."""
        return {
            "decided": self.decided,
            "series": self.series,
            "last_arrival": self._last_arrival,
            "outages_begun": self._outages_begun,
            "down_until": self._down_until,
            "bookings": self._running.to_dict(),
            "counts": self._collector.to_dict(),
            "gate": {"closed": self._controller.threshold, "burdens": self._controller.footprints},
        }

    @property
    def done(self) -> bool:
        """Whether every request has been decided."""
        return self.decided >= self.run.requests

    def current_metrics(self) -> Metrics:
        """The metrics of the run so far."""
        return self._collector.compute(self.infrastructure, self._running.usage)

    def step(self) -> None:
        """Process the outages and departures up to the next batch, then decide that batch."""
        run, collector, first = self.run, self._collector, self.decided
        now, times = run.arrivals.batch(run.seed, range(first, run.requests), self._last_arrival)
        while self._next_outage is not None and self._next_outage.start <= now:
            self._fail_site(*self._next_outage)
            self._outages_begun += 1
            self._next_outage = next(self._outages, None)
        self._running.expire(now)
        services = list(islice(self._requests, len(times)))
        start = perf_counter()
        plan = self._plan(services, now)
        solve_ms = 1000 * (perf_counter() - start) / len(services)
        for service, (arrival, lifetime) in zip(services, times, strict=True):
            request = self.decided, service.name, service.subscriber.tier, arrival, now, lifetime
            self._record(RequestRow(*request, False, plan.status, solve_ms), service, plan)
            self.decided, self._last_arrival = self.decided + 1, arrival
        in_use = metrics.utilisation(self.infrastructure, self._running.usage)
        collector.add("mean_utilisation", in_use, len(times))
        collector.add("proved", plan.status in ("optimal", "infeasible"), len(times))
        if self.decided * SAMPLES // run.requests > first * SAMPLES // run.requests:
            current = self.current_metrics()
            self.series.append({name: current[name] for name in SAMPLED})

    def _plan(self, services: Sequence[Service], now: float) -> Plan:
        if down := tuple(site for site, until in self._down_until.items() if until > now):
            outage = Location("site_failure", exclude=down)
            services = [replace(each, locations=(*each.locations, outage)) for each in services]
        return self.run.workload.decide(
            services, self.infrastructure, usage=self._running.usage, **self.run.planning
        )

    def _record(self, row: RequestRow, service: Service, plan: Plan) -> None:
        """Apply admission control to the plan's answer for one request, and log the outcome."""
        collector, answer = self._collector, plan.services[service.name]
        placement, controlled = None, self.run.admission == "congestion"
        if isinstance(answer, Refusal):
            if controlled and self._fits_when_idle(service):
                self._controller.note_blocked()
            row = row._replace(outcome=answer.code)
        elif controlled and not self._controller.admits(answer, row.lifetime):
            collector.add("turned_down", 1)
            row = row._replace(outcome="turned_down")
        else:
            placement = answer
            row = self._admit(row, service, placement, plan)
        collector.add("requests", 1)
        for name in ("admitted", "acceptance", f"{row.tier}_acceptance"):
            collector.add(name, row.admitted)
        collector.add("solve_ms", row.solve_ms)
        collector.add_to_median("median_solve_ms", row.solve_ms)
        logs.write_row(self.new_lines[logs.REQUESTS], row)
        if (decision := self.run.workload.decision(row.request, placement)) is not None:
            print(json.dumps(decision), file=self.new_lines[logs.DECISIONS])

    def _fits_when_idle(self, service: Service) -> bool:
        """If it does not fit on the idle infrastructure, its refusal is no sign of congestion."""
        plan = self.run.workload.decide([service], self.infrastructure, **self.run.planning)
        return bool(plan.admitted)

    def _admit(
        self, row: RequestRow, service: Service, placement: Placement, plan: Plan
    ) -> RequestRow:
        """Book a service. A new shared instance is charged to the first service that uses it."""
        collector, workload, vnfs = self._collector, self.run.workload, placement.vnfs.values()
        used = dict.fromkeys(vnf.instance for vnf in vnfs if vnf.instance is not None)
        started = [name for name in used if name not in self._running.usage.instances]
        self._book(row.request, placement, plan, row.decided + row.lifetime)
        row = row._replace(
            admitted=True,
            revenue=workload.revenue(row.request, placement),
            cost=placement.cost.total + sum([plan.instances[name].cost for name in started]),
            network_cost=placement.cost.network,
            cpu=sum([vnf.size.cpu for vnf in vnfs]),
            new_instances=len(started),
            latency_ms=metrics.latency_ms(placement),
            sites=" ".join(dict.fromkeys([vnf.site for vnf in vnfs])),
        )
        collector.add("revenue", row.revenue)
        collector.add("cost", row.cost)
        collector.add("mean_cost", row.cost)
        collector.add("latency_ms", row.latency_ms)
        collector.add("single_visit", metrics.single_visit(placement))
        for name, amount in workload.measures(service, placement).items():
            collector.add(name, amount)
        collector.add_to_median("median_network_cost", row.network_cost)
        if ranks := metrics.choice_ranks(service, placement, self.infrastructure):
            collector.add("first_choice", ranks.count(0) / len(ranks), len(ranks))
            collector.add("second_choice", ranks.count(1) / len(ranks), len(ranks))
        return row

    def _book(self, number: int, placement: Placement, plan: Plan, until: float) -> None:
        self._running.book(placement, plan.instances)
        if until < inf or self.run.failures:
            self._running.schedule_release(number, placement, until)

    def _fail_site(self, now: float, site: str, hours: float) -> None:
        """Place each affected service again for its remaining lifetime, premium first."""
        self._running.expire(now)
        self._down_until[site] = max(self._down_until.get(site, 0.0), now + hours)
        requests = self.run.workload.requests
        evicted = [
            (next(requests(self.infrastructure, self.run.seed, number)), number, until)
            for until, number, _ in self._running.evict(site)
        ]
        evicted.sort(key=lambda each: each[0].subscriber.tier != "premium")
        for service, number, until in evicted:
            plan = self._plan([service], now)
            if (placement := plan.admitted.get(service.name)) is not None:
                self._book(number, placement, plan, until)
            restored = placement is not None
            self._collector.add("interrupted", 1)
            self._collector.add("restored", restored)
            row = FailureRow(now, site, number, service.name, restored)
            logs.write_row(self.new_lines[logs.FAILURES], row)
