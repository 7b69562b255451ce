"""Formats the results of deploy, status and replan."""

from collections.abc import Iterator, Mapping, Sequence
from math import inf, isfinite
from typing import Any

from rich.console import RenderableType

from nfv_placer.cli.views import plan as plan_view
from nfv_placer.cli.views.layout import (
    BLANK,
    View,
    count,
    labelled,
    named,
    number,
    size,
    table,
    text,
)
from nfv_placer.deployment import AdmissionResult, ReplanResult
from nfv_placer.deployment.migration import PlanDifference
from nfv_placer.model.infrastructure import Infrastructure
from nfv_placer.model.plan import PlacedVnf, Plan, RoutedLink

_COLOURS = {"refused": "bold red", "unchanged": "dim", "planned": "yellow"}
_DRY_RUN = "This was a dry run: nothing was booked, created or deleted."


def deployed(
    admission: AdmissionResult, outcomes: Mapping[str, str], infrastructure: Infrastructure
) -> View:
    """The new plan, then the outcome for each service."""
    if admission.new_plan:
        yield from plan_view.render(admission.new_plan)
    plan = admission.plan
    for name, outcome in outcomes.items():
        if outcome == "planned":
            yield _outcome_line(name, outcome, "would create")
            yield from table(("Site", "VIM", "Servers"), _creations(name, plan, infrastructure))
            yield BLANK
        elif outcome in ("deployed", "unchanged"):
            prefix = "already runs at " if outcome == "unchanged" else ""
            yield _outcome_line(name, outcome, prefix + plan_view.by_site(plan.admitted[name]))
    if "planned" in outcomes.values():
        yield text(_DRY_RUN)


def _outcome_line(name: str, outcome: str, detail: str = "") -> RenderableType:
    colour = _COLOURS.get(outcome, "green")
    return text((name, "bold"), "  ", (outcome, colour), f"  {detail}" if detail else "")


def _creations(name: str, plan: Plan, infrastructure: Infrastructure) -> Iterator[Sequence[str]]:
    sites: dict[str, dict[str, None]] = {}
    for vnf_name, vnf in plan.admitted[name].vnfs.items():
        servers = sites.setdefault(vnf.site, {})
        if vnf.instance is None:
            servers[vnf_name if len(vnf.servers) == 1 else f"{vnf_name} ×{len(vnf.servers)}"] = None
        elif not plan.instances[vnf.instance].running:
            servers[f"{vnf.instance} (shared)"] = None
    for site, servers in sites.items():
        yield site, infrastructure.sites[site].vim.driver, ", ".join(servers) or "none"


def status(content: Mapping[str, Any], infrastructure: Infrastructure) -> View:
    """The services, each site's usage, shared instances, leftovers and any drift."""
    services = content["services"]
    yield text((count(len(services), "service"), "bold"))
    rows = [
        (name, each["state"], number(each["cost"]), _by_site(each["vnfs"]), each["error"] or "")
        for name, each in services.items()
    ]
    yield from table(("Service", "State", "Cost", "Sites", "Error"), rows, {"Cost"})
    sites = []
    for name, each in content["sites"].items():
        used, storage = each["used"], each["used_storage_mib"]
        if any(used.values()) or storage:
            site = infrastructure.sites.get(name)
            limits = site.usable.amounts if site else {}
            cpu = _out_of(used["cpu"], limits.get("cpu", inf))
            counts = used.get("resources", {}).items()
            others = ", ".join(f"{key} {_out_of(n, limits.get(key, inf))}" for key, n in counts)
            sites.append((name, cpu, size(used["memory_mib"]), size(storage), others))
    headers = ("Site", "vCPUs", "Memory", "Storage", "Resources")
    yield from table(headers, sites, headers[1:4])
    instances = [
        (name, each["state"], each["site"], str(each["tenants"]), number(each["load"]))
        for name, each in content["instances"].items()
    ]
    figures = ("VNFs", "vCPUs used")
    yield from table(("Shared instance", "State", "Site", *figures), instances, figures)
    leftovers = [
        (each["label"], each["site"], "site lost" if each["lost"] else each["error"] or "deleting")
        for each in content["leftovers"]
    ]
    yield from table(("Leftover", "Site", "State"), leftovers)
    if "drift" in content:
        yield from _drift(content["drift"])


def _out_of(amount: float, limit: float) -> str:
    return number(amount) + (f" of {number(limit)}" if isfinite(limit) else "")


def _by_site(vnfs: Mapping[str, Any]) -> str:
    return plan_view.group_by_site({name: vnf["site"] for name, vnf in vnfs.items()})


def _drift(drift: Sequence[Mapping[str, Any]]) -> View:
    yield BLANK
    if not drift:
        yield text(("No drift", "green"), ": the VIMs match the ledger.")
        return
    yield text(("Drift", "bold red"))
    rows = [(each["kind"], each["site"] or "", each["owner"] or "", each["text"]) for each in drift]
    yield from table(("Kind", "Site", "Owner", "Detail"), rows)


def replanned(results: Sequence[ReplanResult], outcomes: Mapping[str, str]) -> View:
    """Each service's outcome, with its changes."""
    if not results:
        yield text("No service needs replanning.")
    for name, plan, difference, changed in results:
        if difference is None:
            yield _outcome_line(name, "refused", "it keeps running unchanged")
            yield from labelled([("Reason", plan.refused[name].reason)])
            yield BLANK
        elif changed:
            yield _outcome_line(name, outcomes[name], count(difference.moves, "move"))
            yield from _difference(difference)
            yield BLANK
        else:
            yield _outcome_line(name, "unchanged")
    if "planned" in outcomes.values():
        yield text(_DRY_RUN)


def _difference(difference: PlanDifference) -> View:
    vnfs = [(name, kind, _vnf(was), _vnf(now)) for name, kind, was, now in difference.vnfs]
    yield from table(("VNF", "Change", "Before", "After"), vnfs)
    links = [(f"{a} → {b}", _link(was), _link(now)) for a, b, was, now in difference.links]
    yield from table(("Link", "Before", "After"), links)
    costs = f"{number(difference.cost_before)} → {number(difference.cost_after)}"
    yield from labelled([("Cost", costs)])


def _vnf(vnf: PlacedVnf | None) -> str:
    if vnf is None:
        return "-"
    where = "/".join(filter(None, (vnf.site, vnf.instance or vnf.host)))
    cpu, memory = f"{number(vnf.size.cpu)} vCPUs", size(vnf.size.memory_mib)
    storage = f"{size(vnf.size.storage_mib)} of storage" if vnf.size.storage_mib else ""
    return ", ".join(filter(None, (where, cpu, memory, storage, named(vnf.size.named))))


def _link(link: RoutedLink | None) -> str:
    return "-" if link is None else f"{number(link.mbps)} Mbps, {' → '.join(link.route)}"
