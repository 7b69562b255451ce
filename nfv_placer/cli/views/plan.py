"""Formats a plan, and the results of --why, --tradeoff and verify."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from math import isfinite
from pathlib import Path

from rich.console import RenderableType
from rich.text import Text

from nfv_placer.cli.views.layout import (
    BLANK,
    Cell,
    View,
    count,
    indented,
    labelled,
    named,
    number,
    size,
    table,
    text,
)
from nfv_placer.model.formatting import format_list
from nfv_placer.model.plan import ChainReport, Cost, Placement, Plan, Refusal, Score
from nfv_placer.model.plan_format.reading import COST_ITEMS

# With more admitted services than this, each is shown as one row.
MAX_IN_FULL = 6
_BAR_CELLS = 10
_STATUS = {
    "optimal": ("green", "proved"),
    "feasible": ("yellow", "not proved optimal"),
    "infeasible": ("red", "proved: nothing can be admitted"),
    "unknown": ("red", "the search ended with no plan, and no proof that there is none"),
}
_REFUSALS = {
    "cannot_fit": ": cannot fit, even alone",
    # The reason itself says that the service was outranked.
    "outranked": "",
    "not_found": ": no placement was found",
}


def render(plan: Plan) -> View:
    """The services, then the summary, which comes last so that it stays on the screen."""
    admitted = plan.admitted
    if len(admitted) <= MAX_IN_FULL:
        for name, placement in admitted.items():
            yield from _placement(name, placement)
    else:
        yield text((f"{len(admitted)} services", "bold"), "  ", ("admitted", "green"))
        rows = [_row(name, placement) for name, placement in admitted.items()]
        yield from table(("Service", "Cost", "Latency", "Sites"), rows, {"Cost"})
        yield BLANK
    yield from _instances(plan)
    for name, refusal in plan.refused.items():
        yield from _refusal(name, refusal)
    yield from _summary(plan)


def written(files: Sequence[Path], page: Path | None) -> RenderableType:
    """The line that lists the files written."""
    plan_file, *fragments = files
    outputs = plan_file, fragments and count(len(fragments), "fragment file"), page
    return text(f"Wrote {format_list(str(output) for output in outputs if output)}.")


def _placement(name: str, placement: Placement) -> View:
    yield text((name, "bold"), "  ", ("admitted", "green"))
    sizes = ("vCPUs", "Memory", "Storage")
    headers = ("VNF", "Site", "Host", *sizes, "Resources", "Flavour", "Instance")
    yield from table(headers, _vnf_rows(placement), sizes)
    yield from table(("Link", "Mbps", "ms", "Route"), _link_rows(placement), {"Mbps", "ms"})
    facts: list[tuple[Cell, Cell]] = []
    if placement.options:
        chosen = (f"{vnf} as {option}" for vnf, option in placement.options.items())
        facts.append(("Options", ", ".join(chosen)))
    for chain in placement.chains:
        label = f"  {chain.name}"
        facts.append(("Latency", _gauge(chain.latency_ms, chain.max_latency_ms) + text(label)))
        if chain.max_jitter_ms is not None:
            facts.append(("Jitter", _gauge(chain.jitter_ms, chain.max_jitter_ms) + text(label)))
    facts.append(("Cost", _breakdown(placement.cost)))
    yield from labelled(facts)
    yield BLANK


def _vnf_rows(placement: Placement) -> Iterator[Sequence[Cell]]:
    for name, vnf in placement.vnfs.items():
        site, booked = text((vnf.site, "bold")), vnf.size
        hosts = _counted(server.host for server in vnf.servers) or vnf.host or ""
        sizes = number(booked.cpu), size(booked.memory_mib), size(booked.storage_mib)
        flavours = _counted(server.flavour for server in vnf.servers)
        yield name, site, hosts, *sizes, named(booked.named), flavours, vnf.instance or ""


def _link_rows(placement: Placement) -> Iterator[Sequence[Cell]]:
    for link in placement.links:
        route = " → ".join(link.route) if len(link.route) > 1 else f"inside {link.route[0]}"
        yield f"{link.source} → {link.target}", number(link.mbps), number(link.latency_ms), route


def _counted(names: Iterable[str | None]) -> str:
    counts = Counter(filter(None, names))
    return ", ".join(name if times == 1 else f"{name} ×{times}" for name, times in counts.items())


def _gauge(ms: float, limit: float | None) -> Text:
    if limit is None:
        return text(f"{number(ms)} ms, no limit")
    share = min(1.0, ms / limit) if limit else 1.0
    full = round(share * _BAR_CELLS)
    return text(
        ("█" * full, "yellow" if share > 0.9 else "green"),
        ("░" * (_BAR_CELLS - full), "dim"),
        f" {number(ms)} of {number(limit)} ms",
    )


def _breakdown(cost: Cost, instances: float = 0.0) -> Text:
    items = {**{item: getattr(cost, item) for item in COST_ITEMS}, "instances": instances}
    terms = " + ".join(f"{item} {number(amount)}" for item, amount in items.items() if amount)
    return text((number(cost.total + instances), "bold"), f" = {terms}" if terms else "")


def _row(name: str, placement: Placement) -> Sequence[Cell]:
    def tightness(chain: ChainReport) -> tuple[float, float]:
        limit = chain.max_latency_ms
        return chain.latency_ms / limit if limit else 0.0, chain.latency_ms

    latency = ""
    if chain := max(placement.chains, key=tightness, default=None):
        limit = "" if chain.max_latency_ms is None else f" of {number(chain.max_latency_ms)}"
        latency = f"{number(chain.latency_ms)}{limit} ms"
    return name, number(placement.cost.total), latency, by_site(placement)


def by_site(placement: Placement) -> str:
    """A service's VNFs, grouped by site, on one line."""
    return group_by_site({name: vnf.site for name, vnf in placement.vnfs.items()})


