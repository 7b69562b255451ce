"""Builds a plan, in the user's names, from an allocation or from another strategy's outcome."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

from nfv_placer.engine.allocation import Allocation
from nfv_placer.engine.constraints import gap_closed
from nfv_placer.engine.data.problem_data import ProblemData
from nfv_placer.engine.hosts import choose_hosts
from nfv_placer.engine.hosts.benders import HostResult, HostStage, Owner
from nfv_placer.engine.hosts.segment import HostMapper
from nfv_placer.engine.notes import affinity_notes
from nfv_placer.engine.objectives import moves, path_sum, ranking
from nfv_placer.engine.problem import Decision, NewInstance, Outcome, Problem
from nfv_placer.engine.request import Embedding, Request
from nfv_placer.engine.search_state import SearchState
from nfv_placer.engine.sharing import SharedInstance, SharedVnf
from nfv_placer.model.demands import Server
from nfv_placer.model.errors import UnsupportedRuleError
from nfv_placer.model.infrastructure import MIB_PER_GIB
from nfv_placer.model.plan import (
    ChainReport,
    Cost,
    Flow,
    Gateway,
    Instance,
    PlacedServer,
    PlacedVnf,
    Placement,
    Plan,
    Refusal,
    RoutedLink,
    Satisfaction,
    Score,
    Status,
)
from nfv_placer.model.rules import stated_rules
from nfv_placer.model.sizing import book_server, total_size

NOT_FOUND = Refusal("no placement was found, and none was ruled out")
CANNOT_FIT = Refusal("no placement keeps all of its rules", "cannot_fit")


def build_plan(state: SearchState, host_result: HostResult) -> Plan:
    """The plan for the best allocation of a search, with its hosts, bounds and status."""
    problem, allocation = state.problem, state.best
    builder, admissible = PlacementBuilder(allocation, host_result), set(state.admissible)
    services: dict[str, Placement | Refusal] = {}
    notes: list[str] = []
    for index, service in enumerate(problem.services):
        if (embedding := allocation.placed.get(index)) is not None:
            services[service.name] = placement = builder.placement(embedding)
            if service.affinities:
                notes += affinity_notes(embedding, placement)
        else:
            services[service.name] = NOT_FOUND if index in admissible else CANNOT_FIT
    weight, value, least = allocation.weight, allocation.value, state.value_bound
    weight_proved, value_proved = state.weight_proved, gap_closed(least, value)
    least = value if value_proved else least
    status: Status = "optimal" if weight_proved and value_proved else "feasible"
    if problem.services and not allocation.placed:
        status = "infeasible" if weight_proved else "unknown"
    if problem.move_cost:
        # Without the move costs, the bound holds for plans that move no more than this one.
        paid = sum(each.total(moves(each.request)) for each in allocation.placed.values())
        value, least = value - problem.move_cost * paid, least - problem.move_cost * paid
    sign = -1 if problem.goal.maximises else 1
    sites = allocation.data.network.names
    return Plan(
        status,
        problem.goal,
        Score(sign * value + 0.0, sign * least + 0.0),
        Score(weight, weight if weight_proved else state.weight_bound),
        services,
        builder.instances,
        {
            sites[site]: assignment.footprint
            for site, (_, assignment) in host_result.assignments.items()
        },
        _satisfaction(allocation) if problem.goal.objective == "preference" else None,
        notes=tuple(notes),
    )


class PlacementBuilder:
    """Builds each service's `Placement`. It names the shared instances and looks up the hosts."""

    def __init__(self, allocation: Allocation, host_result: HostResult) -> None:
        self._allocation = allocation
        self._network = network = allocation.data.network
        self._hosts: dict[Owner, list[str]] = {}
        self._flows: dict[tuple[Request, int], list[Flow]] = {}
        for site, (site_segment, assignment) in host_result.assignments.items():
            for owner, servers in site_segment.server_indexes.items():
                self._hosts[owner] = [assignment.hosts[server] for server in servers]
            for link, flows in zip(site_segment.links, assignment.flows, strict=True):
                found = self._flows.setdefault(link, [])
                found += [Flow(network.names[site], *flow) for flow in flows]
        self.instances: dict[str, Instance] = {}
        self._instance_of: dict[Owner, str] = {}
        numbers: dict[str, int] = defaultdict(int)
        for instance in sorted(
            allocation.instances_in_use(), key=lambda instance: (instance.function, instance.site)
        ):
            name = instance.name or ""
            taken = allocation.data.problem.usage.instances
            while instance.name is None and (not name or name in taken or name in self.instances):
                numbers[instance.function] += 1
                name = f"{instance.function}-{numbers[instance.function]}"
            self.instances[name] = self._instance(instance)
            self._instance_of |= {
                (shared_vnf.request, shared_vnf.vnf): name for shared_vnf in instance.shared_vnfs
            }

    def _instance(self, instance: SharedInstance) -> Instance:
        if instance.size is None:
            running = self._allocation.data.problem.usage.instances[instance.name or ""]
            return running.instance._replace(running=True, cost=0.0, runtime=instance.runtime)
        sizes, site = (
            self._allocation.instance_sizes(instance.function),
            self._network.sites[instance.site],
        )
        server = book_server(sizes.server(instance.size), site)
        assert server is not None
        host = self._hosts.get(
            (instance.shared_vnfs[0].request, instance.shared_vnfs[0].vnf), [None]
        )[0]
        cost = sizes.cost.item(instance.size, instance.site)
        return Instance(
            instance.function,
            site.name,
            instance.cpu_capacity,
            server.size,
            server.flavour,
            host,
            cost,
            runtime=instance.runtime,
        )

    def placement(self, embedding: Embedding) -> Placement:
        """The placement of one admitted service."""
        request, sites = embedding.request, self._network.sites
        vnfs = {}
        cpu = memory = storage = functions = named = 0.0
        for number, vnf in enumerate(request.vnfs):
            site = sites[embedding.sites[number]]
            if vnf.shared:
                name = self._instance_of[request, number]
                host = self.instances[name].host
                vnfs[vnf.name] = PlacedVnf(site.name, request.needs[number], (), host, name)
                continue
            booked = request.servers_at(number, embedding.sites[number])
            hosts: Sequence[str | None] = self._hosts.get((request, number)) or [None] * len(booked)
            size, price = total_size(booked), site.price
            servers = tuple(map(_on_host, booked, hosts))
            vnfs[vnf.name] = PlacedVnf(site.name, size, servers, hosts[0] if hosts else None)
            cpu += price.cpu * size.cpu
            memory += price.memory * size.memory_mib / MIB_PER_GIB
            storage += price.storage * size.storage_mib / MIB_PER_GIB
            named += price.of_named(size) if size.named else 0.0
            functions += price.functions.get(vnf.function or "", 0.0) if price.functions else 0.0
        links, network_cost = self._links(embedding)
        cost = Cost(cpu, memory, storage, functions, network_cost, resources=named)
        return Placement(vnfs, links, tuple(_chains(embedding)), cost, dict(request.choices))

    def _links(self, embedding: Embedding) -> tuple[tuple[RoutedLink, ...], float]:
        """The routed links, and their total cost."""
        request, network = embedding.request, self._network
        places, names = [*embedding.sites, *request.endpoint_places], network.names
        links, cost, gateways = [], 0.0, set(request.node)
        for number, link in enumerate(request.service.links):
            source, target = request.links[number]
            mbps, arcs = request.traffic[number], embedding.routes[number]
            flows = tuple(self._flows.get((request, number), ())) if self._flows else ()
            route = (names[places[source]],)
            if not arcs:
                links.append(
                    RoutedLink(link.source, link.target, mbps, route, (), 0.0, 0.0, (), flows)
                )
                continue
            steps = [step for arc in arcs if (step := network.links[arc])]
            cost += sum([step.price * mbps + step.flat_price for step in steps])
            saps = tuple(
                Gateway(names[places[end]], _unique(f"{link.source}_{link.target}_{way}", gateways))
                for end, way in ((source, "out"), (target, "in"))
                if end < len(request.vnfs)
            )
            links.append(
                RoutedLink(
                    link.source,
                    link.target,
                    mbps,
                    (*route, *[names[network.heads[arc]] for arc in arcs]),
                    tuple([step.name for step in steps]),
                    sum([step.latency_ms for step in steps]),
                    sum([step.jitter_ms for step in steps]),
                    saps,
                    flows,
                )
            )
        return tuple(links), cost


