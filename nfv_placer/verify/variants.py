"""The checker's own derivation of the variant that a plan chose: one option per abstract VNF."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import TypeVar

from nfv_placer.model.errors import did_you_mean
from nfv_placer.model.plan import Placement
from nfv_placer.model.policies import CustomPolicy, Location, Target
from nfv_placer.model.service import Link, Option, Service
from nfv_placer.verify.state import CheckState

Path = tuple[str, ...]
Policy = TypeVar("Policy", Location, CustomPolicy)


def chosen_variant(
    state: CheckState, service: Service, placement: Placement
) -> tuple[Service, dict[str, float]] | None:
    """The service with the plan's options in place of its abstract VNFs, and each VNF's share.

    A top-level VNF has a share of 1, and the parts of an option divide their VNF's share equally.
    Returns None if the plan names an option that does not exist.
    """
    chosen: dict[str, Option] = {}
    shares: dict[str, float] = {}
    if rules := service.decompositions:
        parts = {part for name in rules for part in _all_parts(service, name)}
        shares = {name: 1.0 for name in service.vnfs if name not in parts}
    reached = list(shares)
    for name in filter(rules.__contains__, reached):
        options, stated = rules[name].options, placement.options.get(name)
        if stated is None:
            stated = max(options, key=lambda each: _similarity(options[each], service, placement))
        elif stated not in options:
            hint = did_you_mean(stated, options)
            state.report(service.name, f"{name} has no option '{stated}'{hint}")
            return None
        chosen[name] = option = options[stated]
        shares.update(dict.fromkeys(option.parts, shares[name] / len(option.parts)))
        reached += option.parts
    for name in placement.options:
        if name not in chosen:
            state.report(service.name, f"an option is chosen for {name}, which needs none")
    return _substitute(service, chosen, {*reached}) if rules else service, shares


def _all_parts(service: Service, name: str) -> set[str]:
    """The parts of all the options of a VNF, at any depth."""
    options = service.decompositions[name].options if name in service.decompositions else {}
    parts = {part for option in options.values() for part in option.parts}
    return parts.union(*[_all_parts(service, part) for part in parts])


def _similarity(option: Option, service: Service, placement: Placement) -> tuple[float, int, int]:
    """How well an option matches what is placed, for a plan that does not name its options."""
    placed = {
        part: {part, *_all_parts(service, part)} & placement.vnfs.keys() for part in option.parts
    }
    present = sum(map(bool, placed.values()))
    linked = sum(
        routed.source in placed[link.source] and routed.target in placed[link.target]
        for link in option.links
        for routed in placement.links
    )
    return present / len(placed), present, linked


def _substitute(service: Service, chosen: Mapping[str, Option], reached: set[str]) -> Service:
    """Replace each abstract VNF by its option, and drop what refers to a VNF that is not used."""
    present, concrete = reached | service.endpoints.keys(), reached - chosen.keys()

    def leaves(names: Iterable[str]) -> Path:
        groups = [leaves(chosen[n].parts) if n in chosen else (n,) for n in names if n in present]
        return tuple({name: None for group in groups for name in group})

    def retarget(policies: tuple[Policy, ...]) -> tuple[Policy, ...]:
        kept = [each for each in policies if not each.targets or leaves(each.targets)]
        return tuple(replace(each, targets=leaves(each.targets)) for each in kept)

    def expand(targets: tuple[Target, ...]) -> tuple[Target, ...]:
        return tuple(
            Target(name, None, target.vnf) if target.vnf in chosen else target
            for target in targets
            for name in leaves([target.vnf])
        )

    links: dict[tuple[str, str], list[Link]] = {}
    for link in (*service.links, *[link for option in chosen.values() for link in option.links]):
        source, target = link.source, link.target
        if source in present and target in present:
            while source in chosen:
                source = chosen[source].exit
            while target in chosen:
                target = chosen[target].entry
            links.setdefault((source, target), []).append(link)
    return replace(
        service,
        vnfs={name: vnf for name, vnf in service.vnfs.items() if name in concrete},
        links=tuple(_merge(*ends, same) for ends, same in links.items()),
        chains=tuple(
            replace(chain, path=path, share=chain.share / len(paths))
            for chain in service.chains
            if present.issuperset(chain.path) and (paths := _expand_path(chain.path, chosen))
            for path in paths
        ),
        locations=retarget(service.locations),
        custom_policies=retarget(service.custom_policies),
        affinities=tuple(replace(a, targets=expand(a.targets)) for a in service.affinities),
        networks=tuple(replace(each, members=leaves(each.members)) for each in service.networks),
        decompositions={},
    )


def _merge(source: str, target: str, links: list[Link]) -> Link:
    """One link for all that join a pair: the first stated traffic, and the tightest limits."""
    first = next((each for each in links if {each.phi, each.bandwidth_mbps} != {None}), links[0])
    latency = [each.max_latency_ms for each in links if each.max_latency_ms is not None]
    jitter = [each.max_jitter_ms for each in links if each.max_jitter_ms is not None]
    limits = min(latency, default=None), min(jitter, default=None)
    return Link(source, target, first.phi, None, first.bandwidth_mbps, *limits, links[0].label)


def _expand_path(path: Path, chosen: Mapping[str, Option]) -> list[Path]:
    """Every path that results when each abstract VNF is replaced by a path through its option."""
    for at, name in enumerate(path):
        if name in chosen:
            return [
                expanded
                for inner in _simple_paths(chosen[name], (chosen[name].entry,))
                for expanded in _expand_path(path[:at] + inner + path[at + 1 :], chosen)
            ]
    return [path]


def _simple_paths(option: Option, start: Path) -> list[Path]:
    """The simple paths that begin with `start` and end at the option's exit."""
    if start[-1] == option.exit:
        return [start]
    onward = {link.target for link in option.links if link.source == start[-1]} - {*start}
    return [path for name in sorted(onward) for path in _simple_paths(option, (*start, name))]
