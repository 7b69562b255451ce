"""A service under each combination of its options, with the traffic that results."""

from functools import cache
from itertools import product
from typing import NamedTuple


class Variant(NamedTuple):
    # Each placed VNF's share of its top-level VNF.
    shares: dict
    # The placed VNFs that a name stands for.
    leaves: dict
    # (source, target, Mbps, the Link).
    links: list
    # (path, share, the Chain).
    chains: list
    inbound: dict


def variants(service):
    rules = service.decompositions
    parts = {part for r in rules.values() for option in r.options.values() for part in option.parts}

    def choices(names):
        ways = [
            [
                {name: option, **below}
                for option in rules[name].options.values()
                for below in choices(option.parts)
            ]
            for name in names
            if name in rules
        ]
        return [{k: v for way in some for k, v in way.items()} for some in product(*ways)]

    top = [name for name in service.vnfs if name not in parts]
    return [_variant(service, top, chosen) for chosen in choices(top)]


def _variant(service, top, chosen):
    shares, leaves = {}, {}

    def unfold(name, share):
        if name in chosen:
            parts = chosen[name].parts
            leaves[name] = [leaf for part in parts for leaf in unfold(part, share / len(parts))]
        else:
            shares[name], leaves[name] = share, [name]
        return leaves[name]

    def end(name, side):
        return end(getattr(chosen[name], side), side) if name in chosen else name

    def through(option, at):
        if at == option.exit:
            return [(at,)]
        onward = [link.target for link in option.links if link.source == at]
        return [(at, *rest) for step in onward for rest in through(option, step)]

    def opened(path):
        ways = [
            [way for inner in through(chosen[name], chosen[name].entry) for way in opened(inner)]
            if name in chosen
            else [(name,)]
            for name in path
        ]
        return [sum(some, ()) for some in product(*ways)]

    @cache
    def inbound(name):
        return sum(mbps(source, link) for source, target, link in ends if target == name)

    def mbps(source, link):
        if link.bandwidth_mbps is not None:
            return link.bandwidth_mbps
        if source in service.endpoints:
            return service.endpoints[source].rate_mbps * (1 if link.phi is None else link.phi)
        return inbound(source) * (service.vnfs[source].phi if link.phi is None else link.phi)

    for name in top:
        unfold(name, 1.0)
    every = [*service.links, *(link for option in chosen.values() for link in option.links)]
    ends = [(end(link.source, "exit"), end(link.target, "entry"), link) for link in every]
    return Variant(
        shares,
        leaves,
        [(source, target, mbps(source, link), link) for source, target, link in ends],
        [
            (path, 1 / len(opened(chain.path)), chain)
            for chain in service.chains
            for path in opened(chain.path)
        ],
        {name: inbound(name) for name in shares},
    )