def _on_host(server: Server, host: str | None) -> PlacedServer:
    return tuple.__new__(PlacedServer, (*server[:4], host, server.volume_mib))


def _unique(name: str, taken: set[str]) -> str:
    while name in taken:
        name += "_"
    taken.add(name)
    return name


def _chains(embedding: Embedding) -> Iterator[ChainReport]:
    request, network = embedding.request, embedding.request.network
    for chain in request.service.chains:
        path, limits = request.numbered(chain.path), (chain.max_latency_ms, chain.max_jitter_ms)
        latency = embedding.total(path_sum(request, path, network.latency))
        jitter = (
            0.0 if network.jitter.free else embedding.total(path_sum(request, path, network.jitter))
        )
        yield ChainReport(chain.name, chain.path, latency, jitter, *limits)


def _satisfaction(allocation: Allocation) -> Satisfaction:
    ranks = [
        ranking(each.request.network, each.request.service.subscriber, vnf.function).ranks[site]
        for each in allocation.placed.values()
        for vnf, site in zip(each.request.vnfs, each.sites, strict=True)
    ]
    return Satisfaction(len(ranks), ranks.count(0), ranks.count(1))


def finish(problem: Problem, outcome: Outcome, map_hosts: HostMapper = choose_hosts) -> Plan:
    """Complete a strategy's choice of sites and routes with hosts, figures, gateways and a status.

    Args:
        problem: What the strategy was given.
        outcome: What it chose.
        map_hosts: Chooses the hosts inside one site.

    Returns:
        The plan. A service that does not fit the hosts of its sites is refused in it.

    Raises:
        UnsupportedRuleError: The outcome violates a custom rule.
    """
    allocation = _allocation_of(problem, outcome)
    for embedding in allocation.placed.values():
        if label := embedding.broken_custom_rule:
            service = embedding.request.service
            origins = {rule.label: rule.origin for rule in stated_rules(service)}
            raise UnsupportedRuleError(
                service.name, "this strategy", label, origins.get(label) or service.origin
            )
    state, host_stage = SearchState(allocation), HostStage(map_hosts)
    if outcome.weight_bound is not None:
        state.add_weight_bound(outcome.weight_bound)
    if outcome.objective_bound is not None:
        sign = -1 if problem.goal.maximises else 1
        state.add_value_bound(allocation.weight, sign * outcome.objective_bound)
    if (host_result := host_stage.host(allocation)).cuts:
        state.best = host_stage.repair(allocation, readmit=False)
        host_result = host_stage.host(state.best)
    return build_plan(state, host_stage.with_soft_rules(host_result, problem.clock))


