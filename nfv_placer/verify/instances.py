"""Checks shared instances: their sizes, their licences and the VNFs that they serve."""

from math import isnan

from nfv_placer.model.infrastructure import Function, Site
from nfv_placer.model.plan import Instance, PlacedVnf
from nfv_placer.model.resources import NOTHING
from nfv_placer.model.service import Vnf
from nfv_placer.verify.demands import for_image, price_of, round_up
from nfv_placer.verify.state import CheckState, differs, show, show_size, sizes_differ


def check_instances(state: CheckState) -> None:
    """Check each instance on its own, and book the new ones."""
    if not state.plan.instances:
        return
    # A plan may give an instance's host only through the VNFs that it serves.
    vnf_hosts = {
        vnf.instance: vnf.host
        for placement in state.plan.admitted.values()
        for vnf in placement.vnfs.values()
    }
    for name, stated in state.plan.instances.items():
        if stated.host is None:
            stated = stated._replace(host=vnf_hosts.get(name))
        check = _check_running if name in state.usage.instances else _check_new
        instance = check(state, name, stated)
        if instance is None:
            state.complete = False
        else:
            state.instances[name] = instance


def _check_running(state: CheckState, name: str, stated: Instance) -> Instance:
    """Compare an instance with its booking. Returns the booked one."""
    actual, subject = state.usage.instances[name].instance, f"instance {name}"
    if not stated.running and not isnan(stated.cost):
        state.report(subject, "it is listed as new, but one of that name already runs")
    elif (
        (stated.function, stated.site) != (actual.function, actual.site)
        or stated.host not in (None, actual.host)
        or sizes_differ(stated.size, actual.size)
        or differs(stated.tenant_cpu, actual.tenant_cpu)
        or len({stated.runtime, actual.runtime} - {None}) > 1
    ):
        where = f"{actual.site}/{actual.host}" if actual.host else actual.site
        fault = f"it already runs, as {actual.function} at {where} with {show_size(actual.size)}"
        state.report(subject, f"{fault}, and the plan says otherwise")
    if (site := state.infrastructure.sites.get(actual.site)) is not None:
        # It adds no load, but its host counts as used in the footprint.
        state.book(subject, "it", NOTHING, site, actual.host)
    return actual._replace(running=True, cost=0.0, runtime=actual.runtime or stated.runtime)


def _check_new(state: CheckState, name: str, stated: Instance) -> Instance | None:
    """Check and book a new instance. Returns it with its true size and cost, if there are any."""
    subject = f"instance {name}"
    site = state.infrastructure.sites.get(stated.site)
    function = state.infrastructure.functions.get(stated.function)
    if stated.running:
        state.report(subject, "it is said to run already, but no such instance is booked")
    elif site is None:
        state.report(subject, f"it is at {stated.site}, which is not a site")
    elif function is None:
        state.report(subject, f"the infrastructure lists no function {stated.function}")
    elif not (offers := _matching_sizes(function, site, stated)):
        sizes = "; ".join(map(show_size, function.sizes))
        fault = f"no size of {function.name} ({sizes}) is booked at {site.name} as the plan says"
        state.report(subject, f"{fault}: {show_size(stated.size)}")
    else:
        actual = max(offers, key=lambda offer: (offer.tenant_cpu, -offer.cost))
        state.compare(subject, "the cost", stated.cost, actual.cost)
        state.book(subject, "it", actual.size, site, actual.host)
        return actual
    return None


def _matching_sizes(function: Function, site: Site, stated: Instance) -> list[Instance]:
    """The function's sizes that agree with what the plan says of an instance."""
    offers = []
    for size in function.sizes:
        rounded = round_up(for_image(size, site), site)
        if rounded is None or differs(stated.tenant_cpu, size.cpu):
            continue
        booked, flavour = rounded
        if not sizes_differ(stated.size, booked) and stated.flavour in (None, flavour):
            cost = price_of(booked, site.price) + site.price.functions.get(function.name, 0.0)
            offers.append(stated._replace(tenant_cpu=size.cpu, size=booked, cost=cost))
    return offers


def check_shared_vnf(
    state: CheckState, subject: str, vnf: Vnf, placed: PlacedVnf, cpu: float
) -> None:
    """Check that a shared VNF is where its instance is, and add its demand to that instance's."""
    name = placed.instance
    if name is None or name not in state.plan.instances:
        lack = "has no instance" if name is None else f"the plan lists no instance {name}"
        state.report(subject, f"{vnf.name} is shared, but {lack}")
        return
    state.instance_loads[name] = state.instance_loads.get(name, 0.0) + cpu
    instance = state.instances.get(name)
    if instance is None:
        return
    if instance.function != vnf.function:
        fault = f"needs the function {vnf.function}, but {name} is a {instance.function}"
        state.report(subject, f"{vnf.name} {fault}")
    if instance.runtime is None:
        state.instances[name] = instance._replace(runtime=vnf.runtime)
    elif vnf.runtime not in (None, instance.runtime):
        fault = f"needs the {vnf.runtime} runtime, but {name} has the {instance.runtime} runtime"
        state.report(subject, f"{vnf.name} {fault}")
    if placed.servers:
        state.report(subject, f"{vnf.name} is shared, yet has servers of its own")
    if instance.site != placed.site:
        state.report(subject, f"{vnf.name} is at {placed.site}, but {name} is at {instance.site}")
    elif instance.host != placed.host:
        fault = f"is on host {placed.host or 'none'}, but {name} is on {instance.host or 'none'}"
        state.report(subject, f"{vnf.name} {fault}")


def check_instance_loads(state: CheckState) -> None:
    """After all services: check each instance's load, and the number of licences."""
    running = state.usage.instances
    for name, instance in state.instances.items():
        subject, used = f"instance {name}", running[name].load if name in running else 0.0
        if name in state.instance_loads:
            load = state.instance_loads[name]
            state.check_load(subject, load, used, instance.tenant_cpu, "vCPUs")
        elif state.complete:
            state.report(subject, "no VNF of the plan uses it")
    new = [each.function for each in state.instances.values() if not each.running]
    for function in dict.fromkeys(new):
        if (licences := state.infrastructure.functions[function].licences) is not None:
            booked = sum(each.instance.function == function for each in running.values())
            if (count := booked + new.count(function)) > licences:
                fault = f"{count} instances would run, on {show(licences)} licences"
                state.report(f"function {function}", fault)