def group_by_site(sites: Mapping[str, str]) -> str:
    """One line such as `edge: a, b; core: c`, from each VNF's site."""
    vnfs: dict[str, list[str]] = {}
    for name, site in sites.items():
        vnfs.setdefault(site, []).append(name)
    return "; ".join(f"{site}: {', '.join(names)}" for site, names in vnfs.items())


def _instances(plan: Plan) -> View:
    if not plan.instances:
        return
    loads: dict[str | None, list[float]] = {}
    for placement in plan.admitted.values():
        for vnf in placement.vnfs.values():
            loads.setdefault(vnf.instance, []).append(vnf.size.cpu)
    rows = []
    for name, instance in plan.instances.items():
        where = text((instance.site, "bold")), instance.host or ""
        load = f"{number(sum(loads[name]))} of {number(instance.tenant_cpu)}"
        cost = "running" if instance.running else number(instance.cost)
        rows.append((name, *where, str(len(loads[name])), load, cost))
    yield text(("Shared instances", "bold"))
    headers = ("Instance", "Site", "Host", "VNFs", "vCPUs", "Cost")
    yield from table(headers, rows, headers[3:])
    yield BLANK


def _refusal(name: str, refusal: Refusal) -> View:
    yield text((name, "bold"), "  ", ("refused", "bold red"), _REFUSALS[refusal.code])
    facts = [("Reason", refusal.reason)]
    for label, names in ("Conflict", refusal.conflict), ("Lost to", refusal.lost_to):
        if not all(name in refusal.reason for name in names):
            facts.append((label, ", ".join(names)))
    changes = [each.text for each in refusal.suggestions if each.text not in refusal.reason]
    reason_has_one = len(changes) < len(refusal.suggestions)
    facts += [
        ("Or" if at or reason_has_one else "To admit", each) for at, each in enumerate(changes)
    ]
    yield from labelled(facts)
    yield BLANK


def _summary(plan: Plan) -> View:
    colour, meaning = _STATUS[plan.status]
    admitted, weight = plan.admitted, plan.admitted_weight
    yield text(("Plan", "bold"), "  ", (plan.status, f"bold {colour}"), f" ({meaning})")
    facts: list[tuple[Cell, Cell]] = []
    if len(plan.services) > 1:
        tiers = f"tier weight {number(weight.value)}"
        if weight.gap > 1e-9:
            tiers += f" of at most {number(weight.bound)}"
        facts.append(("Admitted", f"{len(admitted)} of {len(plan.services)}, {tiers}"))
    if admitted:
        facts.append(("Objective", f"{plan.goal.objective} {_score(plan.objective)}"))
    if len(admitted) > 1 or plan.instances:
        total = Cost(*map(sum, zip(*(each.cost for each in admitted.values()), strict=True)))
        facts.append(("Cost", _breakdown(total, sum(i.cost for i in plan.instances.values()))))
    if plan.satisfaction and plan.satisfaction.vnfs:
        vnfs, first, second = plan.satisfaction
        choices = f"{first} of {count(vnfs, 'VNF')} at their first choice, {second} at their second"
        facts.append(("Preference", choices))
    if plan.footprints:
        total_footprint = Score(*map(sum, zip(*plan.footprints.values(), strict=True)))
        facts.append(("Hosts", f"footprint {_score(total_footprint)}"))
    if plan.strategy != "exact":
        facts.append(("Strategy", plan.strategy))
    yield from labelled(facts)
    yield BLANK


def _score(score: Score) -> str:
    if not isfinite(score.bound):
        return f"{number(score.value)}, no bound"
    gap = number(round(100 * score.gap, 4))
    return f"{number(score.value)}, bound {number(score.bound)}, gap {gap}%"


def why(vnf: str, site: str, answer: str) -> View:
    """The answer to one --why."""
    yield BLANK
    yield text((f"{vnf} at {site}?", "bold"))
    for line in answer.splitlines():
        yield indented(text(line))


def tradeoff(objectives: Sequence[str], points: Sequence[tuple[Mapping[str, float], Plan]]) -> View:
    """The Pareto-optimal plans, one per row."""
    yield BLANK
    yield text((" against ".join(objectives), "bold"), f"  {count(len(points), 'plan')}")
    rows = []
    for values, plan in points:
        proof = "" if plan.status == "optimal" else "unproved"
        rows.append((*(number(values[each]) for each in objectives), proof, _where(plan)))
    yield from table((*objectives, "", "Sites"), rows, objectives)


def _where(plan: Plan) -> str:
    if len(plan.services) == 1:
        return "".join(map(by_site, plan.admitted.values()))
    return ", ".join(f"{name} ({by_site(each)})" for name, each in plan.admitted.items())


def verdict(file: str, plan: Plan, violations: Sequence[str]) -> View:
    """The result of `verify`."""
    if violations:
        total = count(len(violations), "violation")
        yield text(f"{file} is ", ("broken", "bold red"), f": {total}")
        yield from labelled(("-", violation) for violation in violations)
    else:
        admits = f"it admits {len(plan.admitted)} of {count(len(plan.services), 'service')}"
        yield text(f"{file} is ", ("sound", "bold green"), f": {admits} and breaks no rule.")
        if plan.refused:
            yield text("Refusals are not checked, because that needs a solve.")
