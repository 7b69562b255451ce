"""Shared instances: their sizes, their licences and their tenants."""

from collections import Counter
from math import isnan

from nfv_placer.model.demands import Server
from nfv_placer.model.infrastructure import Function, Site
from nfv_placer.model.plan import Instance, PlacedVnf
from nfv_placer.model.resources import NOTHING
from nfv_placer.model.service import Vnf
from nfv_placer.model.sizing import book_server
from nfv_placer.verify.audit import Audit
from nfv_placer.verify.figures import differs, exceeds, overload, shown, shown_size, sizes_differ


def check_instances(audit: Audit) -> None:
    """Check each instance on its own, and book the new ones."""
    if not audit.plan.instances:
        return
    # A plan may give an instance's host only through its tenants.
    tenants_hosts = {
        vnf.instance: vnf.host
        for placement in audit.plan.admitted.values()
        for vnf in placement.vnfs.values()
    }
    for name, stated in audit.plan.instances.items():
        if stated.host is None:
            stated = stated._replace(host=tenants_hosts.get(name))
        check = _running if name in audit.usage.instances else _new
        instance = check(audit, name, stated)
        if instance is None:
            audit.complete = False
        else:
            audit.instances[name] = instance


def _running(audit: Audit, name: str, stated: Instance) -> Instance:
    actual, subject = audit.usage.instances[name].instance, f"instance {name}"
    if not stated.running and not isnan(stated.cost):
        audit.report(subject, "it is listed as new, but one of that name already runs")
    elif (
        (stated.function, stated.site) != (actual.function, actual.site)
        or stated.host not in (None, actual.host)
        or sizes_differ(stated.size, actual.size)
        or differs(stated.tenant_cpu, actual.tenant_cpu)
    ):
        where = f"{actual.site}/{actual.host}" if actual.host else actual.site
        fault = f"it already runs, as {actual.function} at {where} with {shown_size(actual.size)}"
        audit.report(subject, f"{fault}, and the plan says otherwise")
    if (site := audit.infrastructure.sites.get(actual.site)) is not None:
        # It takes no more room, but its host is one that the plan uses.
        audit.book(subject, "it", NOTHING, site, actual.host)
    return actual._replace(running=True, cost=0.0)


def _new(audit: Audit, name: str, stated: Instance) -> Instance | None:
    subject = f"instance {name}"
    site = audit.infrastructure.sites.get(stated.site)
    function = audit.infrastructure.functions.get(stated.function)
    if stated.running:
        audit.report(subject, "it is said to run already, but no such instance is booked")
    elif site is None:
        audit.report(subject, f"it is at {stated.site}, which is not a site")
    elif function is None:
        audit.report(subject, f"the infrastructure lists no function {stated.function}")
    elif not (offers := _offers(function, site, stated)):
        sizes = "; ".join(map(shown_size, function.sizes))
        fault = f"no size of {function.name} ({sizes}) is booked at {site.name} as the plan says"
        audit.report(subject, f"{fault}: {shown_size(stated.size)}")
    else:
        actual = max(offers, key=lambda offer: (offer.tenant_cpu, -offer.cost))
        audit.compare(subject, "the cost", stated.cost, actual.cost)
        audit.book(subject, "it", actual.size, site, actual.host)
        return actual
    return None


def _offers(function: Function, site: Site, stated: Instance) -> list[Instance]:
    """The function's sizes that agree with what the plan says of an instance."""
    offers = []
    for size in function.sizes:
        booked = book_server(Server(function.name, function.name, size), site)
        if (
            booked is not None
            and not differs(stated.tenant_cpu, size.cpu)
            and not sizes_differ(stated.size, booked.size)
            and stated.flavour in (None, booked.flavour)
        ):
            cost = site.price.of(booked.size) + site.price.functions.get(function.name, 0.0)
            offers.append(stated._replace(tenant_cpu=size.cpu, size=booked.size, cost=cost))
    return offers


def check_tenant(audit: Audit, subject: str, vnf: Vnf, placed: PlacedVnf, cpu: float) -> None:
    """Check that a shared VNF is where its instance is, and add its demand to that instance's."""
    name = placed.instance
    if name is None or name not in audit.plan.instances:
        lack = "has no instance" if name is None else f"the plan lists no instance {name}"
        audit.report(subject, f"{vnf.name} is shared, but {lack}")
        return
    audit.tenant_loads[name] = audit.tenant_loads.get(name, 0.0) + cpu
    instance = audit.instances.get(name)
    if instance is None:
        return
    if instance.function != vnf.function:
        fault = f"needs the function {vnf.function}, but {name} is a {instance.function}"
        audit.report(subject, f"{vnf.name} {fault}")
    if placed.servers:
        audit.report(subject, f"{vnf.name} is shared, yet has servers of its own")
    if instance.site != placed.site:
        audit.report(subject, f"{vnf.name} is at {placed.site}, but {name} is at {instance.site}")
    elif instance.host != placed.host:
        fault = f"is on host {placed.host or 'none'}, but {name} is on {instance.host or 'none'}"
        audit.report(subject, f"{vnf.name} {fault}")


def check_tenancy(audit: Audit) -> None:
    """Once all tenants are known: each instance holds its tenants, and has a licence."""
    if not audit.instances:
        return
    running = audit.usage.instances
    for name, instance in audit.instances.items():
        subject, used = f"instance {name}", running[name].load if name in running else 0.0
        if name not in audit.tenant_loads:
            if audit.complete:
                audit.report(subject, "no VNF of the plan uses it")
        elif fault := overload(audit.tenant_loads[name], used, instance.tenant_cpu, "vCPUs"):
            audit.report(subject, fault)
    new = Counter(each.function for each in audit.instances.values() if not each.running)
    for function, count in new.items():
        licences = audit.infrastructure.functions[function].licences
        if licences is not None:
            count += sum(each.instance.function == function for each in running.values())
            if exceeds(count, licences):
                fault = f"{count} instances would run, on {shown(licences)} licences"
                audit.report(f"function {function}", fault)
