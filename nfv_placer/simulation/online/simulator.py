"""The event loop. It can be saved after any batch, and goes on from there exactly as it would."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, replace
from itertools import islice
from math import inf
from time import perf_counter
from typing import Any

from nfv_placer.model.infrastructure import Infrastructure
from nfv_placer.model.plan import Placement, Plan, Refusal
from nfv_placer.model.policies import Location
from nfv_placer.model.service import Service
from nfv_placer.simulation.online import figures
from nfv_placer.simulation.online.bookings import Bookings
from nfv_placer.simulation.online.figures import Counts, Figures
from nfv_placer.simulation.online.gate import Gate
from nfv_placer.simulation.online.logs import FailureRow, Logs, RequestRow
from nfv_placer.simulation.online.run import Run
from nfv_placer.simulation.online.timing import Outage, outages

SAMPLES = 100
SAMPLED = ("requests", "acceptance", "revenue", "cost", "utilisation", "load_balancing_level")


class Simulator:
    def __init__(self, run: Run, infrastructure: Infrastructure, saved: Mapping[str, Any]) -> None:
        self.run, self.infrastructure = run, infrastructure
        self.logs = Logs()
        self.decided: int = saved.get("decided", 0)
        # The figures at even steps, for plots.
        self.series: list[Figures] = saved.get("series", [])
        self._last_arrival: float = saved.get("last_arrival", 0.0)
        self._outages_begun: int = saved.get("outages_begun", 0)
        self._down_until: dict[str, float] = saved.get("down_until", {})
        self._bookings = Bookings(infrastructure, saved.get("bookings"))
        self._counts = Counts(saved.get("counts"))
        self._gate = Gate(**saved.get("gate", {}))
        self._requests = run.workload.requests(infrastructure, run.seed, self.decided)
        schedule = outages(run.failures, list(infrastructure.sites), run.seed)
        self._outages = islice(schedule, self._outages_begun, None)
        self._next_outage = next(self._outages, None)

    def saved(self) -> dict[str, Any]:
        return {
            "decided": self.decided,
            "series": self.series,
            "last_arrival": self._last_arrival,
            "outages_begun": self._outages_begun,
            "down_until": self._down_until,
            "bookings": self._bookings.saved(),
            "counts": self._counts.saved(),
            "gate": asdict(self._gate),
        }

    @property
    def done(self) -> bool:
        return self.decided >= self.run.requests

    def figures(self) -> Figures:
        return self._counts.figures(self.infrastructure, self._bookings.usage)

    def step(self) -> None:
        """Go forward to the next batch, and decide it."""
        run, counts, first = self.run, self._counts, self.decided
        now, visits = run.timing.batch(run.seed, range(first, run.requests), self._last_arrival)
        while self._next_outage is not None and self._next_outage.start <= now:
            self._fail(self._next_outage)
            self._outages_begun += 1
            self._next_outage = next(self._outages, None)
        self._bookings.expire(now)
        services = list(islice(self._requests, len(visits)))
        start = perf_counter()
        plan = self._plan(services, now)
        solve_ms = 1000 * (perf_counter() - start) / len(services)
        for number, (service, visit) in enumerate(zip(services, visits, strict=True), first):
            about = (
                number,
                service.name,
                service.subscriber.tier,
                visit.arrival,
                now,
                visit.lifetime,
            )
            self._settle(RequestRow(*about, False, plan.status, solve_ms), service, plan)
        self.decided, self._last_arrival = first + len(visits), visits[-1].arrival
        in_use = figures.utilisation(self.infrastructure, self._bookings.usage)
        counts.add("mean_utilisation", in_use, len(visits))
        counts.add("proved", plan.status in ("optimal", "infeasible"), len(visits))
        if self.decided * SAMPLES // run.requests > first * SAMPLES // run.requests:
            found = self.figures()
            self.series.append({name: found[name] for name in SAMPLED})

    def _plan(self, services: Sequence[Service], now: float) -> Plan:
        if down := tuple(site for site, until in self._down_until.items() if until > now):
            outage = Location("site_failure", exclude=down)
            services = [replace(each, locations=(*each.locations, outage)) for each in services]
        return self.run.workload.decide(
            services, self.infrastructure, usage=self._bookings.usage, **self.run.planning
        )

    def _settle(self, row: RequestRow, service: Service, plan: Plan) -> None:
        counts, answer = self._counts, plan.services[service.name]
        placement, gated = None, self.run.admission == "congestion"
        if isinstance(answer, Refusal):
            if gated and self._fits_alone(service):
                self._gate.missed()
            row = row._replace(outcome=answer.code)
        elif gated and not self._gate.lets_in(answer, row.lifetime):
            counts.add("turned_down", 1)
            row = row._replace(outcome="turned_down")
        else:
            placement = answer
            row = self._admit(row, service, placement, plan)
        counts.add("requests", 1)
        for name in ("admitted", "acceptance", f"{row.tier}_acceptance"):
            counts.add(name, row.admitted)
        counts.add("solve_ms", row.solve_ms)
        counts.rank("median_solve_ms", row.solve_ms)
        self.logs.row(row)
        self.logs.decision(self.run.workload.decision(row.request, placement))

    def _fits_alone(self, service: Service) -> bool:
        """If not, its refusal is no sign of congestion."""
        plan = self.run.workload.decide([service], self.infrastructure, **self.run.planning)
        return bool(plan.admitted)

    def _admit(
        self, row: RequestRow, service: Service, placement: Placement, plan: Plan
    ) -> RequestRow:
        """A new shared instance is charged to its first tenant."""
        counts, workload, vnfs = self._counts, self.run.workload, placement.vnfs.values()
        used = dict.fromkeys(vnf.instance for vnf in vnfs if vnf.instance is not None)
        started = [name for name in used if name not in self._bookings.usage.instances]
        self._book(row.request, placement, plan, row.decided + row.lifetime)
        row = row._replace(
            admitted=True,
            revenue=workload.revenue(row.request, placement),
            cost=placement.cost.total + sum([plan.instances[name].cost for name in started]),
            network_cost=placement.cost.network,
            cpu=sum([vnf.size.cpu for vnf in vnfs]),
            new_instances=len(started),
            latency_ms=figures.latency_ms(placement),
            sites=" ".join(dict.fromkeys([vnf.site for vnf in vnfs])),
        )
        for name, amount in (
            *(("revenue", row.revenue), ("cost", row.cost), ("mean_cost", row.cost)),
            *(("latency_ms", row.latency_ms), ("single_visit", figures.single_visit(placement))),
            *workload.measures(service, placement).items(),
        ):
            counts.add(name, amount)
        counts.rank("median_network_cost", row.network_cost)
        if ranks := figures.choice_ranks(service, placement, self.infrastructure):
            counts.add("first_choice", ranks.count(0) / len(ranks), len(ranks))
            counts.add("second_choice", ranks.count(1) / len(ranks), len(ranks))
        return row

    def _book(self, number: int, placement: Placement, plan: Plan, until: float) -> None:
        self._bookings.book(placement, plan.instances)
        if until < inf or self.run.failures:
            self._bookings.lease(number, placement, until)

    def _fail(self, outage: Outage) -> None:
        """Each service with a VNF there is placed afresh for the rest of its life, or is lost."""
        now, site, hours = outage
        self._bookings.expire(now)
        self._down_until[site] = max(self._down_until.get(site, 0.0), now + hours)
        hit = [
            (
                lease,
                next(self.run.workload.requests(self.infrastructure, self.run.seed, lease.number)),
            )
            for lease in self._bookings.evict(site)
        ]
        for lease, service in sorted(hit, key=lambda each: each[1].subscriber.tier != "premium"):
            plan = self._plan([service], now)
            if (placement := plan.admitted.get(service.name)) is not None:
                self._book(lease.number, placement, plan, lease.until)
            restored = placement is not None
            self._counts.add("interrupted", 1)
            self._counts.add("restored", restored)
            self.logs.row(FailureRow(now, site, lease.number, service.name, restored))
