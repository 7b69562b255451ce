"""Requests of the virtual-network benchmark, compared with a compact MIP on SCIP.

The requests are generated with the public trace's parameters. Once the network is in its steady
state, every tenth request also goes to SCIP, with the same bookings. The MIP has a binary variable
for each node and site, and for each link and arc. Only SCIP's solve is timed, up to a cap.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from statistics import fmean, median
from typing import Any

from benchmarks.measuring import Figure, timed
from benchmarks.solvers import empty_allocation
from nfv_placer.baselines.ilp import PlacementIlp
from nfv_placer.engine.clock import Clock
from nfv_placer.engine.mip.model import MipModel
from nfv_placer.engine.problem import Problem
from nfv_placer.model.infrastructure import Infrastructure
from nfv_placer.model.plan import Plan
from nfv_placer.model.service import Service
from nfv_placer.model.usage import UsageCounter
from nfv_placer.simulation.generators.virtual_networks import VirtualNetworkWorkload
from nfv_placer.simulation.online.simulator import advance
from nfv_placer.simulation.scenarios import load_scenario

REQUESTS, SAMPLED = 400, range(250, 400, 10)
CAP_SECONDS = 4


@dataclass(frozen=True)
class RecordingWorkload(VirtualNetworkWorkload):
    """Records the time of each decision, and the sampled problems."""

    seconds: list[float] = field(default_factory=list)
    problems: list[Problem] = field(default_factory=list)

    def decide(
        self, services: Sequence[Service], infrastructure: Infrastructure, **planning: Any
    ) -> Plan:
        if len(self.seconds) in SAMPLED:
            usage = UsageCounter(planning["usage"]).usage
            self.problems.append(Problem(tuple(services), infrastructure, usage=usage))
        plan, took = timed(super().decide, services, infrastructure, **planning)
        self.seconds.append(took)
        return plan


def compact_mip(problem: Problem) -> MipModel:
    """One row per site keeps all nodes apart. That is smaller and tighter than a row per pair."""
    allocation = empty_allocation(problem.alone(replace(problem.services[0], affinities=())))
    ilp = PlacementIlp(allocation, [allocation.request(0, {})])
    ilp.require_admission()
    nodes = ilp.placements[0].at
    for site in range(len(problem.infrastructure.sites)):
        ilp.model.add_constraint([(at[site], 1) for at in nodes if site in at], upper=1)
    return ilp.model


def measure(compare: bool) -> Iterator[Figure]:
    workload = RecordingWorkload()
    run = replace(load_scenario("virtual-networks").runs[0], requests=REQUESTS, workload=workload)
    metrics = advance(run, "", float("inf")).metrics
    yield Figure(f"accepted, of {REQUESTS}", 100 * (metrics["acceptance"] or 0.0), "%")
    yield Figure("revenue over cost", metrics["revenue_over_cost"] or 0.0)
    yield Figure("a request, mean", 1000 * fmean(workload.seconds), "ms")
    if not compare:
        return
    engine_seconds = median(workload.seconds[number] for number in SAMPLED)
    baselines = [
        compact_mip(each).solve(Clock(), seconds=CAP_SECONDS) for each in workload.problems
    ]
    baseline_seconds = median(min(baseline.seconds, CAP_SECONDS) for baseline in baselines)
    unproved = sum(not baseline.proved for baseline in baselines)
    yield Figure(f"a request, median of {len(SAMPLED)}", 1000 * engine_seconds, "ms")
    note = f"cut short at {CAP_SECONDS} s on {unproved}"
    yield Figure("SCIP on the same, median", 1000 * baseline_seconds, "ms", note=note)
    yield Figure("speed-up", baseline_seconds / engine_seconds, "x", at_least=10)
