"""Describes each VNF's size and each link's traffic, with the formula that gives it.

A service can have too many combinations of options to list. Each option is therefore evaluated
once, together with the first option of every other decomposition.
"""

from collections.abc import Iterable, Mapping, Sequence
from math import isclose
from typing import Any, NamedTuple

from nfv_placer.model.demands import cpu_per_gbps, traffic_of
from nfv_placer.model.plan_format import json_number
from nfv_placer.model.resources import Resources
from nfv_placer.model.service import Link, Option, Service, Vdu, Vnf
from nfv_placer.model.variants import resolve, top_level

MAX_ALTERNATIVES = 3
# A VDU's entry has these only where they are set.
_OPTIONAL_VDU_KEYS = (
    "volume_mib",
    "other_images",
    "flavour_required",
    "min_memory_mib",
    "min_disk_mib",
)

Json = dict[str, Any]
Ends = tuple[str, str]


class VariantTraffic(NamedTuple):
    """The traffic under one choice of options. `label` names the choices that are not the first."""

    label: str
    options: Mapping[str, Option]
    service: Service
    inbound: Mapping[str, float]
    mbps: Mapping[Ends, float]

    def ends(self, link: Link) -> Ends:
        """Where a link starts and ends after abstract VNFs are replaced by their parts."""
        source, target = link.source, link.target
        while source in self.options:
            source = self.options[source].exit
        while target in self.options:
            target = self.options[target].entry
        return source, target

    def into(self, name: str) -> float | None:
        """The traffic into a VNF, abstract or not; None if these options leave it out."""
        while name in self.options:
            name = self.options[name].entry
        return self.inbound.get(name)


class VariantSet:
    """A service's traffic under each of its options in turn."""

    def __init__(self, service: Service) -> None:
        self.service = service
        options = [
            (target, option)
            for target, rule in service.decompositions.items()
            for option in rule.options.values()
        ]
        # The first option that holds each part.
        self.owners = {
            part: (target, option.name) for target, option in options[::-1] for part in option.parts
        }
        self._by_label: dict[str, VariantTraffic] = {}
        self._variant({})
        self.by_option = {
            (target, option.name): self._variant(self._reaching(target, option.name))
            for target, option in options
        }
        self.all = list(self._by_label.values())
        links: dict[Ends, Link] = {}
        for link in (*service.links, *(link for _, option in options for link in option.links)):
            links.setdefault((link.source, link.target), link)
        self.links = list(links.values())

    def varies(self, name: str) -> bool:
        """Whether the traffic into a VNF, or into one that it is part of, depends on an option."""
        amounts = {round(mbps, 9) for each in self.all if (mbps := each.into(name)) is not None}
        return len(amounts) > 1 or (name in self.owners and self.varies(self.owners[name][0]))

    def _reaching(self, target: str, option: str) -> dict[str, str]:
        """The choices that select this option, including those of the abstract VNFs around it."""
        outer = self._reaching(*self.owners[target]) if target in self.owners else {}
        return {**outer, target: option}

    def _variant(self, forced: Mapping[str, str]) -> VariantTraffic:
        rules = self.service.decompositions
        chosen: dict[str, Option] = {}
        changed = []
        pending = top_level(self.service)
        for name in pending:
            if name in rules:
                first = next(iter(rules[name].options))
                chosen[name] = rules[name].options[forced.get(name, first)]
                pending += chosen[name].parts
                if chosen[name].name != first:
                    changed.append(f"{name} as {chosen[name].name}")
        label = " and ".join(changed)
        if label not in self._by_label:
            service = resolve(self.service, {name: each.name for name, each in chosen.items()})
            traffic = traffic_of(service)
            ends = ((link.source, link.target) for link in service.links)
            mbps = dict(zip(ends, traffic.links, strict=True))
            self._by_label[label] = VariantTraffic(label, chosen, service, traffic.inbound, mbps)
        return self._by_label[label]


def describe_vnf(vnf: Vnf, variants: VariantSet) -> Json:
    """A VNF's entry in `inspect --json`. A figure that depends on an option is None."""
    rule = variants.service.decompositions.get(vnf.name)
    seen = [(each, mbps) for each in variants.all if (mbps := each.into(vnf.name)) is not None]
    inbound, traffic_varies = seen[0][1], variants.varies(vnf.name)
    vdus = () if rule else vnf.vdus
    base, slope = _total(vdus, "cpu"), cpu_per_gbps(vnf) / 1000
    varies = traffic_varies and base is not None and slope > 0
    derivation = f"its option: {' or '.join(rule.options)}" if rule else _cpu_formula(vnf, inbound)
    if varies and base is not None:
        derivation += _values_by_variant([(variant, base + slope * mbps) for variant, mbps in seen])
    return {
        "cpu": None if base is None or varies else json_number(base + slope * inbound),
        "memory_mib": json_number(_total(vdus, "memory_mib")),
        "storage_mib": json_number(_total(vdus, "storage_mib")),
        "resources": _named_totals(vdus),
        "inbound_mbps": None if traffic_varies else json_number(inbound),
        "derivation": derivation,
        "varies": varies,
        "function": vnf.function,
        "phi": json_number(vnf.phi),
        "delay_ms": json_number(vnf.delay_ms),
        "runtime": vnf.runtime,
        "shared": vnf.shared,
        "abstract": rule is not None,
        "part_of": variants.owners[vnf.name][0] if vnf.name in variants.owners else None,
        "vdus": {
            vdu.name: {
                "count": vdu.count,
                "cpu": json_number(vdu.cpu),
                "memory_mib": json_number(vdu.memory_mib),
                "storage_mib": json_number(vdu.storage_mib),
                "resources": {name: json_number(n) for name, n in vdu.resources.items()},
                "flavour": vdu.flavour,
                "image": vdu.image,
                **{
                    key: value
                    for key in _OPTIONAL_VDU_KEYS
                    if (value := _as_json(getattr(vdu, key)))
                },
            }
            for vdu in vdus
        },
    }


