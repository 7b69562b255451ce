"""Federation: the cost of limited disclosure, partitioning, subsets, and how the broker scales.

Scaling uses Nestor's generator, and the rest use those of the dissertation. The ILP gets
`CAP_SECONDS` in SCIP for each request, and its time leaves out building the model.
"""

from collections.abc import Iterator
from itertools import islice
from statistics import median
from time import process_time

from benchmarks.measuring import Figure, in_fresh_process, timed
from nfv_placer import place
from nfv_placer.engine.clock import Clock
from nfv_placer.engine.problem import Problem
from nfv_placer.federation.broker.matching import aggregate, match_resources, resolve_places
from nfv_placer.federation.broker.negotiation import negotiate
from nfv_placer.federation.in_process import InProcessFederation
from nfv_placer.federation.messages import Advertisement
from nfv_placer.federation.solver import strategy_for
from nfv_placer.model.infrastructure import Infrastructure
from nfv_placer.model.service import Service
from nfv_placer.model.usage import UsageCounter
from nfv_placer.simulation.generators import nestor
from nfv_placer.simulation.generators.disclosure import DisclosureWorkload
from nfv_placer.simulation.generators.subsets import SubsetWorkload
from nfv_placer.simulation.workload import Workload

# Each seed gives one partition: the LP rounding can take a minute for one.
SEEDS, REQUESTS = 5, 15
CAP_SECONDS = 3
SUBSETS, SUBSET_REQUESTS = SubsetWorkload(sites=20, nodes=(6, 12), threshold=1.6), 300


def stream(
    workload: Workload, seed: int, requests: int, **planning: str
) -> list[tuple[float, float] | None]:
    """The cost and the revenue of each request. No request departs."""
    infrastructure, counter = workload.infrastructure(seed, None), UsageCounter()
    found: list[tuple[float, float] | None] = []
    for service in islice(workload.requests(infrastructure, seed, 0), requests):
        plan = workload.decide([service], infrastructure, usage=counter.usage, **planning)
        if placement := plan.admitted.get(service.name):
            counter.book(placement, {}, infrastructure)
        found.append(placement and (placement.cost.total, workload.revenue(0, placement)))
    return found


def disclosure() -> Iterator[Figure]:
    full, limited = (
        [each for seed in range(SEEDS) for each in stream(workload, seed, REQUESTS)]
        for workload in (DisclosureWorkload(disclosure="full"), DisclosureWorkload())
    )
    both = [(a[0], b[0]) for a, b in zip(full, limited, strict=True) if a and b]
    extra = sum(cost for _, cost in both) / sum(cost for cost, _ in both) - 1
    name = f"extra cost of limited disclosure, {len(both)} of {len(full)} requests"
    yield Figure(name, 100 * extra, "%", note="the dissertation: 5 to 20")


def partitions() -> Iterator[tuple[Service, Infrastructure]]:
    workload = DisclosureWorkload()
    for seed in range(SEEDS):
        whole = workload.infrastructure(seed, None)
        topology = aggregate(InProcessFederation(whole, disclose="peering_points").advertisements())
        service = next(workload.requests(whole, seed, 0))
        yield (
            match_resources(resolve_places(service, topology)[0], topology, {}),
            topology.infrastructure,
        )


def partitioning(compare: bool) -> Iterator[Figure]:
    from benchmarks.solvers import empty_allocation
    from nfv_placer.baselines.vn_partition import PartitioningIlp

    cases = list(partitions())
    ours = [
        timed(place, [s], infrastructure, strategy=strategy_for(s, "exact"))
        for s, infrastructure in cases
    ]
    values, seconds = [plan.objective.value for plan, _ in ours], median(took for _, took in ours)
    yield Figure(f"partitioning, median of {len(cases)}", 1000 * seconds, "ms")
    yield Figure(
        "its gap to its own bound, median", 100 * median(p.objective.gap for p, _ in ours), "%"
    )
    if not compare:
        return
    rounded = [
        place([s], infrastructure, strategy="vn-partition-lp", time_limit=600)
        for s, infrastructure in cases
    ]
    theirs = [plan.objective.value for plan in rounded]
    costlier = sum(a > b * (1 + 1e-9) for a, b in zip(values, theirs, strict=True))
    yield Figure("partitions that cost more than the LP rounding's", costlier, at_most=0)
    yield Figure("cost, as a share of the LP rounding's", sum(values) / sum(theirs), "x")
    exact = []
    for service, infrastructure in cases:
        problem = Problem((service,), infrastructure)
        ilp = PartitioningIlp(empty_allocation(problem))
        exact.append(ilp.model.solve(Clock(), seconds=CAP_SECONDS))
    note = f"{sum(not each.proved for each in exact)} of {len(exact)} reach the {CAP_SECONDS} s cap"
    ratio = median(min(each.seconds, CAP_SECONDS) for each in exact) / seconds
    yield Figure("speed-up over the ILP", ratio, "x", at_least=10, note=note)
    beaten = sum(a > each.objective * (1 + 1e-6) for a, each in zip(values, exact, strict=True))
    yield Figure("partitions that cost more than the ILP's", beaten)


def subsets() -> Iterator[Figure]:
    ours, theirs = (
        sum(each[1] for each in stream(SUBSETS, 0, SUBSET_REQUESTS, strategy=strategy) if each)
        for strategy in ("exact", "subset-growth")
    )
    name = f"subsets' revenue over the chapter's, {SUBSETS.sites} sites filled"
    yield Figure(name, ours / theirs, "x", at_least=1)


def as_broker(encoded: list[bytes], services: list[Service]) -> float:
    """CPU seconds for a request: to read every advertisement, aggregate and partition."""
    seconds = []
    for service in services:
        start = process_time()
        shown = [Advertisement.model_validate_json(each, strict=True) for each in encoded]
        if negotiate(service, shown, lambda segments: {})[1] is None:
            raise AssertionError(f"{service.name} was not placed")
        seconds.append(process_time() - start)
    return median(seconds)


def growth() -> Iterator[Figure]:
    measured = []
    for providers in 12, 40, 120:
        whole = nestor.infrastructure(0, round(providers * 50 / 12), racks=False)
        encoded = [each.encode() for each in InProcessFederation(whole).advertisements()]
        services = list(islice(nestor.requests(whole, 0), 9))
        seconds, mib = in_fresh_process(as_broker, encoded, services)
        measured.append(seconds)
        yield Figure(
            f"the broker with {len(encoded)} providers, CPU a request", 1000 * seconds, "ms"
        )
        yield Figure("  its peak memory", mib, "MiB")
    yield Figure("time with 120 providers over that with 12", measured[-1] / measured[0], "x")


def measure(compare: bool) -> Iterator[Figure]:
    yield from disclosure()
    yield from partitioning(compare)
    if compare:
        yield from subsets()
    yield from growth()
