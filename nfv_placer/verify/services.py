"""Checks one admitted service: that all of it is placed, keeps its rules and is priced right."""

from nfv_placer.model.errors import did_you_mean
from nfv_placer.model.plan import Cost, Placement
from nfv_placer.model.service import Service
from nfv_placer.verify.demands import derive_traffic
from nfv_placer.verify.policies import check_policies
from nfv_placer.verify.routes import check_chains, check_routes
from nfv_placer.verify.state import CheckedService, CheckState, exceeds, show
from nfv_placer.verify.variants import chosen_variant
from nfv_placer.verify.vnfs import check_vnfs


def check_service(state: CheckState, ordered: Service, placement: Placement) -> None:
    """Check the placement of a service, and add its loads to the state."""
    variant = chosen_variant(state, ordered, placement)
    if variant is None or not _check_complete(state, variant[0], placement):
        state.complete = False
        return
    service, shares = variant
    traffic, inbound = derive_traffic(service)
    cpu, memory, storage, functions, named = check_vnfs(state, service, placement, inbound)
    network, delays = check_routes(state, service, placement, traffic)
    latency_ms = check_chains(state, service, placement, delays)
    check_policies(state, service, placement)
    cost = Cost(cpu, memory, storage, functions, network, 0.0, named)
    _check_cost(state, service, placement.cost, cost)
    state.admitted.append(CheckedService(service, shares, placement, cost, latency_ms))


def _check_complete(state: CheckState, service: Service, placement: Placement) -> bool:
    """Whether exactly the service's VNFs are placed, each at a site that exists."""
    sites = state.infrastructure.sites
    faults = [f"{name} is not placed" for name in service.vnfs if name not in placement.vnfs]
    for name, placed in placement.vnfs.items():
        if name not in service.vnfs:
            faults.append(f"{name} is placed, but is no VNF of the service or of its options")
        if placed.site not in sites:
            hint = did_you_mean(placed.site, sites)
            faults.append(f"{name} is at {placed.site}, which is not a site{hint}")
    for fault in faults:
        state.report(service.name, fault)
    return not faults


def _check_cost(state: CheckState, service: Service, stated: Cost, actual: Cost) -> None:
    total, budget = actual.total, service.subscriber.budget
    if stated != actual:
        state.compare(service.name, "the cost", stated.total, total)
        for item, amount, due in zip(Cost._fields, stated, actual, strict=True):
            # A plan may state only the total.
            if item != "unitemised" and stated.unitemised != stated.total:
                state.compare(service.name, f"the {item} cost", amount, due)
    if budget is not None and exceeds(total, budget):
        state.report(service.name, f"it costs {show(total)}; its budget is {show(budget)}")
