"""One admitted service: is all of it there, and does it cost what the plan says?"""

from collections.abc import Mapping
from dataclasses import replace

from nfv_placer.model.demands import traffic_of
from nfv_placer.model.errors import did_you_mean
from nfv_placer.model.plan import Cost, Placement
from nfv_placer.model.service import Option, Service
from nfv_placer.model.variants import resolve, top_level
from nfv_placer.verify.affinity import check_affinity
from nfv_placer.verify.audit import Admitted, Audit
from nfv_placer.verify.chains import check_chains
from nfv_placer.verify.custom_rules import custom_violations
from nfv_placer.verify.figures import exceeds, shown
from nfv_placer.verify.locations import check_locations
from nfv_placer.verify.routes import check_routes
from nfv_placer.verify.vnfs import check_vnfs


def check_service(audit: Audit, ordered: Service, placement: Placement) -> None:
    options = _options(audit, ordered, placement)
    if options is None or not _is_whole(audit, service := resolve(ordered, options), placement):
        audit.complete = False
        return
    traffic = traffic_of(service)
    compute = check_vnfs(audit, service, placement, traffic.inbound)
    network, delays = check_routes(audit, service, placement, traffic.links)
    latency_ms = check_chains(audit, service, placement, delays)
    check_locations(audit, service, placement)
    for rule in service.affinities:
        check_affinity(audit, service, placement, rule)
    for policy in service.custom_policies:
        placed = replace(policy, targets=policy.targets or tuple(service.vnfs))
        for fault in custom_violations(placed, service, placement, audit.infrastructure):
            audit.report(f"{service.name}: {policy.name}", fault)
    _check_cost(audit, service, placement.cost, compute._replace(network=network))
    audit.admitted.append(
        Admitted(ordered, service, options, placement, sum(compute), network, latency_ms)
    )


def _options(audit: Audit, service: Service, placement: Placement) -> Mapping[str, str] | None:
    """The option of each abstract VNF that is reached; None if there is no telling."""
    chosen: dict[str, str] = {}
    pending = top_level(service) if service.decompositions else []
    for name in pending:
        if name not in service.decompositions:
            continue
        options = service.decompositions[name].options
        stated = placement.options.get(name)
        if stated is None:
            chosen[name] = max(options, key=lambda each: _match(options[each], service, placement))
        elif stated in options:
            chosen[name] = stated
        else:
            hint = did_you_mean(stated, options)
            audit.report(service.name, f"{name} has no option '{stated}'{hint}")
            return None
        pending += options[chosen[name]].parts
    for name in placement.options:
        if name not in chosen:
            audit.report(service.name, f"an option is chosen for {name}, which needs none")
    return chosen


def _match(option: Option, service: Service, placement: Placement) -> tuple[float, int, int]:
    """How well an option explains what is placed, for a plan that does not name its options."""

    def leaves(name: str) -> set[str]:
        """The placed VNFs that this one could stand for."""
        if name not in service.decompositions:
            return {name} & placement.vnfs.keys()
        options = service.decompositions[name].options.values()
        return {leaf for each in options for part in each.parts for leaf in leaves(part)}

    found = {part: leaves(part) for part in option.parts}
    present = sum(map(bool, found.values()))
    linked = sum(
        routed.source in found[link.source] and routed.target in found[link.target]
        for link in option.links
        for routed in placement.links
    )
    return present / len(found), present, linked


def _is_whole(audit: Audit, service: Service, placement: Placement) -> bool:
    """Whether exactly the service's VNFs are placed, each at a site that exists."""
    faults = []
    if placement.vnfs.keys() != service.vnfs.keys():
        faults += [f"{name} is not placed" for name in service.vnfs if name not in placement.vnfs]
        faults += [
            f"{name} is placed, but is no VNF of the service or of its chosen options"
            for name in placement.vnfs
            if name not in service.vnfs
        ]
    sites = audit.infrastructure.sites
    faults += [
        f"{name} is at {placed.site}, which is not a site{did_you_mean(placed.site, sites)}"
        for name, placed in placement.vnfs.items()
        if placed.site not in sites
    ]
    for fault in faults:
        audit.report(service.name, fault)
    return not faults


def _check_cost(audit: Audit, service: Service, stated: Cost, actual: Cost) -> None:
    total, budget = actual.total, service.subscriber.budget
    if stated != actual:
        audit.compare(service.name, "the cost", stated.total, total)
        if stated.unitemised != stated.total:
            for item, amount, due in zip(Cost._fields, stated, actual, strict=True):
                if item != "unitemised":
                    audit.compare(service.name, f"the {item} cost", amount, due)
    if budget is not None and exceeds(total, budget):
        audit.report(service.name, f"it costs {shown(total)}; its budget is {shown(budget)}")
