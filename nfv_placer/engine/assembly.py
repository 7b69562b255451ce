"""From an allocation and its hosts to a plan, in the user's names."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import pairwise

from nfv_placer.engine.allocation import Allocation
from nfv_placer.engine.constraints import gap_closed
from nfv_placer.engine.hosting import Hosted
from nfv_placer.engine.objectives import moves, ranking
from nfv_placer.engine.request import Embedding, Request
from nfv_placer.engine.search_state import SearchState
from nfv_placer.engine.segments import Owner
from nfv_placer.engine.sharing import SharedInstance
from nfv_placer.model.demands import Server
from nfv_placer.model.formatting import format_list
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
from nfv_placer.model.sizing import book_server, total_size

NOT_FOUND = Refusal("no placement was found, and none was ruled out")
CANNOT_FIT = Refusal("no placement keeps all of its rules", "cannot_fit")


def assemble(state: SearchState, hosted: Hosted) -> Plan:
    problem, allocation = state.problem, state.best
    names, hopeful = Naming(allocation, hosted), set(state.hopeful)
    services: dict[str, Placement | Refusal] = {}
    for index, service in enumerate(problem.services):
        if (embedding := allocation.placed.get(index)) is not None:
            services[service.name] = names.placement(embedding)
        else:
            services[service.name] = NOT_FOUND if index in hopeful else CANNOT_FIT
    weight, value, least = allocation.weight, allocation.value, state.least_value
    weight_proved, value_proved = state.weight_proved, gap_closed(least, value)
    least = value if value_proved else least
    status: Status = "optimal" if weight_proved and value_proved else "feasible"
    if problem.services and not allocation.placed:
        status = "infeasible" if weight_proved else "unknown"
    if problem.move_cost:
        # What is left bounds the plans that move no more than this one.
        paid = sum(each.total(moves(each.request)) for each in allocation.placed.values())
        value, least = value - problem.move_cost * paid, least - problem.move_cost * paid
    sign = -1 if problem.goal.maximises else 1
    sites = allocation.data.network.names
    return Plan(
        status,
        problem.goal,
        Score(sign * value + 0.0, sign * least + 0.0),
        Score(weight, weight if weight_proved else state.most_weight),
        services,
        names.instances,
        {sites[site]: layout.footprint for site, (_, layout) in hosted.layouts.items()},
        _satisfaction(allocation) if problem.goal.objective == "preference" else None,
        notes=tuple(note for _, each in sorted(allocation.placed.items()) for note in _notes(each)),
    )


class Naming:
    """Names the instances, and looks up what the host stage chose."""

    def __init__(self, allocation: Allocation, hosted: Hosted) -> None:
        self._allocation = allocation
        self._network = network = allocation.data.network
        self._hosts: dict[Owner, list[str]] = {}
        self._flows: dict[tuple[Request, int], list[Flow]] = {}
        for site, (contents, layout) in hosted.layouts.items():
            for owner, pieces in contents.pieces_of.items():
                self._hosts[owner] = [layout.hosts[piece] for piece in pieces]
            for link, flows in zip(contents.links, layout.flows, strict=True):
                found = self._flows.setdefault(link, [])
                found += [Flow(network.names[site], *flow) for flow in flows]
        self.instances: dict[str, Instance] = {}
        self._seats: dict[Owner, str] = {}
        numbers: dict[str, int] = defaultdict(int)
        for slot in sorted(allocation.occupied(), key=lambda slot: (slot.function, slot.site)):
            name = slot.name or ""
            taken = allocation.data.problem.usage.instances
            while slot.name is None and (not name or name in taken or name in self.instances):
                numbers[slot.function] += 1
                name = f"{slot.function}-{numbers[slot.function]}"
            self.instances[name] = self._instance(slot)
            self._seats |= {(tenant.request, tenant.vnf): name for tenant in slot.tenants}

    def _instance(self, slot: SharedInstance) -> Instance:
        if slot.size is None:
            running = self._allocation.data.problem.usage.instances[slot.name or ""]
            return running.instance._replace(running=True, cost=0.0)
        offers, site = self._allocation.offers(slot.function), self._network.sites[slot.site]
        server = book_server(offers.server(slot.size), site)
        assert server is not None
        host = self._hosts.get((slot.tenants[0].request, slot.tenants[0].vnf), [None])[0]
        cost = offers.cost.item(slot.size, slot.site)
        return Instance(
            slot.function, site.name, slot.room, server.size, server.flavour, host, cost
        )

    def placement(self, embedding: Embedding) -> Placement:
        request, sites = embedding.request, self._network.sites
        vnfs = {}
        cpu = memory = storage = functions = named = 0.0
        for number, vnf in enumerate(request.vnfs):
            site = sites[embedding.sites[number]]
            if vnf.shared:
                name = self._seats[request, number]
                host = self.instances[name].host
                vnfs[vnf.name] = PlacedVnf(site.name, request.needs[number], (), host, name)
                continue
            booked = request.servers_at(number, embedding.sites[number])
            hosts: Sequence[str | None] = self._hosts.get((request, number)) or [None] * len(booked)
            servers = tuple(map(_placed, booked, hosts))
            size, price = total_size(booked), site.price
            vnfs[vnf.name] = PlacedVnf(site.name, size, servers, hosts[0] if hosts else None)
            cpu += price.cpu * size.cpu
            memory += price.memory * size.memory_mib / MIB_PER_GIB
            storage += price.storage * size.storage_mib / MIB_PER_GIB
            named += price.of_named(size) if size.named else 0.0
            functions += price.functions.get(vnf.function or "", 0.0) if price.functions else 0.0
        links, carriage = self._links(embedding)
        cost = Cost(cpu, memory, storage, functions, carriage, resources=named)
        return Placement(vnfs, links, tuple(_chains(request, links)), cost, dict(request.choices))

    def _links(self, embedding: Embedding) -> tuple[tuple[RoutedLink, ...], float]:
        request, network = embedding.request, self._network
        places, names = [*embedding.sites, *request.anchors], network.names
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


def _placed(server: Server, host: str | None) -> PlacedServer:
    return PlacedServer._make((*server, host))


def _unique(name: str, taken: set[str]) -> str:
    while name in taken:
        name += "_"
    taken.add(name)
    return name


def _chains(request: Request, links: tuple[RoutedLink, ...]) -> Iterator[ChainReport]:
    for chain in request.service.chains:
        path = request.numbered(chain.path)
        steps = [links[request.link_number[step]] for step in pairwise(path)]
        latency = sum([step.latency_ms for step in steps] + [request.delays[n] for n in path])
        jitter = sum([step.jitter_ms for step in steps])
        limits = chain.max_latency_ms, chain.max_jitter_ms
        yield ChainReport(chain.name, chain.path, latency, jitter, *limits)


def _satisfaction(allocation: Allocation) -> Satisfaction:
    ranks = [
        ranking(each.request.network, each.request.service.subscriber, vnf.function).ranks[site]
        for each in allocation.placed.values()
        for vnf, site in zip(each.request.vnfs, each.sites, strict=True)
    ]
    return Satisfaction(len(ranks), ranks.count(0), ranks.count(1))


def _notes(embedding: Embedding) -> Iterator[str]:
    request = embedding.request
    for rule in request.service.affinities:
        used = (request.network.sites[embedding.sites[request.node[t.vnf]]] for t in rule.targets)
        if blind := dict.fromkeys(site.name for site in used if not site.describes(rule.scope)):
            yield (
                f"{request.service.name}: {rule.name} is left to the VIM of {format_list(blind)}, "
                f"where the infrastructure describes no {rule.scope}s"
            )