def _as_json(value: bool | float | tuple[str, ...]) -> object:
    if isinstance(value, tuple):
        return list(value)
    return value if isinstance(value, bool) else json_number(value)


def describe_link(link: Link, variants: VariantSet) -> Json:
    """A link's entry in `inspect --json`. Traffic that depends on an option is None."""
    seen = [(v, v.mbps[ends]) for v in variants.all if (ends := v.ends(link)) in v.mbps]
    # A link between the parts of two options may be in none of the variants.
    mbps, varies, derivation = None, True, "the options of both ends"
    if seen:
        variant, mbps = seen[0]
        derivation = _traffic_formula(link, variant)
        scales = link.bandwidth_mbps is None and variants.varies(link.source)
        varies = scales or any(not isclose(other, mbps) for _, other in seen)
        if varies:
            derivation += _values_by_variant(seen)
    return {
        "from": link.source,
        "to": link.target,
        "mbps": None if varies else json_number(mbps),
        "derivation": derivation,
        "varies": varies,
        "max_latency_ms": json_number(link.max_latency_ms),
        "max_jitter_ms": json_number(link.max_jitter_ms),
    }


def _total(vdus: Iterable[Vdu], resource: str) -> float | None:
    """The sum over the initial instances; None unless every term is known."""
    terms = [(vdu.count, getattr(vdu, resource)) for vdu in vdus]
    if not terms or any(count and amount is None for count, amount in terms):
        return None
    return float(sum(count * amount for count, amount in terms if count))


def _named_totals(vdus: Iterable[Vdu]) -> Json:
    total = Resources()
    for vdu in vdus:
        total = total.plus(Resources(named=vdu.resources), vdu.count)
    return {name: json_number(count) for name, count in total.named.items()}


def _cpu_formula(vnf: Vnf, inbound_mbps: float) -> str:
    if not vnf.vdus:
        return "no size is given; add one with --with"
    terms = [_vdu_term(vdu, named=vdu.name != vnf.name) for vdu in vnf.vdus if vdu.count]
    if rate := cpu_per_gbps(vnf):
        per_gbps = f"{rate:g} per Gbps"
        if (packets := vnf.packets) is not None:
            per_gbps += (
                f" ({packets.cycles_per_packet:g} cycles per {packets.packet_bytes:g}-byte packet"
                f" at {packets.clock_ghz:g} GHz)"
            )
        terms.append(f"{per_gbps} × {inbound_mbps / 1000:g} Gbps")
    return " + ".join(terms) or "no instance at this level"


def _vdu_term(vdu: Vdu, named: bool) -> str:
    cpu = "unknown" if vdu.cpu is None else f"{vdu.cpu:g}"
    notes = [vdu.name] * named + [f"flavour {vdu.flavour}"] * bool(vdu.flavour)
    term = cpu if vdu.count == 1 else f"{vdu.count} × {cpu}"
    return f"{term} ({', '.join(notes)})" if notes else f"{term} fixed"


def _traffic_formula(written: Link, variant: VariantTraffic) -> str:
    service, ends = variant.service, variant.ends(written)
    link = written
    if variant.options:
        link = next(each for each in service.links if (each.source, each.target) == ends)
    if link.bandwidth_mbps is not None:
        return "its fixed bandwidth"
    own = None if link.phi is None else f"the link's {_phi(link.phi, link.phi_range)}"
    if (endpoint := service.endpoints.get(link.source)) is not None:
        rate = f"the rate of {endpoint.name}"
        return rate if own is None else f"{own} × {endpoint.rate_mbps:g}, {rate}"
    vnf = service.vnfs[link.source]
    return f"{own or _phi(vnf.phi, vnf.phi_range)} × {variant.inbound[vnf.name]:g} into {vnf.name}"


def _phi(phi: float, span: tuple[float, float] | None) -> str:
    return f"ϕ {phi:g}" + ("" if span is None else f" (top of {span[0]:g}–{span[1]:g})")


def _values_by_variant(seen: Sequence[tuple[VariantTraffic, float]]) -> str:
    """The value in the first variant, and in a few of those where it differs."""
    (_, first), *rest = seen
    others: dict[str, str] = {}
    for variant, value in rest:
        if not isclose(value, first):
            others.setdefault(f"{value:g}", variant.label)
    named = [f"; {value} with {label}" for value, label in others.items()]
    more = "; …" if len(named) > MAX_ALTERNATIVES else ""
    return f" = {first:g}{''.join(named[:MAX_ALTERNATIVES])}{more}"
