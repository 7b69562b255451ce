"""Each VNF's size and each link's traffic, with the sum that gives it."""

from collections.abc import Iterable, Sequence
from math import isclose
from typing import Any

from nfv_placer.inspection.samples import Sample, Samples
from nfv_placer.model.demands import cpu_per_gbps
from nfv_placer.model.plan_format import json_number
from nfv_placer.model.resources import Resources
from nfv_placer.model.service import Link, Vdu, Vnf

Json = dict[str, Any]
MAX_ALTERNATIVES = 3


def describe_vnf(vnf: Vnf, samples: Samples) -> Json:
    rule = samples.service.decompositions.get(vnf.name)
    seen = [(each, mbps) for each in samples.all if (mbps := each.into(vnf.name)) is not None]
    inbound, traffic_varies = seen[0][1], samples.varies(vnf.name)
    vdus = () if rule else vnf.vdus
    base, slope = _total(vdus, "cpu"), cpu_per_gbps(vnf) / 1000
    varies = traffic_varies and base is not None and slope > 0
    derivation = f"its option: {' or '.join(rule.options)}" if rule else _cpu_sum(vnf, inbound)
    if varies and base is not None:
        derivation += _outcomes([(sample, base + slope * mbps) for sample, mbps in seen])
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
        "part_of": samples.owners[vnf.name][0] if vnf.name in samples.owners else None,
        "vdus": {
            vdu.name: {
                "count": vdu.count,
                "cpu": json_number(vdu.cpu),
                "memory_mib": json_number(vdu.memory_mib),
                "storage_mib": json_number(vdu.storage_mib),
                "resources": {name: json_number(n) for name, n in vdu.resources.items()},
                "flavour": vdu.flavour,
                "image": vdu.image,
            }
            for vdu in vdus
        },
    }


def describe_link(link: Link, samples: Samples) -> Json:
    seen = [
        (each, each.mbps[ends]) for each in samples.all if (ends := each.ends(link)) in each.mbps
    ]
    # A link between the parts of two options may be in none of the samples.
    mbps, varies, derivation = None, True, "the options of both ends"
    if seen:
        sample, mbps = seen[0]
        derivation = _traffic_sum(link, sample)
        scales = link.bandwidth_mbps is None and samples.varies(link.source)
        varies = scales or any(not isclose(other, mbps) for _, other in seen)
        if varies:
            derivation += _outcomes(seen)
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


def _cpu_sum(vnf: Vnf, inbound_mbps: float) -> str:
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


def _traffic_sum(written: Link, sample: Sample) -> str:
    service, ends = sample.service, sample.ends(written)
    link = written
    if sample.options:
        link = next(each for each in service.links if (each.source, each.target) == ends)
    if link.bandwidth_mbps is not None:
        return "its fixed bandwidth"
    own = None if link.phi is None else f"the link's {_phi(link.phi, link.phi_range)}"
    if (endpoint := service.endpoints.get(link.source)) is not None:
        rate = f"the rate of {endpoint.name}"
        return rate if own is None else f"{own} × {endpoint.rate_mbps:g}, {rate}"
    vnf = service.vnfs[link.source]
    return f"{own or _phi(vnf.phi, vnf.phi_range)} × {sample.inbound[vnf.name]:g} into {vnf.name}"


def _phi(phi: float, span: tuple[float, float] | None) -> str:
    return f"ϕ {phi:g}" + ("" if span is None else f" (top of {span[0]:g}–{span[1]:g})")


def _outcomes(seen: Sequence[tuple[Sample, float]]) -> str:
    """The result in the first sample, and in a few of those where it differs."""
    (_, first), *rest = seen
    others: dict[str, str] = {}
    for sample, value in rest:
        if not isclose(value, first):
            others.setdefault(f"{value:g}", sample.label)
    named = [f"; {value} with {label}" for value, label in others.items()]
    more = "; …" if len(named) > MAX_ALTERNATIVES else ""
    return f" = {first:g}{''.join(named[:MAX_ALTERNATIVES])}{more}"
