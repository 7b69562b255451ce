"""Turns another strategy's choices into a plan: hosts, figures, gateways and status."""

from nfv_placer.engine.allocation import Allocation
from nfv_placer.engine.assembly import assemble
from nfv_placer.engine.data.problem_data import ProblemData
from nfv_placer.engine.hosting import Hosting
from nfv_placer.engine.hosts import choose_hosts
from nfv_placer.engine.hosts.segment import HostMapper
from nfv_placer.engine.problem import Decision, NewInstance, Outcome, Problem
from nfv_placer.engine.request import Embedding, Request
from nfv_placer.engine.search_state import SearchState
from nfv_placer.engine.sharing import SharedInstance, SharedVnf
from nfv_placer.model.errors import UnsupportedRuleError
from nfv_placer.model.plan import Plan


def finish(problem: Problem, outcome: Outcome, map_hosts: HostMapper = choose_hosts) -> Plan:
    """A service that fits no hosts at its chosen sites is refused."""
    allocation = _booked(problem, outcome)
    for embedding in allocation.placed.values():
        if label := embedding.broken_custom_rule:
            raise UnsupportedRuleError(embedding.request.service.name, "this strategy", label)
    state, hosting = SearchState(allocation), Hosting(map_hosts)
    if outcome.weight_bound is not None:
        state.limit_weight(outcome.weight_bound)
    if outcome.objective_bound is not None:
        sign = -1 if problem.goal.maximises else 1
        state.limit_value(allocation.weight, sign * outcome.objective_bound)
    if (hosted := hosting.host(allocation)).cuts:
        state.best = hosting.repair(allocation, readmit=False)
        hosted = hosting.host(state.best)
    return assemble(state, hosted)


def evaluate(problem: Problem, plan: Plan) -> float:
    """A plan's value on the problem's objective, whichever it was made for."""
    decisions = {
        name: Decision(
            {vnf: placed.site for vnf, placed in each.vnfs.items()},
            {(link.source, link.target): link.via for link in each.links},
            each.options,
            {vnf: placed.instance for vnf, placed in each.vnfs.items() if placed.instance},
        )
        for name, each in plan.admitted.items()
    }
    new = {}
    for name, (function, site, cpu, booked, *_) in plan.instances.items():
        if name not in problem.usage.instances:
            sizes = problem.infrastructure.functions[function].sizes
            size = max(size for size in sizes if size.cpu == cpu and size.fits_in(booked))
            new[name] = NewInstance(function, site, size)
    value = _booked(problem, Outcome(decisions, new)).value
    return -value if problem.goal.maximises else value


def _booked(problem: Problem, outcome: Outcome) -> Allocation:
    allocation = Allocation(ProblemData(problem))
    tenants: dict[str, list[SharedVnf]] = {}
    for index, service in enumerate(problem.services):
        if (decision := outcome.decisions.get(service.name)) is not None:
            request = allocation.request(index, decision.options)
            allocation.book(_embedding(request, decision))
            for vnf in request.tenants:
                instance = decision.instances[request.vnfs[vnf].name]
                tenants.setdefault(instance, []).append(SharedVnf(request, vnf))
    for name, seated in tenants.items():
        _seat(allocation, outcome, name, tuple(seated))
    return allocation


def _embedding(request: Request, decision: Decision) -> Embedding:
    network = request.network
    sites = [network.index[decision.sites[vnf.name]] for vnf in request.vnfs]
    places, routes = [*sites, *request.anchors], []
    for link, (source, _) in zip(request.service.links, request.links, strict=True):
        place, arcs = places[source], []
        for name in decision.routes.get((link.source, link.target), ()):
            leaving = ((arc, network.links[arc]) for arc in network.out[place])
            arcs.append(next(arc for arc, step in leaving if step and step.name == name))
            place = network.heads[arcs[-1]]
        routes.append(tuple(arcs))
    return Embedding(request, sites, routes)


def _seat(
    allocation: Allocation, outcome: Outcome, name: str, tenants: tuple[SharedVnf, ...]
) -> None:
    function = tenants[0].function
    if (new := outcome.instances.get(name)) is None:
        running = next(slot for slot in allocation.slots(function) if slot.name == name)
        allocation.replace(running, running._replace(tenants=tenants))
    else:
        site = allocation.data.network.index[new.site]
        size = allocation.offers(function).function.sizes.index(new.size)
        allocation.replace(
            None, SharedInstance(function, site, new.size.cpu, size, tenants=tenants)
        )
