"""A chain of 20 VNFs, placed down to hosts, on 50 to 5,000 sites of 200 hosts each.

Each size runs in its own process. The first solve includes building the engine's tables for a new
infrastructure. The memory figure includes the infrastructure itself.
"""

import gc
from collections.abc import Iterator
from itertools import islice
from statistics import median

from benchmarks.measuring import Figure, in_fresh_process, timed
from nfv_placer import place
from nfv_placer.simulation.generators import nestor

SIZES, TARGET_SIZE = (50, 500, 1_000, 5_000), 1_000
REQUESTS = 9


def solves(sites: int) -> tuple[list[float], int]:
    """The seconds for each request, and the number of plans not proved optimal."""
    small = nestor.infrastructure(1, 5)
    # Load the modules first. The start-up benchmark measures imports.
    place([next(nestor.requests(small, 1))], small)
    infrastructure = nestor.infrastructure(0, sites)
    services = list(islice(nestor.requests(infrastructure, 0, (20, 20)), REQUESTS))
    # Collect the garbage from building the hosts, so that it is not timed with a solve.
    gc.collect()
    runs = [timed(place, [service], infrastructure) for service in services]
    return [took for _, took in runs], sum(plan.status != "optimal" for plan, _ in runs)


def scip_on_fifty_sites() -> float:
    from benchmarks.sites import on_scip

    infrastructure = nestor.infrastructure(0, racks=False)
    services = islice(nestor.requests(infrastructure, 0), REQUESTS)
    return median(on_scip(service, infrastructure).seconds for service in services)


def measure(compare: bool) -> Iterator[Figure]:
    unproved = 0
    for sites in SIZES:
        ((first, *later), open_plans), peak_mib = in_fresh_process(solves, sites)
        unproved += open_plans
        is_target = sites == TARGET_SIZE
        yield Figure(f"{sites:,} sites: first solve", 1000 * first, "ms")
        yield Figure(f"{sites:,} sites: later solves, median", 1000 * median(later), "ms")
        yield Figure(
            f"{sites:,} sites: memory", peak_mib, "MiB", at_most=2048 if is_target else None
        )
        if is_target and compare:
            baseline_seconds = scip_on_fifty_sites()
            yield Figure(
                f"{sites:,} sites: first solve over SCIP's on 50 sites",
                first / baseline_seconds,
                "x",
                at_most=1,
                note=f"SCIP's median is {1000 * baseline_seconds:.0f} ms",
            )
    yield Figure("plans not proved optimal", unproved, at_most=0)