def evaluate(problem: Problem, plan: Plan) -> float:
    """The value of a plan under the problem's objective, whichever objective it was made for."""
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
    value = _allocation_of(problem, Outcome(decisions, new)).value
    return -value if problem.goal.maximises else value


def _allocation_of(problem: Problem, outcome: Outcome) -> Allocation:
    allocation = Allocation(ProblemData(problem))
    shared_vnfs: dict[str, list[SharedVnf]] = {}
    for index, service in enumerate(problem.services):
        if (decision := outcome.decisions.get(service.name)) is not None:
            request = allocation.request(index, decision.options)
            allocation.book(_embedding(request, decision))
            for vnf in request.shared_vnfs:
                instance = decision.instances[request.vnfs[vnf].name]
                shared_vnfs.setdefault(instance, []).append(SharedVnf(request, vnf))
    for name, assigned in shared_vnfs.items():
        _add_instance(allocation, outcome, name, tuple(assigned))
    return allocation


def _embedding(request: Request, decision: Decision) -> Embedding:
    network = request.network
    sites = [network.index[decision.sites[vnf.name]] for vnf in request.vnfs]
    places, routes = [*sites, *request.endpoint_places], []
    for link, (source, _) in zip(request.service.links, request.links, strict=True):
        place, arcs = places[source], []
        for name in decision.routes.get((link.source, link.target), ()):
            leaving = ((arc, network.links[arc]) for arc in network.out[place])
            arcs.append(next(arc for arc, step in leaving if step and step.name == name))
            place = network.heads[arcs[-1]]
        routes.append(tuple(arcs))
    return Embedding(request, sites, routes)


def _add_instance(
    allocation: Allocation, outcome: Outcome, name: str, shared_vnfs: tuple[SharedVnf, ...]
) -> None:
    function = shared_vnfs[0].function
    if (new := outcome.instances.get(name)) is None:
        running = next(
            instance for instance in allocation.instances(function) if instance.name == name
        )
        allocation.replace(running, running._replace(shared_vnfs=shared_vnfs))
    else:
        site = allocation.data.network.index[new.site]
        size = allocation.instance_sizes(function).function.sizes.index(new.size)
        allocation.replace(
            None, SharedInstance(function, site, new.size.cpu, size, shared_vnfs=shared_vnfs)
        )
